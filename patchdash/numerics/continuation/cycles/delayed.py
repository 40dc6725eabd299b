"""Solve the linearised collocation equations of a delay model, and find a cycle's multipliers.

A delay ties each interval to distant ones, so all nodes are solved for at once. The monodromy operator acts on a whole
history. It is applied by marching through one period, and Arnoldi's method finds its few large eigenvalues.
"""

import numpy as np
import scipy

from ...compile.jit import Complexes, Floats, Ints, kernel
from .equations import Flow, NoCycleError, interval_blocks
from .orbit import DEGREE

LISTED_MULTIPLIERS = 8  # beyond the unstable ones
_DENSE_UNKNOWNS = 420  # above this, sparse elimination is quicker
_BORDER_SCALE = 1e-6  # makes the dense border rows the last to be chosen as pivots, which keeps the factors sparse
_KRYLOV_SIZES = (20, 32, 50, 80, 130)
_MATTERS = 0.4  # every multiplier larger than this must have converged
_SHARP, _ROUGH = 1e-7, 1e-2  # relative residuals: of a multiplier that matters, and of one that is only listed
_EXHAUSTED = 1e-13  # a new Krylov vector this small is rounding


@kernel
def _march(
    carry: Floats, inverses: Floats, reads: Ints, weights: Floats, gains: Floats, v: Floats, push: Floats
) -> None:
    """Extend the history at the start of `v`, which holds each node's states in turn, through one period."""
    count, places, n, lags = gains.shape
    size = places * n
    for j in range(count):
        for place in range(places):
            for i in range(n):
                push[place * n + i] = 0.0
            for lag in range(lags):
                earlier = 0.0
                for k in range(DEGREE + 1):
                    earlier += weights[j, place, lag, k] * v[reads[j, place, lag] + k * n]
                for i in range(n):
                    push[place * n + i] += gains[j, place, i, lag] * earlier
        first = len(v) - (count - j) * size  # the first value after this interval's node 0
        for row in range(size):
            total = 0.0
            for column in range(size):
                total += inverses[j, row, column] * push[column]
            for i in range(n):
                total += carry[j, row, i] * v[first - n + i]
            v[first + row] = total


