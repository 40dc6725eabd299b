"""Follow an attractor again from the point that its verdict kept."""

import numpy as np

from ...model.model import Model
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.integrate.integrator import Integrator
from .fate import Fate
from .orbits.base import Case
from .orbits.single import restarted

_WORK = 1_000_000  # evaluations: some hundreds of loops
_RTOL = 1e-9
_DRAWN_POINTS, _POINTS_A_STEP = 100, 3  # the least in a period, and in each of the integrator's steps


def retraced(model: Model, case: Case, fate: Fate) -> Integrator:
    """An integrator on the attractor of a fate that has a `start`."""
    assert fate.start is not None
    system = system_of(model)
    unused = Integrator(system, system.vector(case.params), np.array(list(case.initial.values())), 0)
    return restarted(unused, fate.start, _WORK, _RTOL)


def strobed(model: Model, case: Case, fate: Fate, count: int) -> Floats:
    """Rows of t and the states of a forced attractor, at the start of `count` successive periods."""
    assert case.forcing.period is not None
    run = retraced(model, case, fate)
    times = run.t + case.forcing.period * np.arange(1, count + 1)
    states = fate.cleared(run.sample(times))
    return np.column_stack([times[: len(states)], states])


def drawn_cycle(model: Model, case: Case, fate: Fate) -> Floats:
    """States over one period, close enough to draw even its fastest stretch."""
    assert fate.period is not None
    run, rows = retraced(model, case, fate), []
    for chunk in run.chunks(run.t + fate.period):
        rows.append(chunk.drawn(fate.period / _DRAWN_POINTS, _POINTS_A_STEP)[1])
    return fate.cleared(np.concatenate([*rows, run.state[None]]))


def attractor_states(model: Model, case: Case, fate: Fate) -> Floats:
    """States on the attractor of a decided fate, one a row: the equilibrium, a drawable period, or many loops."""
    if fate.kind == "periodic":
        return drawn_cycle(model, case, fate)
    return np.array([fate.low] if fate.samples is None else fate.samples)
