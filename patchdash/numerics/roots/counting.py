"""How many characteristic roots of a delay system have a positive real part, without finding any.

By the argument principle, that is n/2 less the half turns that det Δ(iω) makes as ω runs from 0 to infinity (Stépán,
Retarded Dynamical Systems, 1989). Each step in ω is short enough that the determinant cannot turn unseen.
"""

import math

import numpy as np

from ..compile.jit import Complexes, Floats, Ints, inner, kernel
from ..linear import factorise, solve

UNKNOWN = -1
MAX_STATES = 16  # a step turns the determinant by at most about _CHANGE √n, which must stay below π
_CHANGE = 0.7  # the most by which a step may change Δ, relative to Δ and in the Frobenius norm
_MAX_STEPS = 1500
_ON_AXIS = 1e-8  # a step this short beside the fastest rate means a root on the axis, or as good as


@inner
def _determinant(jacobian: Floats, lags: Ints, delays: Floats, frequency: float, w: Complexes, pivots: Ints) -> complex:
    """Factorise Δ(iω) in `w`, and return the direction of its determinant, or 0."""
    n = len(jacobian)
    for i in range(n):
        for j in range(n):
            w[i, j] = complex(-jacobian[i, j], frequency if i == j else 0.0)
    for k in range(len(lags)):
        turn = complex(np.cos(frequency * delays[k]), -np.sin(frequency * delays[k]))
        for i in range(n):
            w[i, lags[k]] -= turn * jacobian[i, n + k]
    if not factorise(w, pivots, n):
        return 0j
    direction = 1 + 0j
    for i in range(n):  # the factors hold the reciprocals of the pivots
        direction *= w[i, i].conjugate() * ((1 if pivots[i] == i else -1) / (abs(w[i, i].real) + abs(w[i, i].imag)))
    return direction


@inner
def _safe_step(jacobian: Floats, delays: Floats, w: Complexes, pivots: Ints) -> float:
    """Over a step h, Δ⁻¹ times the change in Δ is at most h ‖Δ⁻¹‖ + Σ min(2, h τ) ‖Δ⁻¹ A‖."""
    n, column = len(jacobian), w[-1]
    now = past = slope = swing = 0.0
    for j in range(n + len(delays)):
        for i in range(n):
            column[i] = jacobian[i, j] if j >= n else 1.0 * (i == j)
        solve(w, pivots, column, n)
        square = 0.0
        for i in range(n):
            square += column[i].real ** 2 + column[i].imag ** 2
        if j < n:
            now += square
            continue
        past += square
        if j + 1 == n + len(delays) or delays[j - n + 1] != delays[j - n]:  # columns that share a delay are one A
            slope, swing, past = slope + delays[j - n] * np.sqrt(past), swing + 2 * np.sqrt(past), 0.0
    return float(max(_CHANGE / (np.sqrt(now) + slope), (_CHANGE - swing) / np.sqrt(now)))


@kernel
def _count(
    jacobians: Floats, lags: Ints, delays: Floats, fastest: Floats, counts: Ints, w: Complexes, pivots: Ints
) -> None:
    n = jacobians.shape[1]
    for row in range(len(jacobians)):
        counts[row], frequency, angle, before = UNKNOWN, 0.0, 0.0, 0j
        for _ in range(_MAX_STEPS):
            here = _determinant(jacobians[row], lags, delays[row], frequency, w, pivots)
            if here == 0:
                break
            if before != 0:
                turn = here * before.conjugate()
                angle += math.atan2(turn.imag, turn.real)
            # From here on Δ is so near iωI that the determinant turns by less than a radian and a bit.
            if frequency >= n * fastest[row]:
                counts[row] = int(n / 2 - angle / np.pi + 0.5)
                break
            step = _safe_step(jacobians[row], delays[row], w, pivots)
            if not step > _ON_AXIS * fastest[row]:
                break
            frequency, before = frequency + step, here


def unstable_counts(jacobians: Floats, lags: Ints, delays: Floats, units: Floats) -> Ints:
    """For each Jacobian, by the states and then by each delayed state, the number of roots on the right, or UNKNOWN.

    `lags` gives the state of each delayed one. `delays` and the states' `units` have a row for each Jacobian.
    """
    n, counts = jacobians.shape[1], np.full(len(jacobians), UNKNOWN, np.int64)
    if n <= MAX_STATES:
        with np.errstate(all="ignore"):
            scaled = jacobians * np.concatenate([units, units[:, lags]], axis=1)[:, None] / units[:, :, None]
        fastest = 1.2 * np.abs(scaled).sum(axis=2).max(axis=1)
        scaled, delays = np.ascontiguousarray(scaled), np.array(delays, order="C")
        _count(scaled, lags, delays, fastest, counts, np.empty((n + 1, n), complex), np.empty(n, np.int64))
    return counts
