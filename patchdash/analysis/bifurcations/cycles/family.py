"""A family of cycles as a diagram holds it, with the bifurcations along it located and checked."""

from dataclasses import dataclass, replace

import numpy as np

from ....numerics.compile.jit import Bools, Complexes, Floats
from ....numerics.continuation.crossings import Crossing, Sample, crossings, refined
from ....numerics.continuation.cycles.equations import NoCycleError
from ....numerics.continuation.cycles.orbit import Orbit, value_weights
from ....numerics.continuation.cycles.problem import DEFECT, CycleProblem
from ...records import frozen
from ..branches import BifurcationPoint, PointKind
from .endings import is_neutral
from .following import Follower
from .trail import Cycle, chord_point

_TOLERANCE = 2e-5  # of a bifurcation point, as a share of a step
_MOST_POINTS = 24  # on one family; more are the endless wiggles beside a loop through a saddle
_CONFIRMED = 0.4  # on a finer mesh, the exponents beside a true crossing change by less than this share
_NEAR_ONE = 0.5  # an exponent that turns back further from 0 than this did not touch it
_CLEAR = 1e-3  # an exponent this large is no error of the mesh
_REAL = 1e-4  # the angle within which a multiplier is real
_UPRIGHT = DEFECT  # a slope of the parameter that is lost in the mesh's error, as along a canard
_ALWAYS_NEUTRAL = 1e-6  # a largest exponent that is mostly this small is 0, and the cycles do not attract
_LARGEST_EXPONENT = 700  # whose multiplier is still a number
_EXTREME_PLACES = np.arange(24) / 24  # in each interval, where peaks are looked for
_EXTREME_WEIGHTS = value_weights(_EXTREME_PLACES)


@dataclass(frozen=True, eq=False)
class CycleFamily:
    """Cycles in order along one curve, with an entry or a row for each, bifurcation points included.

    Attributes:
        values: The parameter's value.
        periods: The least period. With seasons it is a whole number of theirs.
        minima: Each state's least value on the cycle.
        maxima: Each state's greatest value.
        states: A point on the cycle. With seasons it is the one to start from at t = 0.
        multipliers: The Floquet multipliers, largest first, without the trivial 1 of an unforced cycle. Below 1e-8 they
            are only known to be tiny. With delays only the largest are listed, and the row is filled up with 0.
        stable: Whether nearby orbits approach the cycle.
        points: The bifurcations along the family.
        ending: Why it was followed no further: the rest of the sentence "It ends because".
        origin: How it was found: the rest of the sentence "It".
        peaks: The greatest values in each loop, of which a doubled cycle has two. The axes are cycle, loop and state.
        troughs: The least values in each loop.
    """

    values: Floats
    periods: Floats
    minima: Floats
    maxima: Floats
    states: Floats
    multipliers: Complexes
    stable: tuple[bool, ...]
    points: tuple[BifurcationPoint, ...]
    ending: str
    origin: str
    peaks: Floats
    troughs: Floats

    @classmethod
    def empty(cls, states: int, ending: str, origin: str) -> "CycleFamily":
        rows, multipliers = frozen(np.empty((0, states))), frozen(np.empty((0, max(1, states - 1)), complex))
        return cls(
            rows[:, 0], rows[:, 0], rows, rows, rows, multipliers, (), (), ending, origin, rows[:, None], rows[:, None]
        )


@dataclass(frozen=True, eq=False)
class Located:
    """A bifurcation of cycles, with what is needed to go on from it: `crossing.sample.point.orbit` solves `problem`."""

    point: BifurcationPoint
    problem: CycleProblem
    crossing: Crossing[Cycle]

    @property
    def beside_stable(self) -> bool:
        """Whether the cycles on one side of it are stable."""
        return self.crossing.rank == 0


def located_points(
    follower: Follower, samples: list[Sample[Cycle]]
) -> tuple[list[Sample[Cycle]], list[Located], list[float]]:
    """The samples, with more where needed; the bifurcations among them; and where stability changes without one."""
    if len(samples) < 2 or is_neutral(samples):
        return samples, [], []
    samples = refined(samples, follower.between, _hides_a_pair, _NEAR_ONE)
    found, unlocated = [], []
    for crossing in crossings(samples, follower.between, _TOLERANCE, _MOST_POINTS):
        orbit = crossing.sample.point.orbit
        if crossing.genuine and _holds_on_finer_mesh(follower, crossing):
            state = follower.case.named(follower.problem.equations.start(orbit))
            point = BifurcationPoint(_kind(crossing), float(orbit.value), state, float(np.exp(orbit.log_period)))
            found.append(Located(point, follower.problem, crossing))
        elif crossing.rank == 0 and crossing.flank_size > _CLEAR:
            unlocated.append(float(orbit.value))
    return samples, found, unlocated


