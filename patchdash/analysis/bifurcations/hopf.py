"""Is a Hopf point supercritical or subcritical?

By the first Lyapunov coefficient (Kuznetsov, Elements of Applied Bifurcation Theory). With delays the formula is the
same, with the characteristic matrix in place of λI - J, and each eigenfunction read at the delayed times.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy

from ...model.caches import model_cache
from ...model.errors import ModelError
from ...model.formulas.calculus import directional_derivative
from ...model.formulas.expression import Name
from ...numerics.compile.codegen import Function
from ...numerics.compile.jit import Complexes, Floats
from ...numerics.compile.system import System
from ..equilibria.spectrum import linearise

# A Hopf point is located to about 1e-9, so a coefficient this small beside its terms cannot be told from 0.
_DEGENERATE = 1e-7
# A second singular value this small beside the matrix's terms means that a second oscillation sets in as well.
_DOUBLE_ROOT = 1e-7
_SINGULAR = 1e-12  # a singular value or a component that is this share of the largest is 0
_ALMOST_ZERO = 1e-60  # stands for a density of 0, at which the higher derivatives of a power would be 0 times infinity


class Characteristic:
    """The matrix Δ(λ) = λI - A₀ - Σ Aₖ exp(-λτₖ) at an equilibrium, in `units` that give its entries like sizes."""

    def __init__(self, system: System, p: Floats, x: Floats) -> None:
        (linear,) = linearise(system, p, x[None])
        self._delays = np.append(0.0, linear.delays)
        matrices = np.concatenate([linear.now[None], linear.past])
        self.units = scipy.linalg.matrix_balance(np.abs(matrices).sum(axis=0), permute=False, separate=True)[1][0]
        self._matrices = matrices * self.units / self.units[:, None]

    def at(self, root: complex) -> Complexes:
        past = np.tensordot(np.exp(-root * self._delays), self._matrices, 1)
        return np.asarray(root * np.eye(len(self.units)) - past)

    def solve(self, root: complex, forcing: Complexes) -> Complexes:
        return np.asarray(np.linalg.lstsq(self.at(root), forcing / self.units, rcond=_SINGULAR)[0] * self.units)

    def modes(self, root: complex) -> tuple[Complexes, Complexes] | None:
        """The right and left null vectors, with left · Δ'(λ) right = 1. None if the root is not simple."""
        left, sizes, right = np.linalg.svd(self.at(root))
        if len(sizes) > 1 and sizes[-2] < _DOUBLE_ROOT * abs(root):
            return None
        left, right = left[:, -1].conj(), right[-1].conj()
        right[np.abs(right) < _SINGULAR] = 0  # the states that take no part
        slope = np.eye(len(sizes)) + np.tensordot(self._delays * np.exp(-root * self._delays), self._matrices, 1)
        return right * self.units, left / self.units / (left @ slope @ right)


@model_cache
def _higher_derivatives(system: System) -> Function:
    """Of the inputs and three directions u, v and w: the second derivative B(u, v) and the third, C(u, v, w)."""
    directions = [[Name(f"#{letter}{k}") for k in range(len(system.inputs))] for letter in "uvw"]
    orders = [list(system.model.equations)]
    for direction in directions:
        along = dict(zip(system.inputs, direction, strict=True))
        orders.append([directional_derivative(expr, along) for expr in orders[-1]])
    inputs = [*system.inputs, *directions[0], *directions[1], *directions[2]]
    return Function([*orders[2], *orders[3]], inputs, system.params, shape=(2, system.size))


@dataclass(frozen=True, eq=False)
class NormalForm:
    """The newborn cycles are x + 2 Re(z `mode`) + O(z²), where z' = iωz + c z|z|² and c is half the sum of `terms`."""

    mode: Complexes
    second_order: Floats  # the size of each state's O(z²) part
    terms: Complexes  # NaN if the equations have no third derivative there


def normal_form(system: System, p: Floats, x: Floats, frequency: float) -> NormalForm | None:
    """At a Hopf point. None where several oscillations set in at once."""
    matrix, delays = Characteristic(system, p, x), np.append(np.zeros(system.size), system.delays(p))
    modes = matrix.modes(1j * frequency)
    if modes is None:
        return None
    right, left = modes
    unknown = NormalForm(right, np.zeros(system.size), np.full(1, np.nan, complex))
    try:
        derivatives = _higher_derivatives(system)
    except ModelError:  # too large to write out
        return unknown
    place = system.steady_inputs(np.where(x == 0, _ALMOST_ZERO, x))

    def history(vector: Complexes, root: complex) -> Complexes:
        return np.asarray(np.append(vector, vector[system.lag_states]) * np.exp(-root * delays))

    def forms(u: Complexes, v: Complexes, w: Complexes) -> Complexes:
        """B(u, v) and C(u, v, w), put together from the real and imaginary parts of each direction."""
        halves = [(z.real, z.imag) for z in (u, v, w)]
        values = derivatives([np.concatenate([place, *parts]) for parts in itertools.product(*halves)], p)
        weights = np.array([math.prod(units) for units in itertools.product((1, 1j), repeat=3)])
        return np.array([weights[::2] @ values[::2, 0], weights @ values[:, 1]])

    wave = history(right, 1j * frequency)
    with np.errstate(all="ignore"):
        square, cubic = forms(wave, wave, wave.conj())
        if not np.isfinite([square, cubic]).all():
            return unknown
        overtone = matrix.solve(2j * frequency, square)
        shift = matrix.solve(0, forms(wave, wave.conj(), wave)[0])
        by_shift = forms(wave, history(shift, 0), wave)[0]
        by_overtone = forms(wave.conj(), history(overtone, 2j * frequency), wave)[0]
    return NormalForm(right, np.abs(overtone) + np.abs(shift), left * np.array([cubic, 2 * by_shift, by_overtone]))


def lyapunov_coefficient(system: System, p: Floats, x: Floats, frequency: float) -> float:
    """The first Lyapunov coefficient over the size of its terms: between -1 and 1, and the same in any units.

    Negative means supercritical. It is 0 where several oscillations set in at once, and NaN if it does not exist.
    """
    form = normal_form(system, p, x, frequency)
    if form is None or not form.terms.any():
        return 0.0
    return float(form.terms.sum().real) / float(np.abs(form.terms).sum())


def criticality(system: System, p: Floats, x: Floats, frequency: float) -> str | None:
    """Supercritical, subcritical or degenerate; None if the equations have no third derivative there."""
    coefficient = lyapunov_coefficient(system, p, x, frequency)
    if math.isnan(coefficient):
        return None
    if abs(coefficient) < _DEGENERATE:
        return "degenerate"
    return "supercritical" if coefficient < 0 else "subcritical"
