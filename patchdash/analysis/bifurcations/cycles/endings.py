"""Why a family of cycles ends. Each reason is given only when it has been seen, and completes "It ends because ..."."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....numerics.compile.jit import Floats
from ....numerics.continuation.crossings import Sample
from ....numerics.continuation.cycles.orbit import Orbit
from ....numerics.continuation.cycles.problem import CycleProblem
from ....numerics.roots.steady_states import find_roots
from ...equilibria.spectrum import linearise
from ..branches import BifurcationPoint
from ..case import Case
from .starts import Start, with_half_the_period, without
from .trail import Cycle

_LONGEST_PERIOD = 1000  # times the family's shortest
_DEEPEST = 1e-250  # nearly the smallest number there is
_LARGEST = 1e12  # times the size at the start
_VANISHED, _VANISHED_SHARE = 4e-3, 0.05  # a difference between the halves has gone if below this, and this of its peak
_ONLY_FADING = 3e-3  # a species dies out when all else changes this little while it falls by a factor e
_FALLING = 0.1  # of the tangent: a species that takes part in that
# A loop: while the period grew by `_GROWTH` in logarithms, the parameter stood `_STILL` in its unit, and the cycle's
# extremes were `_SETTLED` to this share of its size. A canard passes the first test, but not the second.
_GROWTH, _STILL, _NEARLY_STILL, _SETTLED = 0.2, 2e-5, 2e-3, 0.01
_TOUCHES = 0.01  # of its size: a cycle this near an equilibrium passes through it
_SAME_POINT = 0.02  # in the parameter's unit and in the period's logarithm, for a family and the point that it nears
_NEUTRAL, _VERTICAL = 1e-5, 1e-6  # an exponent that is 0, and a parameter that stands still, but for the mesh's error
_NEUTRAL_SWING = 1.5  # a neutral family is drawn up to this size


@dataclass(frozen=True)
class Ending:
    reason: str
    sequel: Start | None = None  # the family that this one runs into


LEAVES_RANGE = Ending("it leaves the range")


def unevenness(problem: CycleProblem, orbit: Orbit) -> float:
    """How much the two halves of a cycle differ. It vanishes both at a Hopf point and at a period doubling."""
    if problem.forced and problem.equations.loops % 2:
        return np.inf
    difference = (orbit.at((orbit.mesh[:-1] + 0.5) % 1) - orbit.nodes[:, 0]) / 2
    return float(np.sqrt(orbit.lengths @ (difference**2).sum(axis=1)))


def is_neutral(samples: Sequence[Sample[Cycle]]) -> bool:
    """Whether the cycles all lie at one value and neither attract nor repel, as in a conservative model."""
    if len(samples) < 2 or not all(np.abs(sample.exponents.real).min(initial=1) < _NEUTRAL for sample in samples):
        return False
    values = [sample.point.orbit.value for sample in samples]
    return bool(np.ptp(values) < _VERTICAL * samples[0].point.signature.units[0])


class Endings:
    """Judges one family, given the diagram's bifurcations of equilibria."""

    def __init__(self, case: Case, problem: CycleProblem, points: Sequence[BifurcationPoint]) -> None:
        self.case, self.problem, self.points = case, problem, points

    def reached(self, samples: list[Sample[Cycle]], tangent: Orbit, unevennesses: list[float]) -> Ending | None:
        """The ending at the last of the samples, if there is one."""
        orbit, logs = samples[-1].point.orbit, self.problem.equations.coordinates.logs
        if unevennesses[-1] < min(_VANISHED, _VANISHED_SHARE * max(unevennesses)):
            return self._shrunk(orbit, unevennesses[-1])
        if ending := self._dying_out(orbit, tangent) or self.loop(samples, _STILL):
            return ending
        first = samples[0].point.orbit
        if orbit.nodes[..., logs].min(initial=0) < np.log(_DEEPEST):
            return self.loop(samples) or Ending(f"a density on it falls below {_DEEPEST:g}")
        shortest = min(sample.point.orbit.log_period for sample in samples)
        if not self.problem.forced and orbit.log_period > shortest + np.log(_LONGEST_PERIOD):
            return self.loop(samples) or Ending(f"its period has grown {_LONGEST_PERIOD}-fold")
        growth = orbit.nodes.max(axis=(0, 1)) - first.nodes.max(axis=(0, 1))
        if (growth > np.where(logs, np.log(_LARGEST), _LARGEST)).any():
            return Ending(f"it has grown {_LARGEST:g}-fold")
        if is_neutral(samples) and np.linalg.norm(orbit.swings) > _NEUTRAL_SWING:
            return Ending("its cycles are all neutral and lie at one value, so only the smaller ones are drawn")
        return None

    def loop(self, samples: list[Sample[Cycle]], still: float = _NEARLY_STILL) -> Ending | None:
        """A loop through saddles or through a fold, if the family has converged on one and those are found on it."""
        if self.problem.forced or not samples:
            return None
        orbit = samples[-1].point.orbit
        quicker = [k for k, sample in enumerate(samples) if sample.point.orbit.log_period < orbit.log_period - _GROWTH]
        if not quicker:
            return None
        values = [sample.point.orbit.value for sample in samples[quicker[-1] :]]
        if np.ptp(values) > still * self.problem.unit(orbit.value):
            return None
        course, earlier = self._course(orbit), self._course(samples[quicker[-1]].point.orbit)
        size = np.ptp(course, axis=0) + _VERTICAL * np.abs(course).max(axis=0) + 1e-300
        if any(
            (np.abs(end(course, axis=0) - end(earlier, axis=0)) > _SETTLED * size).any() for end in (np.min, np.max)
        ):
            return None

        def touches(x: Floats) -> bool:
            return bool((np.abs(course - x) < _TOUCHES * size).all(axis=1).any())

        met = [x for x in find_roots(self.case.system, self.case.params(orbit.value)).points if touches(x)]
        stops = list(filter(None, (self._saddle_text(x, orbit.value) for x in met)))
        if any("saddle" in stop for stop in stops):
            kind = "homoclinic" if len(stops) == 1 else "heteroclinic"
            return Ending(f"it becomes a {kind} loop through {' and '.join(stops)}")
        for fold in self._points_near("fold", orbit):
            if touches(np.array(list(fold.state.values()))):
                return Ending(f"two equilibria appear on it, at the fold at {self.case.place(fold.value)}")
        return None

    def _course(self, orbit: Orbit) -> Floats:
        return self.problem.equations.coordinates.states(orbit.nodes).reshape(-1, self.case.system.size)

    def _saddle_text(self, x: Floats, value: float) -> str:
        """Empty unless a loop could pass through this equilibrium."""
        (linear,) = linearise(self.case.system, self.case.vector(value), x[None])
        growth = linear.roots()[0].real
        place = ", ".join(f"{entry + 0.0:.3g}" for entry in x)
        if not len(growth):  # as at the origin of a ratio-dependent model
            return f"the singular point ({place})"
        return f"the saddle ({place})" if growth.max() > 0 > growth.min() else ""

    def _points_near(self, kind: str, orbit: Orbit) -> list[BifurcationPoint]:
        reach = _SAME_POINT * self.problem.unit(orbit.value)
        near = [point for point in self.points if point.kind == kind and abs(point.value - orbit.value) < reach]
        return sorted(near, key=lambda point: abs(point.value - orbit.value))

    def _shrunk(self, orbit: Orbit, uneven: float) -> Ending:
        place = self.case.place(orbit.value)
        if self.problem.forced or np.linalg.norm(orbit.swings) > 2 * uneven:
            sequel = with_half_the_period(self.problem, orbit, place)
            return Ending(f"it shrinks into a family of half its period, at {place}", sequel)
        for hopf in self._points_near("hopf", orbit):
            if abs(np.log(hopf.period or 1) - orbit.log_period) < _SAME_POINT:
                return Ending(f"it shrinks into the Hopf point at {self.case.place(hopf.value)}")
        return Ending(f"it shrinks to a point near {place}")

    def _dying_out(self, orbit: Orbit, tangent: Orbit) -> Ending | None:
        """When some species fall by the same factor all round the cycle, and nothing else changes any more."""
        fall = tangent.mean
        gone = self.problem.equations.coordinates.logs & (fall < -_FALLING)
        if not gone.any():
            return None
        rest = Orbit(tangent.mesh, tangent.nodes - fall * gone, tangent.log_period, tangent.value)
        if self.problem.dot(orbit, rest, rest) > _ONLY_FADING**2:
            return None
        names = [name for name, lost in zip(self.case.system.model.state_names, gone, strict=True) if lost]
        place, verb = self.case.place(orbit.value), "dies" if len(names) == 1 else "die"
        return Ending(f"{' and '.join(names)} {verb} out at {place}", without(self.problem, orbit, gone, place))
