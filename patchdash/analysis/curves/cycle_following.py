"""Follow a fold or a period doubling of cycles in two parameters.

Cycles form a surface over the plane. Collocation gives the cycle at each place on it, in two coordinates: the length
along the family at a fixed value of one parameter, and that value. The curve is where a test function of those two
vanishes, and is followed by secant steps.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.compile.jit import Complexes, Floats
from ...numerics.continuation.cycles.equations import NoCycleError
from ...numerics.continuation.cycles.orbit import Orbit, parameter_direction
from ...numerics.continuation.cycles.problem import CycleProblem, Solution
from ..bifurcations.cycles.family import Located
from ..records import frozen
from .box import Box, pair
from .records import Curve, CurveKind

_SCALE = 5.0  # lengths are those of `CycleProblem`, in which the box is this wide
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.02, 0.3, 5e-4
_BEND = 2.5e-3  # of the box: how far a point may lie from the line through the last two, which is 8 times a chord's sag
_STRAY, _FIRST_REACH = 0.5, 0.2  # of the step, or of this length if more: the first step has no direction to go by
_LOCATED = 2e-6
_SECANT_STEPS = 8
_CRITICAL = 0.02  # how near the logarithm of the critical multiplier must be to that of 1 or of -1
_REMESH, _HOPELESS = 1.15, 3.0  # the demand on an interval at which the mesh is renewed, and at which it has failed
_TINY_SWING = 0.02  # in logarithms: the cycle has shrunk onto an equilibrium, as at a Bautin point
_LONGEST_PERIOD = np.log(30)  # beside the seed's
_NEAR_EDGE = 1e-3
_SWAP = 1.5  # the parameter that is solved for is changed when the curve runs this much more along it than across


@dataclass(frozen=True, eq=False)
class _Point:
    """`orbit.value` is the parameter of `axis`, and `along` the direction of the family in it."""

    axis: int
    values: Floats
    orbit: Orbit
    along: Orbit
    exponents: Complexes
    demand: Floats


class CycleCurve:
    """The curve through one located point. `work` counts corrections, weighted by the size of their mesh."""

    def __init__(self, box: Box, located: Located, axis: int, other: float, allowed: float) -> None:
        self._box, self._located, self._allowed, self.work = box, located, allowed, 0.0
        self._kind: CurveKind = "cycle-fold" if located.point.kind == "cycle-fold" else "period-doubling"
        self._axis, self._other = axis, other
        self._spans = [box.line(each, other).span for each in (0, 1)]
        self._slope = 0.0
        self.lost: list[Floats] = []  # places past which it could not be followed

    def follow(self) -> Curve | None:
        before, after = (sample.point.orbit for sample in self._located.crossing.flanks)
        orbit = self._located.crossing.sample.point.orbit
        values = pair(self._axis, orbit.value, self._other)
        try:
            along = self._problem(self._axis, values).normalised(orbit, after.on(orbit.mesh).plus(before, -1.0))
            seed = self._corrected(self._axis, values, orbit, along, (1.0, 0.0), _FIRST_STEP)
        except NoCycleError:
            self.lost.append(values)
            return None
        forth, closed = self._half(seed, 1.0)
        points = forth if closed else self._half(seed, -1.0)[0][:0:-1] + forth
        if len(points) < 2:
            return None
        coordinates = self._located.problem.equations.coordinates
        return Curve(
            kind=self._kind,
            values=frozen(np.array([point.values for point in points])),
            states=frozen(np.array([coordinates.states(point.orbit.nodes[0, 0]) for point in points])),
            periods=frozen(np.exp([point.orbit.log_period for point in points])),
            stable=tuple(bool(point.exponents.real.max() < _CRITICAL) for point in points),
        )

    def _problem(self, axis: int, values: Floats) -> CycleProblem:
        problem = self._located.problem.but(p=self._box.vectors(values), which=self._box.columns[axis])
        return replace(problem, span=self._spans[axis])

    def _tested(self, problem: CycleProblem, guess: Orbit, along: Orbit) -> tuple[Solution, float]:
        """A fold is where the family turns in its parameter, and a doubling where a multiplier is -1."""
        self.work += len(guess.nodes) / 15
        solution = problem.correct(guess, along)
        if self._kind == "cycle-fold":
            return solution, solution.tangent.value / problem.unit(guess.value)
        exponents = problem.assess(solution).exponents
        multipliers = np.exp(np.minimum(exponents.real, 50) + 1j * exponents.imag)
        return solution, float(np.prod((multipliers + 1) / (1 + np.abs(multipliers))).real)

    def _corrected(
        self, axis: int, values: Floats, orbit: Orbit, along: Orbit, across: tuple[float, float], step: float
    ) -> _Point:
        """The point of the curve on the line through a guess, in the direction `across` of the two coordinates."""
        values, unit = values.copy(), self._box.units(values)[1 - axis] / _SCALE
        offset, move, tests = 0.0, 0.0, list[float]()
        for _ in range(_SECANT_STEPS):
            values[1 - axis] += move * across[1] * unit
            problem = self._problem(axis, values)
            solution, test = self._tested(problem, orbit.plus(along, move * across[0]), along)
            orbit = solution.orbit
            if tests and test != tests[-1]:
                self._slope = (test - tests[-1]) / move
            move = -test / self._slope if self._slope else 0.02 * step
            if tests and abs(move) < _LOCATED:
                values[axis] = orbit.value
                return self._checked(axis, values, problem, solution)
            move = move if abs(move) > _LOCATED else _LOCATED
            offset += move
            tests.append(test)
            if abs(offset) > _STRAY * max(step, _FIRST_REACH):
                break
        self._slope = 0.0
        raise NoCycleError

    def _checked(self, axis: int, values: Floats, problem: CycleProblem, solution: Solution) -> _Point:
        assessment = problem.assess(solution)
        angle = 0.0 if self._kind == "cycle-fold" else np.pi
        gaps = np.hypot(assessment.exponents.real, np.abs(assessment.exponents.imag) - angle)
        if not (gaps.min(initial=np.inf) < _CRITICAL and assessment.demand.max() < _HOPELESS):
            raise NoCycleError
        return _Point(axis, values, solution.orbit, solution.tangent, assessment.exponents, assessment.demand)

    def _next(self, before: _Point, here: _Point, step: float) -> _Point:
        """A step along the line through the last two points, cut short at the edge of the box."""
        box, axis, orbit, along = self._box, here.axis, here.orbit, here.along
        shift = here.values - before.values
        reach = np.abs(shift) / box.units(here.values)
        problem = self._problem(axis, here.values)
        if reach[axis] > _SWAP * reach[1 - axis]:
            axis, self._slope = 1 - axis, 0.0
            problem, orbit = self._problem(axis, here.values), replace(orbit, value=here.values[axis])
            normal = replace(along, value=0.0) if self._kind == "cycle-fold" else parameter_direction(orbit, 1.0)
            along = problem.correct(orbit, normal).tangent
        if here.demand.max() > _REMESH:
            mesh = problem.mesh_for(orbit, here.demand)
            orbit, along = orbit.on(mesh), along.on(mesh)
        chord = replace(orbit.plus(before.orbit, -1.0), value=shift[axis])
        lengthwise = problem.dot(orbit, chord, along)
        sideways = _SCALE * shift[1 - axis] / box.units(here.values)[1 - axis]
        factor = step / np.sqrt(problem.dot(orbit, chord, chord) + sideways**2)
        room = np.where(shift > 0, box.high - here.values, here.values - box.low) / (np.abs(shift) + 1e-300)
        factor = min(factor, (1 - _NEAR_EDGE) * room.min())
        values, norm = here.values + factor * shift, np.hypot(lengthwise, sideways)
        found = self._corrected(
            axis, values, orbit.plus(chord, factor), along, (sideways / norm, -lengthwise / norm), step
        )
        if box.distance(found.values, values) > _BEND:
            raise NoCycleError
        return found

    def _half(self, seed: _Point, sign: float) -> tuple[list[_Point], bool]:
        """The points from the seed on, and whether they come back to it."""
        box, points, step = self._box, [seed], _FIRST_STEP
        self._slope = 0.0
        while step > _SHORTEST_STEP and self.work < self._allowed * (0.6 if sign > 0 else 1):
            try:
                found = self._next(points[-2], points[-1], step) if len(points) > 1 else self._first(seed, sign * step)
                if box.at_edge(found.values, 0):
                    raise NoCycleError
            except NoCycleError:
                step /= 2
                continue
            points.append(found)
            swing = float(found.orbit.swings.max())
            shrinking = swing < points[-2].orbit.swings.max()
            if (shrinking and swing < min(_TINY_SWING, 0.3 * seed.orbit.swings.max())) or box.at_edge(
                found.values, _NEAR_EDGE
            ):
                return points, False
            if _closes(box, points):
                return [*points[:-1], seed], True
            if found.orbit.log_period > seed.orbit.log_period + _LONGEST_PERIOD:
                break
            step = min(1.3 * step, _LONGEST_STEP, 0.5 * swing if shrinking else np.inf)
        if not box.at_edge(points[-1].values, 5 * _NEAR_EDGE):
            self.lost.append(points[-1].values)
        return points, False

    def _first(self, seed: _Point, step: float) -> _Point:
        values = seed.values.copy()
        values[1 - seed.axis] += 0.25 * step / _SCALE * self._box.units(values)[1 - seed.axis]
        return self._corrected(seed.axis, values, seed.orbit, seed.along, (1.0, 0.0), abs(step))


def _closes(box: Box, points: list[_Point]) -> bool:
    seed, a, b = points[0], points[-2], points[-1]
    there, back = ((point.values - seed.values) / box.units(seed.values) for point in (a, b))
    opposed = there @ back < -0.9 * np.linalg.norm(there) * np.linalg.norm(back)
    gap = abs(a.orbit.log_period - b.orbit.log_period) + 1e-3
    return bool(len(points) > 8 and opposed and abs(b.orbit.log_period - seed.orbit.log_period) < gap)
