"""One orbit of any model: with delays, switches, events or stiffness."""

from collections.abc import Iterator

import numpy as np

from ....model.model import Model
from ....numerics.compile.jit import Floats, Ints
from ....numerics.integrate.integrator import PAST_NODES, Chunk, Integrator, Outcome
from ....numerics.integrate.sections import empty_ranges, scan
from ..fate import Place
from .base import FIRST_WINDOW, Case, Orbits, Window, window_growth

_DELAYS_IN_A_WINDOW = 1.5  # a window must hold a whole state, and that is a stretch of history
_GLIMPSES = (1.0, 0.4)  # of the past at each return, as shares of the longest delay; not harmonics of each other
# An evenly divided past has pieces as short as the shortest tenth of the steps, but no more than this many.
_MOST_PIECES = 400
_SETUP_WORK, _EVALUATION_WORK = 5000, 0.03  # the second for each state and delayed state
_SAMPLING_RTOL = 1e-9


class SingleOrbit(Orbits):
    """The one row is 0. `budget` is in evaluations of the equations."""

    def __init__(self, model: Model, case: Case, budget: int, rtol: float) -> None:
        super().__init__(model, [case], rtol)
        self.integrator = Integrator(self.system, self.p[0], self.start[0], budget, rtol)
        self.delay = float(self.integrator.delays.max(initial=0))
        self._steps = float(FIRST_WINDOW)
        self._first_trial_budget = self._trial_budget = budget  # for all the trial orbits together
        self._least_trial_budget = budget // 16  # so that a late answer can still be checked and measured
        self._last_return: tuple[Floats, Floats] | None = None  # the mesh and the point
        self._read_position()

    def _read_position(self) -> None:
        integrator = self.integrator
        self.t, self.state = np.array([integrator.t]), integrator.state[None]
        self.signed, self.stopped = integrator.signed[None], np.array([integrator.stopped])

    def advance(self, rows: Ints, t_end: Floats) -> Window:
        ranges, returns, taken = self._ranges_so_far(), [], 0
        whole_state = self.integrator.t + _DELAYS_IN_A_WINDOW * self.delay
        for chunk in self.integrator.chunks(max(t_end[0], whole_state), int(self._steps)):
            returns.append(self._with_past(self._crossings(chunk, ranges)))
            taken += len(chunk.steps)
            if taken >= int(self._steps) and chunk.times[-1] >= whole_state:
                break
        if taken >= int(self._steps):
            self._steps *= window_growth(sum(map(len, returns)))
        return self._window(ranges, returns)

    def advance_evenly(self, rows: Ints, t_end: Floats, count: int) -> Window:
        ranges, returns = self._ranges_so_far(), []
        times = np.linspace(self.integrator.t, t_end[0], count + 1)[1:]
        for chunk, within in _chunks_with_times(self.integrator, times, t_end[0]):
            scan(chunk, 0, np.nan, ranges)
            returns.append(self._with_past(np.column_stack([within, chunk.at(within)])))
        return self._window(ranges, returns)

    def _ranges_so_far(self) -> Floats:
        return np.array([self.integrator.state] * 2)

    def _crossings(self, chunk: Chunk, ranges: Floats) -> Floats:
        return scan(chunk, int(self.watched[0]), self.level[0], ranges, int(self.direction[0]))[0]

    def _window(self, ranges: Floats, returns: list[Floats]) -> Window:
        self._read_position()
        nothing = self._with_past(np.empty((0, 1 + self.system.size)))
        return Window(ranges[:1], ranges[1:], [np.concatenate([nothing, *returns])])

    def _with_past(self, returns: Floats) -> Floats:
        """Add the glimpses of the past, and remember the whole of it at the last return while it is still stored."""
        if not self.delay:
            return returns
        returns = returns[returns[:, 0] > self.delay]
        if not len(returns):
            return np.empty((0, 1 + (1 + len(_GLIMPSES)) * self.system.size))
        past, last = self.integrator.past(), returns[-1, 0]
        ends = np.unique(past.times) - last
        mesh = np.concatenate([[-self.delay], ends[(ends > -self.delay) & (ends < 0)], [0.0]])
        self._last_return = mesh, _point(past, last, mesh)
        return np.column_stack([returns, *(past.at(returns[:, 0] - share * self.delay) for share in _GLIMPSES)])

    def scale_states(self, rows: Ints, factors: Floats) -> None:
        self.integrator.perturb(factors[0])
        self._read_position()

    def points(self, rows: Ints, returns: Floats | None = None) -> Floats:
        if not self.delay:
            return (self.state if returns is None else returns[:, 1:])[:, None].copy()
        if returns is not None and self._last_return is not None:
            self.mesh, point = self._last_return
            return point[None].copy()
        # Trial orbits from here will be read at any phase, so the mesh must be fine everywhere.
        past = self.integrator.past()
        short_step = np.quantile(np.diff(np.unique(past.times)), 0.1)
        self.mesh = np.linspace(-self.delay, 0, 2 + int(min(self.delay / short_step, _MOST_PIECES)))
        return _point(past, self.integrator.t, self.mesh)[None]

    def restarted(self, t: float, point: Floats, rtol: float) -> Integrator:
        """An integrator for the trial orbit from a point."""
        budget = max(self._trial_budget, self._least_trial_budget)
        return restarted(self.integrator, self.place(t, point), budget, rtol)

    def flow(
        self, rows: Ints, t: Floats, points: Floats, duration: Floats, slack: Floats, rtol: float
    ) -> tuple[Floats, Floats]:
        images, taken = np.full_like(points, np.nan), np.full(len(points), np.nan)
        for k, point in enumerate(points):
            if not np.isfinite(point).all() or not duration[k] > 0 or self._trial_budget < -self.integrator.budget:
                continue
            trial = self.restarted(t[k], point, rtol)
            arrival = self._arrival(trial, t[k] + duration[k], slack[k])
            self._trial_budget -= trial.cost
            if arrival is not None:
                taken[k] = arrival[0] - t[k]
                images[k] = _point(trial.past(), arrival[0], self.mesh) if self.delay else arrival[1:]
        return images, taken

    def _arrival(self, trial: Integrator, expected: float, slack: float) -> Floats | None:
        ranges = empty_ranges(self.system.size)
        for chunk in trial.chunks(expected + slack):
            if slack and chunk.times[-1] > expected - slack:
                crossings = self._crossings(chunk, ranges)
                if len(crossings) and crossings[-1, 0] > expected - slack:
                    return np.asarray(crossings[np.abs(crossings[:, 0] - expected).argmin()])
        return None if slack or trial.stopped else np.append(trial.t, trial.state)

    def sample(
        self, rows: Ints, t: Floats, points: Floats, duration: Floats, count: int
    ) -> tuple[Floats, Floats, Floats]:
        trial, ranges = self.restarted(t[0], points[0], min(self.rtol, _SAMPLING_RTOL)), empty_ranges(self.system.size)
        times, values = np.linspace(t[0], t[0] + duration[0], count + 1)[1:], []
        for chunk, within in _chunks_with_times(trial, times, times[-1]):
            scan(chunk, 0, np.nan, ranges)
            values.append(chunk.at(within))
        if trial.stopped or not values:
            return ranges[:1] * np.nan, ranges[1:] * np.nan, np.full((1, count, self.system.size), np.nan)
        return ranges[:1], ranges[1:], np.concatenate(values)[None]

    def work(self, row: int) -> float:
        evaluations = self.integrator.cost + self._first_trial_budget - self._trial_budget
        return _SETUP_WORK + _EVALUATION_WORK * len(self.system.inputs) * evaluations

    def ending(self, row: int) -> tuple[Outcome, str]:
        return self.integrator.ending()


def restarted(integrator: Integrator, place: Place, budget: int, rtol: float) -> Integrator:
    """A new integrator of the same system and parameters, which starts from `place`."""
    pieces = len(place.mesh) - 1
    past = (place.t + place.mesh, place.point[1:].reshape(pieces, len(PAST_NODES), -1)) if pieces else None
    return integrator.restarted(place.t, place.point[0], budget, rtol, past)


def _chunks_with_times(integrator: Integrator, times: Floats, t_end: float) -> Iterator[tuple[Chunk, Floats]]:
    """Each chunk up to `t_end`, with those of the ascending times that fall in it."""
    done = 0
    for chunk in integrator.chunks(t_end):
        reached = int(np.searchsorted(times, chunk.times[-1], "right"))
        yield chunk, times[done:reached]
        done = reached


def _point(past: Chunk, t: float, mesh: Floats) -> Floats:
    nodes = (mesh[:-1, None] + np.diff(mesh)[:, None] * PAST_NODES).ravel()
    return np.roll(past.at(t + np.append(nodes, 0.0)), 1, axis=0)
