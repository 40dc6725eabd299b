"""Follow one family of cycles by pseudo-arclength continuation, until it ends or runs into a known one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....model.caches import model_cache
from ....model.formulas.expression import TIME
from ....numerics.compile.codegen import Function
from ....numerics.compile.jit import Complexes
from ....numerics.compile.system import System
from ....numerics.continuation.crossings import Sample
from ....numerics.continuation.cycles.equations import NoCycleError, Places
from ....numerics.continuation.cycles.orbit import Orbit, parameter_direction
from ....numerics.continuation.cycles.problem import DEFECT, Assessment, Solution
from ..branches import BifurcationPoint
from ..case import Case
from ..thresholds import state_thresholds
from .endings import LEAVES_RANGE, Ending, Endings, unevenness
from .starts import Start
from .trail import Cycle, Signature, Trail, chord_point

_LONGEST_STEP, _SHORTEST_STEP = 0.25, 2e-5
_WIDEST_STEP = 0.15  # in the parameter alone, so that the drawn curve is smooth
_GROWTH = {1: 2.0, 2: 2.0, 3: 1.7, 4: 1.3, 5: 1.0}  # of the step, by the iterations that the last one took
_SHRINKAGE = 0.7  # ... and after more
_LEAST_COSINE, _ANY_TURN = 0.9, 2e-4  # between two tangents in a row, unless the step is shorter than the second
_APPROACH = 0.65  # of the distance to a Hopf point or a period doubling ahead, which is never stepped over
_COLLAPSE = 0.15  # a cycle whose unevenness falls to this share in one step has slipped onto its parent
_INSIDE_END = 1e-4  # in units: the last cycle lies this far inside the range, since a rate of 0 often degenerates
_AT_END = 2e-3  # in units: a family that fails this near an end has reached it
# Of the demand on a mesh: above the first it is adapted for the next cycle, above the second for this one too.
_STRAINED, _TOO_COARSE = 1.15, 1.8
_WASTEFUL = 0.55  # a mesh is thinned when this share of its intervals would do
_REMESHINGS = 3
_WORST_DEFECT, _WORST_CARRY = 100 * DEFECT, 0.05  # on the finest mesh allowed
_MOST_UNSTABLE = np.log(1e9)  # beside a larger multiplier, Arnoldi's method loses those near 1
_BAND, _BAND_SHARE = 1e-8, 1e-3  # an exponent counts as 0 below the first, or below this share of the carry error
_CHECK_EVERY = 4  # steps, whether the family has run into a known one
_LEFT_BEHIND = 0.02  # a family can close on itself once its signature has been this far from the start
_NO_NEWS = 0.02  # a family that joins a known one within this much of the parameter's unit and the period adds nothing

_THRESHOLD_PLACES = Places.at((np.arange(24) + 0.5) / 24)  # close together, since a cycle first only grazes one

_JOINS = Ending("it joins a family that is already drawn")
_CLOSES = Ending("it closes on itself")


@model_cache
def _thresholds(system: System) -> Function:
    return Function(state_thresholds(system.model), [*system.inputs, TIME], system.params)


class Follower:
    """Does all the solving for one family, and counts the `work`, in units of about a millisecond."""

    def __init__(self, case: Case, start: Start, points: Sequence[BifurcationPoint], known: Sequence[Trail]) -> None:
        self.case, self.start, self.problem, self.known = case, start, start.problem, list(known)
        self.endings = Endings(case, start.problem, points)
        self.work = 0.0

    def follow(self, allowed: float) -> tuple[list[Sample[Cycle]], list[Ending]] | None:
        """The samples in order, and the endings at the first (unless born there) and the last. None if not new."""
        start = self.start
        if not start.on_family:
            samples, ending = self._leg(start.orbit, start.direction, [], allowed)
            if ending is _JOINS and (len(samples) <= _CHECK_EVERY or _goes_nowhere(samples)):
                return None
            return _numbered(samples), [ending]
        try:
            solution, assessment = self._resolved(start.orbit, start.direction)
        except NoCycleError:
            return None
        middle = self._sample(solution, assessment)
        if any(trail.holds(middle.point.signature) for trail in self.known):
            return None
        if assessment.demand.mean() < _WASTEFUL:
            with suppress(NoCycleError):
                mesh = self.problem.mesh_for(solution.orbit, assessment.demand)
                solution, assessment = self._resolved(solution.orbit.on(mesh), start.direction)
                middle = self._sample(solution, assessment)
        forward, last = self._leg(solution.orbit, solution.tangent, [middle], allowed / 2)
        if last is _CLOSES:
            return _numbered(forward), [last]
        backward, first = self._leg(solution.orbit, solution.tangent.times(-1), [middle], allowed)
        return _numbered([*backward[:0:-1], *forward]), [first, last]

    def between(self, a: Sample[Cycle], b: Sample[Cycle], share: float) -> Sample[Cycle]:
        guess, chord = chord_point(a.point.orbit, b.point.orbit, share)
        position = a.position + share * (b.position - a.position)
        try:
            return replace(self._sample(*self._solved(guess, chord)), position=position)
        except NoCycleError:  # exactly at a branch point, by when the ends are very close
            count = min(len(a.exponents), len(b.exponents))
            growths = (1 - share) * a.exponents[:count].real + share * b.exponents[:count].real
            # The matrix is singular, so a multiplier is 1. If a pair turns real between the ends, it has done so here.
            nearer_first = (a, b) if share < 0.5 else (b, a)
            angles = min((end.exponents[:count].imag for end in nearer_first), key=np.count_nonzero)
            exponents = growths + 1j * angles
            return Sample(position, Cycle(guess, np.nan, Signature.of(self.problem, guess)), exponents, a.band)

    def on_finer_mesh(self, sample: Sample[Cycle], normal: Orbit) -> Sample[Cycle]:
        """Raises `NoCycleError` if the cycle was only an artefact of its mesh."""
        orbit = sample.point.orbit
        mesh = self.problem.mesh_for(orbit, np.full(len(orbit.nodes), 1.25), spare=1.5)
        return self._sample(*self._solved(orbit.on(mesh), normal))

    def _leg(
        self, orbit: Orbit, tangent: Orbit, samples: list[Sample[Cycle]], allowed: float
    ) -> tuple[list[Sample[Cycle]], Ending]:
        """Go on from `orbit` in one direction. `samples` holds it already if it is a cycle of this family."""
        problem, step, bend = self.problem, self.start.step, None
        unevennesses = [unevenness(problem, sample.point.orbit) for sample in samples]
        step = min([step, *(_APPROACH * each for each in unevennesses)])
        while self.work < allowed:
            guess, normal, final = self._predicted(orbit, tangent, bend, step)
            try:
                solution, assessment = self._resolved(guess, normal)
                new_tangent, old_tangent = solution.tangent, tangent.on(solution.orbit.mesh)
                cosine = problem.dot(solution.orbit, new_tangent, old_tangent)
                turned = samples and step > _ANY_TURN and cosine < _LEAST_COSINE
                uneven = unevenness(problem, solution.orbit)
                collapsed = unevennesses and uneven < _COLLAPSE * unevennesses[-1]
                if turned or collapsed or not self.case.span.holds(solution.orbit.value):
                    raise NoCycleError
            except NoCycleError as error:
                step, bend = step / 2, None
                if step < _SHORTEST_STEP:
                    return samples, self._failure(samples, orbit, str(error))
                continue
            bend = new_tangent.plus(old_tangent, -1.0).times(1 / step) if samples else None
            samples.append(self._sample(solution, assessment))
            unevennesses.append(uneven)
            if final:
                return samples, LEAVES_RANGE
            if ending := self.endings.reached(samples, new_tangent, unevennesses) or self._meeting(samples):
                return samples, ending
            mesh = solution.orbit.mesh
            if assessment.demand.max() > _STRAINED or assessment.demand.mean() < _WASTEFUL:
                mesh = problem.mesh_for(solution.orbit, assessment.demand)
            orbit, tangent = solution.orbit.on(mesh), new_tangent.on(mesh)
            step = _next_step(step, solution.iterations, unevennesses)
            step = min(step, _WIDEST_STEP / (abs(samples[-1].point.slope) + 1e-300))
        return samples, self.endings.loop(samples) or Ending("it used up the work allowed for one family")

    def _predicted(self, orbit: Orbit, tangent: Orbit, bend: Orbit | None, step: float) -> tuple[Orbit, Orbit, bool]:
        """A guess at the next cycle, the normal of the plane to find it in, and whether it is the last in the range."""
        guess, span = orbit.plus(tangent, step), self.case.span
        if bend is not None:
            guess = guess.plus(bend, step**2 / 2)
        low, high = (
            end + inwards * _INSIDE_END * self.problem.unit(end) for end, inwards in ((span.low, 1), (span.high, -1))
        )
        edge = min(max(guess.value, low), high)
        if edge == guess.value or not low <= orbit.value <= high:
            return guess, tangent, False
        share = (edge - orbit.value) / (guess.value - orbit.value)
        return chord_point(orbit, guess, share)[0], parameter_direction(orbit, guess.value - orbit.value), True

    def _failure(self, samples: list[Sample[Cycle]], orbit: Orbit, reason: str) -> Ending:
        if self.problem.span.near_end(orbit.value, _AT_END):
            return LEAVES_RANGE
        return self.endings.loop(samples) or Ending(reason or "the next cycle could not be found")

    def _meeting(self, samples: list[Sample[Cycle]]) -> Ending | None:
        if len(samples) % _CHECK_EVERY:
            return None
        if any(trail.holds(samples[-1].point.signature) for trail in self.known):
            return _JOINS
        # A cycle a few steps in, since the very first may be too near its birth to be solved for again.
        early, earlier = samples[_CHECK_EVERY - 1].point.signature, samples[_CHECK_EVERY : -_CHECK_EVERY - 1]
        latest = Trail.of(self.problem, samples[-_CHECK_EVERY - 1 :])
        if earlier and latest.holds(early) and any(early.distance(s.point.signature) > _LEFT_BEHIND for s in earlier):
            return _CLOSES
        return None

    def _resolved(self, guess: Orbit, normal: Orbit) -> tuple[Solution, Assessment]:
        """The cycle near the guess, on a mesh that is fine enough for it."""
        self._require_smooth(guess)
        solution, assessment = self._solved(guess, normal)
        for _ in range(_REMESHINGS):
            if assessment.demand.max() < _TOO_COARSE:
                break
            at_limit = len(solution.orbit.nodes) >= self.problem.most_intervals - 1
            mesh = self.problem.mesh_for(solution.orbit, assessment.demand)
            solution, assessment = self._solved(solution.orbit.on(mesh), normal)
            if at_limit:
                break
        self._require_smooth(solution.orbit)
        if assessment.defect > _WORST_DEFECT:
            raise NoCycleError("its cycles turn too sharply to be resolved")
        too_unstable = bool(self.case.system.model.lags) and assessment.exponents[0].real > _MOST_UNSTABLE
        if assessment.carry_error > _WORST_CARRY or too_unstable:
            raise NoCycleError("its multipliers can no longer be trusted")
        return solution, assessment

    def _solved(self, guess: Orbit, normal: Orbit) -> tuple[Solution, Assessment]:
        self.work += _cost(self.case.system, len(guess.nodes))
        solution = self.problem.correct(guess, normal)
        return solution, self.problem.assess(solution)

    def _require_smooth(self, orbit: Orbit) -> None:
        """Collocation would miss the kick that a perturbation gets where a rate jumps, and so get stability wrong."""
        system, equations = self.case.system, self.problem.equations
        if state_thresholds(system.model) and self.case.span.holds(orbit.value):
            _, times, inputs, _ = equations.inputs(orbit, _THRESHOLD_PLACES)
            rows = np.column_stack([inputs.reshape(times.size, -1), times.ravel()])
            sides = _thresholds(system)(rows, equations.vector(orbit.value))
            if (sides != sides[0]).any():
                raise NoCycleError(
                    "it reaches a threshold at which a rate jumps, and cycles are not followed across one"
                )

    def _sample(self, solution: Solution, assessment: Assessment) -> Sample[Cycle]:
        orbit = solution.orbit
        cycle = Cycle(orbit, solution.tangent.value / self.problem.unit(orbit.value), Signature.of(self.problem, orbit))
        band = max(_BAND, _BAND_SHARE * assessment.carry_error)
        return Sample(0.0, cycle, self._within_totals(assessment.exponents, orbit), band)

    def _within_totals(self, exponents: Complexes, orbit: Orbit) -> Complexes:
        """Without the exponents that holding a conserved total adds. Tiny multipliers are all alike, so any will do."""
        added = np.exp(-self.case.held.rate * np.exp(orbit.log_period))
        for _ in self.case.held.totals:
            if len(exponents) > 1:
                multipliers = np.exp(np.minimum(exponents.real, 1) + 1j * exponents.imag)
                exponents = np.delete(exponents, np.abs(multipliers - added).argmin())
        return exponents


def _cost(system: System, intervals: int) -> float:
    """Of solving for one cycle and its multipliers. A count, not a clock, so that every machine draws the same."""
    n = system.size
    if system.model.lags:
        return 3 + intervals * (0.08 + 0.012 * n**2 + 0.0005 * n**3)
    return 1 + intervals * (0.01 + 0.0008 * n**2 + 0.00002 * n**3)


def _next_step(step: float, iterations: int, unevennesses: list[float]) -> float:
    longer = min(step * _GROWTH.get(iterations, _SHRINKAGE), _LONGEST_STEP)
    if len(unevennesses) > 1 and unevennesses[-1] < unevennesses[-2]:
        remaining = step * unevennesses[-1] / (unevennesses[-2] - unevennesses[-1])
        return min(longer, _APPROACH * remaining)
    return longer


def _goes_nowhere(samples: list[Sample[Cycle]]) -> bool:
    first, last = samples[0].point.signature, samples[-1].point.signature
    return bool(np.abs(first.offsets(last.values)[:2]).max() < _NO_NEWS)


def _numbered(samples: list[Sample[Cycle]]) -> list[Sample[Cycle]]:
    return [replace(sample, position=float(k)) for k, sample in enumerate(samples)]
