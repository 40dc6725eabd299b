"""Do all that is due at one instant: fire the events in their order, then turn the switches."""

import numpy as np

from ...compile.jit import Floats, Index, call, floats_at, inner, ints_at, view
from ..delays import UNRESOLVED
from ..evaluation import rates_into
from ..run_record import (
    AMBIGUOUS,
    BAD_JUMP,
    CHATTER,
    INPUT,
    LOST,
    NEGATIVE_JUMP,
    OVERWORKED,
    RATE,
    REACHED,
    SIGN,
    Run,
    Y,
    steps_of,
    work_of,
)
from ..sampling import ROUNDED_UP
from .guards import BAND, band, overworked, present_speed
from .record import (
    ARRIVED,
    AWAY,
    DONE,
    DUE,
    EVENT,
    FIRST,
    FREE,
    IDLE,
    PASSED,
    PERIOD,
    GuardState,
    Switches,
    guard_of,
)
from .saltation import move_by_shifts, shift_from_guard, shift_from_step
from .sides import has_reached_zero, read_guards, settle
from .sliding import effects_add_up, project_perturbations

# Chattering is a guard that comes back within this share of t, which is all that time can resolve. A switch may do so
# a few times as it settles into sliding; an event may not.
_INSTANT, _INSTANT_SWITCHES, _INSTANT_EVENTS = 1e-11, 50, 2
_UNSEEN_BOUNCE = 100.0  # an event's guard that gets no further than some tens of bands is as good as back at once
# Or it is one that keeps coming back, with no end in sight, a thousand times faster than it once did, or from no
# further than a ten-thousandth of the states' size.
_QUICK, _NARROW, _QUICK_ARRIVALS, _HOPELESS_ARRIVALS = 1e-3, 1e-4, 5000, 1e5
_STARTS_ON_CONDITION = 1e-6  # of its band, which is rounding error; a start any further off has the crossing to come


@inner
def _chatters(guard: GuardState, t: float, t_end: float, time_in_band: float, rtol: float) -> bool:
    gap = t - guard.last_arrival
    instant = gap <= _INSTANT * t or (guard.event >= 0 and gap <= _UNSEEN_BOUNCE * time_in_band)
    guard.last_arrival, guard.longest_gap = t, max(guard.longest_gap, gap)
    guard.instant_arrivals = guard.instant_arrivals + 1 if instant else 0
    quick = gap < _QUICK * guard.longest_gap or gap < _NARROW * time_in_band / (BAND * rtol)
    guard.quick_arrivals = guard.quick_arrivals + 1 if quick else 0
    if guard.instant_arrivals >= (_INSTANT_EVENTS if guard.event >= 0 else _INSTANT_SWITCHES):
        return True
    return bool(guard.quick_arrivals >= _QUICK_ARRIVALS and t_end - t > _HOPELESS_ARRIVALS * gap)


@inner
def _note_arrivals(run: Run, switches: Switches, t: float, t_end: float) -> int:
    """Find the guards that the orbit has just brought to zero, with the past seen from before this instant."""
    run.middle = t * (1 - UNRESOLVED)
    read_guards(run, switches, t)
    rates_into(run, t, RATE + np.int64(0))
    for j in range(switches.n_guards):
        guard, side = guard_of(switches, j), floats_at(switches.sides)[j]
        guard.status, guard.before = AWAY, floats_at(switches.values)[j]
        approach = -side * present_speed(run, switches, j, t)
        if approach > 0 and not guard.sliding and has_reached_zero(run, switches, j, t):
            guard.status, guard.miss = ARRIVED, 0.0
            width = band(run, switches, j, t)
            if abs(guard.before) <= width:
                guard.miss = abs(guard.before)
            guard.before = np.nan
            if guard.event >= 0 and guard.direction * side <= 0:
                ints_at(switches.progress)[guard.event] = DUE
            if guard.on_states and guard.abrupt and _chatters(guard, t, t_end, width / approach, run.rtol):
                run.culprit = j
                return CHATTER
    return REACHED


@inner
def _next_due(timer: Floats) -> float:
    if timer[PASSED] and not timer[PERIOD]:
        return np.inf
    return float(timer[FIRST] + timer[PASSED] * timer[PERIOD])


@inner
def _ring_timers(switches: Switches, t: float) -> None:
    timers = view(floats_at(switches.timers), (switches.n_timers, 4))
    switches.next_timer = np.inf
    for k in range(switches.n_timers):
        if _next_due(timers[k]) <= t * ROUNDED_UP:
            timers[k, PASSED] += 1
            ints_at(switches.progress)[int(timers[k, EVENT])] = DUE
        switches.next_timer = min(switches.next_timer, _next_due(timers[k]))


@inner
def _fire(run: Run, switches: Switches, event: Index, t: float) -> int:
    work, new_values, first = work_of(run), floats_at(switches.new_values), ints_at(switches.first_change)
    for i in range(run.n):
        work[INPUT, i] = 0.0 if work[LOST, i] else work[Y, i]
    call(switches.changes, t, work[INPUT], floats_at(run.p), new_values)
    run.cost += 1 + first[switches.n_events] // run.n
    for change in range(first[event], first[event + 1]):
        i, value = ints_at(switches.targets)[change], new_values[change]
        run.culprit = i
        if not abs(value) < np.inf:
            return BAD_JUMP
        if work[SIGN, i] * value < 0:
            return NEGATIVE_JUMP
        if value != 0 or not work[LOST, i]:
            work[Y, i], work[LOST, i] = value, 0.0
    ints_at(switches.progress)[event] = DONE
    switches.changed = 1
    return REACHED


