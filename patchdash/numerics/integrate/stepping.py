"""The step-size loop for ODEs and DDEs alike: it picks the method, guards the solution and counts the work."""

import numpy as np

from ..compile.jit import EPSILON, Index, call, floats_at, inner, kernel
from .dop853 import explicit_step
from .radau import implicit_step
from .run_record import (
    ATOL,
    DENSITY,
    END_RATE,
    FLOOR,
    INPUT,
    KIND,
    LOST,
    NEW,
    POLES,
    PREVIOUS,
    RATE,
    SCALE,
    SIDES,
    SIGNED,
    SUM,
    Run,
    Y,
    fill_lags,
    rates_into,
    work_of,
)

REACHED, FULL, BUDGET, STALLED, POLE, NEGATIVE, UNDEFINED, OVERFLOW, UNDERFLOW = range(9)

CEILING = 1e150  # the product of two such values still fits a float
TRUSTED = 1e-250
# Step size times fastest rate: above the first the explicit method labours, below the second it would be cheaper.
_STIFF, _MILD = 2.5, 6.0
_PATIENCE = 40  # steps that must agree before the method changes


@inner
def _step(run: Run, t: float, h: float) -> float:
    """One step. If it is longer than a delay it reads its own result, and is repeated until that settles."""
    work, error, moved = work_of(run), np.inf, np.inf
    for attempt in range(8):
        error = implicit_step(run, t, h) if run.implicit else explicit_step(run, t, h)
        if h <= run.shortest or not error < np.inf:
            break
        before, moved = moved, 0.0
        for i in range(run.n):
            moved = max(moved, abs(work[NEW, i] - work[PREVIOUS, i]) * work[SCALE, i])
            work[PREVIOUS, i] = work[NEW, i]
        if attempt > 0 and (moved < 0.3 or (attempt > 1 and moved * moved < 0.3 * before)):
            break
        if attempt == 7 or (attempt > 1 and moved > 0.5 * before):
            error = np.inf
            break
        run.trial = 1
    run.trial = 0
    return error


@inner
def _crossed_pole(run: Run, t: float, row: Index) -> bool:
    """Whether a denominator at `row` has left the side of zero on which it began."""
    work = work_of(run)
    for i in range(run.n):
        work[INPUT, i] = work[row, i]
    if run.lags:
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
def _fault(run: Run, t: float) -> int:
    """Why NEW cannot be the solution at time `t`, or REACHED if it can."""
    work = work_of(run)
    for i in range(run.n):
        run.culprit = i
        if not abs(work[NEW, i]) + abs(work[END_RATE, i]) < np.inf:
            return UNDEFINED
        if work[NEW, i] < -1e-295 and work[KIND, i] == DENSITY:
            return NEGATIVE
    return POLE if run.n_poles and _crossed_pole(run, t, NEW + np.int64(0)) else REACHED


@inner
def _accept(run: Run, t: float) -> int:
    """Move NEW to Y, holding densities that would underflow at FLOOR."""
    work, status = work_of(run), REACHED
    for i in range(run.n):
        value, kind = work[NEW, i], work[KIND, i]
        if kind == SIGNED:
            work[ATOL, i] = max(work[ATOL, i], 1e-4 * run.rtol * abs(value))
        elif value < FLOOR and (kind == LOST or (value < work[Y, i] and work[Y, i] > 1e-295)):
            value, work[KIND, i], run.fresh = FLOOR, LOST, 1
        elif value < 0:
            value = 0.0
        elif kind == LOST and value > TRUSTED:
            status, run.culprit = UNDERFLOW, i
        if abs(value) > CEILING:
            status, run.culprit = OVERFLOW, i
        work[Y, i], work[RATE, i] = value, work[END_RATE, i]
    if status == UNDERFLOW and not run.lags:  # immigrants from a known source make the lost value irrelevant
        for i in range(run.n):
            work[INPUT, i] = 0.0 if work[KIND, i] == LOST else work[Y, i]
        rates_into(run, t, SUM + np.int64(0))
        if work[SUM, run.culprit] > 1e-6 * abs(work[RATE, run.culprit]):
            work[KIND, run.culprit], status = DENSITY, REACHED
    return status


@inner
def _choose_method(run: Run) -> None:
    other_is_better = run.stiffness < _MILD if run.implicit else run.stiffness > _STIFF
    run.votes = run.votes + 1 if other_is_better else run.votes - 1 if run.votes > 0 else run.votes
    if run.votes >= _PATIENCE:
        run.votes = -4 * _PATIENCE if run.implicit else 0  # slower to retry than to give up
        run.implicit = 1 - run.implicit


@inner
def advance(run: Run, t_end: float, max_count: int) -> int:
    """Take steps until `t_end`, or until `max_count` are stored (FULL), or until something goes wrong."""
    work, times, stops = work_of(run), floats_at(run.times), floats_at(run.stops)
    rejected, cause = False, STALLED
    while times[run.count] < t_end:
        if run.count >= max_count:
            return FULL
        if run.cost > run.budget:
            return BUDGET
        t = times[run.count]
        while run.next_stop < run.n_stops and stops[run.next_stop] <= t * (1 + 64 * EPSILON):
            run.next_stop, run.fresh = run.next_stop + 1, 1
        limit = min(t_end, stops[run.next_stop]) if run.next_stop < run.n_stops else t_end
        h = run.h
        if run.shortest < h < 3 * run.shortest:  # cheaper than repeating a step that overlaps the delay
            h = run.shortest * (1 - 1e-9)
        clipped = t + 1.01 * h >= limit
        times[run.count + 1] = limit if clipped else t + h
        h = times[run.count + 1] - t
        run.middle = t + h / 2
        if run.fresh:
            _crossed_pole(run, t, Y + np.int64(0))
            rates_into(run, t, RATE + np.int64(0))
            run.fresh = 0
            for i in range(run.n):
                if not abs(work[RATE, i]) < np.inf:
                    run.culprit = i
                    return UNDEFINED

        error = _step(run, t, h)
        fault = _fault(run, t + h) if error <= 1 else UNDEFINED if error != error else STALLED
        growth = 0.85 / (error ** (1 / 6) if run.implicit else np.sqrt(np.sqrt(np.sqrt(error))))
        if fault != REACHED:
            cause, rejected = fault, True
            run.h = h * (max(0.2, growth) if 1 < error < np.inf else 0.4)
            if run.h <= max(4 * EPSILON * t, 1e-290):
                if run.implicit or run.votes < 0 or cause != STALLED:
                    return cause
                run.implicit, run.h = 1, 1e-9 * t + 1e-200  # stiffer than any explicit step can resolve
            continue
        proposed = h * min(growth, 1.0 if rejected else 6.0)
        run.h, rejected = max(proposed, run.h) if clipped else max(proposed, 4 * EPSILON * t), False
        run.count += 1
        status = _accept(run, t + h)
        if status != REACHED:
            return status
        _choose_method(run)
    return REACHED


@kernel
def advance_run(runs: Run, t_end: float, max_count: int) -> int:
    return advance(runs[0], t_end, max_count)
