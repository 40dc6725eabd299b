"""Carry small perturbations along an orbit: the variational equations, integrated as part of a larger model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.calculus import directional_derivative
from ...model.formulas.expression import TIME, ZERO, Delayed, Expr, Name
from ...model.model import Event, Model, State
from ..compile.jit import Bools, Floats
from ..compile.system import Direction, System
from .integrator import Integrator

_RTOL = 1e-8
_ATOL = 10 * _RTOL  # of a perturbation of size 1; an exponent needs few digits
# Steps between orthonormalisations. Several perturbations must not have time to fall into line with each other.
_STEPS_FOR_ONE, _STEPS_FOR_SEVERAL = 100, 10
_LOOKS_BACK = np.linspace(1, 0, 32, endpoint=False)  # where a history is sampled, as shares of the longest delay
_COLLAPSED = 1e-300  # stands for the size of a perturbation that sliding or a reset has wiped out


@dataclass(frozen=True, eq=False, repr=False)
class _Generated(Model):
    every_lag: tuple[Delayed, ...] = ()  # a guard may read a perturbed lag that no equation does

    def __post_init__(self) -> None:
        """The limits on typed models do not apply."""

    @property
    def lags(self) -> tuple[Delayed, ...]:
        return self.every_lag


def _perturbed_event(event: Event, directions: list[Direction]) -> Event:
    changes = list(event.changes)
    for k, direction in enumerate(directions):
        with_time = {**direction, TIME: Name(f"#shift{k}")}
        changes += [(f"{name}#{k}", directional_derivative(new, with_time)) for name, new in event.changes]
    return replace(event, changes=tuple(changes))


@model_cache
def _with_tangents(system: System, count: int) -> System:
    """The orbit, `count` perturbations, and each one's shift in the time of the last switch or event."""
    model = system.model
    states, equations, directions = list(model.states), list(model.equations), list[Direction]()
    for k in range(count):
        direction: dict[Name | Delayed, Expr] = {Name(name): Name(f"{name}#{k}") for name in model.state_names}
        direction |= {lag: Delayed(f"{lag.state}#{k}", lag.delay) for lag in model.lags}
        directions.append(direction)
        states += [State(f"{name}#{k}", signed=True) for name in model.state_names]
        equations += [directional_derivative(equation, direction) for equation in model.equations]
    states += [State(f"#shift{k}", signed=True) for k in range(count)]
    equations += [ZERO] * count
    events = tuple(_perturbed_event(event, directions) for event in model.events)
    lags = (*model.lags, *(Delayed(f"{lag.state}#{k}", lag.delay) for k in range(count) for lag in model.lags))
    larger = _Generated(tuple(states), model.parameters, tuple(equations), events=events, every_lag=lags)
    return System(larger, directions)


class Tangents:
    """Continues the orbit of `base` with `count` perturbations, across switches and events too.

    Those of the densities marked `relative` are measured against the density, so a deep crash hides nothing. The others
    are measured against `scale`.
    """

    def __init__(self, base: Integrator, count: int, relative: Bools, scale: Floats, budget: int) -> None:
        self.n, self.count, self._relative, self._scale = base.system.size, count, relative, scale
        self._perturbations = slice(self.n, self.n * (1 + count))
        random = np.random.default_rng(0).normal(size=(2, self.n, count))
        self.vectors = np.linalg.qr(random[0])[0] if count <= self.n else random[0]
        histories = self.vectors if count <= self.n else random[1]  # or else they would not be independent
        start = np.append(histories.T * self._units(base.floored_state), np.zeros(count))
        self.integrator = base.extended(_with_tangents(base.system, count), start, budget, _RTOL)
        self._atol = np.ones(len(start) + self.n)
        self._atol[: self.n] = _ATOL * _RTOL * scale

    def _units(self, state: Floats) -> Floats:
        return np.where(self._relative & (state != 0), np.abs(state), self._scale)

    def stretches(self, t_end: float, steps: int) -> Iterator[Floats]:
        """Every so many steps, the perturbations as columns. Assign `vectors` to go on from other ones."""
        integrator = self.integrator
        units = self._units(integrator.floored_state[: self.n])
        while integrator.t < t_end and not integrator.stopped:
            state = integrator.floored_state
            state[self._perturbations] = (self.vectors.T * units).ravel()
            self._atol[self._perturbations].reshape(self.count, self.n)[:] = _ATOL * units
            integrator.set_state(state, self._atol)
            if next(integrator.chunks(t_end, steps), None) is not None:
                state = integrator.floored_state
                units = self._units(state[: self.n])
                self.vectors = (state[self._perturbations].reshape(self.count, self.n) / units).T
                yield self.vectors

    def growth(self, t_end: float) -> tuple[Floats, Floats]:
        """Times, and the logarithmic growth of each perturbation since the last, by repeated orthonormalisation."""
        times, logs, delayed = [], [], self.integrator.delays.any()
        for vectors in self.stretches(t_end, _STEPS_FOR_ONE if self.count == 1 or delayed else _STEPS_FOR_SEVERAL):
            if delayed:
                sizes = self._orthonormalise_histories()
            else:
                self.vectors, triangle = np.linalg.qr(vectors)
                sizes = np.abs(triangle.diagonal())
            times.append(self.integrator.t)
            logs.append(np.log(sizes + _COLLAPSED))
        return np.array(times), np.array(logs).reshape(-1, self.count)

    def _orthonormalise_histories(self) -> Floats:
        """With a delay the state is a whole stretch of history. The norm is its mean square plus the present's."""
        past, n, count = self.integrator.past(), self.n, self.count
        times = past.times[-1] - self.integrator.delays.max() * _LOOKS_BACK
        states = past.at(times[times >= past.times[0]])
        earlier = states[:, self._perturbations].reshape(-1, count, n) / self._units(states[:, None, :n])
        weighted = earlier.transpose(0, 2, 1).reshape(-1, count) / np.sqrt(len(_LOOKS_BACK))
        triangle = np.linalg.qr(np.concatenate([self.vectors, weighted, np.zeros((count, count))]))[1]
        sizes = np.abs(triangle.diagonal())
        # A perturbation that has been wiped out, or has merged with another, must not be blown up from rounding errors.
        np.fill_diagonal(triangle, np.copysign(np.maximum(sizes, _RTOL**2 * (sizes.max() or 1)), triangle.diagonal()))
        mixing = np.linalg.inv(triangle)
        self.vectors = self.vectors @ mixing
        stored = past.steps[max(0, int(np.searchsorted(past.times, times[0])) - 3) :]
        columns = stored[..., self._perturbations].reshape(-1, 8, count, n)
        stored[..., self._perturbations] = (mixing.T @ columns).reshape(len(stored), 8, -1)
        stored[..., -count:] = stored[..., -count:] @ mixing
        self._mix_present_shifts(mixing)
        return np.asarray(sizes)

    def _mix_present_shifts(self, mixing: Floats) -> None:
        state = self.integrator.floored_state
        state[-self.count :] = state[-self.count :] @ mixing
        self.integrator.set_state(state)
