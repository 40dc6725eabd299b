"""Predator and prey on a network of patches, written out as an ordinary model."""

import math
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import ModelError, quoted, unknown
from ..files.decoding import read_text
from ..formulas.scope import Scope
from ..model import Flow, Model, Parameter, State
from ..numbers import number_text
from .connectivity_tables import edges_from_csv
from .layouts import MAX_PATCHES, Edges, checked_edges, layout_edges

GROWTHS = {"logistic": "{r}*{N}*(1 - {N}/{K})", "allee": "{r}*{N}*(1 - {N}/{K})*({N}/{A} - 1)"}
RESPONSES = {"I": "{a}*{N}*{P}", "II": "{a}*{N}*{P}/({h} + {N})", "III": "{a}*{N}^2*{P}/({h}^2 + {N}^2)"}
RULES = ("diffusive", "one-way", "costly", "density", "delayed")
_MAX_FLOWS = 120  # more arrows than this could not be told apart

_LOCAL = {
    "r": Parameter("r", 1, (0.05, 3), "prey growth rate", min=0),
    "K": Parameter("K", 3.5, (0.2, 8), "prey carrying capacity", positive=True),
    "A": Parameter("A", 0.3, (0.01, 2), "Allee threshold", positive=True),
    "a": Parameter("a", 1, (0.05, 3), "feeding rate", min=0),
    "h": Parameter("h", 1, (0.05, 3), "half-saturation", positive=True),
    "c": Parameter("c", 1, (0.05, 2), "predators made per prey eaten", min=0),
    "mu": Parameter("mu", 0.5, (0.01, 2), "predator death rate", min=0),
}


@dataclass(frozen=True)
class _Species:
    word: str
    letter: str
    leaving: str  # the rate per head where it depends on the other species
    rate: Parameter
    extras: dict[str, Parameter]  # by rule


def _species(word: str, letter: str, leaving: str, names: str, rate: float, response: str) -> _Species:
    speed, loss, cue, delay = names.split()
    extras = {
        "costly": Parameter(loss, 0.1, (0, 1), f"fraction of {word} migrants lost", min=0, max=1),
        "density": Parameter(cue, 1, (0, 5), response, min=0),
        "delayed": Parameter(delay, 1, (0, 10), f"{word} travel time", min=0),
    }
    return _Species(
        word, letter, leaving, Parameter(speed, rate, (1e-4, 3), f"{word} migration rate", log=True, min=0), extras
    )


_PREY = _species("prey", "N", "{N}*(1 + {q}*{P})", "m eta q tau", 0.002, "how predators drive prey out")
_PREDATOR = _species("predator", "P", "{P}/(1 + {s}*{N})", "d eps s sigma", 0.01, "how prey hold predators back")


def read_rules(text: object) -> tuple[str, ...]:
    """Rules are joined by commas; the result is empty for "none", and otherwise begins with "diffusive"."""
    words = {word.strip() for word in str(text).replace("+", ",").split(",")}
    if text is None or words == {"none"}:
        return ()
    for word in words - set(RULES):
        raise unknown("dispersal rule", word, ("none", *RULES))
    return tuple(rule for rule in RULES if rule in words or rule == "diffusive")


def network_parameters(
    growth: str, response: str, prey: Collection[str], predator: Collection[str]
) -> dict[str, Parameter]:
    """Before any is varied by patch."""
    unused = ["A"] * (growth != "allee") + ["h"] * (response == "I")
    found = [replace(parameter, group="All patches") for name, parameter in _LOCAL.items() if name not in unused]
    for species, rules in ((_PREY, prey), (_PREDATOR, predator)):
        moving = [species.rate, *(extra for rule, extra in species.extras.items() if rule in rules)] if rules else []
        found += [replace(parameter, group="Migration") for parameter in moving]
    return {parameter.name: parameter for parameter in found}


def variable(parameters: Iterable[str]) -> list[str]:
    """Those that may differ between patches. A model has only a few different delays."""
    return [name for name in parameters if name not in ("tau", "sigma")]


def _links(layout: object, patches: int | None, seed: int) -> tuple[int, Edges]:
    if patches is not None and (not isinstance(patches, int) or not 1 <= patches <= MAX_PATCHES):
        raise ModelError(f"A network has 1 to {MAX_PATCHES} patches, not {quoted(patches)}.")
    if isinstance(layout, str) and not Path(layout).suffix:
        return patches or 10, layout_edges(layout, patches or 10, seed)
    if isinstance(layout, str | os.PathLike):
        try:
            names, edges = edges_from_csv(read_text(Path(layout)))
        except ModelError as error:
            raise ModelError(f"{layout}: {error}") from None
        needed = len(names)
    elif isinstance(layout, Iterable):
        edges = checked_edges(layout)
        needed = max(map(max, edges), default=1)
    else:
        raise ModelError(f"A layout is a name, a CSV file or a list of links, not {quoted(layout)}.")
    if patches is not None and patches < needed:
        raise ModelError(f"The links need {needed} patches, not {patches}.")
    return patches or needed, edges


