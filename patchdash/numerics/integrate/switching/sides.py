"""Decide on which side of each guard the orbit goes on from the present state, or whether it slides.

Away from zero, a guard's sign says it all. At zero, the equations of both sides are tried.
"""

import numpy as np

from ...compile.jit import call, floats_at, inner, ints_at
from ..evaluation import TIME_ROUNDING, fill_lags, rates_into
from ..run_record import INPUT, RATE, SUM, Run, Y, work_of
from .guards import band, overworked, present_speed, read_gradients, speed
from .record import ARRIVED, AWAY, DUE, FREE, IDLE, Switches, guard_of
from .sliding import set_sliding

_PASSES = 100  # each settles one level of nested switches, or one round of guards that act on each other


@inner
def _evaluate_guards(run: Run, switches: Switches, t: float) -> None:
    call(switches.guards, t, work_of(run)[INPUT], floats_at(run.p), floats_at(switches.values))
    read_gradients(run, switches, t)


@inner
def read_guards(run: Run, switches: Switches, t: float) -> bool:
    """Evaluate the guards and their gradients at Y. Says whether a level had to move to stay the nearest one."""
    work, values, moved = work_of(run), floats_at(switches.values), False
    for i in range(run.n):
        work[INPUT, i] = work[Y, i]
    fill_lags(run, t)
    _evaluate_guards(run, switches, t)
    run.cost += switches.n_guards  # for going through each one's gradient
    for j in range(switches.n_guards):
        if guard_of(switches, j).stairs and 0.5 < abs(values[j]) < np.inf:
            stairs = np.floor(values[j] + 0.5)
            floats_at(switches.levels)[j] += stairs
            floats_at(switches.sides)[j] = -np.sign(stairs)
            values[j] -= stairs
            guard_of(switches, j).before = np.nan
            set_sliding(run, switches, j, np.int64(0))
            moved = True
    return moved


@inner
def has_reached_zero(run: Run, switches: Switches, j: int, t: float) -> bool:
    """Whether the guard is at zero or past it, as nearly as time can tell."""
    margin = floats_at(switches.sides)[j] * floats_at(switches.values)[j]
    return not margin > TIME_ROUNDING * t * abs(present_speed(run, switches, j, t))


@inner
def _speed_on(run: Run, switches: Switches, j: int, t: float, side: float) -> float:
    floats_at(switches.sides)[j] = side
    rates_into(run, t, SUM + np.int64(0))
    run.cost += 1
    return speed(run, switches, j, t, work_of(run)[SUM])


@inner
def _try_both_sides(run: Run, switches: Switches, j: int, t: float) -> bool:
    """Choose for a switch at zero. Says whether that changed anything."""
    guard, sides, value = guard_of(switches, j), floats_at(switches.sides), floats_at(switches.values)[j]
    old_side, was_sliding = sides[j], guard.sliding
    set_sliding(run, switches, j, np.int64(0))
    below, above = _speed_on(run, switches, j, t, -1.0), _speed_on(run, switches, j, t, 1.0)
    at_zero = _speed_on(run, switches, j, t, 0.0) if value == 0 else np.nan
    unmoved = value == guard.before and abs(old_side) == 1 and not was_sliding
    if unmoved and (above >= 0 if old_side > 0 else below <= 0):
        side = old_side  # only an error can have put it across
    elif below == 0 and above == 0 and abs(old_side) == 1 and switches.n_sliding:
        side = old_side  # sliding along another guard holds this one too
    elif at_zero == 0:
        side = 0.0  # read as written, the equations keep it there
    elif below > 0 > above and guard.abrupt and switches.n_sliding < switches.most_sliding:
        side = -1.0
        set_sliding(run, switches, j, np.int64(1))
    elif np.sign(below) + np.sign(above) >= 1:
        side = 1.0
    elif np.sign(below) + np.sign(above) <= -1:
        side = -1.0
    else:  # both sides lead away
        side = np.sign(at_zero if value == 0 else value)
    sides[j] = side
    return bool(guard.sliding != was_sliding or abs(side - old_side) > 0)


@inner
def _follow_signs(run: Run, switches: Switches, t: float) -> bool:
    """Put each switch that is clearly away from zero on its side. Says whether that changed anything."""
    sides, values, changed = floats_at(switches.sides), floats_at(switches.values), False
    for j in range(switches.n_guards):
        guard, side = guard_of(switches, j), np.sign(values[j])
        if guard.event < 0 and not abs(values[j]) <= band(run, switches, j, t):
            still_undefined = side != side and sides[j] != sides[j]
            if guard.sliding or not (side == sides[j] or still_undefined):
                set_sliding(run, switches, j, np.int64(0))
                changed = True
            sides[j], guard.status, guard.miss = side, AWAY, 0.0
    return changed


@inner
def _choose_at_zero(run: Run, switches: Switches, t: float) -> bool:
    changed = False
    for j in range(switches.n_guards):
        guard = guard_of(switches, j)
        if guard.event >= 0 or guard.status == ARRIVED or overworked(run):
            continue
        if guard.status == FREE or guard.sliding or has_reached_zero(run, switches, j, t):
            if abs(floats_at(switches.values)[j]) < np.inf:
                guard.status = FREE
                if _try_both_sides(run, switches, j, t):
                    _evaluate_guards(run, switches, t)  # it may lie inside a later one
                    changed = True
    return changed


@inner
def _follow_conditions(run: Run, switches: Switches, t: float) -> None:
    """A jump, or a switch inside a condition, can carry it across zero. That sets off its event too."""
    sides, values, progress = floats_at(switches.sides), floats_at(switches.values), ints_at(switches.progress)
    for j in range(switches.n_guards):
        guard, old_side = guard_of(switches, j), sides[j]
        if guard.event < 0 or guard.status == ARRIVED:
            continue
        if not abs(values[j]) <= band(run, switches, j, t):
            sides[j], guard.status, guard.miss = np.sign(values[j]), AWAY, 0.0
        elif guard.status == FREE or has_reached_zero(run, switches, j, t):
            heading = np.sign(present_speed(run, switches, j, t))
            if heading != 0:
                sides[j] = heading
        crossed = old_side * sides[j] < 0 and guard.direction * sides[j] >= 0
        if crossed and guard.status != FREE and progress[guard.event] == IDLE:
            progress[guard.event] = DUE


@inner
def settle(run: Run, switches: Switches, t: float) -> None:
    """Make the sides agree with the state Y, and leave the rates there in the RATE row."""
    for _ in range(_PASSES):
        moved = read_guards(run, switches, t)
        if _follow_signs(run, switches, t) or _choose_at_zero(run, switches, t):
            switches.changed = 1
        elif not moved:
            break
    rates_into(run, t, RATE + np.int64(0))
    _follow_conditions(run, switches, t)
