"""Has a run of a given length reached its attractor, and how can one get there?"""

import math

import numpy as np

from ...model.formulas.evaluate import evaluate
from ...model.model import Model
from ...numerics.compile.jit import Floats
from ..trajectory import Trajectory
from .fate import Fate
from .orbits.base import Case

_LAST_SHARE, _TESTED_POINTS = 0.25, 24  # of a run, that must lie on the attractor
_VISIBLE = 0.03  # of a state's range in the plot: the least difference that a reader would notice
_BETWEEN = 6  # points put between those of a cycle, so that none of it is far from one
_SPACINGS = 3.0  # an irregular attractor reaches this many of its typical gaps beyond its samples
_E_FOLDS = 4.0  # which leave under 2% of what remained of the transient at the verdict
_IRREGULAR_SPANS = 10  # of the plot's; an irregular attractor has no rate of approach to go by
_TRACE = 1e-6  # of its start: what is left of a dying population, so that other parameters can revive it


def has_settled(run: Trajectory, fate: Fate, samples: Floats) -> bool:
    """Whether the last quarter of the run is, to the eye, on the attractor whose states are `samples`."""
    units = np.ptp(np.concatenate([run.values, samples]), axis=0) + _VISIBLE * np.abs(samples).max(axis=0) + 1e-300
    times = run.t[-1] * (1 - _LAST_SHARE * np.linspace(0, 1, _TESTED_POINTS))
    late, cloud = run.values[np.searchsorted(run.t, times)] / units, samples / units
    allowed = _VISIBLE
    if fate.kind == "periodic":
        shares = np.linspace(0, 1, _BETWEEN + 1)[:, None, None]
        cloud = (cloud[:-1] + shares * np.diff(cloud, axis=0)).reshape(-1, cloud.shape[1])
    elif len(cloud) > _TESTED_POINTS:
        allowed = max(allowed, _SPACINGS * float(np.median(_gaps(cloud[:_TESTED_POINTS], cloud[_TESTED_POINTS:]))))
        return bool(np.quantile(_gaps(late, cloud), 0.75) <= allowed)
    return bool(_gaps(late, cloud).max() <= allowed)


def _gaps(points: Floats, cloud: Floats) -> Floats:
    return np.array([np.abs(cloud - point).max(axis=1).min() for point in points])


def settled_start(model: Model, case: Case, fate: Fate) -> dict[str, float] | None:
    """Initial values on the attractor; None where a history or the clock means that they are not the whole state."""
    for event in model.events:
        for time in (float(evaluate(time, case.params)) for time in event.times):
            if event.period is None or not 0 < time <= evaluate(event.period, case.params):
                return None
    state = fate.low if fate.start is None else fate.cleared(fate.start.point[0])
    if model.lags or case.lasting is not model or state is None:
        return None
    if case.forcing.period is not None and fate.kind != "equilibrium":
        periods = (fate.start.t if fate.start else 0.0) / case.forcing.period
        if abs(periods - round(periods)) > _TRACE:
            return None
    return {
        name: value or _TRACE * case.initial[name]
        for name, value in zip(model.state_names, state.tolist(), strict=True)
    }


def settling_time(fate: Fate, exponents: tuple[float, ...], span: float) -> float:
    """A time by which the orbit is on its attractor, given that a run of length `span` was not."""
    if fate.kind in ("quasiperiodic", "chaotic"):
        return min(_IRREGULAR_SPANS * span, fate.time)
    slowest = max((exponent for exponent in exponents if exponent < 0), default=-math.inf)
    return max(span, fate.time - _E_FOLDS / slowest)
