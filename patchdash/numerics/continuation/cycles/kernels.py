"""The inner loops of collocation. `equations.py` and `ordinary.py` explain what they compute."""

import math

import numpy as np

from ...compile.jit import Bools, Floats, Ints, call, kernel

EXTRAS = 2  # unknowns beside the nodes, and rows that border the matrix
SIDES = 2  # right-hand sides: a correction and a tangent
_LEAST_LOG, _GREATEST_LOG = -700.0, 300.0  # beyond these, a density or a product of two would not be a number


@kernel
def states(z: Floats, logs: Bools, units: Floats, x: Floats) -> None:
    """Both `z` and `x` hold one point after another."""
    n = len(logs)
    for first in range(0, len(z), n):
        for i in range(n):
            value = z[first + i]
            x[first + i] = math.exp(min(max(value, _LEAST_LOG), _GREATEST_LOG)) if logs[i] else value * units[i]


@kernel
def advances(
    rates: int,
    jacobian: int,
    durations: Floats,
    times: Floats,
    x: Floats,
    p: Floats,
    lag_states: Ints,
    logs: Bools,
    units: Floats,
    out: Floats,
    slopes: Floats,
) -> None:
    """Each coordinate's rate times its interval's duration; and the Jacobians of those, unless `slopes` is empty."""
    count, places, n = out.shape
    for j in range(count):
        for place in range(places):
            here, advance = x[j, place], out[j, place]
            call(rates, times[j, place], here, p, advance)
            if len(slopes):
                call(jacobian, times[j, place], here, p, slopes[j, place])
            for i in range(n):
                factor = durations[j] / (here[i] if logs[i] else units[i])
                advance[i] *= factor
                if len(slopes):
                    for k in range(len(here)):
                        state = k if k < n else lag_states[k - n]
                        slopes[j, place, i, k] *= (here[k] if logs[state] else units[state]) * factor
                    if logs[i]:
                        slopes[j, place, i, i] -= advance[i]


@kernel
def interval_blocks(jacobians: Floats, values: Floats, slopes: Floats, blocks: Floats) -> None:
    """`values` and `slopes` are the nodes' weights at each place."""
    count, places, n, nodes, _ = blocks.shape
    for j in range(count):
        for place in range(places):
            for i in range(n):
                for node in range(nodes):
                    for k in range(n):
                        blocks[j, place, i, node, k] = -values[place, node] * jacobians[j, place, i, k]
                    blocks[j, place, i, node, i] += slopes[place, node]


@kernel
def solve_each(blocks: Floats, sides: Floats) -> None:
    """Gaussian elimination with the last square of each block, which it spoils. The solutions replace `sides`."""
    count, size, width = blocks.shape
    first = width - size
    for j in range(count):
        block, side = blocks[j], sides[j]
        for k in range(size):
            best = k
            for i in range(k + 1, size):
                if abs(block[i, first + k]) > abs(block[best, first + k]):
                    best = i
            reciprocal = 1 / block[best, first + k]
            for column in range(first + k, width):
                block[best, column], block[k, column] = block[k, column], block[best, column] * reciprocal
            for column in range(side.shape[1]):
                side[best, column], side[k, column] = side[k, column], side[best, column] * reciprocal
            for i in range(k + 1, size):
                factor = block[i, first + k]
                for column in range(first + k + 1, width):
                    block[i, column] -= factor * block[k, column]
                for column in range(side.shape[1]):
                    side[i, column] -= factor * side[k, column]
        for k in range(size - 1, 0, -1):
            for i in range(k):
                factor = block[i, first + k]
                for column in range(side.shape[1]):
                    side[i, column] -= factor * side[k, column]


@kernel
def eliminate(tables: Floats, n: int) -> None:
    """Make the first n columns of each table triangular, and hand its remaining rows on to the next table."""
    width = tables.shape[2]
    for j in range(len(tables) - 1):
        table, following = tables[j], tables[j + 1]
        for k in range(n):
            for i in range(k + 1, 2 * n):
                if table[i, k] != 0:
                    length = np.sqrt(table[k, k] ** 2 + table[i, k] ** 2) + 1e-300
                    cosine, sine = table[k, k] / length, table[i, k] / length
                    for column in range(k, width):
                        upper, lower = table[k, column], table[i, column]
                        table[k, column] = cosine * upper + sine * lower
                        table[i, column] = cosine * lower - sine * upper
            for i in range(2 * n, 2 * n + EXTRAS):
                factor = table[i, k] / table[k, k]
                for column in range(k, width):
                    table[i, column] -= factor * table[k, column]
        for i in range(n, 2 * n + EXTRAS):
            target = i - n if i < 2 * n else i
            for column in range(n):
                following[target, column] += table[i, n + column]
            for column in range(2 * n, width):
                following[target, column] += table[i, column]


@kernel
def substitute(tables: Floats, shared: Floats, points: Floats) -> None:
    """Fill in `points[j]`, the mesh point of table j, from the last backwards. `shared` is point 0 and the extras."""
    n = points.shape[1]
    for j in range(len(tables) - 2, -1, -1):
        for side in range(SIDES):
            for i in range(n - 1, -1, -1):
                row = tables[j, i]
                total = row[3 * n + EXTRAS + side]
                for k in range(n):
                    total -= row[n + k] * points[j + 1, k, side]
                for k in range(n + EXTRAS):
                    total -= row[2 * n + k] * shared[k, side]
                for k in range(i + 1, n):
                    total -= row[k] * points[j, k, side]
                points[j, i, side] = total / row[i]
