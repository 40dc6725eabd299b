"""The five-stage Radau IIA method, of order 9, for stiff stretches.

Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8. The simplified Newton iteration is
diagonalised into one real and two complex systems; the error is the filtered defect at the start of the step, or
between two stages if that is larger, since a stiff state can be right at every stage and wrong between them.
"""

import numpy as np
from numpy.polynomial import legendre

from ..compile.jit import Index, call, complexes_at, floats_at, inner, ints_at, routine, view
from ..linear import factorise, solve
from .delays import UNRESOLVED
from .evaluation import fill_lags, rates_into, set_scale
from .interpolant import basis, interpolate, slope
from .run_record import END_RATE, INPUT, NEW, OTHER, RATE, SCALE, SUM, Run, Y, run_at, steps_of, work_of

_NODES = (np.sort(legendre.legroots([0, 0, 0, 0, -1, 1]).real) + 1) / 2
_NODES[-1] = 1.0
_POWERS = np.arange(1, 6)
_MONOMIALS = np.linalg.inv(_NODES[:, None] ** _POWERS)
_SLOPES = (_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _MONOMIALS  # the inverse of the Butcher matrix
_INTERPOLANT = np.ascontiguousarray(np.linalg.inv(basis(_NODES, 6)[:, 1:]))

_values, _vectors = np.linalg.eig(_SLOPES)
_kept = np.argsort(_values.imag)[2:]  # the real eigenvalue, then one of each conjugate pair
_SHIFTS = _values[_kept]
_TO_MODES = np.ascontiguousarray(np.linalg.inv(_vectors)[_kept])
_FROM_MODES = np.ascontiguousarray(_vectors[:, _kept] * [1, 2, 2])

_Z, _F = 1, 6  # first rows of the stage increments and of their rates
# The estimate is of order 5 for a method of order 9, so it may exceed the tolerance by this much.
_ESTIMATE_EXCESS = 30.0
_DEFECT_THETA = 0.43  # midway between the second and third stages, where the interpolant is worst
_AVERAGED_STATES = 4  # errors are averaged over at most this many states, so a large model hides none
_NEWTON_ITERATIONS = 16
_NEWTON_SHARE = 0.03  # of the tolerance that the iteration may leave as its error
_DIFFERENCE_STEP = 1e-8  # relative; the square root of the rounding error


@inner
def _set_jacobian(run: Run, t: float) -> None:
    """The sliding equations have no compiled Jacobian. Differences will do, as it only steers the iteration."""
    work, n = work_of(run), run.n
    jacobian = view(floats_at(run.matrix), (n, n + run.lags))
    for i in range(n):
        work[INPUT, i] = work[Y, i]
    if not run.sliding_rates:
        if run.switching:  # the compiled Jacobian does not write its zeros, and sliding may have filled them
            for i in range(n):
                for j in range(n):
                    jacobian[i, j] = 0.0
        fill_lags(run, t)
        call(run.jacobian, t, work[INPUT], floats_at(run.p), jacobian)
        return
    rates_into(run, t, OTHER + np.int64(0))
    for j in range(n):
        change = max(_DIFFERENCE_STEP * abs(work[Y, j]), 1 / work[SCALE, j])
        work[INPUT, j] = work[Y, j] + change
        rates_into(run, t, SUM + np.int64(0))
        work[INPUT, j] = work[Y, j]
        for i in range(n):
            jacobian[i, j] = (work[SUM, i] - work[OTHER, i]) / change
    run.cost += n


@inner
def _factorise_all(run: Run, t: float, h: float) -> bool:
    """Rows and columns are scaled by the tolerances, so that pivoting cannot swamp a tiny density."""
    work, n = work_of(run), run.n
    jacobian = view(floats_at(run.matrix), (n, n + run.lags))
    factors = view(complexes_at(run.factors), (3, n + 1, n))
    pivots = view(ints_at(run.pivots), (3, n))
    _set_jacobian(run, t)
    run.stiffness = 0.0
    for mode in range(3):
        for i in range(n):
            for j in range(n):
                factors[mode, i, j] = -(jacobian[i, j] / work[SCALE, j]) * work[SCALE, i]
        for lag in range(run.lags):
            if floats_at(run.delays)[lag] <= UNRESOLVED * t and not run.sliding_rates:
                j = ints_at(run.lag_states)[lag]
                for i in range(n):
                    factors[mode, i, j] -= (jacobian[i, n + lag] / work[SCALE, j]) * work[SCALE, i]
        for i in range(n):
            fastest = 0.0  # a bound on the rates that no change of units alters
            for j in range(i, n):
                fastest += np.sqrt(abs(factors[mode, i, j].real * factors[mode, j, i].real))
            run.stiffness = max(run.stiffness, h * fastest)
            factors[mode, i, i] += _SHIFTS[mode] * (1 / h)
        if not factorise(factors[mode], pivots[mode], n):
            return False
    run.cost += 8 + n
    return True


@inner
def _newton_update(run: Run, t: float, h: float) -> float:
    """Improve the stages once, and return the size of the change in units of the tolerance."""
    work, n = work_of(run), run.n
    factors = view(complexes_at(run.factors), (3, n + 1, n))  # row n of each holds a right-hand side
    pivots = view(ints_at(run.pivots), (3, n))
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
    total = 0.0
    for i in range(n):
        for stage in range(5):
            change = 0.0
            for mode in range(3):
                change += (_FROM_MODES[stage, mode] * factors[mode, n, i]).real
            work[_Z + stage, i] += change / work[SCALE, i]
            total += change * change
    return np.sqrt(total / (5 * min(n, _AVERAGED_STATES)))


@inner
def _solve_stages(run: Run, t: float, h: float) -> bool:
    previous = np.inf
    for iteration in range(_NEWTON_ITERATIONS):
        size = _newton_update(run, t, h)
        # If changes go on shrinking at this rate, all those to come add up to size^2 / (previous - size).
        converging = iteration > 0 and size < 10 and size * size < _NEWTON_SHARE * (previous - size)
        if size < _NEWTON_SHARE or converging:
            return True
        if not size < previous:
            break
        previous = size
    return False


@inner
def _filtered_defect(run: Run, h: float, theta: float, rate_row: Index) -> float:
    """The error that the interpolant's defect at θ causes, given the true rates there."""
    work, steps, n = work_of(run), steps_of(run), run.n
    factors = view(complexes_at(run.factors), (n + 1, n))
    for i in range(n):
        factors[n, i] = (work[rate_row, i] - slope(steps, run.count, i, theta) / h) * work[SCALE, i]
    solve(factors, view(ints_at(run.pivots), (n,)), factors[n], n)
    total = 0.0
    for i in range(n):
        total += factors[n, i].real ** 2
    return np.sqrt(total / min(n, _AVERAGED_STATES)) / _ESTIMATE_EXCESS


@routine
def implicit_step(address: int, t: float, h: float) -> float:
    """As `explicit_step`, for the record at `address`. The error is infinite if Newton's iteration fails."""
    run = run_at(address)
    work, steps, k, zero = work_of(run), steps_of(run), run.count, np.int64(0)
    for i in range(run.n):
        work[NEW, i] = work[INPUT, i] = work[Y, i]
        for stage in range(5):
            work[_Z + stage, i] = 0.0
    set_scale(run, t, h)
    if not _factorise_all(run, t, h) or not _solve_stages(run, t, h):
        return np.inf

    for i in range(run.n):
        work[NEW, i] = work[INPUT, i] = work[Y, i] + work[_Z + 4, i]
    rates_into(run, floats_at(run.times)[k + 1], END_RATE + zero)
    for i in range(run.n):
        steps[k, 0, i], steps[k, 6, i], steps[k, 7, i] = work[Y, i], 0.0, 0.0
        for term in range(5):
            total = 0.0
            for stage in range(5):
                total += _INTERPOLANT[term, stage] * work[_Z + stage, i]
            steps[k, 1 + term, i] = total
        work[INPUT, i] = interpolate(steps, k, i, _DEFECT_THETA)
    rates_into(run, t + _DEFECT_THETA * h, SUM + zero)
    at_start = _filtered_defect(run, h, 0.0, RATE + zero)
    inside = _filtered_defect(run, h, _DEFECT_THETA, SUM + zero)
    return at_start if inside <= at_start else inside
