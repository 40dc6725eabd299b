"""A fit as a series of short steps, so that the page can show its progress and stop it."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.errors import ModelError
from ...numerics.compile.jit import Floats
from .intervals import Optimum
from .problem import Problem
from .search import Attempt, best_of, next_attempt, progress

_RESTARTS = 3  # from a better fit that a profile came upon
_SEARCH_SHARE = 0.75  # of the progress bar
_RIVALS_TRIED = 4


@dataclass(frozen=True)
class Stage:
    """First come the `attempts`, then the polished `best`, then `limits`: low and high for each free value in turn."""

    attempts: tuple[Attempt, ...] = ()
    best: Floats | None = None
    limits: tuple[float, ...] = ()
    restarts: int = 0

    def share(self, problem: Problem) -> float:
        """Of the work that is done: exactly 1 at the end."""
        if self.best is None:
            return _SEARCH_SHARE * progress(problem, self.attempts)
        return 1 - (1 - _SEARCH_SHARE) * (1 - len(self.limits) / (2 * len(problem.free)))


class Fitter:
    """Takes the steps of one fit. It keeps the last optimum, whose curvature every profile needs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._optimum: Optimum | None = None

    def optimum(self, values: Floats) -> Optimum:
        if self._optimum is None or self._optimum.values is not values:
            self._optimum = Optimum(self.problem, values, polish=False)
        return self._optimum

    def step(self, stage: Stage) -> Stage:
        problem = self.problem
        if stage.best is None and progress(problem, stage.attempts) < 1:
            return replace(stage, attempts=(*stage.attempts, next_attempt(problem, stage.attempts)))
        if stage.best is None:
            best = best_of(stage.attempts)
            if np.isinf(best.sum_of_squares):
                raise ModelError(
                    "At none of the values tried does a run last to the table's last time. Check the equations, the "
                    "values that are not free, and the unit of time."
                )
            return replace(stage, best=Optimum(problem, best.values).values)
        k, is_high = divmod(len(stage.limits), 2)
        limit = self.optimum(stage.best).limit(k, 1 if is_high else -1)
        if limit.better is not None and stage.restarts < _RESTARTS:
            return Stage(stage.attempts, Optimum(problem, limit.better).values, (), stage.restarts + 1)
        return replace(stage, limits=(*stage.limits, limit.value))

    def rivals(self, stage: Stage, optimum: Optimum) -> list[Floats]:
        """Other minima that the search found outside the intervals, yet below their level."""
        low, high = np.reshape(stage.limits, (-1, 2)).T
        level = optimum.sum_of_squares + optimum.allowance
        found: list[Floats] = []

        def is_new(values: Floats) -> bool:
            outside = ((values < low) | (values > high)).any()
            return bool(outside) and not any((np.abs(values - other) <= high - low).all() for other in found)

        tried = 0
        for attempt in sorted(stage.attempts, key=lambda attempt: attempt.sum_of_squares):
            # An attempt stops short of its minimum, so one a little above the level may still come under it.
            if attempt.sum_of_squares > 1.05 * level + 1e-6 or tried == _RIVALS_TRIED:
                break
            if is_new(attempt.values):
                tried += 1
                rival = Optimum(self.problem, attempt.values)
                if rival.sum_of_squares <= level and is_new(rival.values):
                    found.append(rival.values)
        return found
