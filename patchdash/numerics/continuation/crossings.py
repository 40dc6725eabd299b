"""Find where eigenvalues cross the edge of stability along a branch, even two at once or two within one step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy.optimize import brentq

from ..compile.jit import Complexes, Floats

Point = TypeVar("Point")
_REFINEMENTS = 6


@dataclass(frozen=True)
class Sample(Generic[Point]):
    """`exponents` are eigenvalues or logarithms of multipliers, rightmost first; real parts within `band` are zero."""

    point: Point
    exponents: Complexes
    band: float


@dataclass(frozen=True)
class Crossing(Generic[Point]):
    before: int  # the crossing lies between this sample and the next
    sample: Sample[Point]
    exponent: complex
    ends: tuple[Point, Point]  # points on either side


Between = Callable[[Sample[Point], Sample[Point], float], Sample[Point]]


def _margins(samples: list[Sample[Point]]) -> Floats:
    """Sorted real parts are continuous whatever the eigenvalues do. NaN stands for a root too far left to be listed."""
    table = np.full((len(samples), max(len(sample.exponents) for sample in samples)), np.nan)
    for row, sample in zip(table, samples, strict=True):
        row[: len(sample.exponents)] = sample.exponents.real
    return np.where(np.abs(table) <= np.array([[sample.band] for sample in samples]), 0.0, table)


def refined(samples: list[Sample[Point]], between: Between[Point]) -> list[Sample[Point]]:
    """More samples wherever a real part turns back so near zero that it might have touched it."""
    for _ in range(_REFINEMENTS):
        margins = _margins(samples)
        before, here, after = np.abs(margins[:-2]), np.abs(margins[1:-1]), np.abs(margins[2:])
        one_side = (margins[:-2] * margins[1:-1] > 0) & (margins[2:] * margins[1:-1] > 0)
        dips = 1 + np.flatnonzero(
            (one_side & (here <= np.minimum(before, after)) & (2 * here < np.maximum(before, after))).any(axis=1)
        )
        gaps = sorted({*(dips - 1).tolist(), *dips.tolist()}, reverse=True)
        if not gaps or len(gaps) > 40:
            break
        samples = list(samples)
        for k in gaps:
            samples.insert(k + 1, between(samples[k], samples[k + 1], 0.5))
    return samples


def crossings(samples: list[Sample[Point]], between: Between[Point], tolerance: float) -> list[Crossing[Point]]:
    """In order along the branch. A conjugate pair, or a double root of identical patches, counts once."""
    found: dict[tuple[int, float], Crossing[Point]] = {}
    for j, column in enumerate(np.sign(np.nan_to_num(_margins(samples), nan=-1.0)).T):
        clear = np.flatnonzero(column)
        for k in np.flatnonzero(np.diff(column[clear])):
            first, last = int(clear[k]), int(clear[k + 1])
            if last - first > 3:  # neutral over a whole stretch, as in a conservative system
                continue
            a, b = samples[first], samples[last]
            twins = (c for c in found.values() if c.before == first)
            if any(
                len(c.sample.exponents) > j and abs(c.sample.exponents[j].real - c.exponent.real) <= c.sample.band
                for c in twins
            ):
                continue
            share, sample = _locate(a, b, j, between, tolerance)
            if j < len(sample.exponents):
                found[first, share] = Crossing(first, sample, complex(sample.exponents[j]), (a.point, b.point))
    return [found[key] for key in sorted(found)]


def _locate(
    a: Sample[Point], b: Sample[Point], j: int, between: Between[Point], tolerance: float
) -> tuple[float, Sample[Point]]:
    known = {0.0: a, 1.0: b}

    def margin(share: float) -> float:
        if share not in known:
            # Interpolating between the nearest known points keeps close to the branch where another one crosses it.
            low, high = max(s for s in known if s < share), min(s for s in known if s > share)
            known[share] = between(known[low], known[high], (share - low) / (high - low))
        exponents = known[share].exponents
        return float(exponents[min(j, len(exponents) - 1)].real) if len(exponents) else -1.0

    if margin(0.0) * margin(1.0) > 0:
        return 0.0, a
    share = brentq(margin, 0.0, 1.0, xtol=tolerance, disp=False)
    return share, known[share]
