"""Drive the stepping kernels in chunks, so memory stays bounded and a long run can be interrupted."""

from collections.abc import Iterator

import numpy as np

from ..compile.codegen import Addresses
from ..compile.jit import Bools, Floats
from ..compile.routines import address_of
from ..compile.system import System
from . import run_record as record
from .dynamics import dynamics_of
from .endings import LastPoint, Outcome, explain
from .interpolant import FROM_VALUES, NODES
from .lost_densities import tend_lost
from .radau import implicit_step
from .sampling import READS_AS_ZERO, ROUNDED_UP, Chunk
from .stepping import SIGNED_ATOL, STEP_AFTER_COLLAPSE, advance_run
from .switching.driver import advance_switching
from .switching.setup import Switching

# Leaves five digits after errors have grown 100,000-fold, as they do over a few dozen chaotic cycles.
RTOL = 1e-10
PAST_NODES = NODES  # where in each piece of a given past its values are wanted
FLOOR, TRUSTED = record.FLOOR, record.TRUSTED  # for analyses, which do not read the record's module

_CHUNK = 2048  # steps
_CHUNK_VALUES = 16384  # a large model gets fewer steps at a time, so that they stay in the processor's cache
_MAX_HISTORY_BYTES = 64 << 20
_SMOOTH_AFTER = 8  # each pass through a delay smooths the kink at the start by one order, and the method has order 8
_MAX_STOPS = 200
FIRST_STEP = 1e-4  # any guess will do: in a few steps it is cut or grown to the model's own time scale
_JUMP_IN_PAST = 1e-7  # pieces of a given past that disagree by this share meet at a jump


def discontinuities(delays: Floats) -> Floats:
    """The sums of delays at which a kink returns."""
    distinct = {delay for delay in delays.tolist() if delay > 0}
    found, level = set(distinct), distinct
    for _ in range(_SMOOTH_AFTER - 1):
        level = {time + delay for time in level for delay in distinct}
        if len(found) + len(level) > _MAX_STOPS:
            break
        found |= level
    return np.array(sorted(found))


