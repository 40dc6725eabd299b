"""Generate the Dormand-Prince loop in vector instructions, once for all models.

It is generated, and not a numba kernel, so that it uses the lanes of the processor that it runs on, whatever the
cached kernels were built for. Each lane has its own time and step. The loop returns when any lane needs its driver.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from ...compile.codegen import MachineCode
from ...compile.operands import Real, Truth
from ...compile.vectors import LANES, VectorEmitter
from ..dop853 import THIRD_ORDER_SHARE
from ..evaluation import TIME_ROUNDING
from ..run_record import CEILING, FLOOR, LEAST_ATOL, TRUSTED
from ..stepping import FAULT_FACTOR, LEAST_STEP, MAX_FACTOR, MIN_FACTOR, SAFETY, SIGNED_ATOL, STRETCH
from ..tableau import FIFTH_ORDER, INTERPOLANT, NODES, THIRD_ORDER, WEIGHTS
from . import layout as at

_NEGATIVE = -1e10 * FLOOR  # a density at the floor may stray below zero by the error allowed there


class _Rows:
    """Rows of vectors in memory: reading one loads it, and assigning stores it."""

    def __init__(self, code: VectorEmitter, pointer: str) -> None:
        self._code, self._pointer = code, pointer

    def address(self, row: int) -> str:
        return self._code.emit(f"getelementptr {self._code.real}, ptr {self._pointer}, i64 {row}")

    def __getitem__(self, row: int) -> Real:
        return Real(self._code, self._code.emit(f"load {self._code.real}, ptr {self.address(row)}, align 8"))

    def __setitem__(self, row: int, value: Real | Truth | float) -> None:
        if isinstance(value, Truth):
            value = value.choose(1.0, 0.0)
        register = value.register if isinstance(value, Real) else self._code.number(value)
        self._code.lines.append(f"store {self._code.real} {register}, ptr {self.address(row)}, align 8")

    def holds(self, row: int) -> Truth:
        return self[row] > 0.0

    def note(self, row: int, found: Truth) -> None:
        """Make the row true where `found` is."""
        self[row] = found.choose(1.0, self[row])


class _Program(VectorEmitter):
    """Loops and branches for `f(unused, states, p, control)`."""

    quick_compile_size = 100_000  # it is compiled once, and then runs for seconds

    def __init__(self) -> None:
        super().__init__([], [])
        self.control, self._states = _Rows(self, "%out"), _Rows(self, "%y")
        self._header = self.control.address(at.HEADER)

    def _integer(self, index: int) -> str:
        return self.emit(f"load i64, ptr {self.emit(f'getelementptr i64, ptr {self._header}, i64 {index}')}")

    def block(self) -> str:
        """Begin a block of instructions that can be jumped to, and return its label."""
        label = f"block{len(self.lines)}"
        self.lines += [f"br label %{label}", f"{label}:"]
        return label

    def in_any_lane(self, truth: Truth) -> str:
        return self.emit(f"icmp ne i{LANES} {self.emit(f'bitcast {self.truth} {truth.register} to i{LANES}')}, 0")

    def repeat_unless(self, test: str, label: str) -> None:
        after = f"after{len(self.lines)}"
        self.lines += [f"br i1 {test}, label %{after}, label %{label}", f"{after}:"]

    @contextmanager
    def only_if(self, test: str) -> Iterator[None]:
        body, after = f"then{len(self.lines)}", f"endif{len(self.lines)}"
        self.lines += [f"br i1 {test}, label %{body}, label %{after}", f"{body}:"]
        yield
        self.lines += [f"br label %{after}", f"{after}:"]

    @contextmanager
    def each(self, counted: int = at.N_STATES) -> Iterator[_Rows]:
        """A loop without branches over the states' rows. There must be at least one."""
        count, entry = self._integer(counted), self.block()
        body = self.block()
        index = self.emit(f"phi i64 [0, %{entry}], [%next.{body}, %{body}]")
        yield _Rows(self, self.emit(f"getelementptr [{at.STATE_ROWS} x {self.real}], ptr %y, i64 {index}"))
        self.lines.append(f"%next.{body} = add i64 {index}, 1")
        self.repeat_unless(self.emit(f"icmp eq i64 %next.{body}, {count}"), body)

    def has_poles(self) -> str:
        return self.emit(f"icmp ne i64 {self._integer(at.N_POLES)}, 0")

    def evaluate(self, function: int, t: Real, source: int, target: int) -> None:
        _Rows(self, "%p")[0] = t
        address = self.emit(f"inttoptr i64 {self._integer(function)} to ptr")
        y, out = self._states.address(source), self._states.address(target)
        self.lines.append(f"call void {address}(double 0.0, ptr {y}, ptr %p, ptr {out})")


