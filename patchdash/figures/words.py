"""Numbers, names and lists as a reader would write them."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ..model.formulas.tokens import GREEK
from ..model.model import Model, State

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LETTERS = {**GREEK, "eps": "ε"}
_NAMED_SPECIES = 4  # a sentence counts any more than these
_WRITTEN_OUT = 6  # powers of ten; larger numbers keep their exponent


@lru_cache(maxsize=1024)
def split_name(name: str) -> tuple[str, str]:
    """A name's letter or word, and its subscript."""
    # In a name like axy, the last two letters say which species acts on which.
    match = re.fullmatch(r"([a-w])([xyz]{2})", name) or re.fullmatch(r"([^_\d]+)_?(.*)", name)
    stem, subscript = match.groups() if match else (name, "")
    return _LETTERS.get(stem, stem), subscript


@lru_cache(maxsize=1024)
def symbol(name: str) -> str:
    """A name in plain text, as near to its typeset form as Unicode allows."""
    stem, subscript = split_name(name)
    if subscript and not subscript.isdigit():
        return f"{stem}_{subscript}"
    return stem + subscript.translate(_SUBSCRIPTS)


def short(value: float, digits: int = 4) -> str:
    text = f"{value:.{digits}g}"
    if "e" in text:
        mantissa, exponent = text.split("e")
        text = f"{float(text):.0f}" if 0 <= int(exponent) < _WRITTEN_OUT else f"{mantissa}e{int(exponent)}"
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
    starts_with_word = len(first) > 2 and first.isalpha()
    return f"{text[0].upper()}{text[1:]}." if starts_with_word else f"{text}."


def state_meaning(state: State, model: Model | None = None) -> str:
    """What a state is, such as "prey, patch 1". Given the model, a patch goes by its name if it has one."""
    if state.meaning:
        return state.meaning
    parts = [] if _only_repeats_name(state) else [state.species]
    if state.patch:
        parts.append(model.patch_label(state.patch) if model else f"patch {state.patch}")
    return ", ".join(parts)


def _only_repeats_name(state: State) -> bool:
    """R1 and R2 are taken to be one species, "R", and u and w to be "u/w", which tells a reader nothing new."""
    stem = state.name.rstrip("_0123456789")
    return state.species in ("", stem) or state.name in state.species.split("/")


def state_label(model: Model, state: State) -> str:
    """A state in a legend: "N₁ (prey, patch 1)", or its symbol alone if nothing more is known."""
    meaning = state_meaning(state, model)
    return f"{symbol(state.name)} ({meaning})" if meaning else symbol(state.name)


def presence(model: Model, present: Sequence[bool], verb: str, absent: str) -> str:
    """Who is where: "prey and predators persist in both patches". Verbs are given in the plural."""
    places: dict[tuple[int, ...], list[str]] = {}
    for species in model.species:
        members = zip(model.states, present, strict=True)
        where = tuple(s.patch for s, here in members if here and (s.species or s.name) == species)
        places.setdefault(where, []).append("predators" if species == "predator" else species)
    parts = []
    for where, names in sorted(places.items(), key=lambda item: -len(item[0])):
        action = verb if where else absent
        if len(names) == 1 and names[0] not in ("prey", "predators"):
            action = _singular(action)
        who = listing(names) if len(names) <= _NAMED_SPECIES else f"{len(names)} species"
        parts.append(f"{who} {action}{_where(model, where)}")
    return "; ".join(parts)


def _singular(action: str) -> str:
    verb, _, rest = action.partition(" ")
    return f"{'is' if verb == 'are' else verb + 's'} {rest}".strip()


def _where(model: Model, patches: tuple[int, ...]) -> str:
    total = len(model.patches)
    if total < 2 or not any(patches):
        return ""
    if len(patches) == total:
        return " in both patches" if total == 2 else f" in all {total} patches"
    if len(patches) == 1:
        return f" in {model.patch_label(patches[0])} only"
    return f" in {len(patches)} of {total} patches"
