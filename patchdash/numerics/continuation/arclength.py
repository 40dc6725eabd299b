"""Pseudo-arclength continuation of equilibria (Keller, 1977).

A point is the states followed by the parameter. Lengths are relative: each coordinate is measured against its own size
plus a floor, so a branch is followed as carefully at a density of 1e-4 as at 1, whatever the units.
"""

import numpy as np

from ..compile.codegen import Addresses
from ..compile.jit import Bools, Floats, Ints, call, inner, kernel
from ..compile.system import System
from ..linear import factorise, solve
from .span import Span

# Why a branch was followed no further.
LEFT_RANGE, NEGATIVE, CLOSED, FAR, STUCK = range(5)

PARAMETER_PARTS = 12.0  # the range is this many units long, so it takes at least 100 steps
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP, _STEP_GROWTH = 0.01, 0.12, 1e-7, 1.4
# Where two branches seem to cross, steps shrink to this, so that two which only come close are not mixed up.
_CROSSING_STEP = 1e-4
_MAX_POINTS = 6000
_LARGEST_CORRECTION = 0.05  # of a step's length; more, and Newton's method may be heading for another branch
_LEAST_COSINE = 0.98  # between two tangents in a row: a turn of 11 degrees
_ITERATIONS = 10
_CONVERGED = 3e-9  # the size of a last correction; what is left is about its square
_ROUNDING_LIMIT = 1e-6  # a last correction that is accepted where rounding keeps it from shrinking
_PARAMETER_SHIFT = 1e-6  # in units, for the derivative by the parameter, which only steers Newton's method
_LEAST_SHIFT = 1e-9  # of the parameter's value, for ranges that are very narrow
ROUNDED_ZERO = 1e-9  # of a state's floor: a density this far below 0 is 0 with rounding
_DETOUR = 1.005  # a loop has closed if going by way of its start makes a step no longer than this
_SHORTEST_LOOP = 12  # in steps
_STRAYED = 0.2  # of a step: a point between two others lies nearer than this to their chord

# The entries of `task`.
_RATES, _JACOBIAN, _WHICH = range(3)
# The entries of `limits`. Each state's largest size follows them.
_LOW, _HIGH, _WIDEST_UNIT, _LARGEST = range(4)
# The rows of the scratch array `w`. The Newton matrix fills those from _MATRIX on.
_F, _SHIFTED_F, _STEP, _UNITS, _NORMAL, _ENTRIES, _MATRIX = range(7)


@inner
def _linearise(task: Ints, p: Floats, free: Bools, floors: Floats, limits: Floats, x: Floats, w: Floats) -> None:
    """Fill in the units at `x`, the Newton matrix in those units with rows of size 1, and its right-hand side."""
    n, matrix = len(free), w[_MATRIX:]
    for j in range(n + 1):
        w[_UNITS, j] = floors[j] + abs(x[j])
    w[_UNITS, n] = min(w[_UNITS, n], limits[_WIDEST_UNIT])
    shift = max(_PARAMETER_SHIFT * w[_UNITS, n], _LEAST_SHIFT * abs(x[n]))
    p[task[_WHICH]] = x[n] + shift
    call(task[_RATES], 0.0, x, p, w[_SHIFTED_F])
    p[task[_WHICH]] = x[n]
    call(task[_RATES], 0.0, x, p, w[_F])
    call(task[_JACOBIAN], 0.0, x, p, w[_ENTRIES])
    for i in range(n):
        for j in range(n + 1):
            matrix[i, j] = 0.0
        if not free[i]:
            matrix[i, i], w[_STEP, i] = 1.0, 0.0
            continue
        matrix[i, n] = (w[_SHIFTED_F, i] - w[_F, i]) / shift * w[_UNITS, n]
        largest = max(1e-300, abs(matrix[i, n]))
        for j in range(n):
            if free[j]:
                matrix[i, j] = w[_ENTRIES, i * n + j] * w[_UNITS, j]
                largest = max(largest, abs(matrix[i, j]))
        for j in range(n + 1):
            matrix[i, j] /= largest
        w[_STEP, i] = -w[_F, i] / largest
    for j in range(n + 1):
        matrix[n, j] = w[_NORMAL, j] / w[_UNITS, j]
    w[_STEP, n] = 0.0


@inner
def _correct(
    task: Ints, p: Floats, free: Bools, floors: Floats, limits: Floats, x: Floats, w: Floats, pivots: Ints
) -> float:
    """Newton's method on `x` within the plane normal to the NORMAL row. Returns the first correction, or infinity.

    Leaves the tangent in the STEP row, and the factors of the last matrix in place.
    """
    size, matrix, first = len(x), w[_MATRIX:], 0.0
    for iteration in range(_ITERATIONS):
        _linearise(task, p, free, floors, limits, x, w)
        if not factorise(matrix, pivots, size):
            break
        solve(matrix, pivots, w[_STEP], size)
        squares = 0.0
        for j in range(size):
            squares += w[_STEP, j] ** 2
            x[j] += w[_STEP, j] * w[_UNITS, j]
            w[_STEP, j] = 0.0
        correction = np.sqrt(squares)
        if iteration == 0:
            first = correction
        if correction < _CONVERGED or (iteration == _ITERATIONS - 1 and correction < _ROUNDING_LIMIT):
            w[_STEP, size - 1] = 1.0
            solve(matrix, pivots, w[_STEP], size)
            for j in range(size):
                w[_STEP, j] *= w[_UNITS, j]
            return first
    return np.inf


