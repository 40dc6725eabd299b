"""In a plane of two states, where does each stand still, and which way does the flow go?"""

from dataclasses import dataclass

import contourpy
import numpy as np

from ..model.model import Model, Values
from ..numerics.jit import Floats
from ..numerics.system import system_of


@dataclass(frozen=True)
class Plane:
    """Two states of a model, by index. The others are held at 1, so they must not act on these two."""

    model: Model
    params: Values
    axes: tuple[int, int]

    def _points(self, x: Floats, y: Floats) -> Floats:
        points = np.ones((len(y), len(x), len(self.model.states)))
        points[..., self.axes[0]], points[..., self.axes[1]] = x, y[:, None]
        return points.reshape(-1, len(self.model.states))

    def rates(self, x: Floats, y: Floats) -> Floats:
        """Shape (len(y), len(x), 2)."""
        system = system_of(self.model)
        return system.rates(self._points(x, y), system.vector(self.params))[:, self.axes].reshape(len(y), len(x), 2)

    def nullclines(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """For each state, its nullcline over the grid as rows of (x, y), with NaN between the branches."""
        x, y = _off_zero(x), _off_zero(y)
        system, rates = system_of(self.model), self.rates(x, y)
        sides = np.sign(system.poles(self._points(x, y), system.vector(self.params))).reshape(len(y), len(x), -1)
        at_pole = np.zeros(rates.shape[:2], bool)  # a rate changes sign across a pole without being zero
        at_pole[1:] |= (sides[1:] != sides[:-1]).any(axis=2)
        at_pole[:, 1:] |= (sides[:, 1:] != sides[:, :-1]).any(axis=2)
        zero, gap = np.zeros(1), [np.nan, np.nan]
        axes = (
            (not self.rates(zero, y)[..., 0].any(), x[:, None].T, [[0, y[0]], [0, y[-1]], gap]),
            (not self.rates(x, zero)[..., 1].any(), y[:, None], [[x[0], 0], [x[-1], 0], gap]),
        )
        found = []
        for k, (invariant, own, axis) in enumerate(axes):
            rate = rates[..., k] / own if invariant else rates[..., k]  # per head, so branches reach the axis cleanly
            field = np.ma.array(rate, mask=at_pole | ~np.isfinite(rate))
            (line,) = contourpy.contour_generator(x, y, field, line_type="ChunkCombinedNan").lines(0.0)[0]
            parts = [axis] * invariant + [line] * (line is not None)
            found.append(np.concatenate([np.empty((0, 2)), *parts]))  # type: ignore[list-item]
        return found[0], found[1]


def _off_zero(grid: Floats) -> Floats:
    return np.where(grid == 0, 1e-9 * (grid[-1] - grid[0]), grid)


def isolated_planes(model: Model, params: Values) -> dict[int, Plane]:
    """For each patch that holds two states, its own plane with migration switched off. ODEs only."""
    if model.lags or not model.autonomous:
        return {}
    if len(model.states) == 2:
        return {0: Plane(model, params, (0, 1))}
    members = {patch: [k for k, s in enumerate(model.states) if s.patch == patch] for patch in model.patches}
    alone = {**params, **model.isolated}
    return {patch: Plane(model, alone, (ks[0], ks[1])) for patch, ks in members.items() if model.isolated and len(ks) == 2}
