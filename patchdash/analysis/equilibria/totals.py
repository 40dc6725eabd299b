"""Hold a model's conserved totals at their values at the start.

With a conserved total, equilibria come in curves and nothing attracts. Adding a term that draws the total back to its
starting value changes no orbit that has that value, and leaves a model that every analysis can treat as any other.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import reduce

import numpy as np

from ...model.caches import model_cache
from ...model.conservation import HeldModel, Total, conserved_totals, has_inflow
from ...model.formulas.calculus import add, divide, magnitude, multiply, subtract
from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import Expr, Name, Number, undelayed
from ...model.model import Model, Parameter, Values
from ...numerics.compile.jit import Floats

_NAMED_STATES = 6  # in a sentence; a longer sum is cut short


@dataclass(frozen=True)
class Held:
    """A model and parameters to analyse in place of the given ones. With no conserved total they are the given ones.

    `model` has the same states and parameters, then parameters of its own for the start. Its equilibria are those at
    the start's totals. Spectra from `linearise` leave out the directions that change a total. Its Floquet multipliers
    and Lyapunov exponents do not: each total adds the exponent `-rate`.
    """

    model: Model
    params: Values
    totals: tuple[Total, ...] = ()
    rate: float = 0.0
    sums: str = ""  # such as "S + I + R = 1000"

    @property
    def message(self) -> str:
        """The sentence to show beside any result; empty if no total is held."""
        if not self.totals:
            return ""
        subject = "total is" if len(self.totals) == 1 else "totals are"
        return f"The conserved {subject} held as at the start: {self.sums}."


def hold_totals(model: Model, params: Values, initial: Values, varying: Collection[str] = ()) -> Held:
    """`params` and `initial` are whole. Only totals that are conserved for all values of `varying` are held."""
    totals = conserved_totals(model, params, varying)
    if not totals:
        return Held(model, params)
    weights = weight_matrix(totals, len(model.states), params)
    if not np.isfinite(weights).all():
        return Held(model, params)
    start = np.array([initial[name] for name in model.state_names])
    rate = _turnover(model, params, weights, start)
    held = _held_model(model, totals)
    own_values = [rate, *start[_members(totals)].tolist()]
    own_names = held.parameter_names[len(model.parameters) :]
    values = {name: params[name] for name in model.parameter_names} | dict(zip(own_names, own_values, strict=True))
    return Held(held, values, totals, rate, " and ".join(_sum_text(model, row, start) for row in weights))


def weight_matrix(totals: tuple[Total, ...], size: int, params: Values) -> Floats:
    """A row for each total, and a column for each state."""
    matrix = np.zeros((len(totals), size))
    for row, total in zip(matrix, totals, strict=True):
        for state, weight in total.weights:
            row[state] = evaluate(weight, params)
    return matrix


def _members(totals: tuple[Total, ...]) -> list[int]:
    return sorted({state for total in totals for state, _ in total.weights})


def _turnover(model: Model, params: Values, weights: Floats, start: Floats) -> float:
    """A rate on the model's own time scale: how fast the first total passes among its states, if shared evenly."""
    sizes = np.abs(weights[0])
    members, whole = np.flatnonzero(sizes), float(sizes @ np.abs(start)) or 1.0
    even = start.copy()
    even[members] = whole / len(members) / sizes[members]
    values = {**params, **dict(zip(model.state_names, even, strict=True)), "t": 0.0}
    rate = float(sum(sizes[k] * evaluate(magnitude(undelayed(model.equations[k])), values) for k in members) / whole)
    return rate if 0 < rate < math.inf else 1.0


def _sum_text(model: Model, weights: Floats, start: Floats) -> str:
    members = np.flatnonzero(weights)
    if not len(members):
        return "0 = 0"
    weights = weights / weights[members[0]]
    text = ""
    for k in members[:_NAMED_STATES]:
        factor = f"{abs(weights[k]):.4g} "
        text += f" {'−' if weights[k] < 0 else '+'} {'' if factor == '1 ' else factor}{model.state_names[k]}"
    if len(members) > _NAMED_STATES:
        text += " + …"
    return f"{text.removeprefix(' + ')} = {weights @ start:.7g}"


@model_cache
def _held_model(model: Model, totals: tuple[Total, ...]) -> HeldModel:
    taken = {*model.state_names, *model.parameter_names, *model.definitions, *model.aux}
    prefix = "held"
    while any(name.startswith(prefix) for name in taken):
        prefix += "_"
    states, rate = list(map(Name, model.state_names)), Name(f"{prefix}_rate")
    starts = {k: Name(f"{prefix}_{k}") for k in _members(totals)}
    parameters = (*model.parameters, *(Parameter(name.name, 1.0, (0.0, 1.0)) for name in (rate, *starts.values())))

    equations, balance = list(model.equations), list(map(undelayed, model.equations))
    for total in totals:
        value: Expr = reduce(add, (multiply(weight, starts[k]) for k, weight in total.weights))
        shortfall = subtract(value, reduce(add, (multiply(weight, states[k]) for k, weight in total.weights)))
        balance[total.own] = shortfall
        if _shared_by_head(model, totals):
            for k, _ in total.weights:
                equations[k] = add(equations[k], multiply(states[k], multiply(rate, divide(shortfall, value))))
        else:
            equations[total.own] = add(equations[total.own], multiply(rate, shortfall))

    kept = {field.name: getattr(model, field.name) for field in fields(Model)}
    kept |= {"parameters": parameters, "equations": tuple(equations), "written": (), "presets": ()}
    return HeldModel(**kept, totals=totals, balance=Model(model.states, parameters, tuple(balance)))


def _shared_by_head(model: Model, totals: tuple[Total, ...]) -> bool:
    """Where any state may die out, as in rock-paper-scissors, the pull must vanish with each to keep it at zero."""
    return (
        len(totals) == 1
        and len(totals[0].weights) > 1
        and all(
            isinstance(weight, Number) and weight.value > 0 and not model.states[k].signed and not has_inflow(model, k)
            for k, weight in totals[0].weights
        )
    )
