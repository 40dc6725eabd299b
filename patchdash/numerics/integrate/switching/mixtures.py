"""The value of a formula, such as a catch, at points of an orbit that slides along a threshold.

Read as written it would be wholly on or wholly off there, as rounding decides. It is really the same mixture of its two
sides as the equations are.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....model.formulas.calculus import directional_derivative, magnitude
from ....model.formulas.evaluate import evaluate
from ....model.formulas.expression import ONE, TIME, Delayed, Expr, Name, leaves
from ...compile.jit import Bools, Floats
from ...compile.switches import Guard, Smoother, level_name, side_name

_ON_THRESHOLD = 1e-7  # relative; sliding drifts by less, even at the tolerance used while a slider moves
_WEIGHT_SLACK = 1e-6


def _read_sides(guards: Sequence[Guard], values: dict[str, Any]) -> list[Bools]:
    """Add each guard's side and level to `values`. Returns where each is at zero."""
    at_zero = []
    for j, guard in enumerate(guards):
        values[level_name(j).name] = 0.0
        if guard.stairs:
            values[level_name(j).name] = np.round(evaluate(guard.expr, values))
        value = evaluate(guard.expr, values) + 0 * values["t"]
        values[side_name(j).name] = np.sign(value)
        at_zero.append(np.abs(value) <= _ON_THRESHOLD * evaluate(magnitude(guard.expr), values))
    return at_zero


def _with_effects(exprs: Sequence[Expr], sliders: Sequence[int], on: Bools, values: dict[str, Any]) -> Floats:
    """`[point, expr, 1 + slider]`: each formula with the sliding switches off, then what turning on each adds."""
    off = values | {side_name(j).name: np.where(on[b], -1.0, values[side_name(j).name]) for b, j in enumerate(sliders)}
    table = np.zeros((on.shape[1], len(exprs), 1 + len(sliders)))
    for a, expr in enumerate(exprs):
        table[:, a, 0] = evaluate(expr, off)
        for b, j in enumerate(sliders):
            if side_name(j) in leaves(expr):
                effect = evaluate(expr, off | {side_name(j).name: 1.0}) - table[:, a, 0]
                table[:, a, 1 + b] = np.where(on[b], effect, 0.0)
    return table


def mixed_while_sliding(
    as_written: Mapping[str, Floats],
    formulas: Mapping[str, Expr],
    rates: Mapping[Name, Expr],
    past: Sequence[Name],
    values: Mapping[str, Any],
) -> dict[str, Floats]:
    """The `formulas` along an orbit, which are `as_written` wherever it does not slide.

    `values` holds the parameters, and arrays for t, for the states, and for the delayed states, which are named `past`.
    """
    smoother, known = Smoother([*rates, *past, TIME]), dict(values)
    flow: dict[Name | Delayed, Expr] = {state: smoother.smooth(rate) for state, rate in rates.items()}
    abrupt = [j for j, guard in enumerate(smoother.guards) if guard.abrupt and leaves(guard.expr).isdisjoint(past)]
    smooth = [smoother.smooth(formula) for formula in formulas.values()]
    with np.errstate(all="ignore"):
        at_zero = _read_sides(smoother.guards, known)
        sliders = [j for j in abrupt if at_zero[j].any()]
        if not sliders:
            return dict(as_written)
        on = np.array([at_zero[j] for j in sliders])
        speeds = [directional_derivative(smoother.guards[j].expr, flow | {TIME: ONE}) for j in sliders]
        on &= _with_effects(speeds, sliders, on, known)[:, :, 1:].diagonal(axis1=1, axis2=2).T < 0  # it pushes back
        system = np.nan_to_num(_with_effects(speeds, sliders, on, known), posinf=0, neginf=0)
        own_effects = np.where(on.T, np.abs(system[:, :, 1:].diagonal(axis1=1, axis2=2)), np.inf)
        system /= own_effects[..., None]  # so that the guards' units do not matter
        weights = -np.linalg.pinv(system[:, :, 1:]) @ system[:, :, :1]
        sliding = on.any(axis=0) & (np.abs(weights - 0.5) <= 0.5 + _WEIGHT_SLACK).all(axis=(1, 2))
        table = _with_effects(smooth, sliders, on, known)
        mixed = table[:, :, 0] + (table[:, :, 1:] @ weights)[..., 0]
    return {name: np.where(sliding, mixed[:, k], as_written[name]) for k, name in enumerate(formulas)}
