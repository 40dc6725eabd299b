"""Read the delayed states off the stored steps. Only a model with a delay compiles this."""

from ..compile.jit import EPSILON, call, floats_at, ints_at, routine
from .interpolant import interpolate
from .run_record import INITIAL, INPUT, PAST, SIGN, Y, run_at, steps_of, work_of

SAME_TIME = 64 * EPSILON  # sums of delays that differ by less than this share are one time, rounded differently
_ASIDE = 2 * SAME_TIME  # how far to look to one side of a jump in the past
UNRESOLVED = 2 * _ASIDE  # a delay below this share of t is as good as 0
_FURTHEST_THETA = 3.0  # extrapolating further gives a worse first guess than stopping there


@routine
def read_past(address: int, t: float, _unused: float) -> float:
    """Append the delayed states at time `t` to the INPUT row.

    Times inside the step under way read its last trial, or at first extrapolate the step before it.
    """
    run = run_at(address)
    work, steps, times = work_of(run), steps_of(run), floats_at(run.times)
    states, delays, cursors = ints_at(run.lag_states), floats_at(run.delays), ints_at(run.cursors)
    last = run.count - 1 + run.trial
    aside = min(max(run.middle - t, -_ASIDE * t), _ASIDE * t)
    placed, k, theta = -1.0, last, 0.0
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
            if delay != placed:  # states that share a delay share their place in the past
                k, then, placed = min(cursors[lag], last), t - delay, delay
                while k > 0 and times[k] > then + aside:
                    k -= 1
                while k < last and times[k + 1] <= then + aside:
                    k += 1
                cursors[lag] = k
                theta = (then - times[k]) / (times[k + 1] - times[k])
                theta = min(theta, _FURTHEST_THETA) if theta > 0 else 0.0
            value = interpolate(steps, k, i, theta)
            if value * work[SIGN, i] < 0:
                value = 0.0
        work[INPUT, run.n + lag] = value
    return 0.0
