"""The timetable of a periodically forced model: where in each period its rates switch and its events happen."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.formulas.evaluate import evaluate
from ....model.formulas.expression import Name
from ....model.model import Model, Values
from ....numerics.compile.codegen import Function
from ....numerics.compile.jit import Floats
from ....numerics.compile.system import System, jacobian_entries
from ....numerics.continuation.cycles.equations import Jump, NoCycleError, Timetable
from ...long_run.forcing import forcing_period
from ..case import Case
from ..thresholds import clock_switches

_GRID = 2048  # times in a period at which each switch is looked at
_SECTIONS, _ROUNDS = 64, 7  # a switch's interval is cut into so many, so many times, which reaches rounding
_SAME_TIME = 1e-11  # of the period
_MOST_STRETCHES = 130  # enough for a weekly event, or a weekly season, in a year
_KEPT_TIMETABLES = 16

Seasons = Callable[[float], Timetable]


@model_cache
def _jumps(system: System) -> tuple[Jump, ...]:
    """One for each event."""
    jumps = []
    for event in system.model.events:
        changes = dict(event.changes)
        after = [changes.get(name, Name(name)) for name in system.model.state_names]
        entries, shape = jacobian_entries(after, system.states), (system.size, system.size)
        jacobian = Function(entries, system.states, system.params, shape=shape)
        jumps.append(Jump(Function(after, system.states, system.params), jacobian))
    return tuple(jumps)


def _require_few(count: float) -> None:
    if count > _MOST_STRETCHES:
        raise ModelError(f"Cycles are followed through at most {_MOST_STRETCHES} switches and events in a period.")


def _switch_times(model: Model, params: Values, period: float) -> Floats:
    found, gap = np.array([0.0, period]), _SAME_TIME * period
    for step in clock_switches(model):
        # Looking just beside the inner switches finds even a very short season that begins at one.
        times = np.unique(np.concatenate([np.linspace(0, period, _GRID)[1:-1], found[1:] - gap, found[:-1] + gap]))
        changes = np.flatnonzero(np.diff(evaluate(step, {**params, "t": times})))
        _require_few(len(changes))
        left, right, rows = times[changes], times[changes + 1], np.arange(len(changes))
        for _ in range(_ROUNDS):
            times = np.linspace(left, right, _SECTIONS + 1, axis=1)
            first = (np.diff(evaluate(step, {**params, "t": times})) != 0).argmax(axis=1)
            left, right = times[rows, first], times[rows, first + 1]
        found = np.unique(np.append(found, right))
    return found


def timetable_at(case: Case, value: float) -> Timetable:
    """Raises `ModelError` if the model does not repeat in time at this value."""
    model, params = case.system.model, case.params(value)
    period = forcing_period(model, params)
    if period is None:
        raise ModelError(
            "A bifurcation diagram needs an autonomous system or a periodic one, but the part that time plays in this "
            "one comes to an end. Remove its one-off events and its terms in t."
        )
    happenings: list[tuple[float, Jump]] = []
    for event, jump in zip(model.events, _jumps(case.system), strict=True):
        if event.period is not None:
            every = float(evaluate(event.period, params))
            _require_few(len(event.times) * period / every)
            firsts = [float(evaluate(time, params)) % every for time in event.times]
            happenings += [(first + k * every, jump) for first in firsts for k in range(round(period / every))]
    breaks = np.append(_switch_times(model, params, period)[1:-1], [time for time, _ in happenings])
    echoes = breaks[:, None] + np.unique(case.system.delays(case.vector(value)))  # a jump returns after each delay
    if clock_switches(model):
        echoes = np.append(echoes, case.system.delays(case.vector(value)))
    gap = _SAME_TIME * period
    marks = np.sort(np.concatenate([[0.0], breaks, echoes.ravel() % period]))
    marks = marks[(np.diff(marks, prepend=-period) > 2 * gap) & (marks < period - 2 * gap)]
    times: list[float] = []
    jumps: list[Jump | None] = []
    for mark in marks.tolist():
        due = [jump for time, jump in happenings if abs((time - mark + period / 2) % period - period / 2) <= 2 * gap]
        times += [mark] * (len(due) + 1)
        jumps += [*due, None]
    _require_few(len(jumps))
    at_once = any(evaluate(time, params) == 0 for event in model.events for time in event.times)
    return Timetable(np.array([*times, period]), tuple(jumps), skipped=0 if at_once else jumps.index(None))


def seasons_like(case: Case, value: float) -> Seasons:
    """The timetable at any value at which its switches and events come in the same order as at this one."""
    pattern = timetable_at(case, value)
    others = [timetable_at(case, other) for other in case.span.samples(even=2, per_decade=0)]
    if all(other.jumps == pattern.jumps and np.array_equal(other.times, pattern.times) for other in others):
        return lambda _: pattern

    @lru_cache(maxsize=_KEPT_TIMETABLES)
    def seasons(other: float) -> Timetable:
        timetable = timetable_at(case, other)
        if timetable.jumps != pattern.jumps:
            raise NoCycleError("two of the model's switches or events change places")
        return timetable

    return seasons
