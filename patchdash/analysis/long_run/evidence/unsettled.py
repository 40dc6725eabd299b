"""What can be said of an orbit that ended without settling: that it is unbounded, heteroclinic, or simply undecided."""

import numpy as np

from ....numerics.compile.jit import Bools
from ..fate import Fate
from ..orbits.single import SingleOrbit
from ..watch import Watch
from .heteroclinic import heteroclinic_message

_GROWING_WINDOWS, _NOTICEABLE_GROWTH = 4, 1.01
_UNCHECKED_GROWTH = 2.0  # in each of the last windows before the end of time
# When the work runs out first, a state must dwarf every number that the model was given by this factor.
_BEYOND_ANY_SCALE = 1e9


def unsettled(watch: Watch, row: int) -> Fate:
    """The fate of an orbit that stopped, or reached the end of time."""
    orbits = watch.orbits
    t, (outcome, message) = float(orbits.t[row]), orbits.ending(row)
    if outcome == "blow-up":
        return Fate("unbounded", t, message)
    growing, beyond_doubt = _growth(watch, row, to_the_end=t >= watch.horizon[row])
    if growing.any():
        state = int((growing & beyond_doubt if beyond_doubt[growing].any() else growing).argmax())
        name, size = orbits.model.state_names[state], watch.peak[row, state]
        growth = f"{name} reached {size:.2g} by t = {t:.4g} and was still growing."
        if beyond_doubt[state]:
            return Fate("unbounded", t, growth)
    if outcome in ("budget", "complete"):
        cause = growth if growing.any() else "Near a bifurcation that can take very long."
        message = f"The orbit had not settled by t = {t:.3g}. {cause}"
    if isinstance(orbits, SingleOrbit) and orbits.model.autonomous and outcome in ("budget", "complete", "underflow"):
        message = heteroclinic_message(orbits, watch) or message
    return Fate("undecided", t, message)


def _growth(watch: Watch, row: int, *, to_the_end: bool) -> tuple[Bools, Bools]:
    """Which states have grown in each of the last windows, and which have done so beyond any bound in the model."""
    orbits = watch.orbits
    sizes = np.array([window[row] for window in watch.sizes[: watch.windows[row]][-_GROWING_WINDOWS - 1 :]])
    if len(sizes) <= _GROWING_WINDOWS:
        return np.zeros(orbits.system.size, bool), np.zeros(orbits.system.size, bool)
    whole = sizes[1:] if to_the_end else sizes[:-1]  # the window in which the work ran out may be very short
    growing = (whole[1:] > _NOTICEABLE_GROWTH * whole[:-1]).all(axis=0) & (sizes[-2:].max(axis=0) >= watch.peak[row])
    given = max(np.abs(orbits.start[row]).max(), np.abs(orbits.p[row]).max(initial=1))
    beyond = watch.peak[row] > _BEYOND_ANY_SCALE * given
    if to_the_end:
        beyond |= (whole[1:] > _UNCHECKED_GROWTH * whole[:-1]).all(axis=0)
    return growing, beyond
