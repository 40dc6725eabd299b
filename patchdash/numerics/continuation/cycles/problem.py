"""Correct a guess at a cycle by Newton's method, and judge the result: its multipliers, its error, a better mesh."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ....model.errors import ModelError
from ...compile.jit import Bools, Complexes, Floats
from ..span import Span
from .delayed import DelayMatrix
from .equations import GAUSS_POINTS, CycleEquations, Flow, NoCycleError, Places
from .orbit import DEGREE, NODES, Orbit, adapted_mesh, slope_weights
from .ordinary import OrdinaryMatrix

_ITERATIONS = 8
_CONVERGED = 1e-6  # the size of a last correction; what is left is about its square
_WILD = 20  # a correction this large, in logarithms, has left the cycle behind
_SHIFT = 1e-7  # in units, for the derivatives by the period and the parameter, which only steer Newton's method
_RANGE_PARTS = 10  # with `_UNIT_SIZES`: the range is five units long, and near 0 a unit is twice the value
_UNIT_SIZES = 2
# The defect that the mesh aims at in each interval. The curve is then good to a tenth of this, and its mesh points,
# period and multipliers to about its square.
DEFECT = 1e-4
_DELAY_DEMAND = 1.25  # a delay reads the curve between its mesh points, so those are no better than the rest
_CARRY_ERROR = 2e-4  # the same for how an interval carries the velocity, on which the multipliers rest
_FASTEST_DECAY = 4.0  # of a perturbation within one interval, in e-folds; beyond it, the polynomial cannot keep up
_INTERVALS_FOR_DECAY = 60  # at most, in each loop: a stiff direction's multiplier is tiny however it is resolved
_FEWEST_INTERVALS, _MOST_INTERVALS, _MOST_IN_ALL = 12, 200, 900  # the first two are for each loop
_MOST_DELAY_UNKNOWNS = 3200

_NODE_PLACES = Places.at(NODES[:-1])
_START_SLOPE = slope_weights(NODES[:1])[0]


@dataclass(frozen=True, eq=False)
class Solution:
    orbit: Orbit
    tangent: Orbit  # of length 1, on the side of the normal that was given
    iterations: int
    matrix: OrdinaryMatrix | DelayMatrix
    flow: Flow


@dataclass(frozen=True, eq=False)
class Assessment:
    exponents: Complexes  # logarithms of the multipliers other than the trivial 1, largest first
    defect: float  # the largest in any interval, between the points at which the equations were solved
    carry_error: float  # of the trivial multiplier, and so roughly of the others
    demand: Floats  # how many intervals each one should become


@contextmanager
def _failing_as_no_cycle() -> Iterator[None]:
    """A wild guess may make a matrix singular, a rate infinite or a delay negative."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (np.linalg.LinAlgError, ModelError):
        raise NoCycleError from None


