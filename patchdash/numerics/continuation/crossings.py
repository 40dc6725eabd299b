"""Find where eigenvalues cross the edge of stability along a branch, even two at once or two within one step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import scipy

from ..compile.jit import Bools, Complexes, Floats

Point = TypeVar("Point")

_REFINEMENTS = 7  # halvings of a step in which something may hide
_MOST_GAPS = 40  # more suspicious steps than this are noise
_DEEP_DIP = 2  # a real part has dipped if a neighbour's is this many times as far from 0
_FLANK = 0.1  # of a step: how far to either side of a crossing it is checked
# At a true crossing the real part is far smaller than on its flanks. At a jump, or in noise, it is about as large.
_VANISHED = 0.05
_POLE = 100  # ... and at a pole of the equations it is at least this many times larger


@dataclass(frozen=True)
class Sample(Generic[Point]):
    """`exponents` are eigenvalues or logarithms of multipliers, rightmost first; real parts within `band` are zero."""

    position: float  # rises along the branch
    point: Point
    exponents: Complexes
    band: float


Between = Callable[[Sample[Point], Sample[Point], float], Sample[Point]]
"""Gives the sample that lies a share of the way from one to another. The share may be a little outside 0 to 1."""


@dataclass(frozen=True)
class Crossing(Generic[Point]):
    """A change of sign in one real part, located at `sample`, with a sample close to it on either side."""

    sample: Sample[Point]
    flanks: tuple[Sample[Point], Sample[Point]]
    rank: int  # of the exponent, from the right, not counting the `neutral` ones
    neutral: int  # how many exponents have no real part all along the branch

    def exponent_in(self, sample: Sample[Point]) -> complex:
        return _exponent(sample, self.rank, self.neutral)

    @property
    def exponent(self) -> complex:
        return self.exponent_in(self.sample)

    @property
    def flank_size(self) -> float:
        return min(abs(self.exponent_in(flank).real) for flank in self.flanks)

    @property
    def genuine(self) -> bool:
        """Whether the real part passes smoothly through 0."""
        before, after = (self.exponent_in(flank).real for flank in self.flanks)
        return before * after < 0 and abs(self.exponent.real) < _VANISHED * self.flank_size

    @property
    def at_pole(self) -> bool:
        return abs(self.exponent.real) > _POLE * self.flank_size


def _moving(sample: Sample[Point], neutral: int) -> Complexes:
    """The exponents without those that are always neutral, as round a centre, which would hide a crossing."""
    if not neutral:
        return sample.exponents
    sizes = np.abs(sample.exponents.real)
    nearest = np.argsort(sizes)[:neutral]
    return np.delete(sample.exponents, nearest[sizes[nearest] <= sample.band])


def _exponent(sample: Sample[Point], rank: int, neutral: int) -> complex:
    """A root too far left to be listed is stood in for by the last that is."""
    exponents = _moving(sample, neutral)
    if rank < len(exponents):
        return complex(exponents[rank])
    return complex(exponents[-1]) if len(exponents) and exponents[-1].real < 0 else complex(-1.0)


def _margins(samples: list[Sample[Point]]) -> tuple[Floats, int]:
    """A row of sorted real parts for each sample, and how many are left out as always neutral.

    Sorted real parts are continuous whatever the eigenvalues do. NaN stands for a root too far left to be listed.
    """
    bands = np.array([[sample.band] for sample in samples])

    def table(neutral: int) -> Floats:
        rows = np.full((len(samples), max(len(sample.exponents) for sample in samples)), np.nan)
        for row, sample in zip(rows, samples, strict=True):
            exponents = _moving(sample, neutral)
            row[: len(exponents)] = exponents.real
        return np.where(np.abs(rows) <= bands, 0.0, rows)

    whole = table(0)
    neutral = int(np.median(np.count_nonzero(whole == 0, axis=1)))
    return table(neutral) if neutral else whole, neutral


def refined(
    samples: list[Sample[Point]],
    between: Between[Point],
    suspect: Callable[[list[Sample[Point]]], Bools] | None = None,
    near: float = np.inf,
) -> list[Sample[Point]]:
    """More samples wherever a real part turns back so near zero that it might have touched it.

    Only real parts smaller than `near` count. `suspect` may mark further steps to be halved.
    """
    for _ in range(_REFINEMENTS):
        margins = _margins(samples)[0]
        before, here, after = np.abs(margins[:-2]), np.abs(margins[1:-1]), np.abs(margins[2:])
        one_side = (margins[:-2] * margins[1:-1] > 0) & (margins[2:] * margins[1:-1] > 0)
        dipped = (here <= np.minimum(before, after).clip(max=near)) & (_DEEP_DIP * here < np.maximum(before, after))
        dips = np.flatnonzero((one_side & dipped).any(axis=1))
        gaps = {*dips.tolist(), *(dips + 1).tolist()}
        if suspect is not None:
            gaps.update(np.flatnonzero(suspect(samples)).tolist())
        if not gaps or len(gaps) > _MOST_GAPS:
            break
        samples = list(samples)
        for k in sorted(gaps, reverse=True):
            samples.insert(k + 1, between(samples[k], samples[k + 1], 0.5))
    return samples


def crossings(
    samples: list[Sample[Point]], between: Between[Point], tolerance: float, most: float = np.inf
) -> list[Crossing[Point]]:
    """Every change of sign, in order along the branch, located to this share of a step. Not all are `genuine`.

    A conjugate pair, or a double root of identical patches, counts once. If there are more than `most`, those of the
    rightmost exponents are kept.
    """
    margins, neutral = _margins(samples)
    found: list[Crossing[Point]] = []
    for rank, signs in enumerate(np.sign(np.nan_to_num(margins, nan=-1.0)).T):
        clear = np.flatnonzero(signs)
        for k in np.flatnonzero(np.diff(signs[clear])):
            a, b = samples[clear[k]], samples[clear[k + 1]]
            twins = (_is_twin(old, rank) for old in found if a.position <= old.sample.position <= b.position)
            if len(found) < most and not any(twins):
                found.append(_locate(a, b, rank, neutral, between, tolerance))
    return sorted(found, key=lambda crossing: crossing.sample.position)


def _is_twin(crossing: Crossing[Point], rank: int) -> bool:
    """Whether the exponent of this rank crosses at the same place."""
    other = _exponent(crossing.sample, rank, crossing.neutral)
    listed = rank < len(crossing.sample.exponents)
    return listed and abs(other.real - crossing.exponent.real) <= crossing.sample.band


def _locate(
    a: Sample[Point], b: Sample[Point], rank: int, neutral: int, between: Between[Point], tolerance: float
) -> Crossing[Point]:
    known = {0.0: a, 1.0: b}

    def margin(share: float) -> float:
        if share not in known:
            # Interpolating between the nearest known points keeps close to the branch where another one crosses it.
            low, high = max(s for s in known if s < share), min(s for s in known if s > share)
            known[share] = between(known[low], known[high], (share - low) / (high - low))
        return _exponent(known[share], rank, neutral).real

    share = scipy.optimize.brentq(margin, 0.0, 1.0, xtol=tolerance, disp=False)

    def flanked(reach: float) -> Crossing[Point]:
        return Crossing(known[share], (between(a, b, share - reach), between(a, b, share + reach)), rank, neutral)

    crossing = flanked(_FLANK)
    # A flank may lie beyond a second crossing close by.
    return crossing if crossing.genuine or crossing.at_pole else flanked(_FLANK / 30)
