"""The rightmost characteristic roots while a slider moves, at about a quarter of the usual cost.

Newton's method moves the roots of the nearest recent spectrum. The argument principle then counts the roots to the
right of a line just left of them. If it finds any other number, collocation starts afresh.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from ..compile.jit import Complexes, Floats
from ..effort import Effort
from .characteristic import characteristic_roots, sharpen
from .counting import MAX_STATES, unstable_counts
from .recent import Recent

# These are relative to a root's size plus 1 over the longest delay.
_SETTLED = 1e-10
_APART = 1e-6  # two guesses that end closer may have found one root, so a double root is left to collocation
_MARGIN = 1e-3  # between the last root and the line
_LARGEST_EXPONENT = 50.0  # further left, the delayed terms are too large to count with


@dataclass(frozen=True)
class _Guess:
    roots: list[complex]  # the real ones, and the upper one of each pair
    units: Floats  # for the states, in which counting takes few steps


@lru_cache(maxsize=16)
def _recent(width: int, size: int, listed: int) -> Recent[_Guess]:
    return Recent(width)


def moving_roots(now: Floats, past: Floats, delays: Floats, listed: int, effort: Effort) -> tuple[Complexes, bool]:
    """As `characteristic_roots`, up to rounding."""
    if len(now) > MAX_STATES:
        return characteristic_roots(now, past, delays, listed, effort)
    place = np.concatenate([now, past, np.log(delays)], axis=None)
    recent = _recent(len(place), len(now), listed)
    guess = recent.nearest(place)
    if guess is not None and (found := _moved(now, past, delays, listed, guess)) is not None:
        recent.add(place, _Guess([z for z in found if z.imag >= 0], guess.units))
        return np.array(found), True
    roots, certain = characteristic_roots(now, past, delays, listed, effort)
    sizes = np.abs(now) + np.abs(past).sum(axis=0)
    with np.errstate(invalid="ignore"):  # SciPy also reads the scales as whole numbers, which a huge one is not
        units = scipy.linalg.matrix_balance(sizes, permute=False, separate=True)[1][0]
    recent.add(place, _Guess([z for z in roots.tolist() if z.imag >= 0], units))
    return roots, certain


def _moved(now: Floats, past: Floats, delays: Floats, listed: int, guess: _Guess) -> list[complex] | None:
    """The roots, rightmost first, or None unless they are proved to be the rightmost."""
    longest, roots = max(delays.tolist()), list[complex]()
    sharp, changes = sharpen(now, past, delays, np.array(guess.roots, complex))
    for before, z, change in zip(guess.roots, sharp.tolist(), changes.tolist(), strict=True):
        scale = abs(z) + 1 / longest
        if not change <= _SETTLED * scale or (not before.imag and abs(z.imag) > _SETTLED * scale):
            return None
        for root in (z, z.conjugate()) if before.imag else (complex(z.real),):
            if any(abs(root - other) <= _APART * scale for other in roots):
                return None
            roots.append(root)
    roots.sort(key=lambda z: (-z.real, -z.imag))
    wanted = max(listed, sum(z.real >= 0 for z in roots) + 1)
    if len(roots) < wanted:
        return None
    last = roots[wanted - 1]
    roots = [z for z in roots if z.real >= last.real]
    line = last.real - _MARGIN * (abs(last) + 1 / longest)
    if -line * longest > _LARGEST_EXPONENT or _count_beyond(now, past, delays, line, guess.units) != len(roots):
        return None
    return roots


def _count_beyond(now: Floats, past: Floats, delays: Floats, line: float, units: Floats) -> int:
    """Shifting λ by `line` makes them the unstable roots of another system."""
    which, states = np.nonzero(past.any(axis=1))
    jacobian = np.concatenate([now, past[which, :, states].T * np.exp(-line * delays[which])], axis=1)
    jacobian.flat[:: jacobian.shape[1] + 1] -= line
    return int(unstable_counts(jacobian[None], np.array(states), delays[None, which], units[None])[0])
