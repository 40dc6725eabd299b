"""Sharpen and test candidate equilibria against the model's own equations, and tell points from curves."""

import numpy as np

from ..compile.jit import Bools, Floats
from ..compile.system import System

# A residual this small beside the terms that make it up is rounding.
_RESIDUAL = 1e-11
# Of the scaled Jacobian. A simple root this ill-conditioned is within rounding of a double one.
SINGULAR = 1e-9
_CURVE_STEP = 0.02
_CURVE_POINTS = 80


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


class Steady:
    """The equilibrium conditions at fixed parameters. Points are rows."""

    def __init__(self, system: System, p: Floats) -> None:
        self.system, self.p = system, p

    def scaled(self, x: Floats, units: Floats) -> tuple[Floats, Floats]:
        """Residuals and Jacobians, with columns in `units` and each row relative to the size of its terms."""
        system = self.system
        with np.errstate(all="ignore"):
            jacobian = np.where(units[:, None] == 0, 0, system.steady_jacobian(x, self.p) * units[:, None])
            terms = system.steady_magnitudes(x, self.p)
            diagonal = np.where(units == 0, 0, terms[:, 1] * units)
            rows = _finite(np.abs(jacobian).sum(axis=2) + diagonal) + terms[:, 0] + 1e-300
            return system.steady_rates(x, self.p) / rows, _finite(jacobian / rows[..., None])

    def units(self, x: Floats) -> Floats:
        """Each coordinate's own size; for a zero, that of the largest."""
        size = np.abs(x)
        largest = size.max(axis=1, keepdims=True)
        return np.where(size > 0, size, np.where(largest > 0, largest, 1.0))

    def polish(self, x: Floats, iterations: int = 12) -> tuple[Floats, Bools]:
        """Gauss-Newton steps that keep zeros zero and leave singular directions alone; and which points are roots."""
        residual, jacobian = self.scaled(x, np.abs(x))
        for _ in range(iterations):
            if not (rough := np.abs(residual).max(axis=1) > 2e-15).any():
                break
            step = np.linalg.pinv(jacobian[rough], rcond=1e-12) @ _finite(residual[rough, :, None])
            x = x.copy()
            x[rough] -= np.abs(x[rough]) * np.clip(step[..., 0], -0.5, 0.5)
            residual, jacobian = self.scaled(x, np.abs(x))
        return x, np.asarray(np.abs(residual).max(axis=1) <= _RESIDUAL)

    def simple(self, x: Floats) -> Bools:
        """Whether each point is a root to full precision, and far from being a multiple one."""
        residual, jacobian = self.scaled(x, self.units(x))
        exact = (np.abs(residual) <= 1e-14).all(axis=1)
        return np.asarray(exact & (np.linalg.svd(jacobian, compute_uv=False)[:, -1] > 1e-5))

    def smallest_singular_values(self, x: Floats) -> Floats:
        return np.asarray(np.linalg.svd(self.scaled(x, self.units(x))[1], compute_uv=False)[:, -1])

    def null_directions(self, x: Floats) -> Floats:
        units = self.units(x[None])
        _, values, directions = np.linalg.svd(self.scaled(x[None], units)[1][0])
        return np.asarray(directions[values < 1e3 * SINGULAR] * units)

    def slide(self, x: Floats, direction: Floats, distance: float) -> Floats | None:
        """A non-negative equilibrium `distance` away from `x` along `direction`, if there is one."""
        direction = direction / np.linalg.norm(direction)
        y = x + distance * direction
        for _ in range(12):
            y[np.abs(y) < 1e-12 * distance] = 0
            units = np.full((1, len(x)), np.abs(y).max() + distance)
            residual, jacobian = self.scaled(y[None], units)
            if not np.isfinite(residual).all():
                return None
            if np.abs(self.scaled(y[None], np.abs(y[None]))[0]).max() <= 1e-3 * _RESIDUAL:
                near = np.linalg.norm(y - x) < 3 * distance
                return y if near and (y[~self.system.signed] >= 0).all() else None
            step = np.linalg.lstsq(np.vstack([jacobian[0], direction]), np.append(residual[0], 0), rcond=1e-11)[0]
            y = y - units[0] * step
        return None

    def curve_through(self, x: Floats) -> Floats | None:
        """Points along a curve of equilibria through `x`, or None if `x` is isolated among the non-negative ones."""
        null = self.null_directions(x)
        if len(null) > 1:
            null = np.vstack([null[:4], np.eye(len(x))[:8], np.ones(len(x))])
        reach = np.abs(x).max() or 1.0
        for direction in null:
            halves = [self._follow(x, sign * direction, reach) for sign in (-1, 1)]
            if any(halves):
                return np.array([*halves[0][::-1], x, *halves[1]])
        return None

    def _follow(self, x: Floats, direction: Floats, reach: float) -> list[Floats]:
        points: list[Floats] = []
        distance = _CURVE_STEP * reach
        while len(points) < _CURVE_POINTS and distance > 1e-3 * reach:
            if (y := self.slide(x, direction, distance)) is None:
                if not points:
                    break
                distance /= 4
                continue
            points.append(y)
            x, direction, distance = y, y - x, min(1.5 * distance, 0.15 * max(reach, np.abs(y).max()))
        return points
