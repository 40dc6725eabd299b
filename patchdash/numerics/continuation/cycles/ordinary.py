"""Solve the linearised collocation equations of an ODE, in time proportional to the number of intervals.

The inner nodes are eliminated interval by interval, which also yields the pieces of the monodromy matrix. The mesh
points are then eliminated by rotations, which stay accurate however unstable the cycle is.
"""

import numpy as np

from ...compile.jit import Complexes, Floats
from ..floquet import log_multipliers
from . import kernels
from .equations import Flow, interval_blocks
from .kernels import EXTRAS, SIDES
from .orbit import DEGREE, GAUSS_WEIGHTS

_SMALL = 6  # with up to so many states, a call to LAPACK costs more than its work


def _solve_cyclic(ends: Floats, borders: Floats, border_extras: Floats) -> tuple[Floats, Floats]:
    """The mesh points and the extras, such that each interval ends where the next begins.

    Table j - 1 serves mesh point j. Its rows are what the earlier intervals say, interval j, and the borders. Its
    columns are point j, point j + 1, point 0, the extras and the right-hand sides.
    """
    count, n, _ = ends.shape
    first, extras, sides = slice(2 * n, 3 * n), slice(3 * n, 3 * n + EXTRAS), slice(-SIDES, None)
    tables = np.zeros((count, 2 * n + EXTRAS, 3 * n + EXTRAS + SIDES))
    tables[0, :n, :n], tables[0, :n, 2 * n : -1] = np.eye(n), -ends[0]
    tables[0, :n, -2] = ends[0, :, -1]
    own = tables[:-1, n : 2 * n]
    own[..., :n], own[..., n : 2 * n] = -ends[1:, :, :n], np.eye(n)
    own[..., extras], own[..., -2] = -ends[1:, :, n:-1], ends[1:, :, -1]
    tables[:-1, 2 * n :, :n] = borders[:, 1:].transpose(1, 0, 2)
    tables[0, 2 * n :, first], tables[0, 2 * n :, extras], tables[0, -1, -1] = borders[:, 0], border_extras, 1.0
    kernels.eliminate(tables, n)
    last = np.concatenate([tables[-1, :n], tables[-1, 2 * n :]])
    last[:, first] += last[:, :n]  # the last mesh point is the first
    shared = np.linalg.solve(last[:, 2 * n : -SIDES], last[:, sides])
    points = np.empty((count + 1, n, SIDES))
    points[0] = points[-1] = shared[:n]
    kernels.substitute(tables, shared, points[1:])
    return points[:-1], shared[n:]


class OrdinaryMatrix:
    """The equations linearised about an orbit. `columns` say how each defect grows with the two extras."""

    def __init__(self, flow: Flow, columns: Floats, defects: Floats) -> None:
        count, _, n = flow.advances.shape
        self._flow, size = flow, DEGREE * n
        # For each interval, nodes 1 to 4 as a linear function of node 0, the extras and 1.
        self._maps = np.empty((count, size, n + EXTRAS + 1))
        blocks = interval_blocks(flow)
        self._maps[..., :n], self._maps[..., n:-1] = -blocks[..., :n], columns.reshape(count, size, EXTRAS)
        self._maps[..., -1] = defects.reshape(count, size)
        if n <= _SMALL:
            kernels.solve_each(blocks, self._maps)
        else:
            self._maps = np.linalg.solve(blocks[..., n:], self._maps)

    def solve(self, borders: Floats, border_extras: Floats) -> tuple[Floats, Floats]:
        """The changes in the nodes and in the extras, with a last axis for two problems.

        The first removes the defects and leaves both border rows 0. The second leaves the defects alone, and makes the
        last border row 1. `borders[row, j]` weighs mesh point j.
        """
        count, _, n = self._flow.advances.shape
        points, extras = _solve_cyclic(self._maps[:, -n:], borders, border_extras)
        known = np.empty((count, n + EXTRAS + 1, SIDES))
        known[:, :n], known[:, n:-1], known[:, -1] = points, extras, (1.0, 0.0)
        nodes = np.concatenate([points, self._maps[:, :-n] @ known], axis=1)
        return nodes.reshape(count, DEGREE, n, SIDES), extras

    def exponents(self, velocities: Floats | None) -> tuple[Complexes, Floats]:
        """Logarithms of the Floquet multipliers, largest first, and how badly each interval carries the velocity.

        The `velocities` at the nodes have the trivial multiplier 1, which is left out. A forced cycle has none.
        """
        count, _, n = self._flow.advances.shape
        pieces = self._maps[:, -n:, :n]
        if velocities is None:
            return log_multipliers(pieces), np.zeros(count)
        if n == 2:  # Liouville's formula, which holds however stiff the cycle is, and however near a saddle
            divergence = np.trace(self._flow.jacobians, axis1=2, axis2=3) @ GAUSS_WEIGHTS
            return np.array([divergence.sum()], complex), np.zeros(count)
        here = velocities[:, 0]
        there = np.roll(here, -1, axis=0)
        errors = np.linalg.norm((pieces @ here[..., None])[..., 0] - there, axis=1) / np.linalg.norm(there, axis=1)
        across = _perpendiculars(here)
        reduced = np.roll(across, -1, axis=0).transpose(0, 2, 1) @ pieces @ across
        return log_multipliers(reduced), errors


def _perpendiculars(vectors: Floats) -> Floats:
    """For each row, an orthonormal basis of what is perpendicular to it, from Householder's reflection."""
    mirrors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    mirrors[:, 0] += np.where(mirrors[:, 0] < 0, -1, 1)
    reflections = np.eye(vectors.shape[1]) - mirrors[:, :, None] * mirrors[:, None] / np.abs(mirrors[:, :1, None])
    return np.asarray(reflections[..., 1:])
