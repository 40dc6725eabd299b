"""Dormand and Prince's explicit method of order 8, with its interpolant of order 7.

Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.10. The table is SciPy's.
"""

import numpy as np
from scipy.integrate import DOP853

from ..compile.jit import Floats, Index, inner
from .run_record import END_RATE, INPUT, NEW, OTHER, RATE, SCALE, SUM, Run, Y, rates_into, set_scale, steps_of, work_of

# Rows 1-15 give the stages (12 is the solution), 16-17 the error estimates and 18-21 the interpolant.
_WEIGHTS = np.zeros((22, 16))
_WEIGHTS[:12, :12], _WEIGHTS[12, :12], _WEIGHTS[13:16] = DOP853.A, DOP853.B, DOP853.A_EXTRA
_WEIGHTS[16, :13], _WEIGHTS[17, :13], _WEIGHTS[18:] = DOP853.E5, DOP853.E3, DOP853.D
_NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_FIRST = np.array([1 + np.argmax(row[1:] != 0) for row in _WEIGHTS])  # stages after 0 with weight 0 are skipped


@inner
def _combine(run: Run, weights: Index, count: Index, base: float, h: float, row: Index) -> None:
    """`row = base * Y + h * (weighted sum of the stages)`. Four states at a time keep the processor's units busy."""
    work: Floats = work_of(run)
    for i in range(np.uint64(0), np.uint64(run.n), np.uint64(4)):
        i1, i2, i3 = i + np.uint64(1), i + np.uint64(2), i + np.uint64(3)
        w = _WEIGHTS[weights, 0]
        a, b, c, d = w * work[0, i], w * work[0, i1], w * work[0, i2], w * work[0, i3]
        for j in range(np.uint64(_FIRST[weights]), np.uint64(count)):
            w = _WEIGHTS[weights, j]
            a, b, c, d = a + w * work[j, i], b + w * work[j, i1], c + w * work[j, i2], d + w * work[j, i3]
        work[row, i] = base * work[Y, i] + h * a
        work[row, i1] = base * work[Y, i1] + h * b
        work[row, i2] = base * work[Y, i2] + h * c
        work[row, i3] = base * work[Y, i3] + h * d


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
        rates_into(run, t + _NODES[stage] * h, stage)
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

    _combine(run, 16 + zero, 13 + zero, 0.0, h, SUM + zero)
    _combine(run, 17 + zero, 13 + zero, 0.0, h, OTHER + zero)
    fifth = third = 0.0
    for i in range(n):
        fifth += (work[SUM, i] * work[SCALE, i]) ** 2
        third += (work[OTHER, i] * work[SCALE, i]) ** 2
    error = 0.0 if fifth == 0 else fifth / np.sqrt((fifth + 0.01 * third) * min(n, 4))
    if not (error <= 1 or (run.lags and h > run.shortest and error < np.inf)):
        return error

    for stage in range(13, 16):
        _combine(run, stage, stage, 1.0, h, INPUT + zero)
        rates_into(run, t + _NODES[stage] * h, stage)
    run.cost += 3
    steps, k = steps_of(run), run.count
    for i in range(n):
        change = work[NEW, i] - work[Y, i]
        steps[k, 0, i], steps[k, 1, i] = work[Y, i], change
        steps[k, 2, i] = h * work[RATE, i] - change
        steps[k, 3, i] = 2 * change - h * (work[RATE, i] + work[END_RATE, i])
    for term in range(4):
        _combine(run, 18 + term, 16 + zero, 0.0, h, SUM + zero)
        for i in range(n):
            steps[k, 4 + term, i] = work[SUM, i]
    return error
