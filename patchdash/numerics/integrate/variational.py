"""Carry small perturbations along an orbit: the variational equations, integrated as part of a larger model."""

from collections.abc import Iterator

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.calculus import directional_derivative
from ...model.formulas.expression import Delayed, Expr, Name
from ...model.model import Model, State
from ..compile.jit import Bools, Floats
from ..compile.system import System
from .integrator import Integrator
from .run_record import ATOL, KIND, Y

_RTOL = 1e-8


class _Generated(Model):
    def __post_init__(self) -> None:
        """The limits on typed models do not apply."""


@model_cache
def _with_tangents(system: System, count: int) -> System:
    model = system.model
    states, equations = list(model.states), list(model.equations)
    for k in range(count):
        direction: dict[Name | Delayed, Expr] = {Name(name): Name(f"{name}#{k}") for name in model.state_names}
        direction |= {lag: Delayed(f"{lag.state}#{k}", lag.delay) for lag in model.lags}
        states += [State(f"{name}#{k}", signed=True) for name in model.state_names]
        equations += [directional_derivative(equation, direction) for equation in model.equations]
    return System(_Generated(tuple(states), model.parameters, tuple(equations)))


class Tangents:
    """Continues the orbit of `base` with `count` perturbations.

    Those of the densities marked `relative` are measured against the density, so a deep crash hides nothing.
    """

    def __init__(self, base: Integrator, count: int, relative: Bools, scale: Floats, budget: int) -> None:
        self.n, self.count, self._relative, self._scale = base.system.size, count, relative, scale
        n = self.n
        self.vectors = np.linalg.qr(np.random.default_rng(0).normal(size=(n, count)))[0]
        start = np.concatenate([base.work[Y, :n], (self.vectors.T * self._units(base.work[Y, :n])).ravel()])
        self.integrator = Integrator(_with_tangents(base.system, count), base.p, start, budget, _RTOL)
        self.integrator.work[KIND, :n] = base.work[KIND, :n]
        self.integrator.continue_from(base)
        self._values = self.integrator.work[Y, n : n * (1 + count)].reshape(count, n)
        self._errors = self.integrator.work[ATOL, n : n * (1 + count)].reshape(count, n)

    def _units(self, state: Floats) -> Floats:
        return np.where(self._relative, state, self._scale)

    def stretches(self, t_end: float, steps: int) -> Iterator[Floats]:
        """Every so many steps, the perturbations as columns. Assign `vectors` to go on from other ones."""
        integrator = self.integrator
        units = self._units(integrator.work[Y, : self.n])
        while integrator.t < t_end and not integrator.stopped:
            self._values[:], self._errors[:] = self.vectors.T * units, 10 * _RTOL * units
            integrator.run["fresh"] = 1
            if next(integrator.chunks(t_end, steps), None) is not None:
                units = self._units(integrator.work[Y, : self.n])
                self.vectors = (self._values / units).T
                yield self.vectors

    def growth(self, t_end: float) -> tuple[Floats, Floats]:
        """Times, and the logarithmic growth of each perturbation since the last, by repeated orthonormalisation."""
        times, logs, integrator = [], [], self.integrator
        for vectors in self.stretches(t_end, 10 if self.count > 1 else 100):
            if self.count > 1:
                self.vectors, triangle = np.linalg.qr(vectors)
                sizes = np.abs(triangle.diagonal())
            else:
                sizes = np.array([self._norm(vectors)])
                self.vectors = vectors / sizes
                if len(integrator.delays):
                    integrator.steps[: integrator.run["count"], :, self.n :] /= sizes
            times.append(integrator.t)
            logs.append(np.log(sizes + 1e-300))
        return np.array(times), np.array(logs).reshape(-1, self.count)

    def _norm(self, vector: Floats) -> float:
        """With a delay the state is a whole stretch of history, so the norm is the largest over that."""
        integrator = self.integrator
        count = integrator.run["count"]
        first = np.searchsorted(integrator.times[:count], integrator.t - integrator.delays.max(initial=0))
        past = integrator.steps[first:count, 0]
        earlier = np.linalg.norm(past[:, self.n :] / self._units(past[:, : self.n]), axis=1)
        return max(float(np.linalg.norm(vector)), float(earlier.max(initial=1e-300)))