class Integrator:
    """One solution from t = 0, or from the end of `past`. It alone reads and writes the kernels' record.

    `budget` counts evaluations of the equations, with linear algebra charged alike.
    """

    def __init__(
        self, system: System, p: Floats, initial: Floats, budget: int, rtol: float = RTOL, *, past: Chunk | None = None
    ) -> None:
        self.system, self.p, self.rtol, n = system, np.array(p, dtype=float), rtol, system.size
        self.delays = system.delays(self.p)
        self._dynamics = dynamics = dynamics_of(system)
        self._work = np.zeros((record.ROWS, dynamics.width))
        self._y, self._signs = self._work[record.Y, :n], self._work[record.SIGN, :n]
        self._y[:] = self._work[record.INITIAL, :n] = initial
        self._work[record.ATOL] = record.LEAST_ATOL
        self._signs[:] = 1.0
        if system.any_signed:
            self._signs[:] = dynamics.signs.of(self.p[None], self._y[None])[0]
            if past is not None:
                self._signs[system.signed & (past.steps[:, 0] * self._signs < 0).any(axis=0)] = 0.0
            self._work[record.ATOL, :n] += np.where(self.signed, SIGNED_ATOL * rtol * np.abs(self._y), 0.0)
        values = np.zeros(len(dynamics.params))
        values[: len(self.p)] = self.p
        t = 0.0 if past is None else float(past.times[-1])

        longest = dynamics.forcing.longest_steps(self.p[None])[0] if dynamics.forcing.phases else np.inf
        self._switching = None
        if dynamics.has_breaks or longest == 0:
            self._switching = Switching(dynamics, values, self.delays, t, resumed=past is not None)
        self._addresses = Addresses()
        self._run = self._new_record(values, t, budget, longest or np.inf)
        self._status = record.REACHED
        self._begin(past)

    def _new_record(self, values: Floats, t: float, budget: int, longest: float) -> np.void:
        dynamics, n, lags, hold = self._dynamics, self.system.size, len(self.delays), self._addresses.of
        records = dynamics.blank_record.copy()
        run: np.void = records[0]
        run["address"], run["p"], run["work"] = hold(records), hold(values), hold(self._work)
        run["rtol"], run["budget"], run["longest"] = self.rtol, budget, longest
        run["h"] = max(FIRST_STEP, STEP_AFTER_COLLAPSE * t)
        if self.system.any_signed and not self._signs[: self.system.orbit_size].all():
            run["rounding"] = hold(dynamics.rounding_of_all)
        if run["rounding"]:
            run["matrix"] = hold(np.zeros((n, n + lags)))
        if self._switching:
            run["switching"], run["wary"] = self._switching.address, 1
            run["tend_lost"] = address_of(tend_lost)
        if lags:
            run["delays"], run["cursors"] = hold(self.delays), hold(np.zeros(lags, np.int64))
            returns = discontinuities(self.delays)
            run["shortest"] = returns[0] if len(returns) else np.inf
            if not self._switching:  # which follows breaks itself
                run["stops"], run["n_stops"] = hold(t + returns), len(returns)
        return run

    def _begin(self, past: Chunk | None) -> None:
        count = 0 if past is None else len(past.steps)
        self._allocate(max(min(_CHUNK, 64 + _CHUNK_VALUES // self.system.size), 2 * count))
        self._times[0] = 0.0
        if past is not None:
            self._times[: count + 1], self._steps[:count] = past.times, past.steps
            self._run["count"], self._run["origin"] = count, min(0.0, past.times[0])
        if self._switching:
            self._switching.keep_marks(0, len(self._steps))
            starts, ends = self._steps[1:count, 0], self._steps[: max(count - 1, 0), :2].sum(axis=1)
            jumps = 1 + np.flatnonzero((np.abs(starts - ends) > _JUMP_IN_PAST * np.abs(starts)).any(axis=1))
            self._switching.mark([*jumps, count])
            self._advance(self.t, count)  # reads the sides, and fires the events at t = 0

    def _allocate(self, capacity: int) -> None:
        self._times, self._steps = np.empty(capacity + 1), np.empty((capacity, 8, self.system.size))
        self._run["times"], self._run["steps"] = self._times.ctypes.data, self._steps.ctypes.data
        self._run["capacity"] = capacity

    @property
    def t(self) -> float:
        return float(self._times[self._run["count"]])

    @property
    def state(self) -> Floats:
        """The present state, after any event at this time. A density too small to follow reads as 0."""
        state = self._y.copy()
        if np.abs(state).min() <= record.TRUSTED or self._status == record.UNDERFLOW:
            too_small = (self._signs != 0) & (np.abs(state) <= READS_AS_ZERO)
            state[too_small | (self._work[record.LOST, : len(state)] == 1)] = 0.0
        return state

    @property
    def floored_state(self) -> Floats:
        """As `state`, but a density too small to follow reads as its upper bound, so only a true zero is 0."""
        return self._y.copy()

    @property
    def signed(self) -> Bools:
        """Which states may change sign in this run. The others are accurate relative to their own size."""
        return np.asarray(self._signs == 0)

    @property
    def stiff(self) -> bool:
        """Whether the implicit method is in use."""
        return bool(self._run["implicit"])

    @property
    def sliding(self) -> bool:
        """Whether the orbit is sliding along a threshold."""
        return self._switching is not None and self._switching.sliding

    @property
    def budget(self) -> int:
        """The work allowed in all, in evaluations of the equations."""
        return int(self._run["budget"])

    @property
    def cost(self) -> int:
        """The work done so far, in the same units."""
        return int(self._run["cost"])

    @property
    def stopped(self) -> bool:
        return self._status not in (record.REACHED, record.FULL)

    def present_rates(self) -> Floats:
        """The rates at the end of the last step, sliding included."""
        return self._work[record.RATE, : self.system.size].copy()

    def past(self) -> Chunk:
        """Every stored step: at least the last chunk, and the longest delay before it."""
        count = self._run["count"]
        return Chunk(self._times[: count + 1], self._steps[:count], self._signs)

    def resume(self, evaluations: int) -> None:
        """Allow this much more work, even if the budget had run out."""
        self._run["budget"] = self.cost + evaluations
        if self._status == record.BUDGET:
            self._status = record.REACHED

    def set_state(self, state: Floats, atol: Floats | None = None) -> None:
        """Go on from another state, with no event for the jump. `atol` is the error allowed in the `signed` states."""
        n = self.system.size
        lost = (self._work[record.LOST, :n] == 1) & (np.abs(state) < record.TRUSTED)
        self._work[record.LOST, :n], self._y[:] = lost, np.where(lost & (state == 0), self._y, state)
        self._signs[self.system.signed & (self._signs * state < 0)] = 0.0
        if atol is not None:
            np.copyto(self._work[record.ATOL, :n], atol + record.LEAST_ATOL, where=self.signed)
        self._run["fresh"] = 1
        if self._switching:
            self._switching.unsettle()

    def perturb(self, factors: Floats) -> None:
        """Multiply each present state by its factor, and go on from there. The past stays as it was."""
        self.set_state(self._y * factors)

    def restarted(
        self, t: float, state: Floats, budget: int, rtol: float | None = None, past: tuple[Floats, Floats] | None = None
    ) -> "Integrator":
        """Another run of the same system and parameters, from `state` at time `t`. Events up to and at `t` are over.

        `past` holds a mesh that ends at `t`, and for each of its pieces the states at the `PAST_NODES`. Without it
        the past is constant.
        """
        state = np.asarray(state, dtype=float)
        if past is not None:
            times, steps = np.append(past[0][:-1], t), FROM_VALUES @ past[1]
        elif self.delays.any():
            times, steps = np.array([t - 2 * self.delays.max(), t]), np.zeros((1, 8, len(state)))
            steps[0, 0] = state
        else:
            times, steps = np.array([t], dtype=float), np.empty((0, 8, len(state)))
        other = Integrator(self.system, self.p, state, budget, rtol or self.rtol, past=Chunk(times, steps, self._signs))
        other._take_pace_of(self)
        return other

    def extended(self, system: System, others: Floats, budget: int, rtol: float) -> "Integrator":
        """Continue this run in a system that has further states after ours. Those have always been `others`."""
        n, ours = self.system.size, self.past()
        first = self._first_needed()
        steps = np.zeros((len(ours.steps) - first, 8, system.size))
        steps[:, :, :n], steps[:, 0, n:] = ours.steps[first:], others
        past = Chunk(ours.times[first:], steps, self._signs)
        other = Integrator(system, self.p, np.concatenate([self._y, others]), budget, rtol, past=past)
        for row in (record.INITIAL, record.LOST, record.SIGN):
            other._work[row, :n] = self._work[row, :n]
        other._run["origin"] = self._run["origin"]
        if self._switching and other._switching:
            other._switching.marks[: len(past.times)] = self._switching.marks[first : len(ours.times)]
        other._take_pace_of(self)
        return other

    def _take_pace_of(self, other: "Integrator") -> None:
        if not other.stopped:
            self._run["h"] = max(other._run["h"], STEP_AFTER_COLLAPSE * self.t)
            self._run["implicit"] = other._run["implicit"]

    def chunks(self, t_end: float, max_steps: int = _CHUNK) -> Iterator[Chunk]:
        """Carry on to `t_end`, or as far as possible, about `max_steps` at a time."""
        while self.t < t_end and not self.stopped:
            first, room = int(self._run["count"]), len(self._steps) - 2  # a jump may come before the steps, and after
            if first >= room:
                self._make_room()
                continue
            self._advance(float(t_end), min(room, first + max_steps))
            last = self._run["count"]
            if last > first:
                previous = self._steps[first - 1] if first else None
                yield Chunk(self._times[first : last + 1], self._steps[first:last], self._signs, previous)

    def sample(self, times: Floats) -> Floats:
        """Carry on to the last of the ascending `times`. Returns a row of states for each that is reached."""
        rows, done = [], 0
        rounded_up = times * ROUNDED_UP  # a time at the end of a chunk is left to the next, in case of an event there
        for chunk in self.chunks(times[-1]):
            reached = int(np.searchsorted(rounded_up, chunk.times[-1]))
            rows.append(chunk.at(times[done:reached]))
            done = reached
        reached = int(np.searchsorted(times, self.t, "right"))
        return np.concatenate([*rows, np.tile(self.state, (reached - done, 1))])

    def _advance(self, t_end: float, max_count: int) -> None:
        loop = advance_switching if self._switching else advance_run
        self._status = int(loop(int(self._run["address"]), t_end, float(max_count)))
        if self._status == record.UNDERFLOW and not self._run["tend_lost"]:
            self._run["tend_lost"] = address_of(tend_lost)
            self._status = int(tend_lost(int(self._run["address"]), self.t, float(self._status)))
        if self._status == record.WANTS_IMPLICIT:
            self._prepare_implicit_method()
        elif self._status == record.UNDERFLOW:
            self._run["count"] -= 1  # that step shows an invented recovery
        elif self._status in (record.STALLED, record.NEGATIVE, record.UNDEFINED):
            self._pass_through_zero()

    def _prepare_implicit_method(self) -> None:
        n, hold = self.system.size, self._addresses.of
        self._run["implicit_step"], self._run["jacobian"] = address_of(implicit_step), hold(self._dynamics.jacobian)
        self._run["matrix"] = hold(np.zeros((n, len(self.system.inputs))))
        self._run["factors"] = hold(np.empty((3, n + 1, n), complex))
        self._run["pivots"] = hold(np.empty((3, n), np.int64))
        self._status = record.REACHED

    def _pass_through_zero(self) -> None:
        """Steps collapse where a density reaches zero in finite time, as under x' = -sqrt(x). It may stay there."""
        for i in self._last_point().vanishing:
            if not self._signs[i]:
                continue
            state = self._y.copy()
            state[i] = 0.0
            inputs = np.concatenate([state, self._work[record.INPUT, len(state) : len(self.system.inputs)]])
            if self.system.rates(inputs, self.p, self.t)[i] == 0:
                self.set_state(state)
            elif self.system.signed[i]:  # it was taken to keep its sign only by reading 0/0 as 0
                self._signs[i] = 0.0
            else:
                continue
            self._status, self._run["h"] = record.REACHED, STEP_AFTER_COLLAPSE * self.t

    def _first_needed(self) -> int:
        """The oldest stored step that a delay can still reach."""
        then = self.t - self.delays.max(initial=0)
        return max(0, int(np.searchsorted(self._times[: self._run["count"]], then)) - 2)

    def _make_room(self) -> None:
        count, first, times, steps = self._run["count"], self._first_needed(), self._times, self._steps
        kept = count - first
        if kept > len(steps) // 2:
            if 2 * steps.nbytes <= _MAX_HISTORY_BYTES:
                self._allocate(2 * len(steps))
            elif kept > 0.9 * len(steps):
                self._status = record.BUDGET
        self._times[: kept + 1], self._steps[:kept] = times[first : count + 1], steps[first:count]
        self._run["count"] = kept
        if self._switching:
            self._switching.keep_marks(first, len(self._steps))

    def _last_point(self) -> LastPoint:
        return LastPoint(self._status, int(self._run["culprit"]), self.t, self.p, self.state, self.present_rates())

    def ending(self) -> tuple[Outcome, str]:
        """How the run ended, and a plain reason if that was early."""
        return explain(self._dynamics, self._last_point()) if self.stopped else ("complete", "")
