"""Find cycles that no Hopf point in the range leads to, by running the model and watching for a repeat."""

from dataclasses import dataclass

import numpy as np

from ....model.errors import ModelError
from ....numerics.compile.jit import Floats
from ....numerics.continuation.cycles.equations import Coordinates, Timetable
from ....numerics.continuation.cycles.orbit import Orbit, node_phases
from ....numerics.integrate.integrator import Integrator
from ....numerics.roots.scales import natural_scales
from ...long_run.forcing import forcing_of
from ...trajectory import start
from ..case import Case
from .seasons import seasons_like
from .starts import Start, on_cycle, problem_for, stay_positive

MOST_LOOPS = 8  # in one period of a cycle that is looked for
_WORK, _RTOL = 4_000_000, 1e-7  # of one run; Newton's method supplies the accuracy
_TRANSIENT_STEPS, _WATCHED_STEPS = (500, 2000), 700  # an ordinary cycle takes about 25 steps
_TRANSIENT_PERIODS, _WATCHED_PERIODS = 120, 3 * MOST_LOOPS  # of a forced model
_FOREVER = 1e30
_SHARES = (np.arange(5) + 0.5) / 5  # of each step, at which the run is recorded
_REPEATS = 0.02  # returns this close, in logarithms or in a signed state's unit, are worth Newton's method
_LEAST_SWING = 0.01  # a smaller oscillation is a spiral, or belongs to a Hopf point
# A state dies out if it falls to `_DYING` of itself while watched, and either is `_RARE` beside its start or, at the
# last look, is falling by an `_UNABATED` share of its earlier rate.
_DYING, _RARE, _UNABATED = 0.9, 1e-3, 0.85
_TRIAL_VALUES, _TRIALS_PER_DECADE = 9, 0.5
_PLANAR_TRIAL_VALUES = 5  # with one or two states, cycles seldom coexist
_STAGGER = 2.0  # how far a staggered start may lie from the given one, in logarithms
_SEEDED = 0.01  # of its natural size: what a staggered start has of one that the given start lacks


@dataclass(frozen=True, eq=False)
class Trial:
    """One run of the model."""

    value: float
    initial: Floats


@dataclass(frozen=True, eq=False)
class _Recording:
    edges: Floats  # the times at which steps end
    times: Floats
    z: Floats
    coordinates: Coordinates

    def at(self, times: Floats) -> Floats:
        return np.stack([np.interp(times, self.times, column) for column in self.z.T], axis=-1)


def trials(case: Case) -> list[Trial]:
    """At several values, from a start with every state moved by a different factor; at half, from the given one."""
    given = np.array(list(case.inputs.initial.values()))
    filled = np.where(given == 0, _SEEDED * natural_scales(case.system, case.vector(case.span.high)), given)
    count = _TRIAL_VALUES if len(given) > 2 else _PLANAR_TRIAL_VALUES
    values, random = case.span.samples(count, _TRIALS_PER_DECADE), np.random.default_rng(0)
    staggered = [filled * np.exp(random.uniform(-_STAGGER, _STAGGER, len(given))) for _ in values]
    return [*(Trial(value, given) for value in values[::2]), *map(Trial, values, staggered)]


def simulated_start(case: Case, trial: Trial) -> Start | None:
    """A guess at the cycle on which the run settles; None if it comes to rest, stops or does not repeat."""
    model, params, initial = case.system.model, case.params(trial.value), trial.initial
    try:
        integrator = start(model, params, case.named(initial), _WORK, _RTOL)
        if model.autonomous:
            return _free_cycle(case, trial.value, integrator, initial)
        return _forced_cycle(case, trial.value, integrator, initial)
    except ModelError:  # at this value, a delay is negative or the seasons do not repeat
        return None


def _record(
    case: Case, value: float, integrator: Integrator, first: Floats, end: float, *, last_look: bool = True
) -> _Recording | None:
    edges, times, rows = [np.array([integrator.t])], [], []
    for chunk in integrator.chunks(end, _WATCHED_STEPS):
        edges.append(chunk.times[1:].copy())
        times.append((chunk.times[:-1, None] + np.diff(chunk.times)[:, None] * _SHARES).ravel())
        rows.append(chunk.at(times[-1]))
        if end == _FOREVER and sum(map(len, edges)) > _WATCHED_STEPS:
            break
    if integrator.stopped or not rows:
        return None
    x = np.asfortranarray(np.concatenate(rows))  # each state's values lie together, which is quicker to reduce
    early, middle, late = (np.abs(part).max(axis=0, initial=0) for part in np.array_split(x, 3))
    rare = late < _RARE * np.abs(first)
    with np.errstate(all="ignore"):
        unabated = np.log(middle / late) > _UNABATED * np.log(early / middle)
    absent = (late == 0) | ((late < _DYING * early) & (rare | (unabated & last_look)))
    units = np.maximum(np.ptp(x, axis=0) / 2, _LEAST_SWING * late)
    if absent.any():
        units[absent] = natural_scales(case.system, case.vector(value))[absent]
    logs = stay_positive(case, value, x.min(axis=0)) & ~absent
    coordinates = Coordinates(logs, absent, units)
    return _Recording(
        np.concatenate(edges), np.concatenate(times), np.asfortranarray(coordinates.of(x * ~absent)), coordinates
    )


