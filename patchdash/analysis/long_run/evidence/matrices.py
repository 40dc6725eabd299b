"""Linear algebra on stacks of matrices, where one bad matrix gives NaN and does not spoil the others."""

import numpy as np

from ....numerics.compile.jit import Complexes, Floats


def solve_each(matrices: Floats, sides: Floats) -> Floats:
    """The solution for each matrix and right-hand side."""
    identity = np.eye(matrices.shape[-1])
    good = np.asarray(np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(sides).all(axis=1))
    with np.errstate(all="ignore"):
        good &= np.linalg.slogdet(np.where(good[:, None, None], matrices, identity))[0] != 0
        solutions = np.linalg.solve(
            np.where(good[:, None, None], matrices, identity), np.where(good[:, None], sides, 0.0)[..., None]
        )
    return np.where(good[:, None], solutions[..., 0], np.nan)


def eigenvalues_of_each(matrices: Floats) -> Complexes:
    """A row of eigenvalues for each matrix."""
    good = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    values = np.linalg.eigvals(np.where(good[:, None, None], matrices, 0.0)).astype(complex)
    return np.where(good[:, None], values, np.nan)
