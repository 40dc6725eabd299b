"""The independent check on the curves: list the equilibria on a grid, and see that every change lies on a curve."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...numerics.compile.jit import Floats, Ints
from ...numerics.roots.steady_states import simple_roots
from ..equilibria.census import signatures, take_census
from .box import Box, pair
from .records import Curve

# Nodes a side: where a node takes some 50 µs, where it takes milliseconds, and in a large model.
_FINE, _COARSE, _SPARSE = 20, 13, 6
_LARGE_MODEL = 8
_OFF_ROUND = 0.4142  # models degenerate at round values
_SLACK = 0.02  # of an edge: a curve that passes this near a node counts for the edges on both sides


@dataclass(frozen=True)
class Change:
    """Two neighbouring nodes, at `ends` along `axis` and at `other` across it, whose equilibria differ."""

    axis: int
    ends: tuple[float, float]
    other: float
    of_stability: bool  # the stable ones differ
    kind: frozenset[int]  # the same for changes between the same two sets of equilibria

    @property
    def middle(self) -> Floats:
        return pair(self.axis, sum(self.ends) / 2, self.other)


class Lattice:
    """`unsure` is a place at which the list of equilibria may be incomplete, if there is one."""

    def __init__(self, box: Box) -> None:
        side = _SPARSE
        if box.system.size <= _LARGE_MODEL:
            trial = np.array([box.spread(axis, np.array([_OFF_ROUND]))[0] for axis in (0, 1)])
            side = _FINE if simple_roots(box.system, box.vectors(trial[None]))[2].all() else _COARSE
        shares = (np.arange(side) + 0.1 * _OFF_ROUND) / (side - 1 + 0.23 * _OFF_ROUND)
        self._nodes = [box.spread(axis, shares) for axis in (0, 1)]
        self._nodes[1] += 1e-3 * _OFF_ROUND * np.gradient(self._nodes[1])  # off the diagonal, where patches are equal
        places = np.stack(np.meshgrid(*self._nodes, indexing="ij"), axis=-1).reshape(-1, 2)
        census = take_census(box.system, box.vectors(places))
        unsure = census.incomplete.copy()
        unsure[list(census.errors)] = True
        self.unsure = places[unsure.argmax()] if unsure.any() else None
        self.size = len(places)
        stable, every = (
            signatures(len(places), census.owners[kept], census.points[kept], census.unstable[kept])
            for kept in (census.unstable == 0, slice(None))
        )
        self._stable, self._every = stable.reshape(side, side), (stable if unsure.all() else every).reshape(side, side)

    def unexplained(self, curves: Iterable[Curve]) -> list[Change]:
        """The changes that no curve passes through, those of stability first.

        Curves of different equilibria often coincide, so a change of stability needs one that bounds a stable state.
        """
        curves, changes = list(curves), []
        for axis in (0, 1):
            along, across = self._nodes[axis], self._nodes[1 - axis]
            stable, every = (np.moveaxis(table, axis, 0) for table in (self._stable, self._every))
            open_edges = np.diff(every, axis=0) != 0
            of_stability = np.diff(stable, axis=0) != 0
            slack = _SLACK * np.diff(along)
            for curve in curves:
                lines, steps, places = crossings(curve.values, axis, across)
                bounds_stable = np.interp(steps, np.arange(len(curve.stable)), curve.stable) > 0
                inside = (places[:, None] >= along[:-1] - slack) & (places[:, None] <= along[1:] + slack)
                hits, edges = np.nonzero(inside)
                explains = bounds_stable[hits] | ~of_stability[edges, lines[hits]]
                open_edges[edges[explains], lines[hits][explains]] = False
            for edge, line in np.argwhere(open_edges).tolist():
                ends, kind = (
                    (float(along[edge]), float(along[edge + 1])),
                    frozenset(every[edge : edge + 2, line].tolist()),
                )
                changes.append(Change(axis, ends, float(across[line]), bool(of_stability[edge, line]), kind))
        return sorted(changes, key=lambda change: not change.of_stability)


def crossings(values: Floats, axis: int, levels: Floats) -> tuple[Ints, Floats, Floats]:
    """Where a polyline meets lines along `axis` at `levels`: which line, how many points along, and the place on it."""
    heights = values[:, 1 - axis, None] - levels
    segments, lines = np.nonzero((heights[:-1] > 0) != (heights[1:] > 0))
    shares = heights[segments, lines] / (heights[segments, lines] - heights[segments + 1, lines])
    places = values[segments, axis] + shares * (values[segments + 1, axis] - values[segments, axis])
    return lines, segments + shares, places
