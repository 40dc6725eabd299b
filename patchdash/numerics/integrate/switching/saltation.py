"""Carry perturbations across a switch or an event, which a perturbed orbit meets a little earlier or later.

A perturbation is moved along the orbit by that time shift, taken through the change, and moved back with the new
rates. Together these are the saltation matrix (di Bernardo, Budd, Champneys and Kowalczyk, Piecewise-smooth Dynamical
Systems). Each shift is kept as a state, so that it is at hand when the break returns through a delay.
"""

from ...compile.jit import Index, floats_at, inline, inner
from ..run_record import RATE, Run, Y, steps_of, work_of
from .guards import present_speed
from .record import Switches
from .sides import read_guards


@inline
def _shift_index(switches: Switches, k: int) -> int:
    return int(switches.orbit * (1 + switches.perturbations) + k)


@inner
def shift_from_guard(run: Run, switches: Switches, j: Index, t: float) -> None:
    """Set each shift to the time by which the perturbed orbit brings guard `j` to zero later."""
    if switches.perturbations:
        read_guards(run, switches, t)
        rate = present_speed(run, switches, j, t)
        for k in range(switches.perturbations):
            variation = floats_at(switches.values)[(1 + k) * switches.n_guards + j]
            work_of(run)[Y, _shift_index(switches, k)] = -variation / rate if rate else 0.0


@inner
def shift_from_step(run: Run, switches: Switches, step: Index) -> None:
    """Take the shifts from the break at which a stored step began; or none, if `step` is negative."""
    for k in range(switches.perturbations):
        i = _shift_index(switches, k)
        work_of(run)[Y, i] = steps_of(run)[step, 0, i] if step >= 0 else 0.0


@inner
def move_by_shifts(run: Run, switches: Switches, direction: float) -> None:
    work = work_of(run)
    for k in range(switches.perturbations):
        shift = direction * work[Y, _shift_index(switches, k)]
        for i in range(switches.orbit):
            work[Y, (1 + k) * switches.orbit + i] += shift * work[RATE, i]
