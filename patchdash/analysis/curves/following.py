"""Follow a `Locus` by pseudo-arclength continuation (Keller, 1977). Lengths are in its units, in which the box is 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...numerics.compile.jit import Floats
from .locus import Locus

CHORD_ERROR = 3e-4  # how far a straight line between two points may stray from the curve: a fraction of a pixel
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.025, 0.1, 1e-6
_SHARPEST_TURN = 0.45  # in radians, within one step
_STRAY = 0.1  # of the step: a longer correction suggests another curve
_DIFFERENCE = 1e-8  # for the Jacobian, which only steers Newton's method
_CONVERGED = 1e-6  # the size of a last correction; what is left is about its square
_ITERATIONS = 7
_REBASE_EVERY = 4
_MAX_POINTS = 1200
_INFINITE = 1e7  # times its floor: a state this large is on its way to infinity
_NEAR_END = 2e-3  # a curve that gives out this near an edge, or with a density below its floor, has reached its end

Ending = Literal["edge", "vanishes", "still", "infinity", "closed", "lost"]


@dataclass(frozen=True, eq=False)
class Station:
    """A point of a curve, the direction of travel there, and equations that are well posed near it."""

    locus: Locus
    point: Floats
    tangent: Floats

    @property
    def values(self) -> Floats:
        return self.point[self.locus.places]

    @property
    def state(self) -> Floats:
        return self.locus.states(self.point)

    @property
    def frequency(self) -> float:
        return float(self.locus.frequencies(self.point))


def corrected(locus: Locus, guess: Floats, normal: Floats) -> Station | None:
    """The point of the curve in the plane through `guess` that is normal, in units, to `normal`."""
    units, count = locus.units(guess), len(guess)
    steps = _DIFFERENCE * units
    steps[locus.places] *= np.where(guess[locus.places] + 2 * steps[locus.places] > locus.box.high, -1, 1)
    stencil = np.vstack([np.zeros(count), np.diag(steps)])
    matrix, targets = np.empty((count, count)), np.zeros((count, 2))
    matrix[-1], targets[-1, 1] = normal / units, 1.0
    point, before = guess, np.inf
    try:
        with np.errstate(all="ignore"):
            for _ in range(_ITERATIONS):
                values = locus.residuals(point + stencil)
                jacobian = (values[1:] - values[0]).T * (units / steps)
                rows = np.abs(jacobian).max(axis=1)
                matrix[:-1], targets[:-1, 0] = jacobian / rows[:, None], -values[0] / rows
                step, tangent = np.linalg.solve(matrix, targets).T
                point, size = point + step * units, np.abs(step).max()
                if size < _CONVERGED:
                    return Station(locus, point, tangent * units / np.sqrt(tangent @ tangent))
                if not size < before:
                    break
                before = size
    except np.linalg.LinAlgError:
        pass
    return None


def pinned(locus: Locus, guess: Floats, unknown: int, sign: float = 1.0) -> Station | None:
    """The point of the curve at which one unknown is as in `guess`. Its tangent changes that one with this sign."""
    return corrected(locus, guess, sign * np.eye(len(guess))[unknown] * locus.units(guess))


def between(a: Station, b: Station, share: float) -> Station:
    """The point of the curve this share of the way from `a` to its neighbour `b`."""
    chord = b.point - a.point
    length = float(np.linalg.norm(chord / a.locus.units(a.point + chord / 2)))
    bend = share * (1 - share) * ((1 - share) * (length * a.tangent - chord) - share * (length * b.tangent - chord))
    guess = a.point + share * chord + bend
    # Exactly where another curve crosses, the correction fails or strays; the cubic guess is then as good.
    found = corrected(a.locus, guess, chord / length)
    if found and np.abs((found.point - guess) / a.locus.units(guess)).max() < _STRAY * length:
        return found
    return Station(a.locus, guess, chord / length)


def follow(seed: Station) -> tuple[list[Station], tuple[Ending, Ending]]:
    """The whole curve through `seed`, and how it ends at its first and at its last point."""
    forth, last = _half(seed)
    if last == "closed":
        return forth, (last, last)
    back, first = _half(Station(seed.locus, seed.point, -seed.tangent))
    turned = [Station(station.locus, station.point, -station.tangent) for station in back[:0:-1]]
    return turned + forth, (first, last)


def _half(seed: Station) -> tuple[list[Station], Ending]:
    stations, step, bend = [seed], _FIRST_STEP, np.zeros(len(seed.point))
    locus, (low, high) = seed.locus, seed.locus.bounds()
    while step > _SHORTEST_STEP and len(stations) < _MAX_POINTS:
        here = stations[-1]
        guess = here.point + step * (here.tangent + step / 2 * bend)
        bound = _first_bound(here.point, guess, low, high)
        if bound is None:
            found = corrected(locus, guess, here.tangent)
        else:
            share, unknown = bound
            if share * step < _SHORTEST_STEP:
                return stations, _ending_at(locus, unknown)
            guess = here.point + share * (guess - here.point)
            found = pinned(locus, guess, unknown, np.sign(guess[unknown] - here.point[unknown]))
        strain = _strain(here, found, guess, low, high) if found else np.inf
        if found is None or strain > 1:
            step, bend = step / 2, bend / 2
            locus = _rebased(locus, here.point)
            continue
        stations.append(found)
        if bound is not None:
            return stations, _ending_at(locus, bound[1])
        if _passes(seed, here, found) and len(stations) > 8:
            return [*stations[:-1], seed], "closed"
        if (np.abs(found.point[: len(locus.basis)]) > _INFINITE * locus.floors[: len(locus.basis)]).any():
            return stations, "infinity"
        if len(stations) % _REBASE_EVERY == 0:
            locus = _rebased(locus, found.point)
        bend = (found.tangent - here.tangent) / step
        step = min(_LONGEST_STEP, step * min(1.7, 0.85 / (strain + 1e-9)))
    return stations, _ending_near(stations[-1])


def _rebased(locus: Locus, point: Floats) -> Locus:
    try:
        with np.errstate(all="ignore"):
            return locus.rebased(point)
    except np.linalg.LinAlgError:
        return locus


def _first_bound(start: Floats, end: Floats, low: Floats, high: Floats) -> tuple[float, int] | None:
    """At what share of the way a step leaves the bounds, and by which unknown."""
    inside = end.clip(low, high)
    out = np.flatnonzero(inside != end)
    if not len(out):
        return None
    shares = (inside[out] - start[out]) / (end[out] - start[out] + 1e-300)
    return float(shares.min()), int(out[shares.argmin()])


def _strain(here: Station, found: Station, guess: Floats, low: Floats, high: Floats) -> float:
    """The length of the step over the longest that would have been allowed."""
    units, places = here.locus.units(guess), here.locus.places
    if (np.abs(found.point.clip(low, high) - found.point) > 1e-9 * units).any():
        return np.inf
    chord, miss = (found.point - here.point) / units, (found.point - guess) / units
    before, after = here.tangent / units, found.tangent / units
    turn = after / np.sqrt(after @ after) - before / np.sqrt(before @ before)
    length = np.sqrt(chord @ chord)
    sag = length * np.hypot(*turn[places]) / 8
    stray = np.sqrt(miss @ miss) / (_STRAY * length + 1e-9)
    return float(max(np.sqrt(turn @ turn) / _SHARPEST_TURN, np.sqrt(sag / CHORD_ERROR), stray))


def _passes(seed: Station, a: Station, b: Station) -> bool:
    """Whether the step from `a` to `b` goes by way of the seed, so that the curve is a loop."""
    units = seed.locus.units(seed.point)
    there, back = (a.point - seed.point) / units, (b.point - seed.point) / units
    return bool(there @ back < 0 and there @ back < -0.9 * np.sqrt((there @ there) * (back @ back)))


def _ending_at(locus: Locus, unknown: int) -> Ending:
    if unknown < len(locus.basis):
        return "vanishes"
    return "edge" if unknown < locus.places.stop else "still"


def _ending_near(last: Station) -> Ending:
    locus, k = last.locus, len(last.locus.basis)
    if locus.box.at_edge(last.values, _NEAR_END):
        return "edge"
    return "vanishes" if (np.abs(last.point[:k]) < locus.floors[:k]).any() else "lost"
