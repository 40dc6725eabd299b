"""Terms in t that pass, such as a single pulse or a change on one date. Afterwards the model is free of them."""

from dataclasses import replace

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.expression import TIME, Apply, Expr, Name, Number, leaves, rewrite, substitute, walk
from ...model.model import Model, Values
from ...numerics.compile.codegen import Function
from ...numerics.compile.intervals import enclosure

_REPEATING = frozenset({"sin", "cos", "tan", "mod", "floor", "ceil"})
_FAR_FUTURE = Number(1e30)  # beyond any run, while its powers are still numbers
_TRIAL_TIMES = 2.0 ** np.arange(-70, 50, 0.125)  # the end of a term is known to within 9%
_MOST_TERMS = 200


@model_cache
def _candidates(model: Model) -> tuple[list[Expr], Function]:
    """The formulas of t and parameters alone that do not repeat, and their bounds from a given time on."""
    allowed = {TIME, *map(Name, model.parameter_names)}
    formulas = [*model.equations, *(formula for event in model.events for formula in event.formulas)]
    passing: list[Expr] = [
        node
        for node in dict.fromkeys(node for formula in formulas for node in walk(formula))
        if isinstance(node, Apply) and TIME in node.leaves and node.leaves <= allowed and not _repeats(node)
    ]
    terms = passing[:_MOST_TERMS]
    since = Name("#since")
    return terms, enclosure(terms, {TIME: (since, Number(np.inf))}, [since], list(map(Name, model.parameter_names)))


def _repeats(term: Expr) -> bool:
    return any(isinstance(node, Apply) and node.op in _REPEATING and TIME in leaves(node) for node in walk(term))


@model_cache
def _without(model: Model, passed: frozenset[Expr]) -> Model:
    def later(formula: Expr) -> Expr:
        return rewrite(formula, lambda node: substitute(node, {"t": _FAR_FUTURE}) if node in passed else None)

    events = tuple(
        replace(
            event,
            changes=tuple((name, later(value)) for name, value in event.changes),
            condition=None if event.condition is None else later(event.condition),
        )
        for event in model.events
    )
    return replace(model, equations=tuple(map(later, model.equations)), events=events, written=())


def after_passing_terms(model: Model, params: Values) -> tuple[Model, float]:
    """The model once every such term is constant to the last digit, as interval arithmetic shows; and when that is."""
    if model.autonomous:
        return model, 0.0
    terms, bounds = _candidates(model)
    if not terms:
        return model, 0.0
    ends = bounds(_TRIAL_TIMES[:, None], [params[name] for name in model.parameter_names])
    constant = (ends[..., 0] == ends[..., 1]) & np.isfinite(ends[..., 0])
    passed = constant.any(axis=0)
    if not passed.any():
        return model, 0.0
    ended = float(_TRIAL_TIMES[constant.argmax(axis=0)[passed].max()])
    return _without(model, frozenset(term for term, over in zip(terms, passed, strict=True) if over)), ended
