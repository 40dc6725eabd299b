"""Predator and prey on a network of patches, written out as an ordinary model."""

import math
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import ModelError, counted, quoted, unknown
from ..files.decoding import read_bytes
from ..formulas.scope import Scope
from ..model import Flow, Model, Parameter, State, Transition
from ..patches import MAX_FLOWS
from .connectivity import AmbiguousTableError, Connectivity
from .connectivity_tables import connectivity_from_bytes, read_connectivity
from .layouts import MAX_PATCHES, Edges, checked_edges, checked_patch_names, layout_edges
from .migration import PREDATOR, PREY, Migration, TransitionText

GROWTHS = {"logistic": "{r}*{N}*(1 - {N}/{K})", "allee": "{r}*{N}*(1 - {N}/{K})*({N}/{A} - 1)"}
RESPONSES = {"I": "{a}*{N}*{P}", "II": "{a}*{N}*{P}/({h} + {N})", "III": "{a}*{N}^2*{P}/({h}^2 + {N}^2)"}
RULES = ("diffusive", "one-way", "costly", "density", "delayed")
_BIRTHS_AND_DEATHS = {
    "logistic": (("{r}*{N}", 1, "a prey is born"), ("{r}*{N}^2/{K}", -1, "a prey dies of crowding")),
    "allee": (
        ("{r}*{N}^2*(1/{A} + 1/{K})", 1, "a prey is born"),
        ("{r}*{N}", -1, "a prey dies"),
        ("{r}*{N}^3/({A}*{K})", -1, "a prey dies of crowding"),
    ),
}
_DEFAULT_PATCHES = 10

_LOCAL = {
    "r": Parameter("r", 1, (0.05, 3), "prey growth rate", min=0),
    "K": Parameter("K", 3.5, (0.2, 8), "prey carrying capacity", positive=True),
    "A": Parameter("A", 0.3, (0.01, 2), "density below which prey decline", positive=True),
    "a": Parameter("a", 1, (0.05, 3), "feeding rate", min=0),
    "h": Parameter("h", 1, (0.05, 3), "prey density that halves feeding", positive=True),
    "c": Parameter("c", 1, (0.05, 2), "predators born per prey eaten", min=0),
    "mu": Parameter("mu", 0.5, (0.01, 2), "predator death rate", min=0),
}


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
    used = {"A": growth == "allee", "h": response != "I"}
    found = [replace(parameter, group="All patches") for name, parameter in _LOCAL.items() if used.get(name, True)]
    for species, rules in ((PREY, prey), (PREDATOR, predator)):
        moving = [species.rate, *(extra for rule, extra in species.extras.items() if rule in rules)] if rules else []
        found += [replace(parameter, group="Migration") for parameter in moving]
    return {parameter.name: parameter for parameter in found}


def variable(parameters: Iterable[str]) -> list[str]:
    """Those that may differ between patches. A model has only a few different delays."""
    return [name for name in parameters if name not in ("tau", "sigma")]


def _table(layout: Any, read_as: str | None) -> Connectivity:
    if hasattr(layout, "to_csv"):
        return read_connectivity(layout.to_csv(lineterminator="\n"), read_as)
    try:
        return connectivity_from_bytes(read_bytes(Path(layout)), read_as)
    except AmbiguousTableError:
        raise
    except ModelError as error:
        raise ModelError(f"{layout}: {error}") from None


def _links(
    layout: object, patches: int | None, seed: int, read_as: str | None
) -> tuple[int, Edges, Connectivity | None]:
    """The number of patches, the links, and the table if they came from one."""
    if patches is not None and (not isinstance(patches, int) or not 1 <= patches <= MAX_PATCHES):
        raise ModelError(f"A network has 1 to {MAX_PATCHES} patches, not {quoted(patches)}.")
    table = None
    if isinstance(layout, str) and not Path(layout).suffix:
        needed = patches or _DEFAULT_PATCHES
        edges = layout_edges(layout, needed, seed)
    elif isinstance(layout, str | os.PathLike) or hasattr(layout, "to_csv"):
        table = _table(layout, read_as)
        needed, edges = len(table.names), table.edges
    elif isinstance(layout, Iterable):
        edges = checked_edges(layout)
        needed = max(map(max, edges), default=1)
    else:
        raise ModelError(f"A layout is a name, a CSV file or a list of links, not {quoted(layout)}.")
    if patches is not None and patches < needed:
        raise ModelError(f"The links need {needed} patches, not {patches}.")
    return patches or needed, edges, table


def _by_patch(shared: dict[str, Parameter], varied: set[str], count: int) -> tuple[Parameter, ...]:
    parameters = [parameter for name, parameter in shared.items() if name not in varied]
    for i in range(1, count + 1):
        factor = 0.8 + 0.4 * (i - 1) / (count - 1) if count > 1 else 1
        for name, parameter in shared.items():
            if name in varied:
                default = float(f"{parameter.default * factor:.4g}")
                parameters.append(replace(parameter, name=f"{name}{i}", default=default, group=f"Patch {i}"))
    return tuple(parameters)


