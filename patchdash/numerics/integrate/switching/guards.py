"""How fast a guard moves, and how near to zero it has to be to count as there.

All of these read the gradients and the INPUT row as they were last filled.
"""

import numpy as np

from ...compile.jit import EPSILON, Floats, Index, call, floats_at, inner, ints_at
from ..delays import UNRESOLVED
from ..evaluation import TIME_ROUNDING
from ..interpolant import slope
from ..run_record import ATOL, INPUT, RATE, Run, steps_of, work_of
from .record import Switches, gradient_row, guard_of

# An orbit that only tends to a threshold may overshoot it by some tens of tolerances. That is no crossing.
BAND = 100.0
_INSTANT_ALLOWANCE = 1_000_000  # evaluations; enough for fifty patches to start sliding together
_SPEED_ROUNDING = 64 * EPSILON  # a sum this far below its terms is zero


@inner
def read_gradients(run: Run, switches: Switches, t: float) -> None:
    call(switches.gradients, t, work_of(run)[INPUT], floats_at(run.p), floats_at(switches.gradient))
    run.cost += 1 + switches.n_guards // run.n


@inner
def overworked(run: Run) -> bool:
    """Whether to give up in the middle of an instant."""
    return bool(run.cost > run.budget + _INSTANT_ALLOWANCE)


@inner
def _past_rate(run: Run, lag: int, t: float) -> float:
    """The rate of a delayed state. A history that varies has been written into the guards, as a formula of t."""
    times, k, delay = floats_at(run.times), ints_at(run.cursors)[lag], floats_at(run.delays)[lag]
    if run.middle - delay < run.origin or run.count + run.trial == 0:
        return 0.0
    length = times[k + 1] - times[k]
    theta = min(max((t - delay - times[k]) / length, 0.0), 1.0)
    return float(slope(steps_of(run), k, ints_at(run.lag_states)[lag], theta) / length)


@inner
def present_state(run: Run, i: int, t: float) -> int:
    """The state whose present value is input `i`, as with a delay of 0; or -1 if that input lies in the past."""
    if i < run.n:
        return i
    return int(ints_at(run.lag_states)[i - run.n]) if floats_at(run.delays)[i - run.n] <= UNRESOLVED * t else -1


@inner
def speed(run: Run, switches: Switches, row: Index, t: float, rates: Floats) -> float:
    """The rate of change of a guard while the states move at `rates`, and time and the past move on."""
    gradient = gradient_row(run, switches, row)
    total = gradient[run.n + run.lags]
    size = abs(total)
    for i in range(run.n + run.lags):
        if gradient[i] == 0:
            continue
        state = present_state(run, i, t)
        rate = rates[state] if state >= 0 else _past_rate(run, i - run.n, t)
        if rate != 0:
            total += gradient[i] * rate
            size += abs(gradient[i] * rate)
    return 0.0 if abs(total) < _SPEED_ROUNDING * size else float(total)


@inner
def present_speed(run: Run, switches: Switches, j: Index, t: float) -> float:
    return speed(run, switches, j, t, work_of(run)[RATE])


@inner
def band(run: Run, switches: Switches, j: int, t: float) -> float:
    """How far from zero guard `j` could be through the errors in the states and in t alone."""
    work, gradient = work_of(run), gradient_row(run, switches, j)
    width = TIME_ROUNDING * t * abs(present_speed(run, switches, j, t)) + 2 * guard_of(switches, j).miss
    for i in range(run.n + run.lags):
        state = i if i < run.n else ints_at(run.lag_states)[i - run.n]
        if gradient[i] != 0:
            width += BAND * abs(gradient[i]) * (run.rtol * abs(work[INPUT, i]) + work[ATOL, state])
    return float(width) if width < np.inf else 0.0
