"""Follow the family of cycles that is born at a Hopf point of an ODE."""

from dataclasses import dataclass

import numpy as np

from ...model.frozen import FrozenDict
from ...model.model import Model, Values
from ...numerics.compile.jit import Complexes, Floats
from ...numerics.compile.system import system_of
from ...numerics.continuation.collocation import (
    DEGREE,
    Collocation,
    NoCycleError,
    Orbit,
    Solution,
    adapted_mesh,
    node_phases,
)
from ...numerics.continuation.crossings import Crossing, Sample, crossings, refined
from ..records import frozen
from .branches import BifurcationPoint, PointKind
from .hopf import hopf_mode

MAX_STATES = 24
_INTERVALS, _MAX_INTERVALS = 24, 200
_SMALLEST = 0.004  # swing of the first and the last cycle, in logarithms
_LONGEST_STEP = 0.2
_WORK = 400_000  # summed over the cycles of a family: intervals times states squared
_LONGEST_PERIOD = 100  # times that at the Hopf point
# How badly one interval may carry the flow: above the first the mesh grows; above the second, multipliers are lost.
_DEFECT, _HOPELESS = 2e-4, 0.05


@dataclass(frozen=True, eq=False)
class CycleFamily:
    """An entry or row for each cycle. `multipliers` omit the trivial 1; below 1e-8 they are only known to be tiny."""

    values: Floats
    periods: Floats
    minima: Floats
    maxima: Floats
    states: Floats  # a point on each cycle
    multipliers: Complexes
    stable: tuple[bool, ...]
    points: tuple[BifurcationPoint, ...]
    ending: str  # why it was followed no further


