"""What a reader must know before trusting a fit, in plain sentences."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...numerics.compile.jit import Floats
from .intervals import Optimum
from .problem import Problem
from .search import CONFIRMATIONS, confirmations
from .stages import Stage

_POOR = 0.5  # of the counts' variation, left unexplained
_STREAKY = 2.33  # standard errors of the residuals' correlation with their neighbours: once in 100 by chance
_EXACT = 1e-4  # residuals below this are the solver's and the optimiser's, and run in streaks anyway
_NAMED = 6


def _listing(names: Sequence[str]) -> str:
    if len(names) > _NAMED:
        return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _name(problem: Problem, k: int) -> str:
    name = problem.free[k]
    return f"the start of {name}" if name in problem.model.state_names else name


def doubts(problem: Problem, stage: Stage, optimum: Optimum, rivals: list[Floats], residuals: Floats) -> Iterator[str]:
    """The gravest first. `residuals` has a row for each time and a column for each series."""
    variation = problem.observed.variation()
    left = optimum.sum_of_squares * problem.unit**2 / variation if variation else 0.0
    if left > _POOR:
        explained = f"only {1 - left:.0%}" if left < 1 else "none"
        yield f"The model fits poorly: it explains {explained} of the variation in the counts."
    hits = confirmations(problem, stage.attempts)
    if hits < CONFIRMATIONS:
        yield f"Too few of the {len(stage.attempts)} attempts ended at this fit to confirm it; a better one may exist."
    low, high = np.reshape(stage.limits, (-1, 2)).T
    for rival in rivals:
        apart = np.flatnonzero((rival < low) | (rival > high)).tolist()
        values = _listing([f"{_name(problem, k)} = {rival[k]:.4g}" for k in apart])
        yield f"Another fit is about as good, with {values}. The intervals do not cover it."
    yield from _about_each_value(problem, optimum, low, high)
    if _runs_in_streaks(residuals / problem.unit):
        yield "The model stays above or below the counts for stretches of time, so the intervals are too narrow."


def _about_each_value(problem: Problem, optimum: Optimum, low: Floats, high: Floats) -> Iterator[str]:
    groups = optimum.tangles()
    for group in groups:
        names = _listing([_name(problem, k) for k in group])
        yield (
            f"The data cannot tell {names} apart: a change in one is made up for by "
            f"{'the other' if len(group) == 2 else 'the others'}. Fix one, or count more of the states."
        )
    for k, value in enumerate(optimum.values):
        name = _name(problem, k)
        if any(k in group for group in groups):
            continue
        if low[k] == problem.low[k] and high[k] == problem.high[k]:
            yield f"The data do not fix {name}: no limit was found on either side."
        elif math.isinf(low[k]) or math.isinf(high[k]):
            yield f"The data do not fix {name}: no {'lower' if math.isinf(low[k]) else 'upper'} limit was found."
        elif value in (problem.low[k], problem.high[k]):
            yield f"The best fit has {name} on its bound, {value:.4g}."
        elif value < 0 < problem.guess[k] and problem.free[k] in problem.model.parameter_names:
            yield f"The best fit has {name} below zero. If that makes no sense, give it a lower bound or fix it."


def _runs_in_streaks(residuals: Floats) -> bool:
    """The intervals assume independent errors. Neighbours in time that are alike say otherwise."""
    series = [column[~np.isnan(column)] for column in residuals.T]
    pairs = sum(max(len(each) - 1, 0) for each in series)
    squares = sum(float(each @ each) for each in series)
    if not pairs or squares < pairs * _EXACT**2:
        return False
    correlation = sum(float(each[1:] @ each[:-1]) for each in series) / squares
    return correlation * math.sqrt(pairs) > _STREAKY
