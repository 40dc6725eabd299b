"""Find every fold, branch and Hopf curve, from diagrams along lines and then from whatever a grid shows missing."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ...model.errors import ModelError
from ...numerics.compile.jit import Floats
from ...numerics.effort import FULL
from ..bifurcations.branches import BifurcationPoint
from ..bifurcations.diagram import equilibrium_diagram
from ..bifurcations.survey import LARGE_MODEL, SKETCH, THOROUGH
from .box import Box, pair
from .following import Station, follow, pinned
from .inspection import Inspected, inspect
from .lattice import Change, Lattice, crossings
from .locus import Locus
from .records import CurveKind, SpecialPoint

SEEDING = replace(SKETCH, even=4, tolerance=1e-5, listed=THOROUGH.listed, effort=FULL, work=np.inf)
_LINES = ((0, 0.5142), (1, 0.4771))  # the axis of each, and its share of the way across, off round numbers
_MAX_CURVES = 60
_MAX_PROBES = 24  # short diagrams across changes that no curve explains
_MAX_WORK = 20_000
_NEAR = 5e-3  # a seed this near a known curve is compared with it exactly
_SAME_PLACE, _SAME_STATE = 1e-6, 1e-4
_SAME_POINT = 1e-4
_SLOW_START = 1e-3  # of the fastest rate: the frequency at which a Hopf curve is sought beside a double zero
_KINDS: dict[str, CurveKind] = {"fold": "fold", "branch": "branch", "hopf": "hopf"}


class EquilibriumCurves:
    """`steps()` does the search, pausing after each piece. `work` is in rough milliseconds, but is a count."""

    def __init__(self, box: Box) -> None:
        self.box, self.work = box, 0.0
        self.found: list[Inspected] = []
        self.points: list[SpecialPoint] = []
        self.doubts: list[str] = []
        self._double_zeros: list[Station] = []
        size = max(1.0, box.system.size / 4) ** 2
        self._point_work, self._line_work = (
            (2.0 * size, 150 * size) if box.system.model.lags else (0.4 * size, 15 * size)
        )

    def steps(self) -> Iterator[None]:
        for axis, share in _LINES:
            yield from self._along(axis, float(self.box.spread(1 - axis, np.array(share))), None)
        yield from self._from_double_zeros()
        yield from self._fill_gaps()
        yield from self._from_double_zeros()

    def _doubt(self, reason: str) -> None:
        if reason not in self.doubts:
            self.doubts.append(reason)

    def _fill_gaps(self) -> Iterator[None]:
        lattice = Lattice(self.box)
        self.work += 5 * self._line_work
        if lattice.unsure is not None:
            self._doubt(f"the list of equilibria may be incomplete, as at {self.box.place(lattice.unsure)}")
        tried: set[Change] = set()
        barren: set[frozenset[int]] = set()  # as where an equilibrium comes in from infinity
        while True:
            changes = [each for each in lattice.unexplained(each.curve for each in self.found) if each not in tried]
            waiting = [change for change in changes if change.kind not in barren]
            if not waiting or len(tried) == _MAX_PROBES or self._exhausted():
                break
            change = waiting[len(waiting) // 2 if not waiting[0].of_stability else 0]
            tried.add(change)
            explained = yield from self._along(change.axis, change.other, change.ends)
            if not explained:
                barren.add(change.kind)
                if change.of_stability:
                    self._doubt(f"stability changes near {self.box.place(change.middle)}, on none of the curves")
        if waiting:
            self._doubt(f"the equilibria change near {self.box.place(waiting[0].middle)}, on none of the curves")

    def _exhausted(self) -> bool:
        if len(self.found) < _MAX_CURVES and self.work < _MAX_WORK:
            return False
        self._doubt("the search was cut short, to bound the work")
        return True

    def _along(self, axis: int, other: float, ends: tuple[float, float] | None) -> Generator[None, None, bool]:
        """Follow the curves through the points of one diagram. True if it has any."""
        if self._exhausted():
            return False
        self.work += self._line_work
        try:
            case = self.box.line(axis, other, ends)
            diagram = equilibrium_diagram(case, SEEDING)
            if not diagram.complete and not self.doubts and self.box.system.size <= LARGE_MODEL:
                self.work += 4 * self._line_work
                diagram = equilibrium_diagram(case, THOROUGH)
        except ModelError as error:
            self._doubt(str(error).rstrip("."))
            return False
        explained = False
        for point in diagram.points:
            if not self._exhausted():
                explained |= self._grow(point, axis, pair(axis, point.value, other))
                yield
        if not diagram.complete and not self.doubts:
            self._doubt(f"the diagram at {self.box.names[1 - axis]} = {other:.4g} may itself lack branches")
        return explained

    def _grow(self, point: BifurcationPoint, axis: int, values: Floats) -> bool:
        """Whether the point lies on a curve now."""
        x, frequency = np.array(list(point.state.values())), 2 * np.pi / point.period if point.period else 0.0
        seed = _seed(self.box, _KINDS[point.kind], x, values, frequency, axis, 1 - axis)
        if seed is None or self.box.distance(seed.values, values) > _NEAR:
            self._doubt(f"no curve could be started from the {point.kind} point at {self.box.place(values)}")
            return False
        return any(_passes_through(known, seed, axis) for known in self.found) or self._follow(seed)

    def _from_double_zeros(self) -> Iterator[None]:
        """A Bogdanov-Takens point is named only as the end of a Hopf curve, which proves that it is one."""
        while self._double_zeros and not self._exhausted():
            station = self._double_zeros.pop(0)
            if self._is_known("bogdanov-takens", station.values):
                continue
            frequency = _SLOW_START * station.locus.rate
            seed = _seed(self.box, "hopf", station.state, station.values, frequency, 0, 2)
            if seed and self.box.distance(seed.values, station.values) < _NEAR and not self.box.at_edge(seed.values, 0):
                self._follow(seed)
                yield

    def _follow(self, seed: Station) -> bool:
        stations, endings = follow(seed)
        self.work += self._point_work * len(stations)
        for station, ending in zip((stations[0], stations[-1]), endings, strict=True):
            if ending == "lost":
                self._doubt(f"a {seed.locus.kind} curve could not be followed past {self.box.place(station.values)}")
        if len(stations) < 2:
            return False
        inspected = inspect(stations, endings)
        if inspected is None:
            self._doubt(f"the {seed.locus.kind} curve through {self.box.place(seed.values)} failed its check")
            return False
        self.found.append(inspected)
        self._double_zeros += inspected.double_zeros
        rounding = _SAME_PLACE * max(float(np.abs(each.curve.states).max()) for each in self.found)
        for point in inspected.points:
            if not self._is_known(point.kind, np.array(point.values), np.array(list(point.state.values())), rounding):
                self.points.append(point)
        return True

    def _is_known(self, kind: str, values: Floats, x: Floats | None = None, rounding: float = 0.0) -> bool:
        return any(
            point.kind == kind
            and self.box.distance(np.array(point.values), values) < _SAME_POINT
            and (x is None or _alike(np.array(list(point.state.values())), x, 100 * _SAME_STATE, rounding))
            for point in self.points
        )


def _seed(
    box: Box, kind: CurveKind, x: Floats, values: Floats, frequency: float, axis: int, fixed: int
) -> Station | None:
    """The point of a curve near a rough one. `fixed` is 0 or 1 to keep that parameter, or 2 to keep the frequency."""
    try:
        with np.errstate(all="ignore"):
            locus, guess = Locus.at(box, kind, x, values, frequency, axis)
            seed = pinned(locus, guess, locus.places.start + fixed)
            return seed and replace(seed, locus=locus.rebased(seed.point))
    except np.linalg.LinAlgError:
        return None


def _alike(x: Floats, y: Floats, tolerance: float, rounding: float = 0.0) -> bool:
    """Whether two states are the same, or mirror images. Beside the origin only `rounding` gives a scale."""
    x, y = np.sort(np.abs(x)), np.sort(np.abs(y))
    return bool((np.abs(x - y) <= tolerance * np.maximum(y, _SAME_STATE * y.max(initial=0)) + rounding).all())


def _passes_through(known: Inspected, seed: Station, axis: int) -> bool:
    if known.curve.kind != seed.locus.kind:
        return False
    box = seed.locus.box
    for along in crossings(known.curve.values, axis, seed.values[1 - axis, None])[1].tolist():
        k = min(int(along), len(known.stations) - 2)
        a, b = known.stations[k : k + 2]
        guess = a.point + (along - k) * (b.point - a.point)
        if box.distance(guess[a.locus.places], seed.values) > 10 * _NEAR:
            continue
        exact = pinned(a.locus, guess, a.locus.places.start + 1 - axis)
        if (
            exact
            and box.distance(exact.values, seed.values) < _SAME_PLACE
            and _alike(exact.state, seed.state, _SAME_STATE)
            and abs(exact.frequency - seed.frequency) <= _SAME_STATE * seed.frequency
        ):
            return True
    return False
