"""The search for the best fit: many short attempts, each on a window of the counts that grows until it holds them all.

Over many cycles a small error in the period puts the model out of step, and the misfit has a minimum for every whole
cycle that it slips. Over the first cycle it has few. So an attempt fits the beginning, and follows that fit as the
window grows. Attempt number k is the same wherever it runs, so the page can share a search among its requests.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.compile.jit import Floats
from .problem import ROUGH, Coordinates, Descent, Problem

LEAST_ATTEMPTS, MOST_ATTEMPTS = 16, 160
CONFIRMATIONS = 3  # independent attempts that must reach the best fit before the search ends
_CANDIDATES = 8  # drawn for each attempt, of which the best on the first window is followed
_GROWTH = 1.5  # of the window
_HOPELESS = 2.0  # an attempt ends once part of the counts costs it this many times what all cost the best one
_SAME = 0.002  # sums of squares this close are one fit, at the precision of an attempt
_EXACT = 1e-3  # residuals this small are as good as none, at that precision
_NEGLIGIBLE = 1e-5  # of its natural size: a value below this is as good as zero
_AT_ZERO = 1e-3  # of its natural size: a value that ends below this may be pressing against zero
_REVISIT = 4  # every so many attempts start beside the best fit so far


@dataclass(frozen=True)
class Attempt:
    """Where an attempt ended. One that was given up has an infinite sum of squares."""

    values: Floats
    sum_of_squares: float


def best_of(attempts: Sequence[Attempt]) -> Attempt:
    return min(attempts, key=lambda attempt: attempt.sum_of_squares)


def confirmations(problem: Problem, attempts: Sequence[Attempt]) -> int:
    """How many attempts reached the best fit without starting from it."""
    level = (1 + _SAME) * best_of(attempts).sum_of_squares + problem.observed.count * _EXACT**2
    return sum(each.sum_of_squares <= level < math.inf for k, each in enumerate(attempts) if not _revisits(k))


def progress(problem: Problem, attempts: Sequence[Attempt]) -> float:
    """From 0 to 1, where the search ends. The rarer the best fit is among the attempts, the longer it goes on."""
    if not attempts:
        return 0.0
    hits = confirmations(problem, attempts)
    # A fit that explains little is often the flat line, which is easy to reach however good a better one would be.
    is_poor = best_of(attempts).sum_of_squares * problem.unit**2 > problem.observed.variation() / 3
    least = MOST_ATTEMPTS / 2 if is_poor else max(LEAST_ATTEMPTS, 4 * len(problem.free))
    return min(1.0, max(min(len(attempts) / least, hits / CONFIRMATIONS), len(attempts) / MOST_ATTEMPTS))


def _revisits(number: int) -> bool:
    return number % _REVISIT == _REVISIT - 1


def _centre(problem: Problem, earlier: Sequence[Attempt]) -> Floats:
    """The natural values. Every other attempt gives them the signs of the best fit so far, where those differ."""
    if len(earlier) % 2 == 0:
        return problem.natural
    return np.where(best_of(earlier).values * problem.natural < 0, -problem.natural, problem.natural)


def _coordinates(problem: Problem, natural: Floats) -> Coordinates:
    """Parameters keep their sign while the window grows, as the other seldom makes sense. Signed states need not."""
    signed = np.array([name in problem.model.state_names for name in problem.free]) & (problem.low < 0)
    scale = np.where(signed, problem.sizes, _NEGLIGIBLE * np.minimum(np.abs(natural), problem.sizes))
    low = np.where(signed | (natural < 0), problem.low, np.maximum(problem.low, 0))
    high = np.where(signed | (natural > 0), problem.high, np.minimum(problem.high, 0))
    return Coordinates(scale, low, high)


def _windows(problem: Problem, random: np.random.Generator) -> list[int]:
    """Numbers of rows. The first has a few counts for each free value, and is of random length beyond that."""
    total = len(problem.observed.t)
    counted = np.cumsum(problem.observed.present.sum(axis=1))
    least = min(total, max(4, int(np.searchsorted(counted, 2 * len(problem.free))) + 1))
    rows = [round(least * (total / least) ** random.uniform(0, 0.7))]
    while rows[-1] < total:
        rows.append(min(total, math.ceil(_GROWTH * rows[-1])))
    return rows


def _candidates(
    problem: Problem, coordinates: Coordinates, earlier: Sequence[Attempt], random: np.random.Generator
) -> Floats:
    natural = _centre(problem, earlier)
    if not earlier:
        return coordinates.of(problem.guess)[None]
    if len(earlier) == 1:
        return coordinates.of(natural)[None]
    centre = best_of(earlier).values if _revisits(len(earlier)) else natural
    spread = random.uniform(0.3, 1.6) * np.where(problem.is_counted, 0.1, 1.0)
    # All rates are faster or slower together, since the pace of the counts is only a rough guide.
    faster = random.normal(0, 0.7, (_CANDIDATES, 1)) * problem.magnitudes.per_pace
    points = coordinates.of(centre) + np.sign(centre) * faster + random.normal(0, spread, faster.shape)
    inside = np.clip(points, coordinates.low, coordinates.high)
    return np.asarray(inside - np.sign(points - inside) * random.uniform(0, 1, points.shape))  # not on the bound itself


def next_attempt(problem: Problem, earlier: Sequence[Attempt]) -> Attempt:
    """The first starts from the caller's guess, the second from the natural sizes, and the others around those."""
    random = np.random.default_rng(len(earlier))
    coordinates = _coordinates(problem, _centre(problem, earlier))
    windows = _windows(problem, random)
    record = best_of(earlier).sum_of_squares if earlier else math.inf
    hopeless = _HOPELESS * record + problem.observed.count * _EXACT**2
    # If no run lasts, the usual allowance of work may be too small for this model.
    precision = ROUGH if record < math.inf else replace(ROUGH, work=ROUGH.work * min(1 + len(earlier), 50))
    descent = Descent(problem, coordinates, windows[0], precision, steps=20, tolerance=0.01, pull=0.02, softened=True)

    candidates = _candidates(problem, coordinates, earlier, random)
    point = candidates[(descent.residuals(candidates) ** 2).sum(axis=1).argmin()]
    whole = replace(descent, rows=windows[-1], steps=60, tolerance=1e-4, pull=1e-4, softened=False)
    if not earlier and (whole.residuals(point[None]) ** 2).sum() * problem.unit**2 < problem.observed.variation() / 2:
        windows = []  # a guess that already fits could only be spoilt by fitting less
    for rows in windows:
        point, partial = replace(descent, rows=rows).run(point)
        if partial > hopeless:
            return Attempt(coordinates.values(point), math.inf)
    point, total = whole.run(point)
    values = coordinates.values(point)
    may_cross = (problem.low < 0) & (problem.high > 0)
    if (may_cross & (np.abs(values) < _AT_ZERO * problem.sizes)).any():  # the counts ask for the other sign
        unsigned = Coordinates(np.abs(problem.natural) / 4, problem.low, problem.high)
        point, total = replace(whole, coordinates=unsigned).run(unsigned.of(values))
        values = unsigned.values(point)
    lasts = np.isfinite(problem.states(values[None], whole.rows, precision)).all()
    return Attempt(values, total if lasts else math.inf)
