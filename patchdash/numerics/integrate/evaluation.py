"""What both Runge-Kutta methods need: the rates, and the error allowed."""

import numpy as np

from ..compile.hot_loop import pasted
from ..compile.jit import EPSILON, Index, call, floats_at, inner
from ..compile.routines import invoke
from .run_record import (
    ATOL,
    INPUT,
    LOST,
    LOST_ATOL,
    NEW,
    NOISE,
    RATE,
    SCALE,
    SIGN,
    SIGNED_NOISE,
    TRUSTED,
    Run,
    Y,
    work_of,
)

# A density that leaves 0 like (t - t0)^9 meets no relative tolerance. So one step may give it its first digits only,
# if that step is this brief beside t, and multiplies it by this much.
_BRIEF, _OUT_OF_NOTHING = 1e-12, 1e3
_LOST_RTOL = 1e-3  # a lost density only has to show whether it grows
TIME_ROUNDING = 8 * EPSILON  # no state can be better known than the time at which it is reached


@pasted
def fill_lags(run: Run, t: float) -> None:
    """Append the delayed states at time `t`, if there are any, to the INPUT row."""
    if run.lags:
        invoke(run.read_past, run.address, t, 0.0)


@pasted
def rates_into(run: Run, t: float, row: Index) -> None:
    """Evaluate the equations at the INPUT row."""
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