@inner
def _next_action(switches: Switches) -> tuple[Index, Index]:
    """The event to fire and the arrived guard to turn; either or both may be -1."""
    event = 0
    while event < switches.n_events and ints_at(switches.progress)[event] != DUE:
        event += 1
    if event == switches.n_events:
        event = -1
    for j in range(switches.n_guards):
        guard = guard_of(switches, j)
        if guard.status == ARRIVED and (event < 0 or guard.event == event):
            return event, j
    return event, -1


@inner
def _release(switches: Switches, j: Index) -> None:
    """Give an arrived guard its turn. With no perturbations to carry, all the switches can take theirs together."""
    guard_of(switches, j).status = FREE
    if guard_of(switches, j).event >= 0:
        floats_at(switches.sides)[j] *= -1
    elif not switches.perturbations:
        for other in range(switches.n_guards):
            guard = guard_of(switches, other)
            if guard.status == ARRIVED and guard.event < 0:
                guard.status = FREE


@inner
def _take_actions(run: Run, switches: Switches, t: float, source: Index) -> int:
    """One at a time, since a perturbed orbit meets them at different times. The first is the break in the past."""
    event: Index = np.int64(-1)
    j: Index = np.int64(-1)
    shift_from_step(run, switches, source)
    run.middle = t * (1 + UNRESOLVED)
    while True:
        move_by_shifts(run, switches, 1.0)
        if j >= 0:
            _release(switches, j)
        if event >= 0:
            status = _fire(run, switches, event, t)
            if status != REACHED:
                return status
        settle(run, switches, t)
        if overworked(run):
            return OVERWORKED
        move_by_shifts(run, switches, -1.0)
        event, j = _next_action(switches)
        if j >= 0:
            shift_from_guard(run, switches, j, t)
        elif event < 0:
            return REACHED


@inner
def _check_sliding(run: Run, switches: Switches, t: float) -> int:
    if switches.n_sliding:
        read_guards(run, switches, t)
        rates_into(run, t, RATE + np.int64(0))
        if switches.n_sliding > 1 and not effects_add_up(run, switches, t):
            return AMBIGUOUS
        project_perturbations(run, switches)
    return REACHED


@inner
def _store_jump(run: Run, switches: Switches, t: float) -> None:
    work, steps, before, jumped = work_of(run), steps_of(run), floats_at(switches.before), False
    for i in range(run.n):
        steps[run.count, 0, i], steps[run.count, 1, i] = before[i], work[Y, i] - before[i]
        for term in range(2, 8):
            steps[run.count, term, i] = 0.0
        jumped |= work[Y, i] != before[i]
    if jumped:
        run.count += 1
        floats_at(run.times)[run.count] = t
        marks = ints_at(switches.marks)
        marks[run.count], marks[run.count - 1] = marks[run.count - 1], 0


@inner
def take_break(run: Run, switches: Switches, t_end: float, source: Index) -> int:
    """Handle the present instant. `source` is the stored step whose start returns now through a delay, or -1."""
    t, work, marks = floats_at(run.times)[run.count], work_of(run), ints_at(switches.marks)
    for i in range(run.n):
        floats_at(switches.before)[i] = work[Y, i]
    for event in range(switches.n_events):
        ints_at(switches.progress)[event] = IDLE
    switches.changed, run.fresh = 0, 1
    _ring_timers(switches, t)
    run.cost += switches.n_timers // 8
    status = _note_arrivals(run, switches, t, t_end) if t > 0 else REACHED
    if status == REACHED:
        status = _take_actions(run, switches, t, source)
    if status == REACHED:
        status = _check_sliding(run, switches, t)
    if status != REACHED:
        for i in range(run.n):
            work[Y, i] = floats_at(switches.before)[i]
        return status
    _store_jump(run, switches, t)
    if switches.changed:
        marks[run.count] = switches.returns
    elif source >= 0:
        marks[run.count] = max(marks[run.count], marks[source] - 1)
    return REACHED


@inner
def read_sides_anew(run: Run, switches: Switches) -> int:
    """For a state that was set from outside. No condition has been crossed on the way to it."""
    t, sides, values = floats_at(run.times)[run.count], floats_at(switches.sides), floats_at(switches.values)
    run.middle, run.fresh, switches.unsettled = t * (1 + UNRESOLVED), 1, 0
    for j in range(switches.n_guards):
        guard = guard_of(switches, j)
        guard.before = np.nan
        guard.status = FREE if guard.event < 0 else ARRIVED  # which leaves the conditions alone for now
    settle(run, switches, t)
    for j in range(switches.n_guards):
        guard = guard_of(switches, j)
        if guard.event >= 0:
            heading = np.sign(present_speed(run, switches, j, t))
            on_it = abs(values[j]) <= _STARTS_ON_CONDITION * band(run, switches, j, t) + guard.miss
            sides[j] = heading if on_it and heading != 0 else np.sign(values[j])
            guard.status = FREE if on_it else AWAY
    return _check_sliding(run, switches, t)
