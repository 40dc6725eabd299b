"""Tell which roots are the same, whatever their units."""

import numpy as np

from ..compile.deferred import deferrable
from ..compile.jit import Bools, Complexes, Floats


def close(x: Complexes | Floats, y: Complexes | Floats, tolerance: float, floor: float = 0.0) -> Bools:
    """For each row of `x` and each of `y`, whether all coordinates agree relatively."""
    a, b = x[:, None], y[None]
    return np.asarray((np.abs(a - b) <= tolerance * np.maximum(np.abs(a), np.abs(b)) + floor).all(axis=2))


def first_of_each(x: Complexes | Floats, tolerance: float, floor: float = 0.0) -> Bools:
    """Which rows have no twin above them."""
    if not len(x):
        return np.empty(0, bool)
    return np.asarray(close(x, x, tolerance, floor).argmax(axis=1) == np.arange(len(x)))


@deferrable
def _test_physical(roots: Complexes, signed: Bools, tolerance: float, physical: Bools) -> None:
    for row in range(len(roots)):
        physical[row] = True
        for i in range(len(signed)):
            z = roots[row, i]
            if not (abs(z.imag) <= tolerance * abs(z.real) and (signed[i] or z.real >= 0)):
                physical[row] = False


def are_physical(roots: Complexes, signed: Bools, tolerance: float) -> Bools:
    """Which roots, along the last axis, are real and have no negative density."""
    physical = np.empty(roots.shape[:-1], bool)
    _test_physical(np.array(roots, complex, order="C").reshape(-1, len(signed)), signed, tolerance, physical.ravel())
    return physical


def physical_part(roots: Complexes, signed: Bools, tolerance: float) -> Floats:
    """The rows of `roots` that are physical, as real numbers."""
    return roots.real.compress(are_physical(roots, signed, tolerance), axis=0)