def _migration(
    species: _Species, rules: Collection[str], edges: Edges, names: dict[int, dict[str, str]]
) -> tuple[dict[int, str], list[tuple[str, str, str]]]:
    """Each patch's migration terms, and the flows.

    Each term is what arrives from a neighbour less what leaves for it, so that equal patches cancel exactly.
    """
    if not rules:
        return dict.fromkeys(names, ""), []
    edges = edges if "one-way" in rules else {(j, i): weight for (i, j), weight in edges.items()} | edges
    rate, letter = species.rate.name, species.letter
    common = f"{rate}*" if names[1][rate] == rate else ""

    def flux(i: int, j: int, arriving: bool = False) -> str:
        spelled = dict(names[i])
        if arriving and "delayed" in rules:
            spelled |= {state: f"{spelled[state]}(t - {species.extras['delayed'].name})" for state in "NP"}
        factors = [number_text(edges[i, j])] * (edges[i, j] != 1) + [spelled[rate]] * (not common)
        if arriving and "costly" in rules:
            factors.append(f"(1 - {spelled[species.extras['costly'].name]})")
        return "*".join([*factors, species.leaving.format(**spelled) if "density" in rules else spelled[letter]])

    def exchange(i: int, j: int) -> str:
        if (j, i) not in edges:
            return f"-{flux(i, j)}"
        return flux(j, i, arriving=True) + (f" - {flux(i, j)}" if (i, j) in edges else "")

    terms = {}
    for i in names:
        parts = [exchange(i, j) for j in names if (i, j) in edges or (j, i) in edges]
        total = parts[0] if len(parts) == 1 else " + ".join(f"({part})" for part in parts)
        terms[i] = f" + {common}({total})" if parts else ""
    return terms, [(f"{letter}{i}", f"{letter}{j}", common + flux(i, j)) for i, j in edges]


def patch_network(
    patches: int | None = None,
    layout: str | os.PathLike[str] | Iterable[Sequence[float]] = "ring",
    *,
    growth: str = "logistic",
    response: str = "II",
    prey: str = "diffusive",
    predator: str = "diffusive",
    vary: Collection[str] = (),
    seed: int = 0,
) -> Model:
    """Prey N1, N2, … and predators P1, P2, … on up to 50 patches (10 unless `patches` or the links say otherwise).

    `layout` is ring, chain, star, grid, all-to-all or random; a CSV file; or rows of (from, to[, weight]).
    `growth` is logistic or allee, and `response` is Holling's type I, II or III.
    `prey` and `predator` are "none", or any of diffusive, one-way, costly, density and delayed, joined by commas.
    Each parameter in `vary` gets a value for each patch, such as K1 and K2, rising from 0.8 to 1.2 of its default.
    """
    for kind, value, choices in (("growth", growth, GROWTHS), ("response", response, RESPONSES)):
        if value not in list(choices):
            raise unknown(kind, value, choices)
    count, edges = _links(layout, patches, seed)
    rules = read_rules(prey), read_rules(predator)
    shared = network_parameters(growth, response, *rules)
    varied = {vary} if isinstance(vary, str) else set(vary)
    for name in varied - set(variable(shared)):
        raise unknown("parameter to vary", name, variable(shared))
    numbers = range(1, count + 1)
    names = {
        i: {name: f"{name}{i}" if name in {*varied, "N", "P"} else name for name in (*shared, "N", "P")}
        for i in numbers
    }
    parameters = [parameter for name, parameter in shared.items() if name not in varied]
    for i in numbers:
        factor = 0.8 + 0.4 * (i - 1) / (count - 1) if count > 1 else 1
        parameters += [
            replace(
                parameter, name=f"{name}{i}", default=float(f"{parameter.default * factor:.4g}"), group=f"Patch {i}"
            )
            for name, parameter in shared.items()
            if name in varied
        ]
    (prey_terms, prey_flows), (predator_terms, predator_flows) = (
        _migration(species, chosen, edges, names) for species, chosen in zip((_PREY, _PREDATOR), rules, strict=True)
    )
    states, texts = [], []
    for i, spelled in names.items():
        eaten = RESPONSES[response].format(**spelled)
        texts.append(f"{GROWTHS[growth].format(**spelled)} - {eaten}{prey_terms[i]}")
        texts.append(f"{spelled['c']}*{eaten} - {spelled['mu']}*P{i}{predator_terms[i]}")
        angle = 2 * math.pi * i / (count + 0.7)  # no two patches start alike
        states.append(State(f"N{i}", round(1.4 + 0.8 * math.cos(angle), 2), "prey", i))
        states.append(State(f"P{i}", round(1.4 + 0.6 * math.sin(angle), 2), "predator", i))
    scope, flows = Scope([state.name for state in states], {}), prey_flows + predator_flows
    rates = {species.rate.name for species in (_PREY, _PREDATOR)}
    return Model(
        states=tuple(states),
        parameters=tuple(parameters),
        equations=tuple(map(scope.parse, texts)),
        written=tuple(texts),
        id="network",
        title="Patch network",
        summary=f"{count} patch{'es' * (count > 1)}, {growth.replace('allee', 'Allee')} prey, Holling {response}.",
        flows=tuple(Flow(a, b, scope.parse(rate)) for a, b, rate in flows) if len(flows) <= _MAX_FLOWS else (),
        isolated={p.name: 0.0 for p in parameters if p.name.rstrip("0123456789") in rates},
    )
