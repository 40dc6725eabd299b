"""Look after densities that have fallen too low to follow. Only a run that needs it compiles this."""

import numpy as np

from ..compile.jit import call, floats_at, inner, routine
from .evaluation import fill_lags
from .run_record import FLOOR, INPUT, LOST, RATE, REACHED, SIGN, SUM, TRUSTED, UNDERFLOW, Run, Y, run_at, work_of

_COLLAPSED = 1e-262  # the largest density of a collapsed ratio is held here; it reads as 0 and leaves room below
_IMMIGRANT_SHARE = 1e-6  # of a lost density's rate that must come from known ones, for it to be known again


@inner
def _recover_lost(run: Run, t: float) -> int:
    """Immigrants from a known source make a lost value irrelevant. Without them the run must end."""
    work, status, recovered = work_of(run), UNDERFLOW, True
    while recovered and status == UNDERFLOW:  # one that is known again can be the source of another
        for i in range(run.n):
            work[INPUT, i] = 0.0 if work[LOST, i] else work[Y, i]
        fill_lags(run, t)
        for i in range(run.n, run.n + run.lags):
            if abs(work[INPUT, i]) < TRUSTED:
                work[INPUT, i] = 0.0
        call(run.rates, t, work[INPUT], floats_at(run.p), work[SUM])
        status, recovered = REACHED, False
        for i in range(run.n):
            if work[LOST, i] and abs(work[Y, i]) > TRUSTED:
                if work[SIGN, i] * work[SUM, i] > _IMMIGRANT_SHARE * abs(work[RATE, i]):
                    work[LOST, i], recovered = 0.0, True
                else:
                    status, run.culprit = UNDERFLOW, i
    return status


@inner
def _hold_ratios(run: Run) -> None:
    """Where all the densities in a denominator collapse, scale them up together, which keeps their ratios."""
    work, members = work_of(run), floats_at(run.groups)
    for first in range(0, run.n_groups * run.n, run.n):
        largest = 0.0
        for i in range(run.n):
            if members[first + i]:
                largest = max(largest, abs(work[Y, i]) if work[SIGN, i] else np.inf)
        if FLOOR <= largest < _COLLAPSED:
            for i in range(run.n):
                if members[first + i] and work[Y, i] != 0:
                    work[Y, i] *= _COLLAPSED / largest
                    work[LOST, i], run.fresh = 1.0, 1


@routine
def tend_lost(address: int, t: float, status: float) -> float:
    """After a step that ended at `t` with this status, REACHED or UNDERFLOW. Returns the status that then holds."""
    run = run_at(address)
    if status == UNDERFLOW and _recover_lost(run, t) == UNDERFLOW:
        return float(UNDERFLOW)
    _hold_ratios(run)
    return REACHED