class DelayMatrix:
    """As `OrdinaryMatrix`. `lag_states` says which state each lag reads."""

    def __init__(self, flow: Flow, columns: Floats, defects: Floats, lag_states: Ints) -> None:
        assert flow.past is not None
        self._past, self._lag_states, self._columns, self._defects = flow.past, lag_states, columns, defects
        self._blocks = interval_blocks(flow)
        self._gains = np.ascontiguousarray(flow.jacobians[..., flow.advances.shape[2] :])

    def _entries(self) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and values of how the equations depend on the nodes. Entries at one place add up."""
        count, _, n, _ = self._gains.shape
        size = count * DEGREE * n
        rows = np.arange(size).reshape(count, DEGREE * n, 1)
        own = (rows[:, :1] + np.arange((DEGREE + 1) * n)) % size
        nodes = self._past.intervals[..., None] * DEGREE + np.arange(DEGREE + 1)
        earlier = ((nodes * n + self._lag_states[:, None]) % size)[:, :, None]
        effects = -self._gains[..., None] * self._past.weights[:, :, None]
        parts = [
            np.broadcast_arrays(rows, own, self._blocks),
            np.broadcast_arrays(rows.reshape(count, DEGREE, n, 1, 1), earlier, effects),
        ]
        row, column, value = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
        return row, column, value

    def solve(self, borders: Floats, border_extras: Floats) -> tuple[Floats, Floats]:
        """See `OrdinaryMatrix.solve`."""
        count, _, n, _ = self._gains.shape
        size = count * DEGREE * n
        rows, columns, values = self._entries()
        bottom = np.zeros((2, count, DEGREE, n))
        bottom[:, :, 0] = borders
        bottom = _BORDER_SCALE * np.column_stack([bottom.reshape(2, size), border_extras])
        right = -self._columns.reshape(size, 2)
        sides = np.zeros((size + 2, 2))
        sides[:size, 0], sides[-1, 1] = self._defects.ravel(), _BORDER_SCALE
        if size <= _DENSE_UNKNOWNS:
            matrix = np.bincount(rows * (size + 2) + columns, values, (size + 2) ** 2).reshape(size + 2, -1)
            matrix[:size, size:], matrix[size:] = right, bottom
            solved = np.linalg.solve(matrix, sides)
        else:
            every = np.arange(size + 2)
            rows = np.concatenate([rows, np.repeat(every[:size], 2), np.repeat(every[size:], size + 2)])
            columns = np.concatenate([columns, np.tile(every[size:], size), every, every])
            values = np.concatenate([values, right.ravel(), bottom.ravel()])
            kept = values != 0
            solved = _solve_sparse(scipy.sparse.csc_array((values[kept], (rows[kept], columns[kept]))), sides)
        return solved[:size].reshape(count, DEGREE, n, 2), solved[size:]

    def exponents(self, velocities: Floats | None) -> tuple[Complexes, Floats]:
        """See `OrdinaryMatrix.exponents`. Only the largest are listed, and the error is that of the whole period."""
        count, _, n, _ = self._gains.shape
        monodromy = _Monodromy(self._blocks, self._gains, self._past.intervals, self._past.weights, self._lag_states)
        trivial, error = None, 0.0
        if velocities is not None:
            nodes = np.arange(1 - monodromy.size // n, 1) % (count * DEGREE)
            trivial = velocities.reshape(-1, n)[nodes].ravel()
            trivial = trivial / np.linalg.norm(trivial)
            error = float(np.linalg.norm(monodromy(trivial) - trivial))
        multipliers = _largest_eigenvalues(monodromy, trivial)
        # An unstable cycle magnifies the velocity's own error, which says nothing about the multipliers.
        error /= max(1.0, np.abs(multipliers).max(initial=0))
        return np.log(multipliers + 1e-300), np.full(count, error)


def _solve_sparse(matrix: "scipy.sparse.csc_array", sides: Floats) -> Floats:
    if not np.isfinite(matrix.data).all() or matrix.shape != (len(sides),) * 2:
        raise NoCycleError
    try:
        return np.asarray(
            scipy.sparse.linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.05).solve(sides)
        )
    except RuntimeError:  # singular
        raise NoCycleError from None


class _Monodromy:
    """Maps a perturbation's recent history, `size` values at the nodes, to its history one period later."""

    def __init__(self, blocks: Floats, gains: Floats, intervals: Ints, weights: Floats, lag_states: Ints) -> None:
        count, _, n, _ = gains.shape
        back = max(0, -int(intervals.min()))
        self.size = (back * DEGREE + 1) * n
        # A delay shorter than its interval reads nodes that are being solved for.
        within = intervals >= np.arange(count)[:, None, None]
        if within.any():
            effects = gains[:, :, :, None] * (weights * within[..., None]).swapaxes(2, 3)[:, :, None]
            blocks = blocks - (effects @ np.eye(n)[lag_states]).reshape(blocks.shape)
        inverses = np.asarray(np.linalg.inv(blocks[:, :, n:]), float)
        reads = (np.minimum(intervals, count - 1) + back) * DEGREE * n + lag_states
        self._tables = -inverses @ blocks[:, :, :n], inverses, reads, weights * ~within[..., None], gains
        self._values, self._push = np.zeros(self.size + count * DEGREE * n), np.empty(DEGREE * n)

    def __call__(self, history: Floats) -> Floats:
        self._values[: self.size] = history
        _march(*self._tables, self._values, self._push)
        return self._values[-self.size :].copy()


def _largest_eigenvalues(operator: _Monodromy, known: Floats | None) -> Complexes:
    """By Arnoldi's method, largest first, leaving out the eigenvalue of the unit vector `known`."""
    most, skipped = _KRYLOV_SIZES[-1], int(known is not None)
    basis, hessenberg = np.zeros((most + 2, operator.size)), np.zeros((most + 2, most + 1))
    if known is not None:
        basis[0] = known
    start = np.cos(np.arange(operator.size) ** 2.0 + 1)  # related to no symmetry
    start -= (basis[0] @ start) * basis[0]
    if operator.size <= skipped:
        return np.zeros(1, complex)
    basis[skipped] = start / np.linalg.norm(start)
    for k in range(skipped, most + 1):
        image = operator(basis[k])
        reach = np.linalg.norm(image)
        for _ in range(2):  # once is not enough to stay orthogonal
            overlaps = basis[: k + 1] @ image
            image -= overlaps @ basis[: k + 1]
            hessenberg[: k + 1, k] += overlaps
        left = hessenberg[k + 1, k] = np.linalg.norm(image)
        exhausted = not left > _EXHAUSTED * reach
        if exhausted or k in _KRYLOV_SIZES:
            values, vectors = np.linalg.eig(hessenberg[skipped : k + 1, skipped : k + 1])
            sizes, residuals = np.abs(values), left * np.abs(vectors[-1])
            if exhausted or ((residuals <= _SHARP * sizes)[sizes > _MATTERS].all() and sizes.min() < _MATTERS):
                found = values[exhausted | (residuals <= _ROUGH * sizes)].astype(complex)
                listed = np.count_nonzero(sizes >= 1) + LISTED_MULTIPLIERS
                return np.asarray(found[np.argsort(-np.abs(found))][:listed] if len(found) else np.zeros(1, complex))
        basis[k + 1] = image / left
    raise NoCycleError
