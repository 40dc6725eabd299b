"""Look for folds and period doublings of cycles in diagrams along some lines, and follow each through the plane."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...model.errors import ModelError
from ...numerics.compile.jit import Floats
from ..bifurcations.cycles.family import Located
from ..bifurcations.cycles.search import CycleSearch
from ..bifurcations.cycles.simulated import Trial
from ..bifurcations.diagram import equilibrium_diagram
from .box import Box, pair
from .cycle_following import CycleCurve
from .equilibrium_curves import SEEDING
from .records import Curve, SpecialPoint

_LINES = (0.5142, 0.1732, 0.8541)  # shares of the way across
_BESIDE_BAUTIN = 0.02  # of the box: a curve of cycle folds leaves such a point on one side
_MAX_BAUTIN = 4
# In rough milliseconds.
_LINE_WORK, _CURVE_WORK, _MAX_WORK, _STAGE_WORK = 900, 1500, 7000, 150
_SAME_PLACE, _SAME_PERIOD = 2e-3, 0.02
_KINDS = ("cycle-fold", "period-doubling")


class CycleCurves:
    """`steps()` does the search, pausing after each piece. `lost` are the places where a curve gave out."""

    def __init__(self, box: Box, points: Sequence[SpecialPoint]) -> None:
        self.box, self.work = box, 0.0
        self.found: list[Curve] = []
        self.lost: list[Floats] = []
        self.cut_short = False
        self._bautin = [np.array(point.values) for point in points if point.kind == "bautin"][:_MAX_BAUTIN]

    def steps(self) -> Iterator[None]:
        for share in _LINES:
            for axis in (0, 1):
                yield from self._along(axis, float(self.box.spread(1 - axis, np.array(share + 0.013 * axis))))
            if share == _LINES[0]:
                yield from self._beside_bautin_points()

    def _beside_bautin_points(self) -> Iterator[None]:
        box = self.box
        for values in self._bautin:
            for axis, side in ((0, 1), (0, -1), (1, 1), (1, -1)):
                ends = (curve.values[[0, -1]] for curve in self.found if curve.kind == "cycle-fold")
                if any(box.distance(each, values).min() < _BESIDE_BAUTIN for each in ends):
                    break
                other = (values + side * _BESIDE_BAUTIN * box.units(values))[1 - axis]
                if box.low[1 - axis] < other < box.high[1 - axis]:
                    yield from self._along(axis, float(other))

    def _along(self, axis: int, other: float) -> Iterator[None]:
        case = self.box.line(axis, other)
        try:
            search = CycleSearch.begin(case, equilibrium_diagram(case, replace(SEEDING, tolerance=1e-8)).points)
        except ModelError:  # the curves of equilibria have reported it
            return
        from_hopf = tuple(task for task in search.waiting if not isinstance(task[1], Trial))
        search = replace(search, waiting=from_hopf or search.waiting)  # simulate only on a line with no Hopf point
        seen = 0
        while not search.done and search.work < _LINE_WORK and self._has_work():
            before, search = search.work, search.advanced(_STAGE_WORK)
            self.work += search.work - before
            yield
            for located in search.located[seen:]:
                if located.point.kind in _KINDS and not self._is_known(located, axis, other) and self._has_work():
                    self._follow(located, axis, other)
                    yield
            seen = len(search.located)

    def _has_work(self) -> bool:
        self.cut_short |= self.work > _MAX_WORK
        return not self.cut_short

    def _follow(self, located: Located, axis: int, other: float) -> None:
        follower = CycleCurve(self.box, located, axis, other, _CURVE_WORK)
        curve = follower.follow()
        self.work += follower.work
        self.lost += follower.lost
        if curve is not None:
            self.found.append(curve)

    def _is_known(self, located: Located, axis: int, other: float) -> bool:
        values, period = pair(axis, located.point.value, other), located.point.period or np.nan
        for curve in self.found:
            if curve.kind == located.point.kind and curve.periods is not None:
                gaps = np.log(curve.periods / period) / _SAME_PERIOD
                table = np.column_stack([(curve.values - values) / self.box.units(values) / _SAME_PLACE, gaps])
                steps = np.diff(table, axis=0)
                shares = np.clip(-(table[:-1] * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300), 0, 1)
                if np.linalg.norm(table[:-1] + shares[:, None] * steps, axis=1).min() < 1:
                    return True
        return False
