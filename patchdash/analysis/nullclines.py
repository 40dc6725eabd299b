"""In a plane of two states, where does each stand still, and which way does the flow go?"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import contourpy
import numpy as np

from ..model.caches import model_cache
from ..model.formulas.expression import ONE, Expr, Name, leaves, names, substitute
from ..model.formulas.poles import denominators
from ..model.model import Model, Values
from ..numerics.compile.codegen import Function
from ..numerics.compile.jit import Floats
from .records import frozen

_contours: Any = contourpy.SerialContourGenerator  # contour_generator's masked arrays would cost more than the work
_CONTOUR_OPTIONS = {
    "corner_mask": True,
    "line_type": contourpy.LineType.ChunkCombinedNan,
    "fill_type": contourpy.FillType.OuterOffset,
    "quad_as_tri": False,
    "z_interp": contourpy.ZInterp.Linear,
}
_OFF_AXIS = 1e-9  # of the grid's width: how far its first line keeps from 0, where a rate per head is 0/0
_REMEMBERED = 128  # nullclines of one formula: a few for each student of a class
_MESHES = 64  # of 80 kB each
_AXES = Name("#x"), Name("#y")


@dataclass(frozen=True, eq=False)
class Grid:
    """Where nullclines are sought. Keep one for as long as the axes stay, since it is the key to what was found."""

    x: Floats
    y: Floats


class _Mesh:
    def __init__(self, grid: Grid) -> None:
        x, y = (np.where(g == 0, _OFF_AXIS * (g[-1] - g[0]), g) for g in (grid.x, grid.y))
        self.across, self.up = np.meshgrid(x, y)
        inside = np.column_stack([self.across.ravel(), self.up.ravel()])
        gap = [np.nan, np.nan]
        # For each state: the grid and then points at which that state is 0, and the line through those.
        self.points = [np.concatenate([inside, np.column_stack(edge)]) for edge in ((0 * y, y), (x, 0 * x))]
        self.axes = [np.array(ends) for ends in ([[0, y[0]], [0, y[-1]], gap], [[x[0], 0], [x[-1], 0], gap])]


_mesh_of = lru_cache(_MESHES)(_Mesh)


class _Rate:
    """A rate as a formula in the two axes and in numbered parameters, so that patches alike in form share one."""

    def __init__(self, formula: Expr, params: list[Name], own: int) -> None:
        factors = dict.fromkeys(denominators(formula, set(params)))
        poles = [factor for factor in factors if not leaves(factor) <= set(params)]
        self.function = Function([formula, *poles], _AXES, params)
        self._own = own
        self.nullcline = lru_cache(_REMEMBERED)(self._nullcline)

    def _nullcline(self, values: tuple[float, ...], grid: Grid) -> Floats:
        mesh = _mesh_of(grid)
        found, shape, size = self.function(mesh.points[self._own], values), mesh.across.shape, mesh.across.size
        invariant = not found[size:, 0].any()
        rate = found[:size, 0].reshape(shape)
        if invariant:
            with np.errstate(over="ignore"):
                rate = rate / (mesh.up if self._own else mesh.across)  # per head, so branches reach the axis cleanly
        unknown = ~np.isfinite(rate)
        if found[:size, 1:].min(initial=0) < 0:  # a rate changes sign across a pole without being zero
            below = found[:size, 1:].reshape(*shape, -1) < 0
            unknown[1:] |= (below[1:] != below[:-1]).any(axis=2)
            unknown[:, 1:] |= (below[:, 1:] != below[:, :-1]).any(axis=2)
        (line,) = _contours(mesh.across, mesh.up, rate, unknown, **_CONTOUR_OPTIONS).lines(0.0)[0]
        parts = [mesh.axes[self._own] if invariant else np.empty((0, 2))]
        return frozen(np.concatenate(parts if line is None else [*parts, line]))


@model_cache
def _known_rates(model: Model) -> dict[tuple[Expr, int], _Rate]:
    return {}


@model_cache
def _rates_of(model: Model, axes: tuple[int, int]) -> list[tuple[_Rate, list[str]]]:
    """For each axis, its state's rate and the parameters which that reads."""
    states: dict[str, Expr] = dict.fromkeys(model.state_names, ONE)
    states |= {model.state_names[k]: axis for k, axis in zip(axes, _AXES, strict=True)}
    known, found = _known_rates(model), []
    for own, k in enumerate(axes):
        read = [name for name in dict.fromkeys(names(model.equations[k])) if name not in states]
        numbered = {name: Name(f"#{place}") for place, name in enumerate(read)}
        formula = substitute(model.equations[k], {**states, **numbered})
        if (formula, own) not in known:
            known[formula, own] = _Rate(formula, list(numbered.values()), own)
        found.append((known[formula, own], read))
    return found


@dataclass(frozen=True)
class Plane:
    """Two states of a model, by index. The others are held at 1, so they must not act on these two."""

    model: Model
    params: Values
    axes: tuple[int, int]

    def _rates(self) -> list[tuple[_Rate, tuple[float, ...]]]:
        return [(rate, tuple([self.params[name] for name in read])) for rate, read in _rates_of(self.model, self.axes)]

    def rates(self, points: Floats) -> list[Floats]:
        """The rate of each state at the rows of (x, y)."""
        return [rate.function(points, values)[:, 0] for rate, values in self._rates()]

    def nullclines(self, grid: Grid) -> list[Floats]:
        """For each state, its nullcline as rows of (x, y), with NaN between the branches.

        A slider seldom moves more than one of them, so the others are remembered.
        """
        return [rate.nullcline(values, grid) for rate, values in self._rates()]


@model_cache
def _isolable_pairs(model: Model) -> frozenset[frozenset[int]]:
    if model.lags or not model.autonomous:
        return frozenset()
    if len(model.states) == 2:
        return frozenset([frozenset((0, 1))])
    members = (frozenset(k for k, s in enumerate(model.states) if s.patch == patch) for patch in model.patches)
    return frozenset(pair for pair in members if model.isolated and len(pair) == 2)


def isolated_plane(model: Model, params: Values, axes: tuple[int, ...]) -> Plane | None:
    """The plane of these states with migration switched off, if they are all that a patch of an ODE model holds."""
    if frozenset(axes) not in _isolable_pairs(model):
        return None
    return Plane(model, params if len(model.states) == 2 else {**params, **model.isolated}, (axes[0], axes[1]))
