"""Is an equilibrium stable, and of what type?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..numerics.characteristic import LISTED_ROOTS, characteristic_roots, rightmost_first
from ..numerics.effort import FULL, Effort
from ..numerics.jit import Complexes, Floats
from ..numerics.system import System

Stability = Literal["stable", "unstable", "nonhyperbolic", "undecided"]

# Rounding leaves about 1e-15 of the fastest rate in a real part that should be zero; values typed to 12 digits, this.
NEUTRAL = 1e-11


@dataclass(frozen=True)
class Linearisation:
    """δ'(t) = now δ(t) + Σ past[k] δ(t - delays[k]), with distinct positive delays."""

    now: Floats
    past: Floats
    delays: Floats

    def roots(self, listed: int = LISTED_ROOTS, effort: Effort = FULL) -> tuple[Complexes, bool]:
        """The eigenvalues or rightmost characteristic roots, and whether they suffice to judge stability."""
        if not (np.isfinite(self.now).all() and np.isfinite(self.past).all()):
            return np.empty(0, complex), False
        if not self.past.any():
            return rightmost_first(np.linalg.eigvals(self.now).astype(complex)), True
        return characteristic_roots(self.now, self.past, self.delays, listed, effort)


def linearise(system: System, p: Floats, x: Floats, delays: Floats) -> Linearisation:
    n = system.size
    jacobian = system.jacobian(system.steady_inputs(x), p)
    if not len(delays):
        return Linearisation(jacobian, np.empty((0, n, n)), delays)
    distinct, which = np.unique(np.append(delays, 0.0), return_inverse=True)
    matrices = np.zeros((len(distinct), n, n))
    matrices[0] = jacobian[:, :n]
    for lag, state in enumerate(system.lag_states):
        matrices[which[lag], :, state] += jacobian[:, n + lag]
    return Linearisation(matrices[0], matrices[1:], distinct[1:])


def neutral_band(system: System, p: Floats, x: Floats, linear: Linearisation) -> float:
    """Real parts within this of zero count as zero."""
    diagonal = system.steady_magnitudes(x, p)[1].max()
    exchange = np.sqrt(np.abs(linear.now * linear.now.T).max())
    return NEUTRAL * float(max(diagonal, exchange))


def classify(roots: Complexes, band: float, certain: bool) -> tuple[Stability, str]:
    """The verdict and the type, given the roots with the rightmost first."""
    if len(roots) and roots[0].real > band:
        stability: Stability = "unstable"
    elif not certain or not len(roots):
        return "undecided", "unknown"
    else:
        stability = "stable" if roots[0].real < -band else "nonhyperbolic"
    spirals = np.abs(roots.imag) > 1e-7 * np.abs(roots) + band
    growing, decaying = roots.real > band, roots.real < -band
    if stability == "nonhyperbolic":
        return stability, "linear centre" if spirals[~decaying].all() else "degenerate"
    if growing.any() and decaying.any():
        leading = spirals[np.flatnonzero(growing)[-1]] or spirals[np.flatnonzero(decaying)[0]]
        return stability, "saddle-focus" if leading else "saddle"
    return stability, "focus" if spirals[0 if stability == "stable" else -1] else "node"
