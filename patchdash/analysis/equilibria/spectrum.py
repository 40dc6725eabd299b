"""Is an equilibrium stable, and of what type?"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...model.conservation import HeldModel
from ...numerics.compile.deferred import deferrable
from ...numerics.compile.jit import Complexes, Floats
from ...numerics.compile.system import System
from ...numerics.effort import FULL, Effort
from ...numerics.roots.characteristic import LISTED_ROOTS, characteristic_roots, rightmost_first
from ...numerics.roots.moving_roots import moving_roots
from .totals import weight_matrix

Stability = Literal["stable", "unstable", "nonhyperbolic", "undecided"]

# Rounding leaves about 1e-15 of the fastest rate in a real part that should be zero; values typed to 12 digits, this.
NEUTRAL = 1e-11
# Rounding splits a double real root into a pair whose imaginary parts are about this share of it.
_SPLIT = 1e-7
_NO_FEEDBACK = 1e-11  # a smaller change in the characteristic determinant may be rounding
_NO_DELAYS: Floats = np.empty(0)


@dataclass(frozen=True)
class Linearisation:
    """δ'(t) = now δ(t) + Σ past[k] δ(t - delays[k]), with distinct positive delays."""

    now: Floats
    past: Floats
    delays: Floats
    # Where totals or thresholds are held: matrices that pick out the free states, and rebuild all from those.
    within: tuple[Floats, Floats] | None = None

    @property
    def exists(self) -> bool:
        return bool(np.isfinite(self.now).all() and np.isfinite(self.past).all())

    def reduced(self) -> "Linearisation":
        """For perturbations that keep to what is held."""
        if self.within is None:
            return self
        pick, rebuild = self.within
        return Linearisation(pick @ self.now @ rebuild, pick @ self.past @ rebuild, self.delays)

    def has_more_roots_than(self, count: int) -> bool:
        """There are infinitely many if the delayed terms feed back, and so change the characteristic determinant."""
        own = self.reduced()
        if count < len(own.now):
            return True
        rate = np.abs(np.linalg.eigvals(own.now)).max() or 1 / self.delays.max()
        identity = np.eye(len(own.now))
        # At a λ and with weights for the delays that are related to nothing.
        past = np.tensordot(np.exp(1j * np.arange(len(own.past))), own.past, 1)
        loop = np.linalg.solve((1 + 2j) * rate * identity - own.now, past)
        return bool(abs(np.linalg.det(identity - loop) - 1) > _NO_FEEDBACK)

    def roots(self, listed: int = LISTED_ROOTS, effort: Effort = FULL) -> tuple[Complexes, bool]:
        """The eigenvalues or rightmost characteristic roots, and whether they suffice to judge stability."""
        if not self.exists:
            return np.empty(0, complex), False
        if self.within is not None:
            return self.reduced().roots(listed, effort)
        if not self.past.any():
            return rightmost_first(np.linalg.eigvals(self.now).astype(complex)), True
        method = moving_roots if effort.from_recent else characteristic_roots
        return method(self.now, self.past, self.delays, listed, effort)


def linearise(system: System, p: Floats, points: Floats) -> list[Linearisation]:
    """At each row of `points`."""
    return from_jacobians(system, p, system.jacobian(system.steady_inputs(points), p))


def from_jacobians(system: System, p: Floats, jacobians: Floats) -> list[Linearisation]:
    """Gather the columns of the delayed states by their delays."""
    if not system.model.lags and not isinstance(system.model, HeldModel):
        no_past = np.empty((0, system.size, system.size))
        return [Linearisation(each, no_past, _NO_DELAYS) for each in np.array(jacobians)]
    n, delays = system.size, system.delays(p).tolist()
    distinct = sorted({0.0, *delays})
    matrices = np.zeros((len(jacobians), len(distinct), n, n))
    matrices[:, 0] = jacobians[..., :n]
    for lag, state in enumerate(system.lag_states):
        matrices[:, distinct.index(delays[lag]), :, state] += jacobians[..., n + lag]
    positive = np.array(distinct[1:])
    if not isinstance(system.model, HeldModel) or len(system.model.totals) == n:
        return [Linearisation(each[0], each[1:], positive) for each in matrices]
    rows = np.broadcast_to(p, (len(jacobians), p.shape[-1]))
    return [
        Linearisation(each[0], each[1:], positive, _within_totals(system.model, row))
        for each, row in zip(matrices, rows, strict=True)
    ]


def _within_totals(model: HeldModel, p: Floats) -> tuple[Floats, Floats]:
    n, own = len(model.states), [total.own for total in model.totals]
    weights = weight_matrix(model.totals, n, dict(zip(model.parameter_names, p, strict=True)))
    pick = np.delete(np.eye(n), own, axis=0)
    rebuild = pick.T.copy()
    rebuild[own] = -weights @ pick.T
    return pick, rebuild


def spectra(linears: list[Linearisation], listed: int, effort: Effort = FULL) -> list[tuple[Complexes, bool]]:
    """`roots()` of each, in one call to LAPACK where there is no delay."""
    if linears and not any(len(linear.delays) for linear in linears):
        with np.errstate(invalid="ignore"), suppress(np.linalg.LinAlgError):  # raised if an entry is not finite
            values = np.linalg.eigvals(np.array([linear.reduced().now for linear in linears])).astype(complex)
            values.sort()
            return [(roots, True) for roots in values[:, ::-1]]
    return [linear.roots(listed, effort) for linear in linears]


def neutral_bands(system: System, p: Floats, points: Floats, linears: list[Linearisation]) -> Floats:
    """For each point, how small a real part counts as zero."""
    now = np.array([linear.now for linear in linears]).reshape(-1, system.size, system.size)
    return NEUTRAL * fastest_rates(system, p, points, now)


def fastest_rates(system: System, p: Floats, points: Floats, now: Floats) -> Floats:
    """For each point and its Jacobian, the greatest of the states' own rates and of those at which two exchange."""
    rates = np.empty(len(now))
    _fastest_rates(now, system.steady_magnitudes(points, p), rates)
    return rates


@deferrable
def _fastest_rates(now: Floats, magnitudes: Floats, rates: Floats) -> None:
    """NaN is passed on."""
    for k in range(len(now)):
        rates[k] = 0.0
        for i in range(now.shape[1]):
            rates[k] = np.maximum(rates[k], magnitudes[k, 1, i])
            for j in range(i + 1):  # the roots are taken first, so that the product cannot overflow
                rates[k] = np.maximum(rates[k], np.sqrt(abs(now[k, i, j])) * np.sqrt(abs(now[k, j, i])))


def classify(roots: Complexes, band: float, certain: bool) -> tuple[Stability, str]:
    """The verdict and the type, given the roots with the rightmost first.

    The type follows the roots that show: those that grow, and those that decay most slowly.
    """
    values = roots.tolist()
    growing, decaying = [z for z in values if z.real > band], [z for z in values if z.real < -band]

    def spirals(z: complex) -> bool:
        return abs(z.imag) > _SPLIT * abs(z) + band

    if growing and decaying:
        return "unstable", "saddle-focus" if any(map(spirals, [*growing, decaying[0]])) else "saddle"
    if growing:
        return "unstable", "focus" if any(map(spirals, growing)) else "node"
    if not certain or not values:
        return "undecided", "unknown"
    if neutral := values[: len(values) - len(decaying)]:
        return "nonhyperbolic", "linear centre" if all(map(spirals, neutral)) else "degenerate"
    return "stable", "focus" if spirals(decaying[0]) else "node"
