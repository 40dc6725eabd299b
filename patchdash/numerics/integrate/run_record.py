"""The state of one integration as the kernels see it, and the solution's past.

A kernel receives one record of scalars and array addresses; `Integrator` owns the arrays. Each step is stored as a
polynomial of degree 7 in its own time θ in [0, 1], in the nested form of Hairer's DOP853:

    y = c0 + θ(c1 + (1-θ)(c2 + θ(c3 + (1-θ)(c4 + θ(c5 + (1-θ)(c6 + θ c7))))))
"""

from typing import Any

import numpy as np

from ..compile.jit import EPSILON, Floats, Index, call, floats_at, inline, inner, ints_at, view

Run = Any  # a record of type RUN

_ADDRESSES = "rates jacobian poles history p lag_states delays stops work times steps matrix factors pivots"
_COUNTS = "n lags n_poles n_stops width capacity next_stop count cost budget implicit votes fresh trial culprit"
RUN = np.dtype(
    [(name, np.int64) for name in f"{_ADDRESSES} {_COUNTS}".split()]
    + [(name, np.float64) for name in "h middle rtol shortest stiffness".split()]
)

# Rows of the work array. Rows 0 to 15 are the stages.
RATE, END_RATE = 0, 12
Y, NEW, INPUT, SUM, OTHER, SCALE, ATOL, KIND, INITIAL, PAST, SIDES, POLES, PREVIOUS, ROWS = range(16, 30)

# Values of the KIND row. A LOST density has fallen to FLOOR and is held there, as an upper bound.
DENSITY, SIGNED, LOST = 0.0, 1.0, 2.0
FLOOR = 1e-280


@inline
def work_of(run: Run) -> Floats:
    return view(floats_at(run.work), (ROWS, run.width))


@inline
def steps_of(run: Run) -> Floats:
    return view(floats_at(run.steps), (run.capacity, 8, run.n))


@inner
def interpolate(steps: Floats, k: int, i: int, theta: float) -> float:
    rest = 1 - theta
    tail = steps[k, 4, i] + theta * (steps[k, 5, i] + rest * (steps[k, 6, i] + theta * steps[k, 7, i]))
    return steps[k, 0, i] + theta * (steps[k, 1, i] + rest * (steps[k, 2, i] + theta * (steps[k, 3, i] + rest * tail)))


@inner
def fill_lags(run: Run, t: float) -> None:
    """Append the delayed states at time `t` to the INPUT row.

    Times inside the step under way read its last trial, or at first extrapolate the step before it.
    """
    work, steps, times = work_of(run), steps_of(run), floats_at(run.times)
    states, delays = ints_at(run.lag_states), floats_at(run.delays)
    last = run.count - 1 + run.trial
    for lag in range(run.lags):
        i, delay = states[lag], delays[lag]
        if delay == 0:
            value = work[INPUT, i]
        elif run.middle < delay:  # judged at mid-step, so a jump at t = 0 is seen from the right side
            if lag == 0 or delay != delays[lag - 1]:
                call(run.history, min(t - delay, 0.0), work[INITIAL], floats_at(run.p), work[PAST])
            value = work[PAST, i]
        elif last < 0:
            value = work[Y, i]
        else:
            k = min(states[run.lags + lag], last)  # where the previous search for this lag ended
            while k > 0 and times[k] > t - delay:
                k -= 1
            while k < last and times[k + 1] < t - delay:
                k += 1
            states[run.lags + lag] = k
            value = interpolate(steps, k, i, min((t - delay - times[k]) / (times[k + 1] - times[k]), 3.0))
            if value < 0 and work[KIND, i] != SIGNED:
                value = 0.0
        work[INPUT, run.n + lag] = value


@inner
def rates_into(run: Run, t: float, row: Index) -> None:
    """Evaluate the equations at the INPUT row."""
    if run.lags:
        fill_lags(run, t)
    offset = 8 * run.width
    call(run.rates, t, floats_at(run.work + INPUT * offset), floats_at(run.p), floats_at(run.work + row * offset))


@inner
def set_scale(run: Run, t: float, h: float) -> None:
    """The error allowed in each state over the step from Y to NEW: relative, however small a density is."""
    work = work_of(run)
    for i in range(run.n):
        old, size = work[Y, i], max(abs(work[Y, i]), abs(work[NEW, i]))
        if work[KIND, i] == LOST:
            scale = 1e3 * FLOOR if old <= FLOOR else 1e-3 * size
        elif old == 0 and h < 1e-8 * t:  # growth like (t - t0)^9 out of nothing meets no relative tolerance
            scale = size + 1e-300
        else:
            scale = run.rtol * size + work[ATOL, i] + 8 * EPSILON * t * abs(work[RATE, i])
        work[SCALE, i] = 1 / scale
