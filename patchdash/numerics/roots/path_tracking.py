"""Follow the roots of H(x, s) = 0 through complex space as s falls from 1 to 0.

A Runge-Kutta predictor and a Newton corrector (Sommese and Wampler, The Numerical Solution of Systems of Polynomials,
chapter 2). Errors are relative in each coordinate, so a root at 1e-12 is told from one at 0 or at -1e-12.
"""

import numpy as np

from ..compile.jit import Complexes, Floats, Ints, call, inner, kernel
from ..linear import factorise, solve

# How a coordinate is treated: freely; as 0 with its equation holding by itself; or as 0 up to rounding.
FREE, PINNED, LOOSE = 0, 1, 2
# Paths into a multiple root fail on the way; the mean of their positions here gives that root to about this accuracy.
CHECKPOINT = 1e-9
_LAST = 1e-14
_PATH_TOLERANCE, _END_TOLERANCE = 1e-6, 1e-9
_MAX_STEPS = 600
SCRATCH_ROWS = 7
_RHS, _POINT, _SLOPE, _SUM, _OUT, _COEFFICIENTS, _MATRIX = range(SCRATCH_ROWS)


@inner
def _solve_at(address: int, path: Complexes, s: float, kinds: Ints, w: Complexes, pivots: Ints, tangent: bool) -> bool:
    """Put dx/ds, or else Newton's correction, at the POINT row into the RHS row.

    Row 0 of `path` holds the target coefficients c, then γ, then the degrees d; row 1 holds log(start / c), along which
    the coefficients move. If γ is not 0, H is the total-degree homotopy (1 - s) F + s γ (x^d - 1).
    """
    n, m = len(kinds), path.shape[1] - len(kinds) - 1
    gamma = path[0, m]
    if w[_COEFFICIENTS, 2 * m] != s:
        w[_COEFFICIENTS, 2 * m] = s
        for k in range(m):
            value = path[0, k]
            if gamma == 0:
                angle = s * path[1, k].imag
                value *= np.exp(s * path[1, k].real) * complex(np.cos(angle), np.sin(angle))
            w[_COEFFICIENTS, k], w[_COEFFICIENTS, m + k] = value, value * path[1, k]
    call(address, 0.0, w[_POINT], w[_COEFFICIENTS], w[_OUT])
    matrix = w[_MATRIX:]
    for i in range(n):
        value, motion, weight, extra = w[_OUT, i], w[_OUT, n + i], 1.0, 0j
        if gamma != 0:
            degree, lower = path[0, m + 1 + i].real, 1 + 0j
            for _ in range(int(degree) - 1):
                lower *= w[_POINT, i]
            start = gamma * (lower * w[_POINT, i] - 1)
            value, motion, weight, extra = (1 - s) * value + s * start, start - value, 1 - s, s * gamma * degree * lower
        largest = 1e-300
        for j in range(n):
            entry = weight * w[_OUT, (2 + i) * n + j] + (extra if i == j else 0j)
            if kinds[i] == PINNED or kinds[j] == PINNED:
                entry = 1.0 + 0j if i == j else 0j
            matrix[i, j] = entry = entry * _size(w[_POINT, j], kinds[j])
            largest = max(largest, abs(entry.real) + abs(entry.imag))
        for j in range(n):
            matrix[i, j] *= 1 / largest
        w[_RHS, i] = 0j if kinds[i] == PINNED else (motion if tangent else value) * (-1 / largest)
    if not factorise(matrix, pivots, n):
        return False
    solve(matrix, pivots, w[_RHS], n)
    for j in range(n):
        w[_RHS, j] *= _size(w[_POINT, j], kinds[j])
    return True


@inner
def _size(z: complex, kind: int) -> float:
    return abs(z.real) + abs(z.imag) + (1e-100 if kind == FREE else 1.0)


@kernel
def track(
    address: int,
    path: Complexes,
    kinds: Ints,
    care: float,
    x: Complexes,
    slopes: Complexes,
    marks: Complexes,
    reached: Floats,
    w: Complexes,
    pivots: Ints,
) -> None:
    """Move each row of `x` as far as it goes. `reached` gets that s, `slopes` s dx/ds, `marks` x at CHECKPOINT.

    `care` is the largest relative correction accepted after a prediction; a larger one suggests another path.
    """
    n, length = x.shape[1], 1.6 if path[0, -1 - x.shape[1]] != 0 else 0.0
    for k in range(path.shape[1]):
        length = max(length, abs(path[1, k].real) + abs(path[1, k].imag))
    for row in range(len(x)):
        kind, s, h, known = kinds[row], 1.0, min(1.0, 0.4 / (1e-9 + length)), False
        w[_COEFFICIENTS, 2 * (path.shape[1] - n - 1)] = -1
        for _ in range(_MAX_STEPS):
            target = 0.0 if h >= s else max(s - h, CHECKPOINT) if s > CHECKPOINT else s - h
            step, good, first = target - s, True, 0.0
            for stage in range(1 if known else 0, 4):
                reach = 0.0 if stage == 0 else 1.0 if stage == 3 else 0.5
                for i in range(n):
                    w[_POINT, i] = x[row, i] + (
                        0j if stage == 0 else reach * step * w[_SLOPE if stage == 1 else _RHS, i]
                    )
                at = target if stage == 3 else s + reach * step
                good = good and _solve_at(address, path, at, kind, w, pivots, stage >= 0)
                for i in range(n):
                    if stage == 0:
                        w[_SLOPE, i], slopes[row, i], known = w[_RHS, i], s * w[_RHS, i], good
                    else:
                        w[_SUM, i] = (w[_SLOPE, i] if stage == 1 else w[_SUM, i]) + w[_RHS, i] / reach
            for i in range(n):
                w[_POINT, i] = x[row, i] + step / 6 * w[_SUM, i]
            tolerance, change = _END_TOLERANCE if target <= CHECKPOINT else _PATH_TOLERANCE, np.inf
            for iteration in range(4):
                good = good and _solve_at(address, path, target, kind, w, pivots, iteration < 0)
                before, change = change, 0.0
                for i in range(n):
                    change += _size(w[_RHS, i], FREE + 0 * i) / _size(w[_POINT, i], kind[i])
                    w[_POINT, i] += w[_RHS, i]
                first = change if iteration == 0 else first
                good = good and change < care and (change < 0.1 * before or change < tolerance)
                if not good or change < tolerance or (target > CHECKPOINT and iteration and change**2 < 1e-7 * before):
                    break
                good = iteration < 3
            if good:
                for i in range(n):
                    x[row, i] = w[_POINT, i]
                    if target >= CHECKPOINT:
                        marks[row, i] = w[_POINT, i]
                s, known = target, False
                h = -step * min(2.5, 0.7 * (care / (first + 1e-300)) ** 0.2)
                h = s if h > 0.8 * s else h
            else:
                h = -0.5 * step
            if s < _LAST or h < (1e-7 if s > 1e-5 else 0.01) * s:
                break
        reached[row] = s
