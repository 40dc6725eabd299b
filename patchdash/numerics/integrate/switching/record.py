"""What the kernels know of a run's switches and events. `Switching` makes these records and owns the arrays."""

from typing import Any

import numpy as np

from ...compile.jit import Floats, Index, floats_at, inline, view
from ...compile.routines import record_reader
from ..run_record import ADDRESS, INTEGER, REAL, Run

Switches = Any  # a record of type SWITCHES
GuardState = Any  # a record of type GUARD

SWITCHES = np.dtype(
    [
        # Generated functions.
        ("guards", ADDRESS),  # fills `values`
        ("gradients", ADDRESS),  # fills `gradient`
        ("changes", ADDRESS),  # fills `new_values`
        ("phases", ADDRESS),  # fills `bounds`
        # Routines.
        ("advance", ADDRESS),  # the smooth integrator
        ("sliding_rates", ADDRESS),
        # Arrays. A guard's variation is its change along a perturbation.
        ("states", ADDRESS),  # [n_guards] records of type GUARD
        ("sides", ADDRESS),  # [n_guards] these three lie within the run's `p`
        ("levels", ADDRESS),  # [n_guards]
        ("elapsed", ADDRESS),  # [1] the length of the step over which the phases are bounded
        ("values", ADDRESS),  # [rows] the guards, then their variations for each perturbation
        ("gradient", ADDRESS),  # [rows, n + lags + 1] their derivatives by the inputs and by t
        ("margins", ADDRESS),  # [samples, n_guards] along one step
        ("bounds", ADDRESS),  # [n_phases, 2]
        ("timers", ADDRESS),  # [n_timers, 4] the columns are named below
        ("progress", ADDRESS),  # [n_events] IDLE, DUE or DONE at this instant
        ("first_change", ADDRESS),  # [n_events + 1] where each event's changes begin
        ("targets", ADDRESS),  # [changes] the state that each sets
        ("new_values", ADDRESS),  # [changes]
        ("before", ADDRESS),  # [max(n, 8)] the state as it was before this instant; at other times, scratch
        ("marks", ADDRESS),  # [capacity + 1] how often a break at each stored time has yet to return through a delay
        ("sliders", ADDRESS),  # [n_sliding] the guards along which the orbit slides
        ("effects", ADDRESS),  # [most_sliding, n] what turning each of them on adds to the rates
        (
            "matrix",
            ADDRESS,
        ),  # [most_sliding + 1, most_sliding] LU factors of their effects on each other, then a vector
        ("pivots", ADDRESS),  # [most_sliding]
        # Sizes.
        ("n_guards", INTEGER),
        ("n_on_states", INTEGER),  # guards that read a state; the others read only t
        ("n_phases", INTEGER),
        ("n_timers", INTEGER),
        ("n_events", INTEGER),
        ("most_sliding", INTEGER),
        ("returns", INTEGER),  # the mark that a new break gets
        ("orbit", INTEGER),  # states of the orbit itself; then come as many for each perturbation, then the time shifts
        ("perturbations", INTEGER),
        # Progress.
        ("n_sliding", INTEGER),
        ("next_timer", REAL),
        ("unsettled", INTEGER),  # whether the state was set from outside, so that the sides must be read anew
        ("changed", INTEGER),  # whether anything has switched or jumped at this instant
    ]
)

GUARD = np.dtype(
    [
        ("on_states", INTEGER),  # whether it reads a state, present or delayed
        ("stairs", INTEGER),  # these three are as in `Guard`
        ("abrupt", INTEGER),
        ("event", INTEGER),
        ("direction", INTEGER),  # in which its event fires: 1 rising, -1 falling, 0 either
        ("status", INTEGER),  # AWAY, ARRIVED or FREE at this instant
        ("sliding", INTEGER),  # if so, its side reads -1
        ("weight", REAL),  # while sliding, the share of time spent on side 1
        ("before", REAL),  # its value before this instant, to tell if a jump has moved it; NaN if it has just arrived
        ("miss", REAL),  # its distance from zero when it last arrived
        ("last_arrival", REAL),
        ("longest_gap", REAL),  # between arrivals
        ("quick_arrivals", INTEGER),  # in a row
        ("instant_arrivals", INTEGER),  # in a row
    ]
)

# A guard has ARRIVED when the orbit has brought it to zero. Once its turn has come, it is FREE to take either side.
AWAY, ARRIVED, FREE = range(3)
IDLE, DUE, DONE = range(3)
# A timer is next due at FIRST + PASSED * PERIOD. One that does not repeat has a PERIOD of 0.
FIRST, PERIOD, PASSED, EVENT = range(4)

switches_at = record_reader(SWITCHES)
_guard_at = record_reader(GUARD)
_GUARD_BYTES = GUARD.itemsize


@inline
def guard_of(switches: Switches, j: Index) -> GuardState:
    return _guard_at(switches.states + j * _GUARD_BYTES)


@inline
def gradient_row(run: Run, switches: Switches, row: Index) -> Floats:
    width = run.n + run.lags + 1
    gradient: Floats = view(floats_at(switches.gradient + 8 * row * width), (width,))
    return gradient