class FamilyFinder:
    def __init__(
        self, model: Model, name: str, span: tuple[float, float], params: Values, hopf: BifurcationPoint
    ) -> None:
        self.model, self.name, self.span, self.hopf = model, name, span, hopf
        system = system_of(model)
        p, x = system.vector({**params, name: hopf.value}), np.array(list(hopf.state.values()))
        assert hopf.period is not None
        self._period = hopf.period
        mode, _, self._simple = hopf_mode(system, p, x, 2 * np.pi / hopf.period)
        logs, units = ~system.signed & (x > 0), np.full(len(x), np.abs(x).max() or 1.0)
        width = min(span[1] - span[0], 10 * abs(hopf.value) or np.inf) / 5
        self.solver = Collocation(
            system, p, model.parameter_names.index(name), logs, ~system.signed & (x == 0), units, width
        )
        mesh = np.linspace(0, 1, _INTERVALS + 1)
        wave = (
            np.exp(2j * np.pi * node_phases(mesh))[..., None] * mode / np.where(logs, x, units)
        ).real * ~self.solver.zeros
        rest = np.where(logs, np.log(np.where(logs, x, 1)), x / units)
        self._rest = Orbit(mesh, np.broadcast_to(rest, wave.shape), np.log(hopf.period), hopf.value)
        self._wave = Orbit(mesh, wave / (np.sqrt((wave**2).sum(axis=2).mean()) + 1e-300), 0.0, 0.0)

    def family(self) -> CycleFamily:
        samples, ending = self._follow()
        points: list[BifurcationPoint] = []
        if len(samples) > 2:
            samples = refined(samples, self._between)
            for crossing in reversed(crossings(samples, self._between, 1e-5)):
                if abs(crossing.exponent.real) < 0.02:  # else the multipliers jumped, and nothing was located
                    points.insert(0, self._point(crossing))
                    samples.insert(crossing.before + 1, Sample(crossing.sample.point, crossing.sample.exponents, 0.02))
        samples = [sample for sample in samples if self.span[0] <= sample.point.value <= self.span[1]]
        orbits, n = [sample.point for sample in samples], len(self.model.states)
        courses = [
            self.solver.states(
                orbit.at(
                    np.interp(
                        np.arange(4 * DEGREE * len(orbit.nodes)), 4 * DEGREE * np.arange(len(orbit.mesh)), orbit.mesh
                    )
                )
            )
            for orbit in orbits
        ]
        exponents = np.array([sample.exponents for sample in samples], complex).reshape(len(samples), n - 1)
        return CycleFamily(
            frozen(np.array([orbit.value for orbit in orbits])),
            frozen(np.exp([orbit.log_period for orbit in orbits])),
            frozen(np.array([course.min(axis=0) for course in courses]).reshape(-1, n)),
            frozen(np.array([course.max(axis=0) for course in courses]).reshape(-1, n)),
            frozen(np.array([course[0] for course in courses]).reshape(-1, n)),
            frozen(np.exp(np.minimum(exponents.real, 700) + 1j * exponents.imag)),
            tuple(bool(sample.exponents[0].real < sample.band) for sample in samples),
            tuple(point for point in points if self.span[0] <= point.value <= self.span[1]),
            ending,
        )

    def _sample(self, solution: Solution) -> tuple[Sample[Orbit], float]:
        exponents, defect = self.solver.exponents(solution)
        return Sample(solution.orbit, exponents, max(1e-8, 0.01 * defect)), defect

    def _between(self, a: Sample[Orbit], b: Sample[Orbit], share: float) -> Sample[Orbit]:
        chord = a.point.plus(b.point, -1.0)
        guess = a.point.plus(chord, -share)
        try:
            return self._sample(self.solver.correct(guess, chord))[0]
        except NoCycleError:  # exactly at a branch point, by when the ends are very close
            return Sample(guess, a.exponents + share * (b.exponents.real - a.exponents.real), a.band)

    def _follow(self) -> tuple[list[Sample[Orbit]], str]:
        if len(self.model.states) > MAX_STATES:
            return [], f"cycles are followed only in models of up to {MAX_STATES} states"
        if not self._simple:
            return [], "several oscillations set in at once, so no single family is born"
        samples: list[Sample[Orbit]] = []
        orbit, tangent, step, work, failures = self._rest, self._wave, _SMALLEST, 0, 0
        while work < _WORK * max(1, len(self.model.states) / 6):
            work += len(orbit.nodes) * max(4, len(self.model.states)) ** 2
            try:
                solution = self.solver.correct(orbit.plus(tangent, step), tangent)
                sample, defect = self._sample(solution)
                if samples and self.solver.dot(orbit, solution.tangent, tangent) < 0.9 and step > 1e-3:
                    raise NoCycleError
            except (NoCycleError, np.linalg.LinAlgError):
                step, failures = step / 2, failures + 1
                if failures > 10:
                    return samples, "the next cycle could not be found"
                continue
            count = len(orbit.nodes)
            if defect > _DEFECT and count < _MAX_INTERVALS:
                count = min(_MAX_INTERVALS, int(1.25 * count))
            elif not defect < _HOPELESS:
                return samples, "the cycle passes so near a saddle that its multipliers cannot be trusted"
            mesh = adapted_mesh(solution.orbit, count)
            if defect > 20 * _DEFECT and count > len(orbit.nodes):
                orbit, tangent = orbit.on(mesh), tangent.on(mesh)
                continue
            samples.append(sample)
            shrinking = _swing(solution.orbit) < _swing(orbit)
            orbit, tangent, failures = solution.orbit.on(mesh), solution.tangent.on(mesh), 0
            if ending := self._ending(samples, shrinking):
                return self._trimmed(samples), ending
            step = min(
                step * (1.6 if solution.iterations <= 3 else 1.0 if solution.iterations == 4 else 0.7), _LONGEST_STEP
            )
            step = min(step, (0.5 if shrinking else 1.5) * _swing(orbit))
        return samples, "it used up the work allowed for one family"

    def _trimmed(self, samples: list[Sample[Orbit]]) -> list[Sample[Orbit]]:
        """If the last cycle is outside the range, one more is added just inside."""
        value = samples[-1].point.value
        edge = min(max(value, self.span[0]), self.span[1])
        if edge == value or len(samples) < 2:
            return samples
        share = (edge - samples[-2].point.value) / (value - samples[-2].point.value)
        return [*samples[:-1], self._between(samples[-2], samples[-1], 0.9 * share), samples[-1]]

    def _ending(self, samples: list[Sample[Orbit]], shrinking: bool) -> str:
        orbit = samples[-1].point
        if not self.span[0] <= orbit.value <= self.span[1]:
            return "it leaves the range"
        if shrinking and _swing(orbit) < 2 * _SMALLEST:
            return "it shrinks into another Hopf point"
        if orbit.log_period > np.log(_LONGEST_PERIOD * self._period):
            return f"its period has grown {_LONGEST_PERIOD}-fold"
        recent = [sample.point.value for sample in samples if sample.point.log_period > orbit.log_period - 0.3]
        if orbit.log_period > np.log(3 * self._period) and len(recent) > 1 and np.ptp(recent) < 1e-4 * self.solver.span:
            return "its period grows without bound while the parameter stands still, as at a loop through a saddle"
        if orbit.nodes[..., self.solver.logs].min(initial=0) < np.log(1e-250):
            return "a density on it falls below 1e-250"
        return ""

    def _point(self, crossing: Crossing[Orbit]) -> BifurcationPoint:
        orbit, angle, (a, b) = crossing.sample.point, abs(crossing.exponent.imag), crossing.ends
        turns = (a.value - orbit.value) * (b.value - orbit.value) > 0
        kind: PointKind = "torus"
        if angle < 1e-4:
            kind = "cycle-fold" if turns else "cycle-branch"
        elif angle > np.pi - 1e-4:
            kind = "period-doubling"
        state = FrozenDict(zip(self.model.state_names, self.solver.states(orbit.nodes[0, 0]).tolist(), strict=True))
        return BifurcationPoint(kind, float(orbit.value), state, float(np.exp(orbit.log_period)))


def _swing(orbit: Orbit) -> float:
    return float(np.sqrt(np.diff(orbit.mesh) @ (orbit.swing**2).sum(axis=1)))


def ends_at(family: CycleFamily, hopf: BifurcationPoint, span: tuple[float, float]) -> bool:
    """Whether the family shrinks into this Hopf point, whose own family it then is."""
    if not len(family.values) or hopf.period is None:
        return False
    x, low, high = np.array(list(hopf.state.values())), family.minima[-1], family.maxima[-1]
    near = np.abs(np.array([low, high]) - x).max() < 0.05 * (np.abs(x).max() or 1)
    return bool(
        near
        and abs(family.values[-1] - hopf.value) < 1e-2 * (span[1] - span[0])
        and abs(family.periods[-1] / hopf.period - 1) < 0.01
    )
