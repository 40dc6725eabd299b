"""The step-size loop for smooth ODEs and DDEs alike: it picks the method, guards the solution and counts the work."""

import numpy as np

from ..compile.jit import EPSILON, Index, call, floats_at, inner, routine
from ..compile.routines import invoke
from .delays import SAME_TIME
from .dop853 import explicit_step
from .evaluation import fill_lags, rates_into
from .run_record import (
    ATOL,
    BUDGET,
    CEILING,
    END_RATE,
    FLOOR,
    FULL,
    INPUT,
    LOST,
    NEGATIVE,
    NEW,
    NOISE,
    OVERFLOW,
    POLE,
    POLES,
    PREVIOUS,
    RATE,
    REACHED,
    SCALE,
    SIDES,
    SIGN,
    STALLED,
    TRUSTED,
    UNDEFINED,
    UNDERFLOW,
    WANTS_IMPLICIT,
    Run,
    Y,
    run_at,
    work_of,
)

# The step is multiplied by SAFETY / error^(1/8), kept between these factors.
SAFETY, MIN_FACTOR, MAX_FACTOR = 0.85, 0.2, 6.0
FAULT_FACTOR = 0.4  # after a step that failed in some other way than by its error
STRETCH = 1.01  # a step is lengthened by this much, if that saves a sliver before a stop
LEAST_STEP = 4 * EPSILON  # as a share of t; the stages of a shorter one would fall on one time
STEP_AFTER_COLLAPSE = 1e-9  # as a share of t
SIGNED_ATOL = 1e-4  # a state that may change sign is accurate relative to this share of its largest size so far

# Step size times fastest rate: above the first the explicit method labours, below the second it would be cheaper.
_STIFF, _MILD = 2.5, 6.0
_PATIENCE = 40  # steps that must agree before the method changes
_TRIALS = 8  # of a step that is longer than a delay
_SETTLED = 0.3  # of the tolerance, by which the last two trials may differ
_UNDERFLOW_NOISE = 1e-295  # below this a density is made of rounding errors


@inner
def _step(run: Run, t: float, h: float) -> float:
    """One step. If it is longer than a delay it reads its own result, and is repeated until that settles."""
    work, error, moved = work_of(run), np.inf, np.inf
    for trial in range(_TRIALS):
        error = invoke(run.implicit_step, run.address, t, h) if run.implicit else explicit_step(run, t, h)
        if h <= run.shortest or not error < np.inf:
            break
        before, moved = moved, 0.0
        for i in range(run.n):
            moved = max(moved, abs(work[NEW, i] - work[PREVIOUS, i]) * work[SCALE, i])
            work[PREVIOUS, i] = work[NEW, i]
        next_would_settle = trial > 1 and moved * moved < _SETTLED * before
        if (trial > 0 and moved < _SETTLED) or next_would_settle:
            break
        if trial == _TRIALS - 1 or (trial > 1 and moved > 0.5 * before):
            error = np.inf
            break
        run.trial = 1
    run.trial = 0
    return error


@inner
def _crossed_pole(run: Run, t: float, row: Index) -> bool:
    """Copy `row` to INPUT, and say whether a denominator there has left the side of zero on which it began."""
    work = work_of(run)
    for i in range(run.n):
        work[INPUT, i] = work[row, i]
    fill_lags(run, t)
    call(run.poles, t, work[INPUT], floats_at(run.p), work[POLES])
    for k in range(run.n_poles):
        if run.fresh:
            work[SIDES, k] = np.sign(work[POLES, k])
        elif work[SIDES, k] * work[POLES, k] < 0:
            run.culprit = k
            return True
    return False


@inner
def _fault(run: Run, t: float, h: float) -> int:
    """Why NEW cannot be the solution at time `t + h`, or REACHED if it can."""
    work = work_of(run)
    for i in range(run.n):
        run.culprit = i
        if not abs(work[NEW, i]) + abs(work[END_RATE, i]) < np.inf:
            return UNDEFINED
        if work[SIGN, i] * work[NEW, i] < -_UNDERFLOW_NOISE - h * work[NOISE, i]:
            return NEGATIVE
    if run.n_poles and _crossed_pole(run, t + h, NEW + np.int64(0)):
        return POLE
    return REACHED