def _weighted_rates(state: _Rows, weights: int) -> Real:
    """The newest stage comes last, so that the others are summed while it is still being computed."""
    first, *others = np.flatnonzero(WEIGHTS[weights]).tolist()
    total: Real = state[first] * WEIGHTS[weights, first]
    for stage in others:
        total = state[stage].times_plus(WEIGHTS[weights, stage], total)
    return total


def _stage(code: _Program, stage: int, t: Real, h: Real) -> None:
    row = at.NEW if stage == at.END_RATE else at.INPUT
    with code.each() as state:
        state[row] = _weighted_rates(state, stage).times_plus(h, state[at.Y])
    code.evaluate(at.RATES_ADDRESS, h.times_plus(NODES[stage], t), row, stage)


def _start_fresh_runs(code: _Program) -> None:
    control = code.control
    fresh = control.holds(at.FRESH)
    with code.only_if(code.in_any_lane(fresh)):
        code.evaluate(at.RATES_ADDRESS, control[at.T], at.Y, at.END_RATE)
        with code.each() as state:
            state[at.RATE] = fresh.choose(state[at.END_RATE], state[at.RATE])
        with code.only_if(code.has_poles()):
            code.evaluate(at.POLES_ADDRESS, control[at.T], at.Y, at.POLES)
            with code.each(at.N_POLES) as pole:
                pole[at.SIDES] = fresh.choose(pole[at.POLES], pole[at.SIDES])
        control[at.FRESH] = 0.0


def _opposite(a: Real, b: Real) -> Truth:
    return ((a < 0.0) & (b > 0.0)) | ((a > 0.0) & (b < 0.0))


def _judge(code: _Program, t: Real, t_new: Real) -> Real:
    """The step's error in units of the tolerance. Also notes each FAULT, and whether the step is READABLE."""
    control = code.control
    control[at.FIFTH] = control[at.THIRD] = control[at.FAULT] = 0.0
    control[at.READABLE] = t_new >= control[at.NEXT_SAMPLE]
    turns_are_wanted = control.holds(at.TURNS)
    with code.each() as state:
        old, new, rate, end_rate = state[at.Y], state[at.NEW], state[at.RATE], state[at.END_RATE]
        allowed = abs(old).at_least(abs(new)) * control[at.RTOL] + state[at.ATOL] + abs(rate * t) * TIME_ROUNDING
        scale = (t_new - t) / allowed
        for row, weights in ((at.FIFTH, FIFTH_ORDER), (at.THIRD, THIRD_ORDER)):
            estimate = _weighted_rates(state, weights) * scale
            control[row] = estimate.times_plus(estimate, control[row])
        control.note(at.FAULT, ~(abs(new) + abs(end_rate) < np.inf) | (state[at.SIGN] * new < _NEGATIVE))
        crosses = (old < state[at.LEVEL]) & (new >= state[at.LEVEL])
        control.note(at.READABLE, crosses | (turns_are_wanted & _opposite(rate, end_rate)))
    with code.only_if(code.has_poles()):
        code.evaluate(at.POLES_ADDRESS, t_new, at.NEW, at.POLES)
        with code.each(at.N_POLES) as pole:
            control.note(at.FAULT, _opposite(pole[at.POLES], pole[at.SIDES]))
    fifth, third = control[at.FIFTH], control[at.THIRD]
    return fifth / ((fifth + third * THIRD_ORDER_SHARE) * control[at.AVERAGED] + LEAST_ATOL).apply("sqrt")


