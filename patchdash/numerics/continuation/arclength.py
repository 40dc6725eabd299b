"""Pseudo-arclength continuation of equilibria (Keller, 1977).

A point is the states followed by the parameter. Lengths are relative: each coordinate is measured against its own size
plus a floor, so a branch is followed as carefully at a density of 1e-4 as at 1.
"""

import numpy as np

from ..compile.codegen import Addresses
from ..compile.jit import Bools, Floats, Ints, call, inner, kernel
from ..compile.system import System
from ..linear import factorise, solve

LEFT_RANGE, NEGATIVE, CLOSED, FAR, STUCK = range(5)
_LONGEST_STEP = 0.12
_MAX_POINTS = 4000
_PARAMETER_STEPS = 12.0  # the range is this long, so it takes at least 100 steps
_F, _G, _STEP, _UNITS, _NORMAL, _ENTRIES, _MATRIX = range(7)


@inner
def _correct(task: Ints, p: Floats, free: Bools, floors: Floats, x: Floats, w: Floats, pivots: Ints) -> float:
    """Newton's method on `x` within the plane normal to the NORMAL row. Returns the first correction, or infinity.

    Leaves the tangent in the STEP row. `task` holds the addresses of the rates and the Jacobian, and which parameter.
    """
    n, which, matrix, first = len(free), task[2], w[_MATRIX:], 0.0
    for iteration in range(10):
        shift = 1e-8 * (abs(x[n]) + 1e-3 * floors[n])
        p[which] = x[n] + shift
        call(task[0], 0.0, x, p, w[_G])
        p[which] = x[n]
        call(task[0], 0.0, x, p, w[_F])
        call(task[1], 0.0, x, p, w[_ENTRIES])
        for j in range(n + 1):
            w[_UNITS, j] = floors[j] + (abs(x[j]) if j < n else 0.0)
            matrix[n, j] = w[_NORMAL, j] / w[_UNITS, j]
        for i in range(n):
            largest = 1e-300
            for j in range(n + 1):
                entry = w[_ENTRIES, i * n + j] if j < n else (w[_G, i] - w[_F, i]) / shift
                matrix[i, j] = entry * w[_UNITS, j] if free[i] and (j == n or free[j]) else 1.0 * (i == j)
                largest = max(largest, abs(matrix[i, j]))
            for j in range(n + 1):
                matrix[i, j] /= largest
            w[_STEP, i] = -w[_F, i] / largest if free[i] else 0.0
        w[_STEP, n] = 0.0
        if not factorise(matrix, pivots, n + 1):
            break
        solve(matrix, pivots, w[_STEP], n + 1)
        size = 0.0
        for j in range(n + 1):
            size += w[_STEP, j] ** 2
            x[j] += w[_STEP, j] * w[_UNITS, j]
            w[_STEP, j] = 1.0 * (j == n)
        first = np.sqrt(size) if iteration == 0 else first
        if size < 1e-17:
            solve(matrix, pivots, w[_STEP], n + 1)
            for j in range(n + 1):
                w[_STEP, j] *= w[_UNITS, j]
            return first
    return np.inf