def _hides_a_pair(samples: list[Sample[Cycle]]) -> Bools:
    """Steps in which a multiplier goes from above 1 to below -1, or back: a narrow stable window lies between."""
    angles = [np.abs(sample.exponents.imag[sample.exponents.real > sample.band]) for sample in samples]
    odd_positive = np.array([np.count_nonzero(each < _REAL) % 2 == 1 for each in angles])
    odd_negative = np.array([np.count_nonzero(each > np.pi - _REAL) % 2 == 1 for each in angles])
    return np.asarray(np.diff(odd_positive) & np.diff(odd_negative))


def _holds_on_finer_mesh(follower: Follower, crossing: Crossing[Cycle]) -> bool:
    """A multiplier that is exactly 1 wanders about it by the mesh's error, and that error changes with the mesh."""
    before, after = crossing.flanks
    along = chord_point(before.point.orbit, after.point.orbit, 0.5)[1]
    try:
        again = [crossing.exponent_in(follower.on_finer_mesh(flank, along)).real for flank in crossing.flanks]
    except NoCycleError:
        return False
    first = [crossing.exponent_in(flank).real for flank in crossing.flanks]
    return all(abs(new - old) < _CONFIRMED * abs(old) for new, old in zip(again, first, strict=True))


def _kind(crossing: Crossing[Cycle]) -> PointKind:
    angle = abs(crossing.exponent.imag)
    if np.isnan(crossing.sample.point.slope):  # it was too near singular to be solved for, so the flanks vote too
        angle = float(np.median([angle, *(abs(crossing.exponent_in(flank).imag) for flank in crossing.flanks)]))
    if angle > np.pi - _REAL:
        return "period-doubling"
    if angle > _REAL:
        return "torus"
    before, after = (flank.point.slope for flank in crossing.flanks)
    return "cycle-fold" if before * after < 0 or min(abs(before), abs(after)) < _UPRIGHT else "cycle-branch"


def described(
    problem: CycleProblem, samples: list[Sample[Cycle]], located: list[Located], ending: str, origin: str
) -> CycleFamily:
    n, coordinates = problem.equations.system.size, problem.equations.coordinates
    if not samples:
        return CycleFamily.empty(n, ending, origin)
    leading = [abs(sample.exponents[0].real) for sample in samples]
    attracts = not is_neutral(samples) and np.median(leading) > _ALWAYS_NEUTRAL
    # A point at which stability is lost counts as stable, so that the stable stretch reaches it.
    marks = [replace(each.crossing.sample, band=np.inf if each.beside_stable else 0.0) for each in located]
    samples = sorted([*(replace(sample, band=0.0) for sample in samples), *marks], key=lambda sample: sample.position)
    orbits = [sample.point.orbit for sample in samples]
    loops = problem.equations.loops
    peaks = coordinates.states(np.array([_peaks(orbit, loops) for orbit in orbits]))
    troughs = coordinates.states(-np.array([_peaks(orbit.times(-1), loops) for orbit in orbits]))
    multipliers = np.zeros((len(samples), max(len(sample.exponents) for sample in samples)), complex)
    for row, sample in zip(multipliers, samples, strict=True):
        sizes = np.exp(np.minimum(sample.exponents.real, _LARGEST_EXPONENT))
        row[: len(sizes)] = sizes * np.exp(1j * sample.exponents.imag)
    return CycleFamily(
        frozen(np.array([orbit.value for orbit in orbits])),
        frozen(np.exp([orbit.log_period for orbit in orbits])),
        frozen(troughs.min(axis=1)),
        frozen(peaks.max(axis=1)),
        frozen(np.array([problem.equations.start(orbit) for orbit in orbits])),
        frozen(multipliers),
        _stabilities(samples) if attracts else (False,) * len(samples),
        tuple(each.point for each in located),
        ending,
        origin,
        frozen(peaks),
        frozen(troughs),
    )


def _stabilities(samples: list[Sample[Cycle]]) -> tuple[bool, ...]:
    """Where a family bends through a branch point a multiplier just touches 1, and one cycle's side of it is chance."""
    stable = [bool(sample.exponents[0].real < sample.band) for sample in samples]
    for k in range(1, len(samples) - 1):
        if abs(samples[k].exponents[0].real) < _CLEAR and stable[k - 1] == stable[k + 1]:
            stable[k] = stable[k - 1]
    return tuple(stable)


def _peaks(orbit: Orbit, loops: int) -> Floats:
    """Each state's greatest value in each of so many equal parts of the period, counted from its lowest point."""
    courses = (orbit.closed.transpose(2, 0, 1) @ _EXTREME_WEIGHTS.T).reshape(orbit.nodes.shape[2], -1)
    if loops == 1:
        return np.asarray(courses.max(axis=1)[None])
    phases = (orbit.mesh[:-1, None] + orbit.lengths[:, None] * _EXTREME_PLACES).ravel()
    peaks = []
    for course in courses:
        lowest = int(course.argmin())
        cuts = np.searchsorted(np.append(phases, phases + 1), phases[lowest] + np.arange(loops) / loops)
        peaks.append(np.sort(np.maximum.reduceat(np.tile(course, 2)[: lowest + len(course) + 1], cuts)))
    return np.array(peaks).T
