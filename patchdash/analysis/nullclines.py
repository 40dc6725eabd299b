"""In a plane of two states, where does each stand still, and which way does the flow go?"""

from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np

from ..model.model import Model, Values
from ..numerics.compile.jit import Floats
from ..numerics.compile.system import system_of

_contours: Any = contourpy.SerialContourGenerator  # contour_generator's masked arrays would cost more than the work
_CONTOUR_OPTIONS = {
    "corner_mask": True,
    "line_type": contourpy.LineType.ChunkCombinedNan,
    "fill_type": contourpy.FillType.OuterOffset,
    "quad_as_tri": False,
    "z_interp": contourpy.ZInterp.Linear,
}
_OFF_AXIS = 1e-9  # of the grid's width: how far its first line keeps from 0, where a rate per head is 0/0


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
        # Row and column 0 are the axes themselves; the grid proper keeps just off them.
        x, y = (np.concatenate([[0], np.where(g == 0, _OFF_AXIS * (g[-1] - g[0]), g)]) for g in (x, y))
        system, points = system_of(self.model), self._points(x, y)
        p = system.vector(self.params)
        rates = system.rates(points, p).reshape(len(y), len(x), -1)
        below = system.poles(points, p).reshape(len(y), len(x), -1)[1:, 1:] < 0
        at_pole = np.zeros(below.shape[:2], bool)  # a rate changes sign across a pole without being zero
        if below.any():
            at_pole[1:] |= (below[1:] != below[:-1]).any(axis=2)
            at_pole[:, 1:] |= (below[:, 1:] != below[:, :-1]).any(axis=2)
        across, up = (points[:, k].reshape(len(y), len(x))[1:, 1:] for k in self.axes)
        gap = [np.nan, np.nan]
        found = []
        for k, own, edge, axis in (
            (self.axes[0], across, np.s_[1:, 0], [[0, y[1]], [0, y[-1]], gap]),
            (self.axes[1], up, np.s_[0, 1:], [[x[1], 0], [x[-1], 0], gap]),
        ):
            invariant = not rates[..., k][edge].any()
            with np.errstate(over="ignore"):
                rate = rates[1:, 1:, k] / (own if invariant else 1)  # per head, so that branches reach the axis cleanly
            (line,) = _contours(across, up, rate, at_pole | ~np.isfinite(rate), **_CONTOUR_OPTIONS).lines(0.0)[0]
            parts = [np.array(axis) if invariant else np.empty((0, 2))]
            if line is not None:
                parts.append(line)
            found.append(np.concatenate(parts))
        return found[0], found[1]


def isolated_planes(model: Model, params: Values) -> dict[int, Plane]:
    """For each patch that holds two states, its own plane with migration switched off. ODEs only."""
    if model.lags or not model.autonomous:
        return {}
    if len(model.states) == 2:
        return {0: Plane(model, params, (0, 1))}
    members = {patch: [k for k, s in enumerate(model.states) if s.patch == patch] for patch in model.patches}
    alone = {**params, **model.isolated}
    return {
        patch: Plane(model, alone, (ks[0], ks[1])) for patch, ks in members.items() if model.isolated and len(ks) == 2
    }
