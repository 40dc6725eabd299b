"""What both Runge-Kutta methods need: the delayed states, the rates, and the error allowed."""

import numpy as np

from ..compile.hot_loop import pasted
from ..compile.jit import EPSILON, Index, call, floats_at, inner, ints_at
from ..compile.routines import invoke
from .interpolant import interpolate
from .run_record import (
    ATOL,
    INITIAL,
    INPUT,
    LOST,
    LOST_ATOL,
    NEW,
    NOISE,
    PAST,
    RATE,
    SCALE,
    SIGN,
    SIGNED_NOISE,
    TRUSTED,
    Run,
    Y,
    steps_of,
    work_of,
)

SAME_TIME = 64 * EPSILON  # sums of delays that differ by less than this share are one time, rounded differently
_ASIDE = 2 * SAME_TIME  # how far to look to one side of a jump in the past
UNRESOLVED = 2 * _ASIDE  # a delay below this share of t is as good as 0
_FURTHEST_THETA = 3.0  # extrapolating further gives a worse first guess than stopping there

# A density that leaves 0 like (t - t0)^9 meets no relative tolerance. So one step may give it its first digits only,
# if that step is this brief beside t, and multiplies it by this much.
_BRIEF, _OUT_OF_NOTHING = 1e-12, 1e3
_LOST_RTOL = 1e-3  # a lost density only has to show whether it grows
TIME_ROUNDING = 8 * EPSILON  # no state can be better known than the time at which it is reached


@inner
def fill_lags(run: Run, t: float) -> None:
    """Append the delayed states at time `t` to the INPUT row.

    Times inside the step under way read its last trial, or at first extrapolate the step before it.
    """
    work, steps, times = work_of(run), steps_of(run), floats_at(run.times)
    states, delays, cursors = ints_at(run.lag_states), floats_at(run.delays), ints_at(run.cursors)
    last = run.count - 1 + run.trial
    aside = min(max(run.middle - t, -_ASIDE * t), _ASIDE * t)
    for lag in range(run.lags):
        i, delay = states[lag], delays[lag]
        if delay <= UNRESOLVED * t:
            value = work[INPUT, i]
        elif run.middle - delay < run.origin:
            if lag == 0 or delay != delays[lag - 1]:
                call(run.history, min(t - delay, 0.0), work[INITIAL], floats_at(run.p), work[PAST])
            value = work[PAST, i]
        elif last < 0:
            value = work[Y, i]
        else:
            k, then = min(cursors[lag], last), t - delay
            while k > 0 and times[k] > then + aside:
                k -= 1
            while k < last and times[k + 1] <= then + aside:
                k += 1
            cursors[lag] = k
            theta = (then - times[k]) / (times[k + 1] - times[k])
            value = interpolate(steps, k, i, min(theta, _FURTHEST_THETA) if theta > 0 else 0.0)
            if value * work[SIGN, i] < 0:
                value = 0.0
        work[INPUT, run.n + lag] = value


@pasted
def rates_into(run: Run, t: float, row: Index) -> None:
    """Evaluate the equations at the INPUT row."""
    if run.lags:
        fill_lags(run, t)
    if run.sliding_rates:
        invoke(run.sliding_rates, run.address, t, row)
    else:
        offset = 8 * run.width
        call(run.rates, t, floats_at(run.work + INPUT * offset), floats_at(run.p), floats_at(run.work + row * offset))


@inner
def set_scale(run: Run, t: float, h: float) -> None:
    """The error allowed in each state over the step from Y to NEW: relative, however small a density is.

    The INPUT row must hold NEW.
    """
    work = work_of(run)
    if run.rounding:
        call(run.rounding, t + h, work[INPUT], floats_at(run.p), work[NOISE])
    for i in range(run.n):
        old = abs(work[Y, i])
        size = max(old, abs(work[NEW, i]))
        if h < _BRIEF * t and _OUT_OF_NOTHING * old <= size:
            allowed = size + work[ATOL, i]
        elif work[LOST, i] and size < TRUSTED:
            allowed = _LOST_RTOL * size + LOST_ATOL
        else:
            allowed = run.rtol * size + work[ATOL, i] + TIME_ROUNDING * t * abs(work[RATE, i])
        if run.rounding:
            noise = work[NOISE, i] if work[SIGN, i] else work[SIGNED_NOISE, i]
            damping = abs(floats_at(run.matrix)[i * (run.n + run.lags + 1)])  # a stiff state soon forgets its noise
            if noise + damping < np.inf:
                allowed += noise * h / (1 + h * damping)
        work[SCALE, i] = 1 / allowed
