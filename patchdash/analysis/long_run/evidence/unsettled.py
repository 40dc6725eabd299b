"""What can be said of an orbit that ended without settling: that it is unbounded, heteroclinic, or simply undecided."""

import numpy as np

from ..fate import Fate
from ..orbits.single import SingleOrbit
from ..watch import Watch
from .heteroclinic import heteroclinic_message

_GROWING_WINDOWS = 4
_UNCHECKED_GROWTH = 2.0  # in each of the last windows before the end of time
# When the work runs out first, a state must dwarf every number that the model was given by this factor.
_BEYOND_ANY_SCALE = 1e9


def unsettled(watch: Watch, row: int) -> Fate:
    """The fate of an orbit that stopped, or reached the end of time."""
    orbits = watch.orbits
    t, (outcome, message) = float(orbits.t[row]), orbits.ending(row)
    if outcome == "blow-up":
        return Fate("unbounded", t, message)
    if (state := _still_growing(watch, row, to_the_end=outcome == "complete")) is not None:
        name, size = orbits.model.state_names[state], watch.size[row, state]
        return Fate("unbounded", t, f"{name} reached {size:.2g} by t = {t:.4g} and was still growing.")
    if outcome in ("budget", "complete"):
        message = f"The orbit had not settled by t = {t:.3g}. Near a bifurcation that can take very long."
    if isinstance(orbits, SingleOrbit) and orbits.model.autonomous and outcome in ("budget", "complete", "underflow"):
        message = heteroclinic_message(orbits, watch.peak[row], watch.low[row]) or message
    return Fate("undecided", t, message)


def _still_growing(watch: Watch, row: int, *, to_the_end: bool) -> int | None:
    if len(watch.sizes) <= _GROWING_WINDOWS:
        return None
    orbits = watch.orbits
    sizes = np.array([window[row] for window in watch.sizes[-_GROWING_WINDOWS - 1 :]])
    whole = sizes[1:] if to_the_end else sizes[:-1]  # the window in which the work ran out may be very short
    growing = (whole[1:] > whole[:-1]).all(axis=0) & (sizes[-2:].max(axis=0) >= watch.peak[row])
    given = max(np.abs(orbits.start[row]).max(), np.abs(orbits.p[row]).max(initial=1))
    beyond = watch.peak[row] > _BEYOND_ANY_SCALE * given
    if to_the_end:
        beyond |= (whole[1:] > _UNCHECKED_GROWTH * whole[:-1]).all(axis=0)
    return int((growing & beyond).argmax()) if (growing & beyond).any() else None