@kernel
def _follow(
    task: Ints,
    p: Floats,
    free: Bools,
    signed: Bools,
    floors: Floats,
    bounds: Floats,
    points: Floats,
    w: Floats,
    pivots: Ints,
) -> tuple[int, int]:
    """Correct `points[0]`, then fill in the rows after it. `bounds` holds the range and the largest state."""
    n, count, step = len(free), 1, 0.01
    if not _correct(task, p, free, floors, points[0], w, pivots) < np.inf:
        return 0, STUCK
    moved = True
    while count < len(points) and step > 1e-7:
        last, x = points[count - 1], points[count]
        if moved:
            length = 0.0
            for j in range(n + 1):
                length += (w[_STEP, j] / w[_UNITS, j]) ** 2
            for j in range(n + 1):
                w[_NORMAL, j] = w[_STEP, j] / np.sqrt(length)
        for j in range(n + 1):
            x[j] = last[j] + step * w[_NORMAL, j]
        moved = _correct(task, p, free, floors, x, w, pivots) < 0.05 * step + 1e-9
        turn = length = home = was_home = chord = 0.0
        for j in range(n + 1):
            turn += w[_STEP, j] * w[_NORMAL, j] / w[_UNITS, j] ** 2
            length += (w[_STEP, j] / w[_UNITS, j]) ** 2
            middle = (w[_UNITS, j] + floors[j] + (abs(last[j]) if j < n else 0.0)) / 2
            home += ((x[j] - points[0, j]) / middle) ** 2
            was_home += ((last[j] - points[0, j]) / middle) ** 2
            chord += ((x[j] - last[j]) / middle) ** 2
        moved = moved and turn > 0.98 * np.sqrt(length)
        if not moved:
            step /= 2
            continue
        count += 1
        if not bounds[0] <= x[n] <= bounds[1]:
            return count, LEFT_RANGE
        for j in range(n):
            if x[j] < 0 and not signed[j]:
                return count, NEGATIVE
            if abs(x[j]) > bounds[2]:
                return count, FAR
        # The loop has closed if the start lies on this step: going by way of it is no detour.
        if count > 12 and np.sqrt(home) + np.sqrt(was_home) < 1.005 * np.sqrt(chord):
            return count, CLOSED
        step = min(1.4 * step, _LONGEST_STEP)
    return count, STUCK


class Continuation:
    """Equilibria as the parameter number `which` runs from `low` to `high`. `scale` is each state's typical size."""

    def __init__(self, system: System, p: Floats, which: int, low: float, high: float, scale: Floats) -> None:
        self.system, self.p, self.which, n = system, p.copy(), which, system.size
        self.floors = np.append(np.where(system.signed, 0.1, 1e-5) * scale, (high - low) / _PARAMETER_STEPS)
        self._bounds = np.array([low, high, 1e4 * scale.max()])
        self._addresses = Addresses()
        rates, jacobian = self._addresses.of(system.steady_rates), self._addresses.of(system.steady_jacobian)
        self._task = np.array([rates, jacobian, which], np.int64)
        self._scratch, self._pivots = np.zeros((_MATRIX + n + 1, max(n * n, n + 1))), np.empty(n + 1, np.int64)

    def units(self, points: Floats) -> Floats:
        units: Floats = np.abs(points) + self.floors
        units[..., -1] = self.floors[-1]
        return units

    def parameters(self, values: Floats) -> Floats:
        """One row of parameters for each value."""
        rows = np.tile(self.p, (len(values), 1))
        rows[:, self.which] = values
        return rows

    def free(self, point: Floats) -> Bools:
        """False for the states that are zero along the whole branch."""
        x, probe = point[:-1], 1 + 0.1 * np.cos(np.arange(len(point)))
        rates = self.system.steady_rates(x * probe[:-1], self.parameters(point[-1:] * probe[-1]))
        return np.asarray(x != 0) if not rates[x == 0].any() else np.ones(len(x), bool)

    def _run(self, start: Floats, normal: Floats, free: Bools, length: int) -> tuple[Floats, int]:
        points = np.empty((length, len(start)))
        points[0], self._scratch[_NORMAL, : len(start)] = start, normal
        arguments = self._task, self.p.copy(), free, self.system.signed, self.floors, self._bounds
        count, ending = _follow(*arguments, points, self._scratch, self._pivots)
        return points[:count], ending

    def follow(self, start: Floats, free: Bools, direction: int) -> tuple[Floats, int]:
        """The points from `start` on, the last of which may be outside the range or negative, and why they end."""
        return self._run(start, np.append(np.zeros(self.system.size), direction * self.floors[-1]), free, _MAX_POINTS)

    def between(self, a: Floats, b: Floats, share: float, free: Bools) -> Floats:
        """The point of the branch that lies this share of the way from `a` to its neighbour `b`."""
        guess = a + share * (b - a)
        units = self.units(guess)
        length = np.linalg.norm((b - a) / units) + 1e-300
        found = self._run(guess, (b - a) / length, free, 1)[0]
        # Exactly at a branch point the correction fails or strays; by then the guess is as good.
        return found[0] if len(found) and np.linalg.norm((found[0] - guess) / units) < 0.2 * length else guess
