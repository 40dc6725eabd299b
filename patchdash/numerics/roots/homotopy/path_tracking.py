"""Follow the roots of H(x, s) = 0 through complex space as s falls from 1 to 0, and confirm where they end.

A Runge-Kutta predictor and a Newton corrector (Sommese and Wampler, The Numerical Solution of Systems of Polynomials,
chapter 2). Errors are relative in each coordinate, so a root at 1e-12 is told from one at 0 or at -1e-12.

Row 0 of `path` holds the target coefficients c, then γ, then the degrees d; row 1 holds log(start / c), along which the
coefficients move. If γ is not 0, H is instead the total-degree homotopy (1 - s) F + s γ (x^d - 1).
`equations` gives, for each coordinate of a root, the equation that is solved for it, or PINNED if it stays 0.
"""

import numpy as np

from ...compile.jit import Complexes, Floats, Index, Ints, call, inner, kernel
from ...linear import factorise, solve

PINNED = -1
# Paths into a multiple root fail on the way; the mean of their positions here gives that root to about this accuracy.
CHECKPOINT = 1e-9
# Two regular roots closer than this, relatively, are one root as far as rounding can tell.
SAME_ROOT = 1e-6
# A denominator this small beside its terms is zero.
ON_POLE = 1e-9
# A root that moves this much faster than the coefficients, both relatively, is nearly a multiple one.
_SENSITIVE = 1e5
_VANISHED = 1e-80
_LAST = 1e-14  # of s: the coefficients have arrived, up to rounding
_PATH_TOLERANCE, _END_TOLERANCE = 1e-6, 1e-9
_MAX_STEPS = 600
_CORRECTIONS, _NEWTON_STEPS = 4, 8
SCRATCH_ROWS = 8
_STEP, _POINT, _SLOPE, _SUM, _OUT, _COEFFICIENTS, _ROW_SCALE, _MATRIX = range(SCRATCH_ROWS)


@inner
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@inner
def _move_coefficients(path: Complexes, m: int, s: float, w: Complexes) -> None:
    """The coefficients at s, then their speeds, then s itself, by which the next call can tell that they are there."""
    w[_COEFFICIENTS, 2 * m] = s
    for k in range(m):
        value = path[0, k]
        if s != 0 and path[0, m] == 0:
            angle = s * path[1, k].imag
            value *= np.exp(s * path[1, k].real) * complex(np.cos(angle), np.sin(angle))
        w[_COEFFICIENTS, k], w[_COEFFICIENTS, m + k] = value, value * path[1, k]


@inner
def _linearise(address: int, path: Complexes, s: float, equations: Ints, w: Complexes, pivots: Ints) -> bool:
    """At the POINT row, put H and ∂H/∂s in the OUT row and factorise ∂H/∂x. False if that is singular."""
    n, m = len(equations), path.shape[1] - len(equations) - 1
    gamma, matrix = path[0, m], w[_MATRIX:]
    if w[_COEFFICIENTS, 2 * m] != s:
        _move_coefficients(path, m, s, w)
    call(address, 0.0, w[_POINT], w[_COEFFICIENTS], w[_OUT])
    for i in range(n):
        row, weight, extra, largest = equations[i], 1.0, 0j, 1e-300
        if gamma != 0:
            degree, lower = path[0, m + 1 + i].real, gamma
            for _ in range(int(degree) - 1):
                lower *= w[_POINT, i]
            start, value = lower * w[_POINT, i] - gamma, w[_OUT, i]
            w[_OUT, i], w[_OUT, n + i] = (1 - s) * value + s * start, start - value
            weight, extra = 1 - s, s * degree * lower
        for j in range(n):
            if row == PINNED or equations[j] == PINNED:
                matrix[i, j] = 1.0 if i == j else 0.0
            else:
                entry = weight * w[_OUT, (2 + row) * n + j] + (extra if i == j else 0j)
                matrix[i, j] = entry * _unit(w[_POINT, j], gamma)
            largest = max(largest, _size(matrix[i, j]))
        for j in range(n):
            matrix[i, j] *= 1 / largest
        w[_ROW_SCALE, i] = 1 / largest
    return factorise(matrix, pivots, n)


