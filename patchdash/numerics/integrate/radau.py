"""The five-stage Radau IIA method, of order 9, for stiff stretches.

Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8. The simplified Newton iteration is
diagonalised into one real and two complex systems; the error is the filtered defect at the start of the step.
"""

import numpy as np
from numpy.polynomial import legendre

from ..compile.jit import call, complexes_at, floats_at, inner, ints_at, view
from ..linear import factorise, solve
from .run_record import END_RATE, INPUT, NEW, RATE, SCALE, Run, Y, fill_lags, rates_into, set_scale, steps_of, work_of

_NODES = (np.sort(legendre.legroots([0, 0, 0, 0, -1, 1]).real) + 1) / 2
_NODES[-1] = 1.0
_POWERS = np.arange(1, 6)
_MONOMIALS = np.linalg.inv(_NODES[:, None] ** _POWERS)
_SLOPES = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _MONOMIALS  # the inverse of the Butcher matrix
_START_SLOPE = _MONOMIALS[0].copy()
_INTERPOLANT = np.linalg.inv([[c ** (k // 2 + 1) * (1 - c) ** ((k + 1) // 2) for k in range(5)] for c in _NODES])

_values, _vectors = np.linalg.eig(_SLOPES)
_kept = np.argsort(_values.imag)[2:]  # the real eigenvalue, then one of each conjugate pair
_SHIFTS = _values[_kept]
_TO_MODES = np.ascontiguousarray(np.linalg.inv(_vectors)[_kept])
_FROM_MODES = np.ascontiguousarray(_vectors[:, _kept] * [1, 2, 2])

_Z, _F = 1, 6  # first rows of the stage increments and of their rates
# The estimate is of order 5 for a method of order 9, so it may exceed the tolerance by this much.
_ESTIMATE_EXCESS = 30.0


@inner
def _factorise_all(run: Run, t: float, h: float) -> bool:
    """Rows and columns are scaled by the tolerances, so that pivoting cannot swamp a tiny density."""
    work, n = work_of(run), run.n
    jacobian = view(floats_at(run.matrix), (n, n + run.lags))
    factors = view(complexes_at(run.factors), (3, n + 1, n))
    pivots = view(ints_at(run.pivots), (3, n))
    for i in range(n):
        work[INPUT, i] = work[Y, i]
    fill_lags(run, t)
    call(run.jacobian, t, work[INPUT], floats_at(run.p), jacobian)
    run.stiffness = 0.0
    for mode in range(3):
        for i in range(n):
            for j in range(n):
                factors[mode, i, j] = -(jacobian[i, j] / work[SCALE, j]) * work[SCALE, i]
        for lag in range(run.lags):
            if floats_at(run.delays)[lag] == 0:
                j = ints_at(run.lag_states)[lag]
                for i in range(n):
                    factors[mode, i, j] -= (jacobian[i, n + lag] / work[SCALE, j]) * work[SCALE, i]
        for i in range(n):
            row = 0.0
            for j in range(n):
                row += np.sqrt(abs(factors[mode, i, j].real * factors[mode, j, i].real)) if j >= i else 0.0
            run.stiffness = max(run.stiffness, h * row)
            factors[mode, i, i] += _SHIFTS[mode] * (1 / h)
        if not factorise(factors[mode], pivots[mode], n):
            return False
    run.cost += 8 + n
    return True


@inner
def implicit_step(run: Run, t: float, h: float) -> float:
    """As `explicit_step`. The error is infinite if Newton's iteration fails."""
    work, n = work_of(run), run.n
    factors = view(complexes_at(run.factors), (3, n + 1, n))  # row n of each holds a right-hand side
    pivots = view(ints_at(run.pivots), (3, n))
    steps, k, times = steps_of(run), run.count, floats_at(run.times)
    for i in range(n):
        work[NEW, i] = work[Y, i]
        for stage in range(5):
            work[_Z + stage, i] = 0.0
    set_scale(run, t, h)
    if not _factorise_all(run, t, h):
        return np.inf

    previous = np.inf
    for iteration in range(16):
        for stage in range(5):
            for i in range(n):
                work[INPUT, i] = work[Y, i] + work[_Z + stage, i]
            rates_into(run, t + _NODES[stage] * h, _F + stage)
        run.cost += 12
        for i in range(n):
            for mode in range(3):
                factors[mode, n, i] = 0
            for stage in range(5):
                residual = work[_F + stage, i]
                for other in range(5):
                    residual -= _SLOPES[stage, other] * work[_Z + other, i] / h
                for mode in range(3):
                    factors[mode, n, i] += _TO_MODES[mode, stage] * (residual * work[SCALE, i])
        for mode in range(3):
            solve(factors[mode], pivots[mode], factors[mode, n], n)
        size = 0.0
        for i in range(n):
            for stage in range(5):
                change = 0.0
                for mode in range(3):
                    change += (_FROM_MODES[stage, mode] * factors[mode, n, i]).real
                work[_Z + stage, i] += change / work[SCALE, i]
                size += change * change
        size = np.sqrt(size / (5 * min(n, 4)))
        if size < 0.03 or (iteration > 0 and size * size < 0.03 * (previous - size) and size < 10):
            break
        if not size < previous or iteration == 15:
            return np.inf
        previous = size

    for i in range(n):
        slope = 0.0
        for stage in range(5):
            slope += _START_SLOPE[stage] * work[_Z + stage, i] / h
        factors[0, n, i] = (work[RATE, i] - slope) * work[SCALE, i]
        work[NEW, i] = work[INPUT, i] = work[Y, i] + work[_Z + 4, i]
    solve(factors[0], pivots[0], factors[0, n], n)
    rates_into(run, times[k + 1], END_RATE + np.int64(0))
    error = 0.0
    for i in range(n):
        error += factors[0, n, i].real ** 2
        steps[k, 0, i], steps[k, 6, i], steps[k, 7, i] = work[Y, i], 0.0, 0.0
        for term in range(5):
            total = 0.0
            for stage in range(5):
                total += _INTERPOLANT[term, stage] * work[_Z + stage, i]
            steps[k, 1 + term, i] = total
    return np.sqrt(error / min(n, 4)) / _ESTIMATE_EXCESS
