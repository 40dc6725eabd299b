"""Parameters that the user has tied across the patches.

A tie makes a new model in which one parameter stands for the others. So a diagram or a map varies them together
too, and equal patches stay exactly equal. The link still lists every value.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...model.caches import model_cache
from ...model.errors import unknown
from ...model.formulas.expression import Expr, Name, substitute
from ...model.model import Model, Parameter
from ...model.parts import Event
from ...model.patches import tied_parameters
from .fields import Fields

Ties = Mapping[str, tuple[str, ...]]
"""For each parameter that keeps its slider, its whole family: {"K2": ("K1", "K2")}."""

GROUP = "Tied across the patches"
_AXES = ("bif.x", "map.x", "map.y", "risk.x")  # fields that name a parameter


@model_cache
def families(model: Model) -> Ties:
    """The family of each parameter that has counterparts in other patches."""
    return {name: family for family in tied_parameters(model) for name in family}


def read_ties(fields: Fields, model: Model, *, forgiving: bool) -> Ties:
    """Call this once the parameters are in the link. If `forgiving`, a tie that the model has lost goes quietly."""
    if "tie" not in fields.raw or fields.raw.get("view") == "paper":  # claims are about the model as it was printed
        return {}
    known = families(model)

    def parse(text: str) -> Ties:
        leaders = {}
        for name in filter(None, text.split(",")):
            if name in known:
                leaders[known[name]] = name
            elif not forgiving:
                raise unknown("parameter to tie", name, known)
        return {name: family for family, name in leaders.items()}

    ties: Ties = fields.read("tie", {}, parse, ",".join)
    for follower, leader in _leaders(ties).items():
        fields.link[f"p.{follower}"] = fields.link[f"p.{leader}"]
        fields.errors.pop(f"p.{follower}", None)
        for key in _AXES:
            if fields.raw.get(key) == follower:
                fields.overrule(key, leader)
    if ties and fields.raw.get("series", "").startswith("paper."):
        fields.forget(["series"])
    return ties


def _leaders(ties: Ties) -> dict[str, str]:
    return {name: leader for leader, family in ties.items() for name in family if name != leader}


def _shared_meaning(meanings: list[str]) -> str:
    """So "death rate in patch 1" and "death rate in patch 2" share "death rate", and no more."""
    shared = []
    for words in zip(*map(str.split, meanings), strict=False):
        if len(set(words)) > 1:
            break
        shared.append(words[0])
    while shared and shared[-1] in ("patch", "in", "of", "from", "to"):
        shared.pop()
    return " ".join(shared).rstrip(",")


def tied_model(model: Model, ties: Ties) -> Model:
    """`model` with each tied family made one parameter."""
    return _tied_model(model, tuple(ties.items())) if ties else model


@model_cache
def _tied_model(model: Model, ties: tuple[tuple[str, tuple[str, ...]], ...]) -> Model:
    leaders = _leaders(dict(ties))
    names = {follower: Name(leader) for follower, leader in leaders.items()}

    def tied(expr: Expr) -> Expr:
        return substitute(expr, names)

    def tied_in(part: Any, *attributes: str) -> Any:
        formulas = {name: getattr(part, name) for name in attributes}
        return replace(part, **{name: tied(expr) for name, expr in formulas.items() if expr is not None})

    def tied_event(event: Event) -> Event:
        changes = tuple((state, tied(value)) for state, value in event.changes)
        timed: Event = tied_in(event, "period", "condition")
        return replace(timed, changes=changes, times=tuple(map(tied, event.times)))

    def regrouped(parameter: Parameter) -> Parameter:
        family = dict(ties).get(parameter.name)
        if family is None:
            return parameter
        meaning = _shared_meaning([each.meaning for each in model.parameters if each.name in family])
        return replace(parameter, group=GROUP, meaning=f"{meaning} (tied)".strip())

    return replace(
        model,
        parameters=tuple(regrouped(p) for p in model.parameters if p.name not in leaders),
        definitions={**model.definitions, **leaders},  # the equations as written still use the followers' names
        equations=tuple(map(tied, model.equations)),
        states=tuple(tied_in(state, "history") for state in model.states),
        aux={name: tied(expr) for name, expr in model.aux.items()},
        events=tuple(map(tied_event, model.events)),
        flows=tuple(tied_in(flow, "rate") for flow in model.flows),
        transitions=tuple(tied_in(transition, "rate") for transition in model.transitions),
        equilibrium_names=tuple(tied_in(each, "where") for each in model.equilibrium_names),
        forcing_period=model.forcing_period and tied(model.forcing_period),
        isolated={leaders.get(name, name): value for name, value in model.isolated.items()},
        presets=(),
        paper={},
    )