@inner
def _orientation(factors: Floats, pivots: Ints) -> int:
    """The sign of the Newton matrix's determinant, which changes where another branch crosses."""
    sign = 1
    for k in range(len(pivots)):
        if (factors[k, k] < 0) != (pivots[k] != k):
            sign = -sign
    return sign


@inner
def _product(a: Floats, b: Floats, units: Floats, size: int) -> float:
    total = 0.0
    for j in range(size):
        total += (a[j] / units[j]) * (b[j] / units[j])
    return total


@inner
def _distance(a: Floats, b: Floats, units: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += ((a[j] - b[j]) / units[j]) ** 2
    return float(np.sqrt(total))


@kernel
def _follow(
    task: Ints,
    p: Floats,
    free: Bools,
    signed: Bools,
    floors: Floats,
    limits: Floats,
    points: Floats,
    w: Floats,
    pivots: Ints,
) -> tuple[int, int]:
    """Correct `points[0]`, then fill in the rows after it. Returns their number, and why they end."""
    n, count, step = len(free), 1, _FIRST_STEP
    tangent, normal, units, start = w[_STEP], w[_NORMAL], w[_UNITS], points[0]
    if not _correct(task, p, free, floors, limits, start, w, pivots) < np.inf:
        return 0, STUCK
    orientation, moved = _orientation(w[_MATRIX:], pivots), True
    while count < len(points) and step > _SHORTEST_STEP:
        last, x = points[count - 1], points[count]
        if moved:
            length = np.sqrt(_product(tangent, tangent, units, n + 1))
            for j in range(n + 1):
                normal[j] = tangent[j] / length
        for j in range(n + 1):
            x[j] = last[j] + step * normal[j]
        correction = _correct(task, p, free, floors, limits, x, w, pivots)
        lengths = np.sqrt(_product(tangent, tangent, units, n + 1) * _product(normal, normal, units, n + 1))
        smooth = _product(tangent, normal, units, n + 1) > _LEAST_COSINE * lengths
        too_fast = step > _CROSSING_STEP and _orientation(w[_MATRIX:], pivots) != orientation
        moved = correction < _LARGEST_CORRECTION * step + _CONVERGED and smooth and not too_fast
        if not moved:
            step /= 2
            continue
        count, orientation = count + 1, _orientation(w[_MATRIX:], pivots)
        if not limits[_LOW] <= x[n] <= limits[_HIGH]:
            return count, LEFT_RANGE
        for j in range(n):
            if x[j] < -ROUNDED_ZERO * floors[j] and not signed[j]:
                return count, NEGATIVE
            if abs(x[j]) > limits[_LARGEST + j]:
                return count, FAR
        by_way_of_start = _distance(last, start, units) + _distance(start, x, units)
        if count > _SHORTEST_LOOP and by_way_of_start < _DETOUR * _distance(last, x, units):
            return count, CLOSED
        step = min(_STEP_GROWTH * step, _LONGEST_STEP)
    return count, STUCK


class Continuation:
    """Follows one branch as the parameter number `which` runs over `span`. It holds scratch space, so is not shared.

    Only the `free` states move; the others stay 0. Below its entry in `floors` a state is no longer measured against
    itself, and beyond its entry in `largest` it has gone to infinity.
    """

    def __init__(
        self, system: System, p: Floats, which: int, span: Span, free: Bools, floors: Floats, largest: Floats
    ) -> None:
        n = system.size
        self.system, self.span, self.free = system, span, free
        self.floors = np.append(floors, span.floor)
        self._p = p.copy()
        self._limits = np.array([span.low, span.high, span.width / PARAMETER_PARTS, *largest])
        self._addresses = Addresses()
        rates, jacobian = self._addresses.of(system.steady_rates), self._addresses.of(system.steady_jacobian)
        self._task = np.array([rates, jacobian, which], np.int64)
        self._scratch = np.zeros((_MATRIX + n + 1, max(n * n, n + 1)))
        self._pivots = np.empty(n + 1, np.int64)

    def units(self, points: Floats) -> Floats:
        """What a length of 1 means in each coordinate, at a point or at each row."""
        units: Floats = np.abs(points) + self.floors
        units[..., -1] = self.span.unit(points[..., -1], PARAMETER_PARTS)
        return units

    def follow(self, start: Floats, direction: int) -> tuple[Floats, int]:
        """The points from `start` on, the last of which may be outside the range or negative, and why they end."""
        normal = np.zeros(len(start))
        normal[-1] = direction * self.units(start)[-1]
        return self._run(start, normal, _MAX_POINTS)

    def between(self, a: Floats, b: Floats, share: float) -> Floats:
        """The point of the branch that lies this share of the way from `a` to its neighbour `b`."""
        guess = a + share * (b - a)
        units = self.units(guess)
        length = np.linalg.norm((b - a) / units) + 1e-300
        found = self._run(guess, (b - a) / length, 1)[0]
        # At a branch point the correction fails or strays. Steps are tiny there, so the chord is as good.
        if len(found) and np.linalg.norm((found[0] - guess) / units) < _STRAYED * length:
            return np.asarray(found[0])
        return guess

    def _run(self, start: Floats, normal: Floats, length: int) -> tuple[Floats, int]:
        points = np.empty((length, len(start)))
        points[0], self._scratch[_NORMAL, : len(start)] = start, normal
        arguments = self._task, self._p, self.free, self.system.signed, self.floors, self._limits
        count, ending = _follow(*arguments, points, self._scratch, self._pivots)
        return points[:count], ending
