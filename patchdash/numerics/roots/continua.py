"""Tell isolated equilibria from those that lie on a curve or surface, and trace the curves."""

from collections.abc import Sequence

import numpy as np

from ...model.formulas.calculus import magnitude
from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import Apply, Expr
from ..compile.jit import Bools, Floats
from .polish import RESIDUAL, SINGULAR, Steady

# Lengths are in units of each state's size at the first point, or of its natural scale if that is larger.
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 1e-3, 0.15
_MAX_POINTS = 80
_MAX_CURVES = 6
_NEWTON_STEPS = 12
_DROWNED = 1e-9  # a term this small beside the rest of its equation cannot be seen in the residual


def split_off_curves(steady: Steady, points: Floats, known: Sequence[Floats]) -> tuple[Bools, list[Floats]]:
    """Which of the points are isolated equilibria, and the `known` curves with those through the others."""
    curves = list(known)
    isolated = np.ones(len(points), bool)
    for k in np.flatnonzero(steady.singular(points)):
        tracer = _Tracer(steady, points[k])
        if len(curves) == _MAX_CURVES or any(map(tracer.lies_on, curves)) or _is_drowned(steady, points[k]):
            isolated[k] = False
        elif (curve := tracer.curve()) is not None:
            curves.append(curve)
            isolated[k] = False
    return isolated, curves


def _is_drowned(steady: Steady, x: Floats) -> bool:
    """Beside (1 - x) exp(y) at x = 1 and a large y, other terms pass for rounding, and the point for a root."""
    model = steady.system.model
    values = dict(zip((*model.state_names, *model.parameter_names), (*x, *steady.p), strict=True))
    for equation in steady.system.steady_equations:
        terms = _summands(equation)
        sizes = np.array([evaluate(magnitude(term), values) for term in terms])
        visible = np.abs([evaluate(term, values) for term in terms])
        if 0 < visible.max() < _DROWNED * sizes.max() and (visible > _DROWNED * sizes).any():
            return True
    return False


def _summands(expr: Expr) -> list[Expr]:
    if isinstance(expr, Apply) and expr.op in ("+", "-", "neg"):
        return [part for arg in expr.args for part in _summands(arg)]
    return [expr]


class _Tracer:
    def __init__(self, steady: Steady, x: Floats) -> None:
        self._steady, self._units = steady, np.maximum(np.abs(x), steady.scales)
        self._origin = x / self._units

    def lies_on(self, curve: Floats) -> bool:
        """Within a tenth of a segment's length of that segment."""
        curve = curve / self._units
        along, offset = np.diff(curve, axis=0), self._origin - curve[:-1]
        lengths = (along**2).sum(axis=1)
        share = np.clip((offset * along).sum(axis=1) / lengths, -0.1, 1.1)
        return bool((((offset - share[:, None] * along) ** 2).sum(axis=1) <= 0.01 * lengths).any())

    def curve(self) -> Floats | None:
        """Points along a curve of equilibria, or None if the point is isolated among the non-negative ones."""
        z, n = self._origin, len(self._origin)
        _, values, directions = np.linalg.svd(self._steady.scaled((z * self._units)[None], self._units[None])[1][0])
        null = directions[values < 1e3 * SINGULAR]
        if len(null) > 1:  # the singular vectors of a surface may all point out of the orthant
            null = np.vstack([null[:4], np.eye(n)[:8], np.ones(n)])
        for direction in null:
            back, forth = self._follow(-direction), self._follow(direction)
            if back or forth:
                return np.asarray(np.array([*back[::-1], z, *forth]) * self._units)
        return None

    def _follow(self, direction: Floats) -> list[Floats]:
        points: list[Floats] = []
        z, distance = self._origin, _FIRST_STEP
        while len(points) < _MAX_POINTS and distance > _SHORTEST_STEP:
            moved = self._slide(z, direction / np.linalg.norm(direction), distance)
            if moved is not None:
                points.append(moved)
                z, direction = moved, moved - z
                distance = min(1.5 * distance, _LONGEST_STEP * max(1.0, np.abs(z).max()))
            elif points:
                distance /= 4
            else:
                break
        return points

    def _slide(self, z: Floats, direction: Floats, distance: float) -> Floats | None:
        """A non-negative equilibrium `distance` away from `z` along `direction`, if there is one."""
        steady, moved = self._steady, z + distance * direction
        for _ in range(_NEWTON_STEPS):
            moved[np.abs(moved) < 1e-12 * distance] = 0
            x, reach = (moved * self._units)[None], np.abs(moved).max() + distance
            residual, jacobian = steady.scaled(x, reach * self._units[None])
            if not np.isfinite(residual).all():
                return None
            if np.abs(steady.scaled(x, np.abs(x))[0]).max() <= 1e-3 * RESIDUAL:
                near = np.linalg.norm(moved - z) < 3 * distance
                return moved if near and (moved[~steady.system.signed] >= 0).all() else None
            step = np.linalg.lstsq(np.vstack([jacobian[0], direction]), np.append(residual[0], 0), rcond=1e-11)[0]
            moved = moved - reach * step
        return None
