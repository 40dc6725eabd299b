"""How long a step may be before it could hide a pulse in time.

Error control sees only what the stages sample. So each function that can make a pulse out of t gets a *phase*: a
measure of its argument in which all its features are about 1 wide. Interval arithmetic bounds the phases over a step,
and no phase may move by more than 1. A state with a constant rate is a clock, and counts as t does.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.caches import computed_once
from ...model.formulas.calculus import add, derivative, divide, multiply, negate, subtract
from ...model.formulas.expression import ONE, TIME, ZERO, Apply, Expr, Name, Number, apply, leaves, substitute, walk
from ..compile.codegen import Function
from ..compile.intervals import enclosure
from ..compile.jit import Floats

STEP = Name("step#")  # the parameter that holds the step's length
_ELAPSED = Name("elapsed#")  # which runs from 0 to that

_ANGLES = ("sin", "cos", "tan")
_ANGLE = 1.5  # radians: a quarter of a turn
# Functions whose features lie around an argument of 0, and the size of argument past which they are flat or overflow.
_SATURATED = {"exp": 745.0, "sinh": 745.0, "cosh": 745.0, "tanh": 20.0, "erf": 20.0, "atan": 1e16}
_DIVISOR = 4.0  # e-folds
_SHARP_POWER = 8.0  # a lower power of a smooth hump is no narrower than the stages are apart
_FOREVER = 1e300


def _clipped(u: Expr, low: float, high: float) -> Expr:
    return apply("min", apply("max", u, Number(low)), Number(high))


def _around_zero(u: Expr, saturated: float) -> Expr:
    """Like asinh: near 0 it moves as `u` does, and far away by its e-folds, so a step can only halve the distance."""
    u = _clipped(u, -saturated, saturated)
    above, below = (apply("log", add(ONE, apply("max", part, ZERO))) for part in (u, negate(u)))
    return subtract(above, below)


def _log_size(u: Expr) -> Expr:
    return apply("log", _clipped(apply("abs", u), 1 / _FOREVER, _FOREVER))


def _clock_speeds(rates: Mapping[Name, Expr], guards: Sequence[Expr], constants: frozenset[Name]) -> dict[Name, Expr]:
    """The variables that can run on steadily, with nothing to keep the steps short, and their rates.

    Those are t, each state that is driven only by t or by other such states, and any angle inside a guard.
    """
    speeds: dict[Name, Expr] = {TIME: ONE}
    driven = constants | {TIME}
    while found := {x: rate for x, rate in rates.items() if x not in speeds and leaves(rate) <= driven}:
        speeds |= found
        driven |= frozenset(found)
    angles = (node for guard in guards for node in walk(guard) if isinstance(node, Apply) and node.op in _ANGLES)
    turning, present = {leaf for angle in angles for leaf in angle.leaves}, driven | frozenset(rates)
    speeds |= {x: rate for x, rate in rates.items() if x in turning and leaves(rate) <= present}
    return {clock: speed for clock, speed in speeds.items() if speed != ZERO}


class Forcing:
    """The phases of the states' `rates` and of the `guards`, which are all free of switches."""

    def __init__(self, rates: Mapping[Name, Expr], guards: Sequence[Expr], params: Sequence[Name]) -> None:
        self._states, self._params, constants = list(rates), params, frozenset(params)
        speeds = _clock_speeds(rates, guards, constants)
        self._clocks = frozenset(speeds)
        self._later = {clock.name: add(clock, multiply(speed, _ELAPSED)) for clock, speed in speeds.items()}
        self._algebraic: dict[Expr, bool] = {}
        known = constants | frozenset(rates) | {TIME}
        timed = (expr for expr in (*rates.values(), *guards) if not self._clocks.isdisjoint(leaves(expr)))
        nodes = dict.fromkeys(node for expr in timed for node in walk(expr) if isinstance(node, Apply))
        found = ((self._phase(node), node.op in _ANGLES) for node in nodes if not self._clocks.isdisjoint(node.leaves))
        # A phase that reads the past cannot be bounded ahead; the limit on steps through a delay covers it.
        kinds = {phase: is_angle for phase, is_angle in found if phase is not None and leaves(phase) <= known}
        self.phases: list[Expr] = list(kinds)
        self._is_angle = np.array(list(kinds.values()), dtype=bool)
        self._is_regular = all(
            leaves(phase) <= constants | {TIME} and not (is_angle and TIME in leaves(derivative(phase, TIME)))
            for phase, is_angle in kinds.items()
        )

    def _phase(self, node: Apply) -> Expr | None:
        u, v = node.args[0], node.args[-1]
        if node.op in _ANGLES:
            return divide(u, Number(_ANGLE))
        if node.op in _SATURATED:
            return _around_zero(u, _SATURATED[node.op])
        if node.op == "/" and self._is_algebraic(v):
            return divide(_log_size(v), Number(_DIVISOR))
        if node.op == "^" and not (isinstance(v, Number) and 0 <= v.value < _SHARP_POWER):
            return _around_zero(multiply(v, _log_size(u)), _SATURATED["exp"])
        return None

    def _is_algebraic(self, node: Expr) -> bool:
        """Whether `node` reads a clock other than through a function that has a phase around zero."""
        if not isinstance(node, Apply):
            return node in self._clocks
        if node not in self._algebraic:
            self._algebraic[node] = node.op not in _SATURATED and any(map(self._is_algebraic, node.args))
        return self._algebraic[node]

    @computed_once
    def bounds(self) -> Function:
        """The least and greatest value of each phase, from t to t + STEP."""
        later = [substitute(phase, self._later) for phase in self.phases]
        return enclosure(later, {_ELAPSED: (ZERO, STEP)}, self._states, self._params)

    def longest_steps(self, p: Floats) -> Floats:
        """For each row of parameters, a step that is safe at all times, as there is for seasons; otherwise 0."""
        if not self.phases or not self._is_regular:
            return np.full(len(p), 0.0 if self.phases else np.inf)
        values = np.zeros((2, len(p), len(self._params)))
        values[..., : p.shape[1]] = p
        values[0, :, -1], values[1, :, -1] = 1.0, _FOREVER
        bounds = self.bounds(np.zeros((2 * len(p), len(self._states))), values.reshape(2 * len(p), -1))
        with np.errstate(all="ignore"):
            in_unit_time, ever = (bounds[..., 1] - bounds[..., 0]).reshape(2, len(p), -1)
            steps = 1 / in_unit_time[:, self._is_angle].max(axis=1, initial=0)
        return np.where((ever[:, ~self._is_angle] <= 1).all(axis=1) & (steps > 0), steps, 0.0)
