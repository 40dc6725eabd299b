"""Sharpen and test candidate equilibria against the model's own equations."""

import itertools

import numpy as np

from ...model.caches import computed_once
from ..compile.jit import Bools, Floats, Ints
from ..compile.system import System
from .scales import natural_scales

# A residual this small beside the terms that make it up is rounding.
RESIDUAL = 1e-11
_EXACT = 2e-15  # and one this small cannot be improved
# Of the scaled Jacobian. A simple root this ill-conditioned is within rounding of a double one.
SINGULAR = 1e-9
# A point at which the rates have no value is approached with each zero at each of these shares of its natural scale.
_APPROACHES = (1e-30, 1e-60, 1e-130)
_MAX_APPROACHES = 243
_VANISHING = 1e-7  # beside the rates one natural scale away


def finite_part(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


class Steady:
    """The equilibrium conditions at fixed parameters. Points are rows."""

    def __init__(self, system: System, p: Floats) -> None:
        self.system, self.p = system, p

    @computed_once
    def scales(self) -> Floats:
        return natural_scales(self.system, self.p)

    def units(self, x: Floats) -> Floats:
        """Each coordinate's own size; for a zero, its natural scale."""
        return np.where(x != 0, np.abs(x), self.scales)

    def scaled(self, x: Floats, units: Floats) -> tuple[Floats, Floats]:
        """Residuals and Jacobians, with columns in `units` and each row relative to the size of its terms.

        Where a term overflows, the residual is NaN.
        """
        system = self.system
        with np.errstate(all="ignore"):
            jacobian = np.where(units[:, None] == 0, 0, system.steady_jacobian(x, self.p) * units[:, None])
            terms = system.steady_magnitudes(x, self.p)
            diagonal = np.where(units == 0, 0, terms[:, 1] * units)
            rows = finite_part(np.abs(jacobian).sum(axis=2) + diagonal) + terms[:, 0] + 1e-300
            residuals = np.where(np.isfinite(rows), system.steady_rates(x, self.p) / rows, np.nan)
            return residuals, finite_part(jacobian / rows[..., None])

    def are_roots(self, x: Floats) -> Bools:
        """A quick test for points that are already sharp."""
        sizes = self.system.steady_magnitudes(x, self.p)[:, 0]
        return np.asarray(
            ((np.abs(self.system.steady_rates(x, self.p)) <= RESIDUAL * sizes) & (sizes < np.inf)).all(axis=1)
        )

    def polish(self, x: Floats, iterations: int = 12) -> tuple[Floats, Bools]:
        """Gauss-Newton steps that keep zeros zero and leave singular directions alone; and which points are roots."""
        residual, jacobian = self.scaled(x, np.abs(x))
        for _ in range(iterations):
            rough = np.abs(residual).max(axis=1) > _EXACT
            if not rough.any():
                break
            step = np.linalg.pinv(jacobian[rough], rcond=1e-12) @ finite_part(residual[rough, :, None])
            x = x.copy()
            x[rough] -= np.abs(x[rough]) * np.clip(step[..., 0], -0.5, 0.5)
            residual, jacobian = self.scaled(x, np.abs(x))
        return x, np.asarray(np.abs(residual).max(axis=1) <= RESIDUAL)

    def singular(self, x: Floats, threshold: float = SINGULAR) -> Bools:
        """Whether the Jacobian exists and is singular."""
        exists = np.isfinite(self.system.steady_jacobian(x, self.p)).all(axis=(1, 2))
        smallest = np.linalg.svd(self.scaled(x, self.units(x))[1], compute_uv=False)[:, -1]
        return np.asarray(exists & (smallest < threshold))

    def has_no_rates(self, x: Floats) -> Bools:
        return np.asarray(~np.isfinite(self.system.steady_rates(x, self.p)).all(axis=1))

    def rests_in_the_limit(self, x: Floats) -> bool:
        """Whether the rates tend to 0 however the zeros of `x` are approached, as x y / (x + y) does."""
        zeros = np.flatnonzero(x == 0)
        if not len(zeros):
            return False
        points = self.approaches(x, zeros, _APPROACHES)
        sizes = self.system.steady_magnitudes(self.units(x), self.p)[0]
        return bool((np.abs(self.system.steady_rates(points, self.p)) <= _VANISHING * sizes).all())

    def approaches(self, x: Floats, zeros: Ints, shares: tuple[float, ...]) -> Floats:
        """Copies of `x` with the `zeros` at every combination of these shares of their scales, or at a sample."""
        if len(shares) ** len(zeros) <= _MAX_APPROACHES:
            table = np.array(list(itertools.product(shares, repeat=len(zeros))))
        else:
            table = np.random.default_rng(0).choice(shares, (_MAX_APPROACHES, len(zeros)))
        points = np.tile(x, (len(table), 1))
        points[:, zeros] = table * self.scales[zeros]
        return points
