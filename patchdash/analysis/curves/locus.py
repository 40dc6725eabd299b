"""The equations of a curve on which an equilibrium has the characteristic root 0, or a pair ±iω.

The equilibrium conditions are joined by g = 1 / (v · Δ(λ)⁻¹ w), which vanishes where the characteristic matrix Δ is
singular (Govaerts, Numerical Methods for Bifurcations of Dynamical Equilibria, 2000). It serves ODEs and delays alike.
As v and w are taken from the critical mode, g is blind to a second mode close by, as in weakly coupled patches. As they
are real, Re g and Im g / ω are smooth in ω², so a Hopf curve can be followed right into a Bogdanov-Takens point.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...model.caches import computed_once
from ...numerics.compile.jit import Bools, Complexes, Floats, Ints
from ...numerics.roots.scales import natural_scales
from ..equilibria.census import delay_function
from .box import Box
from .records import CurveKind

_EQUAL = 1e-9  # states that agree this well may be equal by symmetry
_OFF_ROOT = 1e-14  # of the fastest rate: added to a Δ that is exactly singular
_OLD_MODE = 0.01  # mixed in, in case the old left vector has no share in the new mode
_STATE_FLOOR, _SIGNED_FLOOR, _FREQUENCY_FLOOR = 1e-2, 0.2, 0.05  # of the seed's values; smaller ones are as good as 0
_STATE_SIZES, _FREQUENCY_SIZES = 6.0, 12.0  # a state or ω² may change by so many times itself for once across the box
_VANISHED = 1e-3  # of its floor: where a curve ends as a density reaches 0
_STILL = 1e-10  # of its floor: where a Hopf curve ends as ω² reaches 0
_SLOPE_STEP = 1e-4  # in units, for the derivative by a parameter that the equations of a crossing hold


@dataclass(frozen=True, eq=False)
class Locus:
    """A point is the free states z, the two parameters, and then ω² for a Hopf curve or the unfolding of a crossing.

    The state is `z @ basis`. Keeping absent species absent and equal patches equal makes a branch point regular.
    Any other branch point is a `crossing`: there the rates are offset by an unknown, which is 0 on the curve, and
    must also be flat in the parameter of that axis.
    """

    box: Box
    kind: CurveKind
    basis: Floats
    floors: Floats  # of the free states, then of the last unknown if there is one
    rate: float  # a fast rate of the model
    sizes: Floats  # the unit of each state in Δ
    right: Complexes  # the critical mode, in those units
    left: Complexes
    crossing: int | None = None

    @classmethod
    def at(
        cls, box: Box, kind: CurveKind, x: Floats, values: Floats, frequency: float, axis: int
    ) -> "tuple[Locus, Floats]":
        """The equations near a point that was found along `axis`, and that point."""
        system, p = box.system, box.vectors(values)
        basis, scales = _invariant_basis(box, x, values), natural_scales(system, p)
        z = x[basis.argmax(axis=1)]
        signed_floors = _SIGNED_FLOOR * np.maximum(np.abs(x), scales)
        floors = np.where(system.signed | (x == 0), signed_floors, _STATE_FLOOR * x)[basis.argmax(axis=1)]
        sizes = np.where(system.signed | (x == 0), np.maximum(np.abs(x), scales), x)
        jacobian = system.steady_jacobian(x, p)
        rate = max(
            float(np.sqrt(np.abs(jacobian * jacobian.T)).max()), system.steady_magnitudes(x, p)[1].max(), frequency
        )
        mode = np.exp(1j * np.arange(1, system.size + 1) ** 2)  # related to no symmetry
        extra = [frequency**2] if kind == "hopf" else []
        floors = np.append(floors, _FREQUENCY_FLOOR * np.array(extra))
        point = np.concatenate([z, values, extra])
        locus = cls(box, kind, basis, floors, rate or 1.0, sizes, mode, mode.conj()).rebased(point).rebased(point)
        if kind == "branch" and locus._mode_stays_inside():
            return replace(locus, floors=np.append(floors, 1.0), crossing=axis), np.append(point, 0.0)
        return locus, point

    @computed_once
    def _firsts(self) -> Ints:
        """The first state that each free one stands for."""
        return np.asarray(self.basis.argmax(axis=1))

    @property
    def places(self) -> slice:
        """Where the two parameters are in a point."""
        return slice(len(self.basis), len(self.basis) + 2)

    def states(self, points: Floats) -> Floats:
        return points[..., : len(self.basis)] @ self.basis

    def frequencies(self, points: Floats) -> Floats:
        if self.kind != "hopf":
            return np.zeros(points.shape[:-1])
        return np.asarray(np.sqrt(np.maximum(points[..., -1], _STILL * self.floors[-1])))

    def units(self, point: Floats) -> Floats:
        k = len(self.basis)
        states = _STATE_SIZES * (np.abs(point[:k]) + self.floors[:k])
        extra = _FREQUENCY_SIZES * (np.abs(point[k + 2 :]) + self.floors[k:])
        return np.concatenate([states, self.box.units(point[k : k + 2]), extra])

    def bounds(self) -> tuple[Floats, Floats]:
        k, signed = len(self.basis), self.box.system.signed[self._firsts]
        extra = _STILL * self.floors[k:] if self.kind == "hopf" else np.full(len(self.floors) - k, -np.inf)
        low = np.concatenate([np.where(signed, -np.inf, _VANISHED * self.floors[:k]), self.box.low, extra])
        high = np.full(len(low), np.inf)
        high[self.places] = self.box.high
        return low, high

    def _matrices(self, x: Floats, p: Floats, frequencies: Floats) -> Complexes | Floats:
        """Δ(iω) for each row, in `sizes`."""
        system, n = self.box.system, len(self.sizes)
        roots = 1j * frequencies if self.kind == "hopf" else frequencies
        if system.model.lags:
            jacobians = system.jacobian(system.steady_inputs(x), p)
            memory = np.exp(-roots[:, None] * delay_function(system)(np.empty((len(p), 0)), p))
            jacobians = jacobians[..., :n] + (jacobians[..., n:] * memory[:, None]) @ np.eye(n)[system.lag_states]
        else:
            jacobians = system.jacobian(x, p)
        return np.asarray(roots[:, None, None] * np.eye(n) - jacobians * (self.sizes / self.sizes[:, None]))

    def _solve(self, matrices: Complexes | Floats, targets: Complexes | Floats) -> Complexes:
        with suppress(np.linalg.LinAlgError):
            solved = np.linalg.solve(matrices, targets)
            if np.isfinite(solved).all():
                return np.asarray(solved)
        return np.asarray(np.linalg.solve(matrices + _OFF_ROOT * self.rate * np.eye(len(self.sizes)), targets))

    def residuals(self, points: Floats) -> Floats:
        """A row of the equations for each row of `points`. There is one fewer than there are unknowns."""
        x, p, frequencies = self.states(points), self.box.vectors(points[:, self.places]), self.frequencies(points)
        rates, matrices = self.box.system.steady_rates(x, p), self._matrices(x, p, frequencies)
        # The transposed system gives the left null vector as well.
        lefts = self._solve(matrices.transpose(0, 2, 1), self.right.real[:, None])[..., 0]
        g = 1 / (lefts @ self.left.real)
        conditions = [g.real, g.imag / frequencies] if self.kind == "hopf" else [g]
        if self.crossing is not None:
            shift = np.zeros_like(p[0])
            shift[self.box.columns[self.crossing]] = _SLOPE_STEP * self.box.units(points[0, self.places])[self.crossing]
            change = self.box.system.steady_rates(x, p + shift) - self.box.system.steady_rates(x, p - shift)
            conditions.append(g * (lefts * change / self.sizes).sum(axis=1))
            rates = rates + points[:, -1:] * (self.rate * self.left.real * self.sizes)
        return np.column_stack([rates[:, self._firsts], *conditions])

    def rebased(self, point: Floats) -> "Locus":
        """With the critical mode at this point, by a step of inverse iteration, which keeps to the mode's symmetry."""
        points = point[None]
        x = self.states(points)
        sizes = np.where(self.box.system.signed | (x[0] == 0), np.maximum(self.sizes, np.abs(x[0])), x[0])
        resized = replace(self, sizes=sizes)
        matrix = resized._matrices(x, self.box.vectors(points[:, self.places]), self.frequencies(points))[0]
        right = _upright(self._solve(matrix, self.left.conj() + _OLD_MODE * self.right))
        left = self._solve(matrix.T, right.conj())
        return replace(resized, right=right, left=_upright(left))

    def _mode_stays_inside(self) -> bool:
        mode = self.right.real * self.sizes
        inside = mode[self._firsts] @ self.basis
        return bool(np.abs((mode - inside) / self.sizes).max() < 1e-3)


