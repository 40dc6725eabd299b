"""Many runs of a model under noise, in the processor's vector lanes.

A step is half the noise, a classical Runge-Kutta step of the equations, and the other half (Strang's splitting).
The noise is a positive factor, so it cannot make a density negative.
"""

from typing import NamedTuple

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.expression import Delayed, Name, rewrite
from ..compile.codegen import Function
from ..compile.jit import Floats, Ints, call, inner, kernel
from ..compile.system import System
from ..compile.vectors import LANES, lane_array, vector_function
from .mesh import CHUNK, Mesh

_FLOOR = 1e-150  # a dying density rests here, since products of smaller ones are subnormal and slow
_INSIDE = 1e-6  # of a step: a switch in time at either end must be seen from within
_STAGE_TIMES = np.array([_INSIDE, 0.5, 1 - _INSIDE])


class _Work(NamedTuple):
    """Arrays whose last axis runs over the lanes."""

    p: Floats  # the time, then the parameters
    inputs: Floats  # the states, then the delayed states
    start: Floats  # the states as the Runge-Kutta step begins
    slopes: Floats  # [stage, state]


class _Past(NamedTuple):
    """Each delayed state as `weights @ (path[node], path[node + 1], 1)`, by `[step, time in the step, lag]`."""

    states: Ints
    nodes: Ints
    weights: Floats


@inner
def _read_past(work: _Work, past: _Past, path: Floats, step: int, moment: int, first_run: int) -> None:
    for lag in range(len(past.states)):
        i, node = past.states[lag], past.nodes[step, moment, lag]
        row, next_row = node % len(path), (node + 1) % len(path)
        for lane in range(LANES):
            earlier = past.weights[step, moment, lag, 0] * path[row, i, first_run + lane]
            later = past.weights[step, moment, lag, 1] * path[next_row, i, first_run + lane]
            work.inputs[len(work.start) + lag, lane] = earlier + later + past.weights[step, moment, lag, 2]


@kernel
def _take_steps(
    rates: int, work: _Work, past: _Past, floors: Floats, times: Floats, factors: Floats, path: Floats, node: int
) -> None:
    n, k = len(work.start), work.slopes
    for first_run in range(0, path.shape[2], LANES):
        for step in range(len(times) - 1):
            h = times[step + 1] - times[step]
            row, next_row = (node + step) % len(path), (node + step + 1) % len(path)
            for i in range(n):
                for lane in range(LANES):
                    run = np.uint64(first_run + lane)
                    work.inputs[i, lane] = work.start[i, lane] = path[row, i, run] * factors[step, 0, i, run]
            for stage in range(4):
                moment = (stage + 1) // 2
                for lane in range(LANES):
                    work.p[0, lane] = times[step] + _STAGE_TIMES[moment] * h
                _read_past(work, past, path, step, moment, first_run)
                call(rates, 0.0, work.inputs, work.p, k[stage])
                reach = h if stage == 2 else h / 2
                for i in range(n):
                    for lane in range(LANES):
                        value = work.start[i, lane] + reach * k[stage, i, lane]
                        work.inputs[i, lane] = 0.0 if value < 0 and floors[i] > 0 else value
            for i in range(n):
                for lane in range(LANES):
                    run, old = np.uint64(first_run + lane), work.start[i, lane]
                    slope = (k[0, i, lane] + 2 * k[1, i, lane] + 2 * k[2, i, lane] + k[3, i, lane]) / 6
                    value = (old + h * slope) * factors[step, 1, i, run]
                    floor = min(floors[i], 0.0) if old == 0 else floors[i]
                    path[next_row, i, run] = floor if value < floor else value


@model_cache
def _vector_rates(system: System, undelayed: frozenset[Delayed]) -> Function:
    """A delay of 0 reads the present state, which is not yet in the stored path."""
    present = {lag: Name(lag.state) for lag in undelayed}
    equations = [
        rewrite(equation, lambda node: present.get(node) if isinstance(node, Delayed) else None)
        for equation in system.model.equations
    ]
    return vector_function(equations, system.inputs, system.params)


class Densities:
    """`path[node % len(path)]` holds the densities `[state, run]` at the recent nodes of the mesh."""

    unit = 1.0  # of `path`, to a unit of density
    events = leaps = 0

    def __init__(self, system: System, p: Floats, initial: Floats, mesh: Mesh, runs: int) -> None:
        self._system, self._p, self._initial, self._mesh = system, p, initial, mesh
        self._delays = system.delays(p)
        undelayed = frozenset(lag for lag, delay in zip(system.model.lags, self._delays, strict=True) if delay == 0)
        self._rates = _vector_rates(system, undelayed)
        n = system.size
        self._work = _Work(lane_array(1 + len(p)), lane_array(len(system.inputs)), lane_array(n), lane_array(4, n))
        self._work.p[1:] = p[:, None]
        self._floors = np.where([state.signed for state in system.model.states], -np.inf, _FLOOR)
        oldest = mesh.nodes_at(mesh.times - self._delays.max(initial=0))
        remembered = int((np.arange(len(oldest)) - oldest).max())
        self.path = np.zeros((remembered + CHUNK + 3, n, runs))
        self.path[0] = initial[:, None]

    def advance(self, first: int, last: int, factors: Floats) -> None:
        """From node `first` to node `last`, under this weather."""
        times, past = self._mesh.times[first : last + 1], self._past(first, last)
        _take_steps(self._rates.address, self._work, past, self._floors, times, factors, self.path, first)

    def jump(self, node: int, state: int, densities: Floats) -> None:
        self.path[node % len(self.path), state] = densities

    def _past(self, first: int, last: int) -> _Past:
        """Straight lines between nodes. A delay shorter than the step prolongs the line of the step before."""
        times, system = self._mesh.times, self._system
        if not len(self._delays):
            return _Past(system.lag_states, np.empty((0, 0, 0), np.int64), np.empty((0, 0, 0, 0)))
        moments = times[first:last, None] + np.diff(times[first : last + 1])[:, None] * _STAGE_TIMES
        asked = moments[:, :, None] - self._delays
        newest = np.arange(first, last)[:, None, None] - 1
        nodes = np.maximum(0, np.minimum(self._mesh.nodes_at(asked), newest))
        lengths = times[nodes + 1] - times[nodes]
        # A line from a much shorter step would carry its noise too far, so the newest value stands in.
        shares = np.divide(asked - times[nodes], lengths, out=np.ones_like(asked), where=lengths > 0)
        shares = np.where(shares > 3, 1.0, shares) * (newest >= 0)
        weights = np.stack([1 - shares, shares, np.zeros_like(shares)], axis=-1)
        for step, moment, lag in np.argwhere(asked < 0).tolist():
            history = system.history(self._initial, self._p, asked[step, moment, lag])
            weights[step, moment, lag] = 0.0, 0.0, history[system.lag_states[lag]]
        return _Past(system.lag_states, nodes, weights)
