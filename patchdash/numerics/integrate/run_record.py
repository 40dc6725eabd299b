"""The state of one integration as the kernels see it. Only `Integrator` holds such a record, and its arrays.

Each step is stored as a polynomial of degree 7 in its own time θ in [0, 1], in the nested form of Hairer's DOP853:

    y = c0 + θ(c1 + (1-θ)(c2 + θ(c3 + (1-θ)(c4 + θ(c5 + (1-θ)(c6 + θ c7))))))

A jump is stored as a step of length zero.
"""

from typing import Any

import numpy as np

from ..compile.jit import Floats, floats_at, inline, view
from ..compile.routines import record_reader

Run = Any  # a record of type RUN

ADDRESS, INTEGER, REAL = np.int64, np.int64, np.float64
RUN = np.dtype(
    [
        ("address", ADDRESS),  # of this record
        # Generated functions f(t, inputs, p, out). The inputs are the states, then each delayed state.
        ("rates", ADDRESS),
        ("jacobian", ADDRESS),  # 0 until the problem first turns stiff
        ("poles", ADDRESS),  # the denominators, which must not change sign
        ("history", ADDRESS),  # the states before t = 0, given the INITIAL row
        ("rounding", ADDRESS),  # fills the two NOISE rows; 0 if no rate can be mere rounding error
        # Routines, each 0 while it is not needed.
        ("read_past", ADDRESS),
        ("tend_lost", ADDRESS),
        ("implicit_step", ADDRESS),
        ("sliding_rates", ADDRESS),  # takes the place of `rates` while the orbit slides along a threshold
        ("switching", ADDRESS),  # the record of switches and events
        # Arrays.
        ("p", ADDRESS),  # the parameters, then the positions of the switches
        ("lag_states", ADDRESS),  # [lags] the state that each lag reads
        ("delays", ADDRESS),  # [lags]
        ("cursors", ADDRESS),  # [lags] the step in which each lag was last found
        ("stops", ADDRESS),  # [n_stops] times at which a step must end
        ("groups", ADDRESS),  # [n_groups, n] 1 for the densities that together make up a denominator
        ("work", ADDRESS),  # [ROWS, width]
        ("times", ADDRESS),  # [capacity + 1] the ends of the stored steps; the present is times[count]
        ("steps", ADDRESS),  # [capacity, 8, n] their coefficients
        ("matrix", ADDRESS),  # [n, n + lags] the last Jacobian
        ("factors", ADDRESS),  # [3, n + 1, n] the implicit method's complex LU factors
        ("pivots", ADDRESS),  # [3, n]
        # Sizes.
        ("n", INTEGER),  # states
        ("lags", INTEGER),
        ("n_poles", INTEGER),
        ("n_stops", INTEGER),
        ("n_groups", INTEGER),
        ("width", INTEGER),  # a multiple of 4
        ("capacity", INTEGER),
        # Settings.
        ("rtol", REAL),
        ("budget", INTEGER),  # the most that `cost` may reach
        ("wary", INTEGER),  # whether every step's interpolant is checked, and not only the suspect ones
        ("shortest", REAL),  # the least positive delay
        ("longest", REAL),  # the longest step that the terms in t allow
        ("origin", REAL),  # before this time the past is read from `history`
        # Progress.
        ("count", INTEGER),  # stored steps
        ("next_stop", INTEGER),
        ("cost", INTEGER),  # evaluations of the equations, with linear algebra charged alike
        ("h", REAL),  # the next step's length
        ("middle", REAL),  # of the step under way; a jump in the past is seen from this side
        ("fresh", INTEGER),  # whether the RATE row is out of date
        ("trial", INTEGER),  # whether the step under way has a trial interpolant, stored after the others
        ("implicit", INTEGER),  # whether the implicit method is in use
        ("stiffness", REAL),  # the last step's length times the fastest rate
        ("votes", INTEGER),  # recent steps for which the other method would have been better
        ("culprit", INTEGER),  # the state, denominator or guard that ended the run
    ]
)
run_at = record_reader(RUN)

# Rows of the work array. Rows 0 to 15 hold the rates at the stages.
RATE = 0  # at Y
END_RATE = 12  # at NEW
Y = 16  # the present state
NEW = 17  # the state at the end of the step under way
INPUT = 18  # where the equations are evaluated
SUM = 19  # scratch
OTHER = 20  # scratch
SCALE = 21  # 1 over the error allowed
ATOL = 22  # the absolute part of the error allowed
SIGN = 23  # 1 or -1 for a state that keeps its sign, here called a density; 0 for one that may change it
LOST = 24  # 1 for a density that has fallen too low to follow, and is held at an upper bound
INITIAL = 25  # the start, from which the history follows
PAST = 26  # the history, as last evaluated
SIDES = 27  # the signs that the denominators must keep
POLES = 28  # their values
PREVIOUS = 29  # NEW in the last trial of a step that is longer than a delay
NOISE = 30  # the rounding error in the rate of a density
SIGNED_NOISE = 31  # and in that of any other state
ROWS = 32

# Why a kernel returns. All but the first three end the run.
REACHED = 0
FULL = 1  # as many steps are stored as were asked for
WANTS_IMPLICIT = 2  # the implicit method has yet to be compiled
BUDGET = 3
STALLED = 4
POLE = 5
NEGATIVE = 6
UNDEFINED = 7
OVERFLOW = 8
UNDERFLOW = 9
CHATTER = 10
AMBIGUOUS = 11  # the orbit slides along several thresholds whose effects do not simply add up
BAD_JUMP = 12  # an event made a state infinite or undefined
NEGATIVE_JUMP = 13
OVERWORKED = 14  # the budget ran out in the middle of an instant, from where the run cannot be resumed

CEILING = 1e150  # the product of two such values still fits a float
TRUSTED = 1e-250  # a lost density that grows back to this has been invented by holding it
FLOOR = 1e-280  # a lost density is held here, where its tolerance is still a normal float
LOST_ATOL = 1e3 * FLOOR  # so that holding it does not shorten the steps
LEAST_ATOL = 1e-300  # keeps 1 over the tolerance finite


@inline
def work_of(run: Run) -> Floats:
    return view(floats_at(run.work), (ROWS, run.width))


@inline
def steps_of(run: Run) -> Floats:
    return view(floats_at(run.steps), (run.capacity, 8, run.n))
