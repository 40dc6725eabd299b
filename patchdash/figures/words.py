"""Numbers, names and lists as a reader would write them."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ..model.formulas.tokens import GREEK
from ..model.model import Model, State

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LETTERS = {**GREEK, "eps": "ε"}


@lru_cache(maxsize=1024)
def split_name(name: str) -> tuple[str, str]:
    """A name's letter or word, and its subscript."""
    match = re.fullmatch(r"([^_\d]+)_?(.*)", name)
    stem, subscript = match.groups() if match else (name, "")
    return _LETTERS.get(stem, stem), subscript


def symbol(name: str) -> str:
    stem, subscript = split_name(name)
    return stem + (subscript.translate(_SUBSCRIPTS) if subscript.isdigit() or not subscript else "_" + subscript)


def short(value: float, digits: int = 4) -> str:
    text = f"{value:.{digits}g}"
    if "e" in text:
        mantissa, exponent = text.split("e")
        text = f"{float(text):.0f}" if 0 <= int(exponent) < 6 else f"{mantissa}e{int(exponent)}"
    return text.replace("-", "−")


def short_complex(z: complex, digits: int = 3) -> str:
    return f"{short(z.real, digits)} ± {short(abs(z.imag), digits)}i" if z.imag else short(z.real, digits)


def listing(items: Iterable[str]) -> str:
    *most, last = list(items) or [""]
    return f"{', '.join(most)} and {last}" if most else last


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


def sentence(text: str) -> str:
    """Capitalised, unless it starts with a symbol."""
    first = text.split(" ", 1)[0]
    return (text[0].upper() + text[1:] if len(first) > 2 and first.isalpha() else text) + "."


def state_meaning(state: State) -> str:
    place = f"patch {state.patch}" if state.patch else ""
    return state.meaning or ", ".join(filter(None, (state.species, place)))


def presence(model: Model, present: Sequence[bool], verb: str, absent: str) -> str:
    """Who is where: "prey and predator persist in both patches". Verbs are given in the plural."""
    places: dict[tuple[int, ...], list[str]] = {}
    for species in model.species:
        members = zip(model.states, present, strict=True)
        where = tuple(s.patch for s, here in members if here and (s.species or s.name) == species)
        places.setdefault(where, []).append({"predator": "predators"}.get(species, species))
    parts = []
    for where, names in sorted(places.items(), key=lambda item: -len(item[0])):
        plural = len(names) > 1 or names[0] in ("prey", "predators")
        first, _, rest = (verb if where else absent).partition(" ")
        action = f"{first if plural else 'is' if first == 'are' else first + 's'} {rest}".strip()
        who = listing(names) if len(names) <= 4 else f"{len(names)} species"
        parts.append(f"{who} {action}{_where(where, len(model.patches))}")
    return "; ".join(parts)


def _where(patches: tuple[int, ...], total: int) -> str:
    if total < 2 or not patches:
        return ""
    if len(patches) == total:
        return " in both patches" if total == 2 else f" in all {total} patches"
    return f" in patch {patches[0]} only" if len(patches) == 1 else f" in {len(patches)} of {total} patches"
