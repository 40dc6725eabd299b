"""A verdict as the tests give it, before it is described for a reader or entered on a map."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...numerics.compile.jit import Complexes, Floats
from .synchrony import Synchrony

Kind = Literal["equilibrium", "periodic", "quasiperiodic", "chaotic", "unbounded", "undecided"]

FRAGILE = "This rests on the start's exact zeros or exactly equal patches: the least disturbance would lead elsewhere."
NEUTRAL = "The cycle is neutral: it neither attracts nor repels, so a nearby start gives a different cycle."


@dataclass(frozen=True, eq=False)
class Place:
    """A whole state at the time `t`. `point` holds the present, then any past at the nodes of the pieces of `mesh`."""

    t: float
    point: Floats
    mesh: Floats  # the ends of the pieces, counted from the present; just [0] without a delay


@dataclass(frozen=True, eq=False)
class Fate:
    """`time` is how far the orbit was followed. `low` and `high` are over the attractor, with 0 for what dies out."""

    kind: Kind
    time: float
    message: str = ""
    low: Floats | None = None
    high: Floats | None = None
    period: float | None = None
    synchrony: Synchrony | None = None
    start: Place | None = None  # on a moving attractor, from which it can be followed again
    samples: Floats | None = None  # evenly spaced states on it: over one period, or over many loops
    # The exponents that the tests measured, largest first. An equilibrium has them only if its Jacobian does not
    # apply, because the model is forced or a threshold holds it.
    exponents: Complexes | None = None
    work: float = 0.0  # about the microseconds that it took, but counted and not timed, so the same on any computer

    def cleared(self, states: Floats) -> Floats:
        """States from `start` on, with 0 for the populations that die out, of which `start` keeps a trace."""
        return np.where((self.low == 0) & (self.high == 0), 0.0, states)