def _store_interpolant(code: _Program, t: Real, h: Real) -> None:
    for stage in range(13, 16):
        _stage(code, stage, t, h)
    with code.each() as state:
        change = state[at.NEW] - state[at.Y]
        opening, closing = h * state[at.RATE], h * state[at.END_RATE]
        coefficients = [state[at.Y], change, opening - change, change * 2.0 - (opening + closing)]
        coefficients += [h * _weighted_rates(state, INTERPOLANT + term) for term in range(4)]
        for term, coefficient in enumerate(coefficients):
            state[at.COEFFICIENTS + term] = coefficient


def _accept(code: _Program, accepted: Truth) -> None:
    """Move NEW to Y. A density is held at the floor, and one that comes back from near it ends the run."""
    control = code.control
    with code.each() as state:
        old, new, sign = state[at.Y], state[at.NEW], state[at.SIGN]
        is_density = sign.compare("!=", 0.0)
        held = (abs(old) >= FLOOR).choose(FLOOR, (sign * new).at_least(0.0)) * sign
        new = accepted.choose((is_density & (sign * new < FLOOR)).choose(held, new), old)
        size, was_present = abs(new), is_density & old.compare("!=", 0.0)
        untrusted = ((abs(old) < TRUSTED) & (size >= TRUSTED)) | (size < control[at.LOWEST])
        control.note(at.FAILED, (size > CEILING) | (was_present & untrusted))
        state[at.ATOL] = is_density.choose(0.0, size * control[at.RTOL] * SIGNED_ATOL).at_least(state[at.ATOL])
        state[at.Y], state[at.RATE] = new, accepted.choose(state[at.END_RATE], state[at.RATE])
        state[at.LOW], state[at.HIGH] = new.at_most(state[at.LOW]), new.at_least(state[at.HIGH])


def _attempt_step(code: _Program) -> Truth:
    """Returns the lanes that now need the driver."""
    control = code.control
    t, t_end, running = control[at.T], control[at.T_END], control.holds(at.RUNNING)
    wanted = control[at.H].at_most(control[at.LONGEST])
    clipped = t + wanted * STRETCH >= t_end
    t_new = clipped.choose(t_end, t + wanted)
    h = t_new - t
    for stage in range(1, 13):
        _stage(code, stage, t, h)
    error = _judge(code, t, t_new)
    accepted = running & (error <= 1.0) & ~control.holds(at.FAULT)

    growth = SAFETY / error.apply("sqrt").apply("sqrt").apply("sqrt")
    longer = h * growth.at_most(control.holds(at.REJECTED).choose(1.0, MAX_FACTOR))
    shorter = h * (error > 1.0).choose(growth.at_least(MIN_FACTOR), FAULT_FACTOR)
    control[at.H] = accepted.choose(clipped.choose(longer.at_least(wanted), longer), shorter)
    control[at.REJECTED] = ~accepted
    control[at.FAILED] = ~(control[at.H] > (abs(t) * LEAST_STEP).at_least(FLOOR))

    readable = accepted & control.holds(at.READABLE)
    control[at.READABLE], control[at.STEP_START] = readable, t
    with code.only_if(code.in_any_lane(readable)):
        _store_interpolant(code, t, h)
    _accept(code, accepted)
    control[at.T] = accepted.choose(t_new, t)
    control[at.STEPS_LEFT] = control[at.STEPS_LEFT] - accepted.choose(1.0, 0.0)
    finished = (accepted & clipped) | (control[at.STEPS_LEFT] <= 0.0) | control.holds(at.FAILED)
    return readable | (running & finished)


@cache
def stepper() -> MachineCode:
    """For kernels to `call` with `states`, the parameters and `control`. At least one lane must be running."""
    code = _Program()
    _start_fresh_runs(code)
    loop = code.block()
    code.repeat_unless(code.in_any_lane(_attempt_step(code)), loop)
    return MachineCode(code)
