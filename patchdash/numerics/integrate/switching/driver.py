"""The loop for models that switch, jump or pulse. It has the smooth integrator take one step at a time."""

import numpy as np

from ...compile.jit import Index, call, floats_at, inner, ints_at, routine
from ...compile.routines import invoke
from ..delays import SAME_TIME, UNRESOLVED
from ..run_record import FULL, NEGATIVE, RATE, REACHED, STALLED, UNDEFINED, Run, Y, run_at, steps_of, work_of
from ..sampling import ROUNDED_UP
from ..stepping import STRETCH
from .breaks import read_sides_anew, take_break
from .locating import cut_last_step, first_crossing
from .record import Switches, switches_at

_PAST_STEPS = 4  # that one step may span through a delay, so that it cannot miss a pulse that they resolved
_BRIDGE = 1e-13  # as a share of t: well beyond where the steps collapse, and too short for Euler's error to show
_LEAST_STEP = 1e-30  # at t = 0, where a share of t is no bound
_REGROWTH = 100.0  # the step after a crossing is at most this many times the one before, to keep its samples close


@inner
def _phases_are_resolved(run: Run, switches: Switches, t: float, h: float) -> bool:
    bounds = floats_at(switches.bounds)
    floats_at(switches.elapsed)[0] = h
    call(switches.phases, t, work_of(run)[Y], floats_at(run.p), bounds)
    run.cost += 2
    for k in range(switches.n_phases):
        if bounds[2 * k + 1] - bounds[2 * k] > 1:
            return False
    return True


@inner
def _resolve_phases(run: Run, switches: Switches, t: float, limit: float) -> None:
    """Shorten the next step until it cannot hide a pulse."""
    h = min(run.h, limit - t)
    if _phases_are_resolved(run, switches, t, STRETCH * h) or not _phases_are_resolved(run, switches, t, 0.0):
        return
    while h > max(SAME_TIME * t, _LEAST_STEP):
        h /= 2
        if _phases_are_resolved(run, switches, t, STRETCH * h):
            break
    run.h = h


@inner
def _first_stored_after(run: Run, then: float) -> int:
    times, low, high = floats_at(run.times), 0, run.count + 1
    while low < high:
        middle = (low + high) // 2
        if times[middle] > then:
            high = middle
        else:
            low = middle + 1
    return low


@inner
def _limit_from_past(run: Run, switches: Switches, t: float) -> float:
    """When the next break returns through a delay, or a few stored steps have."""
    times, limit = floats_at(run.times), np.inf
    for lag in range(run.lags):
        delay = floats_at(run.delays)[lag]
        if delay > UNRESOLVED * t:
            first = _first_stored_after(run, t * (1 + SAME_TIME) - delay)
            for k in range(first, run.count + 1):
                if ints_at(switches.marks)[k] or k == first + _PAST_STEPS:
                    limit = min(limit, times[k] + delay)
                    break
    return limit


@inner
def _returning_break(run: Run, switches: Switches, t: float) -> Index:
    """The stored step at whose start there was a break that returns at `t`, or -1."""
    times, marks, source = floats_at(run.times), ints_at(switches.marks), -1
    for lag in range(run.lags):
        delay = floats_at(run.delays)[lag]
        k = _first_stored_after(run, t * (1 - SAME_TIME) - delay)
        while k < run.count and delay > 0 and times[k] + delay <= t * (1 + SAME_TIME):
            if marks[k] > (marks[source] if source >= 0 else 0):
                source = k
            k += 1
    return source


@inner
def _store_bridge(run: Run, t: float) -> None:
    """Steps collapse where a density runs into zero. One short Euler step shows whether a guard is waiting there."""
    work, steps, k = work_of(run), steps_of(run), run.count
    floats_at(run.times)[k + 1] = t + _BRIDGE * t + _LEAST_STEP
    h = floats_at(run.times)[k + 1] - t
    for i in range(run.n):
        steps[k, 0, i], steps[k, 1, i] = work[Y, i], h * work[RATE, i]
        for term in range(2, 8):
            steps[k, term, i] = 0.0
    run.count += 1


@inner
def _step(run: Run, switches: Switches, limit: float) -> tuple[int, bool]:
    """One step towards `limit`, cut short if a guard on the states crosses. Returns the status, and whether it was."""
    times, count = floats_at(run.times), run.count
    t = times[count]
    status = int(invoke(switches.advance, run.address, limit, count + 1))
    collapsed = status == STALLED or status == NEGATIVE or status == UNDEFINED
    if collapsed:
        _store_bridge(run, t)
    if run.count > count:
        ints_at(switches.marks)[run.count] = 0
        crossing = first_crossing(run, switches, t, times[run.count], np.int64(1)) if switches.n_on_states else np.inf
        if crossing < np.inf:
            cut_last_step(run, switches, crossing)
            run.h = max(min(run.h, _REGROWTH * (crossing - t)), _REGROWTH * _BRIDGE * t)
            return REACHED, True
    if collapsed:
        run.count = count
    return REACHED if status == FULL else status, False


@routine
def advance_switching(address: int, t_end: float, max_count: float) -> float:
    """As `advance_run`, but a jump may add one step beyond `max_count`."""
    run = run_at(address)
    switches, times = switches_at(run.switching), floats_at(run.times)
    status = read_sides_anew(run, switches) if switches.unsettled else REACHED
    at_break = switches.next_timer <= times[run.count]
    source: Index = np.int64(-1)
    while status == REACHED:
        if at_break:
            status = take_break(run, switches, t_end, source)
        t = times[run.count]
        if t >= t_end or status != REACHED:
            break
        if run.count >= max_count:
            return float(FULL)

        stop = min(t_end, switches.next_timer)
        limit = min(stop, _limit_from_past(run, switches, t))
        if switches.n_phases:
            _resolve_phases(run, switches, t, limit)
        if switches.n_guards > switches.n_on_states:
            reach = min(limit, (t + STRETCH * run.h) * ROUNDED_UP)
            stop = min(stop, first_crossing(run, switches, t, reach, np.int64(0)))
        status, crossed = _step(run, switches, min(limit, stop))
        source = _returning_break(run, switches, times[run.count])
        at_break = crossed or source >= 0 or times[run.count] * ROUNDED_UP >= stop
    return status