def _loops_to_repeat(returns: Floats) -> int | None:
    """The fewest after which the last two rounds each come back. One return might be a chance meeting in chaos."""
    for loops in range(1, min(MOST_LOOPS, (len(returns) - 1) // 2) + 1):
        if np.abs(np.diff(returns[::-loops][:3], axis=0)).max() < _REPEATS:
            return loops
    return None


def _free_cycle(case: Case, value: float, integrator: Integrator, first: Floats) -> Start | None:
    """Most runs settle soon, so there is a look at the run after each of a few ever longer waits."""
    for wait in _TRANSIENT_STEPS:
        taken = 0
        for chunk in integrator.chunks(_FOREVER, wait):
            taken += len(chunk.times) - 1
            if taken >= wait:
                break
        run = _record(case, value, integrator, first, _FOREVER, last_look=wait == _TRANSIENT_STEPS[-1])
        if run is None or np.ptp(run.z[len(run.z) // 2 :], axis=0).max() < _LEAST_SWING:
            return None
        if found := _repeating(case, value, run):
            return found
    return None


def _repeating(case: Case, value: float, run: _Recording) -> Start | None:
    late = run.z[len(run.z) // 2 :]
    swings = np.ptp(late, axis=0)
    watched = int(swings.argmax())
    height = run.z[:, watched] - (late[:, watched].max() - swings[watched] / 3)
    rises = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    shares = height[rises] / (height[rises] - height[rises + 1])
    moments = run.times[rises] + shares * (run.times[rises + 1] - run.times[rises])
    # Each state is judged by its own swing, or a slow one that drifts under fast oscillations would pass for settled.
    loops = _loops_to_repeat(run.at(moments) / np.clip(swings, _LEAST_SWING, 1.0))
    if loops is None:
        return None
    began, ended = moments[-1 - loops], moments[-1]
    return _start_from(case, value, run, began, Timetable(np.array([0.0, ended - began]), (None,)), loops)


def _forced_cycle(case: Case, value: float, integrator: Integrator, first: Floats) -> Start | None:
    timetable = seasons_like(case, value)(value)
    period = float(timetable.times[-1])
    waited = _TRANSIENT_PERIODS + np.ceil(forcing_of(case.system.model, case.params(value)).begins / period)
    for _ in integrator.chunks(waited * period):
        pass
    run = _record(case, value, integrator, first, (waited + _WATCHED_PERIODS) * period)
    if run is None:
        return None
    longest = int(np.diff(timetable.times).argmax())  # its middle is well away from any jump
    returns = run.at((waited + np.arange(_WATCHED_PERIODS)) * period + timetable.times[longest : longest + 2].mean())
    loops = _loops_to_repeat(returns)
    if loops is not None:
        began = (waited + _WATCHED_PERIODS - loops) * period
        return _start_from(case, value, run, began, timetable.repeated(loops), loops)
    # A torus or chaos often surrounds an unstable cycle of one period, which its average over the periods is near.
    return _start_from(case, value, run, (waited + _WATCHED_PERIODS - 1) * period, timetable, 1, _WATCHED_PERIODS)


def _start_from(
    case: Case, value: float, run: _Recording, began: float, timetable: Timetable, loops: int, averaged: int = 1
) -> Start:
    """The mesh follows the solver's own steps, so no pulse falls between its points."""
    period, phases = float(timetable.times[-1]), np.linspace(0, 1, len(timetable.times))
    seasons = None if case.system.model.autonomous else seasons_like(case, value)
    problem = problem_for(case, run.coordinates, seasons, loops)
    edges = run.edges[(run.edges > began) & (run.edges < began + period)] - began
    steps = np.unique(np.round(np.append(np.interp(edges, timetable.times, phases), phases), 9))
    outline = Orbit(steps.astype(float), np.empty(0), np.log(period), value)
    mesh = problem.mesh_for(outline, np.ones(len(steps) - 1))
    times = began + np.interp(node_phases(mesh), phases, timetable.times)
    nodes = np.mean([run.at(times - k * period) for k in range(averaged)], axis=0)
    origin = f"was found by running the model at {case.place(value)}"
    return on_cycle(problem, Orbit(mesh, nodes, np.log(period), value), origin)