@dataclass(frozen=True, eq=False)
class CycleProblem:
    """The cycles of some `equations` as their parameter runs over `span`. It holds no state, so can be shared."""

    equations: CycleEquations
    span: Span

    def but(self, **changes: object) -> "CycleProblem":
        """The same with some fields of the equations changed, such as the parameters `p`."""
        return replace(self, equations=replace(self.equations, **changes))  # type: ignore[arg-type]

    @property
    def forced(self) -> bool:
        return self.equations.seasons is not None

    def unit(self, value: float) -> float:
        """The change in the parameter that has length 1."""
        return _UNIT_SIZES * min(self.span.width / _RANGE_PARTS, abs(value) + self.span.floor)

    def sizes(self, orbit: Orbit) -> Floats:
        """The change in each coordinate that has length 1. A large cycle may change more in one step."""
        offsets = np.where(self.equations.coordinates.logs, 0.0, orbit.mean)
        return np.asarray(np.sqrt(1 + (orbit.swings**2 + offsets**2) / 4))

    def dot(self, at: Orbit, a: Orbit, b: Orbit) -> float:
        """The inner product of two directions on the mesh of `at`."""
        shapes = at.lengths @ (a.nodes[:, 0] * b.nodes[:, 0]) @ self.sizes(at) ** -2
        return float(shapes + a.log_period * b.log_period + a.value * b.value / self.unit(at.value) ** 2)

    def normalised(self, at: Orbit, direction: Orbit) -> Orbit:
        return direction.times(1 / math.sqrt(self.dot(at, direction, direction) + 1e-300))

    def correct(self, guess: Orbit, normal: Orbit) -> Solution:
        """The cycle in the plane through `guess` normal to `normal`, in phase with the guess, on the same mesh."""
        with _failing_as_no_cycle():
            orbit, borders, previous = guess, self._borders(guess, normal.on(guess.mesh)), np.inf
            present = ~self.equations.coordinates.absent[:, None]
            sizes = self._error_units(guess)
            for iteration in range(1, _ITERATIONS + 1):
                flow = self.equations.flow(orbit, GAUSS_POINTS, jacobians=True)
                self._detach_absent(flow)
                matrix = self._matrix(orbit, flow, flow.defects)
                nodes, extras = matrix.solve(*borders)
                step, tangent = self._directions(orbit, nodes * present, extras)
                orbit = orbit.plus(step, 1.0)
                change = np.abs(step.nodes / sizes).max() + np.abs(extras[:, 0]).sum()
                if not change < min(2 * previous, _WILD):
                    break
                if change < _CONVERGED:
                    if self.forced:
                        orbit = replace(orbit, log_period=math.log(self.equations.clock(orbit)[-1]))
                    return Solution(orbit, self.normalised(orbit, tangent), iteration, matrix, flow)
                previous = change
        raise NoCycleError

    def response(self, orbit: Orbit, along: Orbit, pushed: Bools) -> Orbit:
        """What a random push on some states does to a cycle, normal to `along`.

        Where another family crosses, the matrix is nearly singular, so this is huge and points along that family.
        """
        with _failing_as_no_cycle():
            flow = self.equations.flow(orbit, GAUSS_POINTS, jacobians=True)
            pushes = np.random.default_rng(0).normal(size=flow.defects.shape) * pushed * orbit.lengths[:, None, None]
            nodes, extras = self._matrix(orbit, flow, pushes).solve(*self._borders(orbit, along.on(orbit.mesh)))
            return self._directions(orbit, nodes, extras)[0]

    def assess(self, solution: Solution) -> Assessment:
        """Check the cycle at the nodes, where the equations were not imposed, and find its multipliers."""
        orbit, n = solution.orbit, self.equations.system.size
        with _failing_as_no_cycle():
            flow = self.equations.flow(orbit, _NODE_PLACES)
            # Node 0 may lie on a switch in time, where the rate has two values.
            defects = np.abs(flow.defects[:, 1:] / self._error_units(orbit)).max(axis=(1, 2))
            velocities = None if self.forced else flow.advances / flow.durations[:, None, None]
            exponents, carry_errors = solution.matrix.exponents(velocities)
            demand = (defects / DEFECT) ** (1 / (DEGREE + 1))
            if flow.past is not None:
                demand *= _DELAY_DEMAND
            else:
                demand = np.maximum(demand, (carry_errors / _CARRY_ERROR) ** (1 / (DEGREE + 1)))
            if n > 2 or self.forced or flow.past is not None:
                decays = np.abs(np.diagonal(solution.flow.jacobians, axis1=2, axis2=3)).max(axis=(1, 2))
                allowed = _INTERVALS_FOR_DECAY * self.equations.loops
                demand = np.maximum(demand, decays / max(_FASTEST_DECAY, decays.sum() / allowed))
        if not np.isfinite(demand).all() or np.isnan(exponents).any():
            raise NoCycleError
        return Assessment(exponents, float(defects.max()), float(carry_errors.max()), demand)

    @property
    def most_intervals(self) -> int:
        system = self.equations.system
        most = min(_MOST_INTERVALS * self.equations.loops, _MOST_IN_ALL)
        return min(most, _MOST_DELAY_UNKNOWNS // (DEGREE * system.size)) if system.model.lags else most

    def mesh_for(self, orbit: Orbit, demand: Floats, spare: float = 1.0) -> Floats:
        """A mesh that meets the demand as far as is allowed. `spare` times as many intervals are allowed as usual."""
        jumps = np.array([jump is not None for jump in self.equations.timetable(orbit).jumps])
        most = int(spare * self.most_intervals)
        return adapted_mesh(orbit.mesh, demand, jumps, min(_FEWEST_INTERVALS * self.equations.loops, most), most)

    def _detach_absent(self, flow: Flow) -> None:
        """Drop the effect of absent species on the rest. It changes no multiplier, but may be huge in odd units."""
        absent, lagged = self.equations.coordinates.absent, self.equations.system.lag_states
        if absent.any():
            flow.jacobians[..., np.outer(~absent, np.append(absent, absent[lagged]))] = 0.0

    def _error_units(self, orbit: Orbit) -> Floats:
        """An error in a logarithm is relative already."""
        return np.where(self.equations.coordinates.logs, 1.0, self.sizes(orbit))

    def _borders(self, guess: Orbit, normal: Orbit) -> tuple[Floats, Floats]:
        """Two more equations: one fixes the phase, or a forced cycle's period, and one the place on the family."""
        points, extras = np.zeros((2, len(guess.nodes), guess.nodes.shape[2])), np.zeros((2, 2))
        weights = self.sizes(guess) ** -2
        if self.forced:
            extras[0, 0] = 1.0
        else:
            slopes = _START_SLOPE @ guess.closed * weights
            points[0] = slopes / np.linalg.norm(slopes)
        points[1] = guess.lengths[:, None] * weights * normal.nodes[:, 0]
        extras[1] = normal.log_period, normal.value / self.unit(guess.value)
        return points, extras

    def _matrix(self, orbit: Orbit, flow: Flow, defects: Floats) -> OrdinaryMatrix | DelayMatrix:
        """The extras are the logarithm of the period, and the parameter in its unit."""
        equations, unit = self.equations, self.unit(orbit.value)
        columns = np.zeros((*flow.advances.shape, 2))
        shift = max(_SHIFT * unit, _SHIFT**1.5 * abs(orbit.value))
        if orbit.value + shift > self.span.high:
            shift = -shift
        moved = equations.flow(replace(orbit, value=orbit.value + shift), GAUSS_POINTS)
        columns[..., 1] = (moved.advances - flow.advances) * (unit / shift)
        if flow.past is None:
            columns[..., 0] = 0.0 if self.forced else flow.advances
            return OrdinaryMatrix(flow, columns, defects)
        if not self.forced:
            slowed = equations.flow(replace(orbit, log_period=orbit.log_period + _SHIFT), GAUSS_POINTS)
            columns[..., 0] = (slowed.advances - flow.advances) / _SHIFT
        return DelayMatrix(flow, columns, defects, equations.system.lag_states)

    def _directions(self, orbit: Orbit, nodes: Floats, extras: Floats) -> tuple[Orbit, Orbit]:
        (period_0, period_1), (value_0, value_1) = (extras * [[1.0], [self.unit(orbit.value)]]).tolist()
        return Orbit(orbit.mesh, nodes[..., 0], period_0, value_0), Orbit(orbit.mesh, nodes[..., 1], period_1, value_1)