@inner
def _unit(z: complex, gamma: complex) -> float:
    """On the way from the total degree, which coordinates end at 0 is not known yet, and all are near 1 in size."""
    return _size(z) + (1e-100 if gamma == 0 else 1.0)


@inner
def _solve(offset: Index, gamma: complex, equations: Ints, w: Complexes, pivots: Ints) -> float:
    """Put Newton's correction (`offset` 0) or dx/ds (`offset` n) in the STEP row, and return its relative size."""
    n, size = len(equations), 0.0
    for i in range(n):
        w[_STEP, i] = 0j if equations[i] == PINNED else -w[_OUT, offset + equations[i]] * w[_ROW_SCALE, i].real
    solve(w[_MATRIX:], pivots, w[_STEP], n)
    for j in range(n):
        size += _size(w[_STEP, j])
        w[_STEP, j] *= _unit(w[_POINT, j], gamma)
    return size


@inner
def _correct(address: int, path: Complexes, s: float, equations: Ints, w: Complexes, pivots: Ints) -> float:
    """One Newton step on the POINT row. Returns its relative size, which is infinite if it could not be taken."""
    n = len(equations)
    if not _linearise(address, path, s, equations, w, pivots):
        return np.inf
    change = _solve(np.int64(0), path[0, -1 - n], equations, w, pivots)
    for i in range(n):
        w[_POINT, i] += w[_STEP, i]
    return change


@inner
def _predict(
    address: int, path: Complexes, s: float, target: float, x: Complexes, equations: Ints, w: Complexes, pivots: Ints
) -> bool:
    """The classical Runge-Kutta step from `x`, whose dx/ds is in the SLOPE row, into the POINT row."""
    n, step = len(x), target - s
    for i in range(n):
        w[_SUM, i] = w[_STEP, i] = w[_SLOPE, i]
    for stage in range(3):
        reach = 1.0 if stage == 2 else 0.5
        for i in range(n):
            w[_POINT, i] = x[i] + reach * step * w[_STEP, i]
        if not _linearise(address, path, target if stage == 2 else s + reach * step, equations, w, pivots):
            return False
        _solve(n, path[0, -1 - n], equations, w, pivots)
        for i in range(n):
            w[_SUM, i] += w[_STEP, i] / reach
    for i in range(n):
        w[_POINT, i] = x[i] + step / 6 * w[_SUM, i]
    return True


@inner
def _return_to_path(
    address: int, path: Complexes, s: float, care: float, equations: Ints, w: Complexes, pivots: Ints
) -> float:
    """Newton's method after a prediction. Returns the first correction, or infinity unless they shrink quickly."""
    tolerance = _END_TOLERANCE if s <= CHECKPOINT else _PATH_TOLERANCE
    first = before = np.inf
    for iteration in range(_CORRECTIONS):
        change = _correct(address, path, s, equations, w, pivots)
        first = change if iteration == 0 else first
        if change < tolerance:
            return first
        if not change < min(care, 0.1 * before):
            break
        if s > CHECKPOINT and iteration and change**2 < 0.1 * tolerance * before:  # the next would be small enough
            return first
        before = change
    return np.inf