def _upright(vector: Complexes | Floats) -> Complexes:
    """Of length 1, and turned so that its real part is as large as can be."""
    vector = vector / np.abs(vector).max()
    return np.asarray(vector * np.exp(-0.5j * np.angle(vector @ vector)) / np.linalg.norm(vector))


def _invariant_basis(box: Box, x: Floats, values: Floats) -> Floats:
    """Rows of 0 and 1 that span the smallest subspace through `x`, of zeros and equal states, that the flow keeps."""
    present = x != 0
    equal = (np.abs(x[:, None] - x) <= _EQUAL * np.abs(x)) & present
    for groups in (equal, np.diag(present)):
        basis = groups[present & (groups.argmax(axis=1) == np.arange(len(x)))].astype(float)
        if _is_invariant(box, basis, x, values, present):
            return np.asarray(basis)
    return np.eye(len(x))


def _is_invariant(box: Box, basis: Floats, x: Floats, values: Floats, present: Bools) -> bool:
    first = basis.argmax(axis=1)
    probe = (x[first] * (1 + 0.1 * np.cos(np.arange(len(first))))) @ basis
    inwards = np.where(values < (box.low + box.high) / 2, 1, -1) * box.units(values)
    p = box.vectors(values + np.array([0.013, 0.007]) * inwards)  # unequal steps, which keep to no symmetry
    rates, sizes = box.system.steady_rates(probe, p), box.system.steady_magnitudes(probe, p)[0]
    return bool((np.abs(rates - rates[first] @ basis) <= _EQUAL * sizes * present).all())
