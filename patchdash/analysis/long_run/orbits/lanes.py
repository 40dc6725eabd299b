"""Many orbits of one smooth ODE at once. An orbit that meets any difficulty is marked for a second try on its own."""

from collections.abc import Sequence

import numpy as np

from ....model.model import Model
from ....numerics.compile.jit import Bools, Floats, Ints
from ....numerics.integrate.batch import Runs, advance_many, kept_signs
from ....numerics.integrate.integrator import FLOOR, TRUSTED, Outcome
from .base import FIRST_WINDOW, WINDOW_GROWTH, Case, Orbits, Window

_EVALUATIONS_A_STEP = 12
_LONGEST_WINDOW = 9000  # steps; it bounds the memory for returns
_FEWEST_STEPS_A_LOOP = 3
# An orbit that takes this many steps without a loop is probably stiff, or has loops too long for these windows.
_STEPS_WITHOUT_A_LOOP = 20_000
_SAMPLING_RTOL = 1e-8
_SETUP_WORK, _STEP_WORK = 200, 0.04  # the second for each state


class LaneOrbits(Orbits):
    """`budget` is each orbit's, in evaluations of the equations. `failed` marks those that need a `SingleOrbit`."""

    def __init__(self, model: Model, cases: Sequence[Case], budget: int, rtol: float) -> None:
        super().__init__(model, cases, rtol)
        count = len(cases)
        self.t, self.state = np.zeros(count), self.start.copy()
        self.signed = kept_signs(self.system, self.p, self.start) == 0
        self.stopped, self.failed = np.zeros(count, bool), np.zeros(count, bool)
        self._floored = self.start.copy()  # as `state`, but a density too small to follow is at the floor, not 0
        self._lost = np.zeros(self.start.shape, bool)
        self._step_size = np.zeros(count)
        self._allowed_steps = budget // _EVALUATIONS_A_STEP
        self._steps_taken = np.zeros(count, np.int64)
        self._all_steps = np.zeros(count, np.int64)  # with those of the trial orbits
        self._loopless_steps = np.zeros(count, np.int64)
        self._window = float(FIRST_WINDOW)

    def advance(self, rows: Ints, t_end: Floats) -> Window:
        steps = int(self._window)
        self._window = min(self._window * WINDOW_GROWTH, _LONGEST_WINDOW)
        kept = steps // _FEWEST_STEPS_A_LOOP
        runs = self._run(rows, self.t[rows], self._floored[rows], t_end, self.rtol, steps=steps, kept=kept)
        self._loopless_steps[rows] = np.where(runs.crossed > 0, 0, self._loopless_steps[rows] + runs.steps)
        self.failed[rows] |= (runs.crossed > kept) | (self._loopless_steps[rows] > _STEPS_WITHOUT_A_LOOP)
        returns = [found[max(0, kept - count) :] for found, count in zip(runs.crossings, runs.crossed, strict=True)]
        return self._moved(rows, runs, returns)

    def advance_evenly(self, rows: Ints, t_end: Floats, count: int) -> Window:
        began = self.t[rows]
        runs = self._run(rows, began, self._floored[rows], t_end, self.rtol, samples=count)
        self.stopped[rows] |= runs.t < t_end
        times = began[:, None] + (t_end - began)[:, None] * (np.arange(1, count + 1) / count)
        states = np.concatenate([runs.values[:, 1:], runs.y[:, None]], axis=1)
        return self._moved(rows, runs, list(np.concatenate([times[..., None], states], axis=2)))

    def _run(
        self,
        rows: Ints,
        t: Floats,
        states: Floats,
        t_end: Floats,
        rtol: float,
        *,
        steps: int | None = None,
        kept: int = 0,
        samples: int = 0,
    ) -> Runs:
        runs = advance_many(
            self.system,
            self.p[rows],
            t,
            states,
            self._step_size[rows],
            t_end,
            max_steps=steps or self._allowed_steps,
            rtol=rtol,
            watched=self.watched[rows],
            level=self.level[rows] if kept else np.full(len(rows), np.nan),
            kept=kept,
            samples=samples,
        )
        np.add.at(self._all_steps, rows, runs.steps)
        return runs

    def _moved(self, rows: Ints, runs: Runs, returns: list[Floats]) -> Window:
        self._lost[rows] |= self._touched_floor(rows, runs)
        recovered = (self._lost[rows] & (np.abs(runs.y) > TRUSTED)).any(axis=1)
        self.failed[rows] |= runs.failed | recovered
        self._steps_taken[rows] += runs.steps
        self.stopped[rows] |= self.failed[rows] | (self._steps_taken[rows] > self._allowed_steps)
        self.t[rows], self._floored[rows], self._step_size[rows] = runs.t, runs.y, runs.h
        self.state[rows] = np.where(self._lost[rows], 0.0, runs.y)
        return Window(runs.low, runs.high, returns)

    def _touched_floor(self, rows: Ints, runs: Runs) -> Bools:
        least = np.minimum(np.abs(runs.low), np.abs(runs.high))
        return np.asarray(~self.signed[rows] & (least > 0) & (least <= FLOOR))

    def scale_states(self, rows: Ints, factors: Floats) -> None:
        self._floored[rows] *= factors
        self.state[rows] *= factors

    def points(self, rows: Ints, returns: Floats | None = None) -> Floats:
        return (self.state[rows] if returns is None else returns[:, 1:])[:, None].copy()

    def flow(
        self, rows: Ints, t: Floats, points: Floats, duration: Floats, slack: Floats, rtol: float
    ) -> tuple[Floats, Floats]:
        t_end = t + duration + slack
        runs = self._run(rows, t, points[:, 0], t_end, rtol, kept=int(slack.any()))
        arrivals = np.column_stack([runs.t, runs.y])
        if slack.any():
            arrivals = runs.crossings[:, -1]
            arrivals[~(arrivals[:, 0] > t + duration - slack)] = np.nan
        arrivals[runs.failed | ~(runs.t >= t_end)] = np.nan
        return arrivals[:, None, 1:], arrivals[:, 0] - t

    def sample(
        self, rows: Ints, t: Floats, points: Floats, duration: Floats, count: int
    ) -> tuple[Floats, Floats, Floats]:
        runs = self._run(rows, t, points[:, 0], t + duration, min(self.rtol, _SAMPLING_RTOL), samples=count)
        wrong = runs.failed | ~(runs.t >= t + duration)
        runs.low[wrong] = runs.high[wrong] = runs.values[wrong] = np.nan
        return runs.low, runs.high, runs.values

    def work(self, row: int) -> float:
        return float(_SETUP_WORK + _STEP_WORK * self.system.size * self._all_steps[row])

    def ending(self, row: int) -> tuple[Outcome, str]:
        return "budget" if self.stopped[row] else "complete", ""