@kernel
def track(
    address: int,
    path: Complexes,
    equations: Ints,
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
    n = x.shape[1]
    gamma = path[0, -1 - n]
    length = 1e-9 if gamma == 0 else 1.6
    for k in range(path.shape[1]):
        length = max(length, _size(path[1, k]))
    w[_COEFFICIENTS, 2 * (path.shape[1] - n - 1)] = -1
    for row in range(len(x)):
        s, h, moved = 1.0, min(1.0, 0.4 / length), True
        for _ in range(_MAX_STEPS):
            if moved:
                for i in range(n):
                    w[_POINT, i] = x[row, i]
                if not _linearise(address, path, s, equations[row], w, pivots):
                    break
                _solve(n, gamma, equations[row], w, pivots)
                for i in range(n):
                    w[_SLOPE, i], slopes[row, i] = w[_STEP, i], s * w[_STEP, i]
            target = max(s - h, 0.0)
            if 0 < target < CHECKPOINT < s:
                target = CHECKPOINT
            error = np.inf
            if _predict(address, path, s, target, x[row], equations[row], w, pivots):
                error = _return_to_path(address, path, target, care, equations[row], w, pivots)
            moved, h = error < np.inf, (s - target) / 2
            if moved:
                for i in range(n):
                    x[row, i] = w[_POINT, i]
                    if target >= CHECKPOINT:
                        marks[row, i] = w[_POINT, i]
                s, h = target, (s - target) * min(2.5, 0.7 * (care / (error + 1e-300)) ** 0.2)
                h = s if h > 0.8 * s else h
            # Near the end, short steps mean a singular end point, which no number of them would reach.
            if s < _LAST or h < (1e-7 if s > 1e-5 else 0.01) * s:
                break
        reached[row] = s


@inner
def _is_simple_root(
    address: int, poles: int, count: int, path: Complexes, x: Complexes, equations: Ints, w: Complexes, pivots: Ints
) -> bool:
    """Bring `x` onto a root at s = 0. False if that fails, or if the root is nearly multiple or lies on a pole."""
    n, change = len(x), np.inf
    for i in range(n):
        w[_POINT, i] = x[i]
    for _ in range(_NEWTON_STEPS):
        change = _correct(address, path, 0.0, equations, w, pivots)
        if not 10 * _END_TOLERANCE < change < np.inf:
            break
    if not (change <= 10 * _END_TOLERANCE and _solve(n, path[0, -1 - n], equations, w, pivots) < _SENSITIVE):
        return False
    for i in range(n):
        x[i], terms = w[_POINT, i], _size(w[_OUT, n + i])
        for j in range(n):
            terms += _size(w[_OUT, (2 + i) * n + j]) * _size(w[_POINT, j])
        # It must not have slipped onto a face, and must also obey the equations that were not solved for.
        if (equations[i] != PINNED and _size(x[i]) < _VANISHED) or _size(w[_OUT, i]) > SAME_ROOT * terms:
            return False
    call(poles, 0.0, w[_POINT], w[_COEFFICIENTS], w[_OUT])
    for k in range(count):
        if not _size(w[_OUT, k]) > ON_POLE * _size(w[_OUT, count + k]):
            return False
    return True


@inner
def _are_distinct(roots: Complexes, real: bool) -> bool:
    """And, if the coefficients are `real`, whether each root's conjugate is among them, as it must be."""
    for a in range(len(roots)):
        twins = conjugates = 0
        for b in range(len(roots)):
            same = mirrored = True
            for i in range(roots.shape[1]):
                gap = SAME_ROOT * _size(roots[a, i])
                same = same and _size(roots[a, i] - roots[b, i]) <= gap
                mirrored = mirrored and _size(roots[a, i].conjugate() - roots[b, i]) <= gap
                if not (same or mirrored):
                    break
            twins, conjugates = twins + same, conjugates + mirrored
        if twins > 1 or (real and conjugates == 0):
            return False
    return True


@kernel
def confirm(
    address: int,
    poles: int,
    count: int,
    path: Complexes,
    equations: Ints,
    roots: Complexes,
    w: Complexes,
    pivots: Ints,
) -> bool:
    """Sharpen `roots` at the target of `path`, and prove by their number that they are all the roots there.

    As many simple, distinct roots off the poles as random coefficients have leave room for no other. `poles` computes
    the `count` denominators, then the size of their terms.
    """
    m, real = path.shape[1] - roots.shape[1] - 1, True
    for k in range(m):
        real = real and path[0, k].imag == 0
    _move_coefficients(path, m, 0.0, w)
    for r in range(len(roots)):
        if not _is_simple_root(address, poles, count, path, roots[r], equations[r], w, pivots):
            return False
    return _are_distinct(roots, real)
