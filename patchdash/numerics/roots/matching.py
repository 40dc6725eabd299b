"""Tell which roots are the same, whatever their units."""

import numpy as np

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


def are_physical(roots: Complexes, signed: Bools, tolerance: float) -> Bools:
    """Which roots, along the last axis, are real and have no negative density."""
    real = np.abs(roots.imag) <= tolerance * np.abs(roots.real)
    return np.asarray((real & (signed | (roots.real >= 0))).all(axis=-1))