def _states(count: int) -> tuple[State, ...]:
    states = []
    for i in range(1, count + 1):
        angle = 2 * math.pi * i / (count + 0.7)  # no two patches start alike
        states.append(State(f"N{i}", round(1.4 + 0.8 * math.cos(angle), 2), "prey", i))
        states.append(State(f"P{i}", round(1.4 + 0.6 * math.sin(angle), 2), "predator", i))
    return tuple(states)


def _local_transitions(growth: str, response: str, spelled: dict[str, str], patch: int) -> list[TransitionText]:
    rows = [(rate, "N", count, meaning) for rate, count, meaning in _BIRTHS_AND_DEATHS[growth]]
    rows += [
        (RESPONSES[response], "N", -1, "a prey is eaten"),
        ("{c}*" + RESPONSES[response], "P", 1, "a predator is born"),
        ("{mu}*{P}", "P", -1, "a predator dies"),
    ]
    return [
        (rate.format(**spelled), ((spelled[letter], count),), f"{meaning} in patch {patch}")
        for rate, letter, count, meaning in rows
    ]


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
    names: Sequence[str] = (),
    read_as: str | None = None,
) -> Model:
    """Make a model of prey N1, N2, … and predators P1, P2, … on a network of patches.

    Args:
        patches: How many, up to 50. The default is 10, or as many as the links need.
        layout: "ring", "chain", "star", "grid", "all-to-all" or "random"; rows of (from, to) or (from, to, weight);
            or a CSV file or DataFrame that holds a list of links, or a matrix whose row is the source.
        growth: The prey's, "logistic" or "allee".
        response: Holling's type "I", "II" or "III".
        prey, predator: How each moves: "none", or any of diffusive, one-way, costly, density and delayed, joined
            by commas.
        vary: Parameters that get a value for each patch, such as K1 and K2, rising from 0.8 to 1.2 of the default.
        seed: Chooses the random layout.
        names: The patches' names. The default is a table's labels.
        read_as: For a table that can be read in several ways, one of the choices that the error lists.

    Returns:
        An ordinary model. Its `summary` says how a table was read, and `patch_names` keeps the labels.

    >>> import patchdash
    >>> model = patchdash.patch_network(layout=[(1, 2), (2, 3, 0.5)], predator="none", vary=["K"])
    >>> model.state_names
    ('N1', 'P1', 'N2', 'P2', 'N3', 'P3')
    >>> model.parameter_values()["K3"]
    4.2
    """
    for kind, value, choices in (("growth", growth, GROWTHS), ("response", response, RESPONSES)):
        if value not in list(choices):
            raise unknown(kind, value, choices)
    count, edges, table = _links(layout, patches, seed, read_as)
    patch_names = checked_patch_names(names, count)
    if table and table.own_names and not patch_names:
        patch_names = (*table.own_names, *(f"patch {i}" for i in range(len(table.names) + 1, count + 1)))
    prey_rules, predator_rules = read_rules(prey), read_rules(predator)
    shared = network_parameters(growth, response, prey_rules, predator_rules)
    varied = {vary} if isinstance(vary, str) else set(vary)
    for name in varied - set(variable(shared)):
        raise unknown("parameter to vary", name, variable(shared))
    spellings = {
        i: {name: f"{name}{i}" if name in {*varied, "N", "P"} else name for name in (*shared, "N", "P")}
        for i in range(1, count + 1)
    }
    prey_moves = Migration(PREY, prey_rules, edges, spellings)
    predator_moves = Migration(PREDATOR, predator_rules, edges, spellings)
    texts, transitions = [], []
    for i, spelled in spellings.items():
        eaten = RESPONSES[response].format(**spelled)
        texts.append(f"{GROWTHS[growth].format(**spelled)} - {eaten}{prey_moves.terms(i)}")
        texts.append(f"{spelled['c']}*{eaten} - {spelled['mu']}*P{i}{predator_moves.terms(i)}")
        transitions += _local_transitions(growth, response, spelled, i)
    transitions += prey_moves.transitions() + predator_moves.transitions()
    flows = prey_moves.flows() + predator_moves.flows()
    states, parameters = _states(count), _by_patch(shared, varied, count)
    parse = cache(Scope({state.name for state in states}, {}).parse)  # many links share a rate
    summary = f"{counted(count, 'patch', 'patches')}, {growth.replace('allee', 'Allee')} prey, Holling {response}."
    return Model(
        states=states,
        parameters=parameters,
        equations=tuple(map(parse, texts)),
        written=tuple(texts),
        id="network",
        title="Patch network",
        summary=f"{summary} {table.reading}" if table else summary,
        flows=tuple(Flow(a, b, parse(rate)) for a, b, rate in flows) if len(flows) <= MAX_FLOWS else (),
        isolated={
            p.name: 0.0 for p in parameters if p.name.rstrip("0123456789") in (PREY.rate.name, PREDATOR.rate.name)
        },
        transitions=tuple(Transition(parse(rate), changes, meaning) for rate, changes, meaning in transitions),
        patch_names=patch_names,
    )
