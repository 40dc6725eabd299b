"""A whole branch of equilibria as a curve: cut to its range, and known at any position along it."""

import numpy as np
import scipy

from ..compile.jit import Bools, Floats
from ..compile.system import System
from . import arclength
from .arclength import Continuation

# A branch stops this share of its last step short of a boundary, on which the equations often degenerate.
_SHORT_OF_END = 1e-4
# Distances of a point from a path, in the path's units: on it for certain, worth a closer look, and on it after that.
_ON_CHORD, _NEAR_CHORD, _SAME_POINT = 1e-5, 0.03, 1e-5


def free_states(system: System, p: Floats, which: int, x: Floats) -> Bools:
    """False for the states that stay 0 wherever the others go, as an absent species does."""
    free = np.asarray(x != 0)
    shaken = 1 + 0.1 * np.cos(np.arange(len(x)))  # unrelated to any balance of terms
    p = p.copy()
    p[which] *= 1.01
    while not free.all():
        probe = np.where(x != 0, x, np.abs(x).max() or 1.0) * shaken * free
        pushed = ~free & (np.nan_to_num(system.steady_rates(probe, p)) != 0)
        if not pushed.any():
            break
        free = free | pushed
    return free


class Path:
    """The branch through `seed`, followed both ways.

    `points` are rows of the states and the parameter, at the arclengths `positions`. `dead_ends` are those ends at
    which it could not be followed, though it had left neither the range nor the densities that are not negative.
    """

    def __init__(self, continuation: Continuation, seed: Floats) -> None:
        self.continuation = continuation
        self.dead_ends: list[Floats] = []
        self._densities = np.append(continuation.free & ~continuation.system.signed, False)
        points, ending = self._half(seed, 1)
        if ending != arclength.CLOSED:
            points = np.concatenate([self._half(seed, -1)[0][:0:-1], points])
        self.points = np.where(self._densities, np.maximum(points, 0), points)
        self.positions = self.lengths(continuation.units(self.points))

    def lengths(self, units: Floats) -> Floats:
        """The distance along the path to each point, given the units at each."""
        steps = np.diff(self.points, axis=0) / (units[1:] + units[:-1]) * 2
        return np.concatenate([[0.0], np.cumsum(np.linalg.norm(steps, axis=1) + 1e-300)])

    def at(self, position: float) -> Floats:
        k = min(max(int(np.searchsorted(self.positions, position)) - 1, 0), len(self.points) - 2)
        share = (position - self.positions[k]) / (self.positions[k + 1] - self.positions[k] + 1e-300)
        point = self.continuation.between(self.points[k], self.points[k + 1], share)
        return np.where(self._densities, np.maximum(point, 0), point)

    def passes_through(self, point: Floats) -> bool:
        units = self.continuation.units(point)
        offsets, steps = (point - self.points[:-1]) / units, np.diff(self.points, axis=0) / units
        shares = (offsets * steps).sum(axis=1) / ((steps * steps).sum(axis=1) + 1e-300)
        gaps = np.linalg.norm(offsets - np.clip(shares, 0, 1)[:, None] * steps, axis=1)
        k = int(gaps.argmin())
        if not _ON_CHORD < gaps[k] < _NEAR_CHORD:
            return bool(gaps[k] <= _ON_CHORD)
        nearest = self.continuation.between(self.points[k], self.points[k + 1], shares[k])
        return bool(np.abs((nearest - point) / units).max() < _SAME_POINT)

    def count_at(self, value: float) -> int:
        """How many times it crosses this value of the parameter."""
        return int(np.count_nonzero(np.diff(self.points[:, -1] > value)))

    def _half(self, seed: Floats, direction: int) -> tuple[Floats, int]:
        points, ending = self.continuation.follow(seed, direction)
        if ending == arclength.CLOSED:
            points[-1] = points[0]
        elif ending in (arclength.LEFT_RANGE, arclength.NEGATIVE):
            points[-1] = self._last_inside(points[-2], points[-1])
        elif ending == arclength.STUCK and not len(points):
            self.dead_ends.append(seed)
        elif ending == arclength.STUCK:
            # A root or a logarithm has no value beyond 0, so there a branch ends without crossing.
            vanished = (points[-1] < self.continuation.floors) & (points[-1] < seed / 2) & self._densities
            if not vanished.any():
                self.dead_ends.append(points[-1])
        return points, ending

    def _last_inside(self, inside: Floats, outside: Floats) -> Floats:
        continuation, span = self.continuation, self.continuation.span
        unit = continuation.units(inside)[-1]

        def room(point: Floats) -> float:
            least_density = (point / continuation.floors)[self._densities].min(initial=1) + arclength.ROUNDED_ZERO
            return float(min((point[-1] - span.low) / unit, (span.high - point[-1]) / unit, least_density))

        def room_at(share: float) -> float:
            if share in (0, 1):
                return room(outside if share else inside)
            return room(continuation.between(inside, outside, share))

        if not room(inside) > 0 > room(outside):
            return inside
        share = scipy.optimize.brentq(room_at, 0, 1, xtol=_SHORT_OF_END / 100, disp=False)
        return continuation.between(inside, outside, share * (1 - _SHORT_OF_END))
