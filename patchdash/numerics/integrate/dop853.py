"""Dormand and Prince's explicit method of order 8, with its interpolant of order 7.

Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.10.
"""

import math

import numpy as np

from ..compile.hot_loop import pasted, times_plus
from ..compile.jit import Floats, Index, inner
from .evaluation import rates_into, set_scale
from .interpolant import interpolate, slope
from .run_record import END_RATE, INPUT, NEW, OTHER, RATE, SCALE, SUM, Run, Y, steps_of, work_of
from .tableau import FIFTH_ORDER, INTERPOLANT, NODES, THIRD_ORDER, WEIGHTS

_FIRST = np.array([1 + np.argmax(row[1:] != 0) for row in WEIGHTS])  # stages after 0 with weight 0 are skipped
THIRD_ORDER_SHARE = 0.01  # Hairer's weight for combining the two estimates
AVERAGED_STATES = 4  # errors are averaged over at most this many states, so a large model hides none

_DEFECT_THETA = 0.35  # away from the stages, and from the middle, where a symmetric error has no slope
# The defect is about ten times the interpolant's error, which in a sound step is up to ten times the tolerance.
_DEFECT_EXCESS = 100.0
# In a sound step the last coefficient is about a thousand times the tolerance. Far above that, the extra stages have
# seen something that the others missed.
_SUSPECT_COEFFICIENT = 1e5


@pasted
def _combine(run: Run, weights: Index, count: Index, base: float, h: float, row: Index) -> None:
    """`row = base * Y + h * (weighted sum of the stages)`. Four states at a time keep the processor's units busy."""
    work: Floats = work_of(run)
    for i in range(np.uint64(0), np.uint64(run.n), np.uint64(4)):
        i1, i2, i3 = i + np.uint64(1), i + np.uint64(2), i + np.uint64(3)
        w = WEIGHTS[weights, 0]
        a, b, c, d = w * work[0, i], w * work[0, i1], w * work[0, i2], w * work[0, i3]
        for j in range(np.uint64(_FIRST[weights]), np.uint64(count)):
            w = WEIGHTS[weights, j]
            a, b = times_plus(w, work[j, i], a), times_plus(w, work[j, i1], b)
            c, d = times_plus(w, work[j, i2], c), times_plus(w, work[j, i3], d)
        work[row, i], work[row, i1] = times_plus(h, a, base * work[Y, i]), times_plus(h, b, base * work[Y, i1])
        work[row, i2], work[row, i3] = times_plus(h, c, base * work[Y, i2]), times_plus(h, d, base * work[Y, i3])


@inner
def _store_interpolant(run: Run, t: float, h: float) -> bool:
    """Returns whether it looks suspect."""
    work, steps, k, zero = work_of(run), steps_of(run), run.count, np.int64(0)
    for stage in range(13, 16):
        _combine(run, stage, stage, 1.0, h, INPUT + zero)
        rates_into(run, t + NODES[stage] * h, stage)
    run.cost += 3
    for term in range(4):
        _combine(run, INTERPOLANT + term, 16 + zero, 0.0, h, SUM + zero)
        for i in range(run.n):
            steps[k, 4 + term, i] = work[SUM, i]
    last_coefficients = 0.0
    for i in range(run.n):
        change = work[NEW, i] - work[Y, i]
        steps[k, 0, i], steps[k, 1, i] = work[Y, i], change
        steps[k, 2, i] = h * work[RATE, i] - change
        steps[k, 3, i] = 2 * change - h * (work[RATE, i] + work[END_RATE, i])
        last_coefficients += abs(work[SUM, i]) * work[SCALE, i]
    return not last_coefficients < _SUSPECT_COEFFICIENT


@inner
def _defect(run: Run, t: float, h: float) -> float:
    """How far the interpolant is from satisfying the equations inside the step, in units of what is allowed."""
    work, steps, k = work_of(run), steps_of(run), run.count
    for i in range(run.n):
        work[INPUT, i] = interpolate(steps, k, i, _DEFECT_THETA)
    rates_into(run, t + _DEFECT_THETA * h, SUM + np.int64(0))
    run.cost += 1
    total = 0.0
    for i in range(run.n):
        total += ((h * work[SUM, i] - slope(steps, k, i, _DEFECT_THETA)) * work[SCALE, i]) ** 2
    return math.sqrt(total / min(run.n, AVERAGED_STATES)) / _DEFECT_EXCESS


@inner
def explicit_step(run: Run, t: float, h: float) -> float:
    """Step from Y to NEW and return the error in units of the tolerance. If at most 1, store the interpolant."""
    work, n = work_of(run), run.n
    zero = np.int64(0)  # added to row numbers so that numba compiles each helper once, not once per constant
    for stage in range(1, 13):
        if stage == 12:
            for i in range(n):
                work[OTHER, i] = work[INPUT, i]
        _combine(run, stage, stage, 1.0, h, INPUT + zero)
        rates_into(run, t + NODES[stage] * h, stage)
    run.cost += 12
    for i in range(n):
        work[NEW, i] = work[INPUT, i]
    set_scale(run, t, h)

    # Stages 11 and 12 share their time, so their difference measures the fastest rate of decay.
    spread = distance = 0.0
    for i in range(n):
        spread += ((work[12, i] - work[11, i]) * work[SCALE, i]) ** 2
        distance += ((work[NEW, i] - work[OTHER, i]) * work[SCALE, i]) ** 2
    run.stiffness = h * np.sqrt(spread / distance) if distance > 0 else 0.0

    _combine(run, FIFTH_ORDER + zero, 13 + zero, 0.0, h, SUM + zero)
    _combine(run, THIRD_ORDER + zero, 13 + zero, 0.0, h, OTHER + zero)
    fifth = third = 0.0
    for i in range(n):
        fifth += (work[SUM, i] * work[SCALE, i]) ** 2
        third += (work[OTHER, i] * work[SCALE, i]) ** 2
    error = 0.0 if fifth == 0 else fifth / np.sqrt((fifth + THIRD_ORDER_SHARE * third) * min(n, AVERAGED_STATES))
    if not (error <= 1 or (run.lags and h > run.shortest and error < np.inf)):
        return error
    if _store_interpolant(run, t, h) or run.wary:
        defect = _defect(run, t, h)
        return error if defect <= error else defect
    return error