@inner
def _accept(run: Run) -> int:
    """Move NEW to Y, holding densities that would underflow at FLOOR."""
    work, status = work_of(run), REACHED
    for i in range(run.n):
        value, sign = work[NEW, i], work[SIGN, i]
        size, old = sign * value, sign * work[Y, i]
        if sign == 0:
            work[ATOL, i] = max(work[ATOL, i], SIGNED_ATOL * run.rtol * abs(value))
        elif size < FLOOR:
            if work[LOST, i] or (size < old and _UNDERFLOW_NOISE < old < TRUSTED):
                value, work[LOST, i], run.fresh = sign * FLOOR, 1.0, 1
            elif size < 0:
                value, run.fresh = 0.0, 1
        elif work[LOST, i] and size > TRUSTED:
            status = UNDERFLOW
        if abs(value) > CEILING:
            run.culprit = i
            status = OVERFLOW
        work[Y, i], work[RATE, i] = value, work[END_RATE, i]
    return status


@inner
def _choose_method(run: Run) -> None:
    other_is_better = run.stiffness < _MILD if run.implicit else run.stiffness > _STIFF
    if other_is_better:
        run.votes += 1
    elif run.votes > 0:
        run.votes -= 1
    if run.votes >= _PATIENCE:
        run.votes = -4 * _PATIENCE if run.implicit else 0  # slower to retry than to give up
        run.implicit = 1 - run.implicit


@inner
def _refresh(run: Run, t: float) -> bool:
    """Compute the RATE row and the sides of the poles anew. False if a rate has no value."""
    _crossed_pole(run, t, Y + np.int64(0))
    rates_into(run, t, RATE + np.int64(0))
    run.fresh = 0
    for i in range(run.n):
        if not abs(work_of(run)[RATE, i]) < np.inf:
            run.culprit = i
            return False
    return True


@routine
def advance_run(address: int, t_end: float, max_count: float) -> float:
    """Take steps until `t_end`, or until `max_count` are stored, or until something goes wrong. Returns which."""
    run = run_at(address)
    times, stops = floats_at(run.times), floats_at(run.stops)
    rejected = tried_both = False
    while times[run.count] < t_end:
        if run.count >= max_count:
            return float(FULL)
        if run.cost > run.budget:
            return BUDGET
        if run.implicit and not run.implicit_step:
            return WANTS_IMPLICIT
        t = times[run.count]
        while run.next_stop < run.n_stops and stops[run.next_stop] <= t * (1 + SAME_TIME):
            run.next_stop, run.fresh = run.next_stop + 1, 1
        limit = min(t_end, stops[run.next_stop]) if run.next_stop < run.n_stops else t_end
        h = min(run.h, run.longest)
        if run.shortest < h < 3 * run.shortest:  # cheaper than repeating a step that overlaps the delay
            h = run.shortest * (1 - 1e-9)
        clipped = t + STRETCH * h >= limit
        times[run.count + 1] = limit if clipped else t + h
        h = times[run.count + 1] - t
        run.middle = t + h / 2
        if run.fresh and not _refresh(run, t):
            return UNDEFINED

        error = _step(run, t, h)
        if error <= 1:
            fault = _fault(run, t, h)
        else:
            fault = STALLED if error > 1 else UNDEFINED
        growth = SAFETY / (error ** (1 / 6) if run.implicit else np.sqrt(np.sqrt(np.sqrt(error))))
        if fault != REACHED:
            rejected = True
            run.h = h * (max(MIN_FACTOR, growth) if 1 < error < np.inf else FAULT_FACTOR)
            if run.h <= max(LEAST_STEP * t, FLOOR):
                # It may be stiffer than any explicit step can resolve. Or a state may be leaving 0, which defeats the
                # implicit method, as that takes its tolerances from the start of the step.
                if tried_both or not (run.implicit or (run.votes >= 0 and fault == STALLED)):
                    return fault
                run.implicit, run.votes, run.h = 1 - run.implicit, 0, STEP_AFTER_COLLAPSE * t + 1e-200
                tried_both = True
            continue
        proposed = h * min(growth, 1.0 if rejected else MAX_FACTOR)
        run.h = max(proposed, run.h if clipped else LEAST_STEP * t)
        rejected = tried_both = False
        run.count += 1
        status = _accept(run)
        if run.tend_lost and status != OVERFLOW and (status == UNDERFLOW or run.n_groups):
            status = int(invoke(run.tend_lost, run.address, t + h, status))
        if status != REACHED:
            return status
        _choose_method(run)
    return REACHED
