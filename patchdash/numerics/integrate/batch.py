"""Many runs of one smooth ODE at once, in the processor's vector lanes.

The lanes do only the explicit method. A run that meets any difficulty is marked as failed, to be done again by an
`Integrator`; a stiff one merely takes many steps. No run's result depends on which others are in the batch.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...model.caches import model_cache
from ..compile.codegen import Function
from ..compile.jit import Bools, Floats, Ints
from ..compile.system import System
from ..compile.vectors import LANES, lane_array, vector_function
from .dop853 import AVERAGED_STATES
from .dynamics import dynamics_of
from .integrator import FIRST_STEP, Integrator
from .lanes import driver, layout
from .lanes.stepper import stepper
from .run_record import LEAST_ATOL, LOST_ATOL, TRUSTED
from .sampling import READS_AS_ZERO
from .stepping import SIGNED_ATOL, STEP_AFTER_COLLAPSE

_EVALUATIONS_A_STEP = 15
# A run that needs more steps than this in the lanes may be stiff, and the implicit method is then far quicker.
_STEPS_BEFORE_ALONE = 20_000


@dataclass(frozen=True)
class Runs:
    """Where each run of a batch got to. The first axis of every array is the run."""

    t: Floats
    y: Floats  # a density too small to follow is at `run_record.FLOOR`
    h: Floats  # the step to go on with
    steps: Ints
    failed: Bools  # a rate had no value, a pole or a negative density was met, or a lost density came back
    low: Floats  # each state's least value
    high: Floats
    crossed: Ints  # how often the watched state rose through its level
    crossings: Floats  # [run, kept, 1 + states] the last of those, as (t, states), oldest first; NaN before them
    values: Floats  # [run, time, states] at the times asked for; NaN where they were not reached


def can_batch(system: System) -> bool:
    """Whether the lanes can take this model: it has no delay, switch or event."""
    return not system.model.lags and not dynamics_of(system).has_breaks


@model_cache
def _compiled(system: System) -> tuple[Function, Function | None]:
    """The rates and the denominators, in vector instructions."""
    poles, arguments = system.pole_expressions, (system.states, system.params, layout.STATE_ROWS)
    rates = vector_function(dynamics_of(system).equations, *arguments)
    return rates, vector_function(poles, *arguments) if poles else None


def advance_many(
    system: System,
    p: Floats,
    t: ArrayLike,
    y: Floats,
    h: ArrayLike,
    t_end: ArrayLike,
    *,
    max_steps: ArrayLike,
    rtol: float,
    atol: Floats | None = None,
    watched: ArrayLike = 0,
    level: ArrayLike = np.nan,
    kept: int = 0,
    samples: int = 0,
    times: ArrayLike | None = None,
) -> Runs:
    """Take each run from `y` at `t` to `t_end`, or through `max_steps`. A single value stands for every run's.

    Args:
        system: One for which `can_batch` holds.
        p: A row of parameters for each run.
        h: The first step, or 0 to have one chosen.
        atol: The absolute error allowed in each state. 0, the default, treats the state as `Integrator` does.
        watched: The state whose rises through `level` are counted. The last `kept` of them are returned.
        samples: How many evenly spaced times to report, from `t` on. Then `low` and `high` hold the turning points
            too, and not only the ends of the steps.
        times: Report these ascending times instead, none of them before `t`.
    """
    p, (count, n), dynamics = np.array(p, dtype=float, order="C"), np.shape(y), dynamics_of(system)
    table = np.zeros((count, driver.COLUMNS))
    table[:, driver.T], table[:, driver.T_END], table[:, driver.STEPS_LEFT] = t, t_end, max_steps
    table[:, driver.H] = np.where(h, h, np.maximum(FIRST_STEP, STEP_AFTER_COLLAPSE * table[:, driver.T]))
    table[:, driver.LONGEST] = dynamics.forcing.longest_steps(p)
    table[:, driver.FAILED] = table[:, driver.LONGEST] == 0  # pulses need a step that is bounded anew each time
    values = _starting_values(system, p, np.asarray(y, dtype=float), rtol, atol)
    values[np.arange(count), driver.LEVEL, np.asarray(watched)] = level
    if times is None:
        began, span = table[:, [driver.T]], table[:, [driver.T_END]] - table[:, [driver.T]]
        times = began + span * (np.arange(samples) / max(samples, 1))
    at = np.array(np.broadcast_to(times, (count, np.shape(times)[-1])), dtype=float, order="C")
    sampled = np.where((at == table[:, [driver.T]])[..., None], values[:, None, driver.Y], np.nan)
    crossings = np.full((count, kept, 1 + n), np.nan)

    rates, poles = _compiled(system)
    control = lane_array(layout.CONTROL_ROWS)
    control[layout.RTOL], control[layout.TURNS], control[layout.AVERAGED] = rtol, samples > 0, min(n, AVERAGED_STATES)
    control[layout.LOWEST] = TRUSTED if len(dynamics.groups) else 0.0  # only an Integrator keeps collapsed ratios
    header = n, len(system.pole_expressions), rates.address, poles.address if poles else 0
    control[layout.HEADER].view(np.int64)[: len(header)] = header
    states, params = lane_array(max(header[:2]), layout.STATE_ROWS), lane_array(1 + p.shape[1])
    lanes = states, params, control, np.empty((1, 8, n)), np.empty((LANES, kept, 1 + n)), np.zeros(LANES, np.int64)
    driver.run_queue(stepper().address, lanes, p, table, values, crossings, at, sampled)

    signs = values[:, None, driver.SIGN]
    sampled[(signs != 0) & (signs * sampled <= READS_AS_ZERO)] = 0.0
    return Runs(
        t=table[:, driver.T],
        y=values[:, driver.Y],
        h=table[:, driver.H],
        steps=(np.asarray(max_steps) - table[:, driver.STEPS_LEFT]).astype(np.int64),
        failed=table[:, driver.FAILED] > 0,
        low=values[:, driver.LOW],
        high=values[:, driver.HIGH],
        crossed=table[:, driver.CROSSED].astype(np.int64),
        crossings=crossings,
        values=sampled,
    )


def kept_signs(system: System, p: Floats, y: Floats) -> Floats:
    """For each row of parameters and states: 1 or -1 where a state keeps that sign, and otherwise 0."""
    return dynamics_of(system).signs.of(p, y)


def _starting_values(system: System, p: Floats, y: Floats, rtol: float, atol: Floats | None) -> Floats:
    values = np.empty((len(y), driver.VALUE_ROWS, system.size))
    values[:, driver.Y] = values[:, driver.LOW] = values[:, driver.HIGH] = y
    given = np.zeros(y.shape) if atol is None else np.broadcast_to(atol, y.shape)
    signs = kept_signs(system, p, y) if (system.signed & (given == 0)).any() else np.ones(y.shape)
    values[:, driver.SIGN] = np.where(system.signed & (given > 0), 0.0, signs)
    usual = np.where(values[:, driver.SIGN], LOST_ATOL, SIGNED_ATOL * rtol * np.abs(y) + LEAST_ATOL)
    values[:, driver.ATOL], values[:, driver.LEVEL] = np.maximum(given, usual), np.nan
    return values


def sample_runs(system: System, p: Floats, initial: Floats, times: Floats, rtol: float, budget: int) -> Floats:
    """The states `[run, time, state]` at the ascending `times`, from t = 0, for any model. NaN after a run has ended.

    `budget` is each run's, in evaluations of the equations.
    """
    values, alone = np.empty((len(p), len(times), system.size)), np.ones(len(p), bool)
    if can_batch(system):
        steps = min(budget // _EVALUATIONS_A_STEP, _STEPS_BEFORE_ALONE)
        runs = advance_many(system, p, 0.0, initial, 0.0, times[-1], max_steps=steps, rtol=rtol, times=times)
        values, alone = runs.values, runs.failed | (runs.t < times[-1])
    for run in np.flatnonzero(alone):
        reached = Integrator(system, p[run], initial[run], budget, rtol).sample(times)
        values[run, : len(reached)], values[run, len(reached) :] = reached, np.nan
    return values
