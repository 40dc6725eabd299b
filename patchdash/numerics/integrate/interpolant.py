"""The polynomial that is stored for each step, in the nested form that `run_record` describes."""

import numpy as np

from ..compile.jit import Floats, Index, inner

# Eight points of a step that fix its polynomial: the Gauss-Legendre nodes, on which fitting is well conditioned.
NODES = (np.polynomial.legendre.leggauss(8)[0] + 1) / 2


def basis(thetas: Floats, terms: int = 8) -> Floats:
    """A row for each θ, holding what multiplies each coefficient."""
    k = np.arange(terms)
    return np.asarray(thetas[:, None] ** ((k + 1) // 2) * (1 - thetas[:, None]) ** (k // 2))


FROM_VALUES = np.ascontiguousarray(np.linalg.inv(basis(NODES)))  # turns values at the NODES into coefficients


@inner
def interpolate(steps: Floats, k: Index, i: int, theta: float) -> float:
    """The value of state `i` in step `k`."""
    rest = 1 - theta
    tail = steps[k, 4, i] + theta * (steps[k, 5, i] + rest * (steps[k, 6, i] + theta * steps[k, 7, i]))
    middle = steps[k, 2, i] + theta * (steps[k, 3, i] + rest * tail)
    value: float = steps[k, 0, i] + theta * (steps[k, 1, i] + rest * middle)
    return value


@inner
def slope(steps: Floats, k: Index, i: int, theta: float) -> float:
    """Its derivative by θ."""
    value: float = steps[k, 7, i]
    derivative = 0.0
    for term in (6, 4, 2):
        value, derivative = steps[k, term, i] + theta * value, value + theta * derivative
        value, derivative = steps[k, term - 1, i] + (1 - theta) * value, (1 - theta) * derivative - value
    return value + theta * derivative
