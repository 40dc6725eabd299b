"""The roots at many sets of coefficients, each found from those of the nearest set that is already solved."""

import numpy as np

from ...compile.jit import Bools, Complexes, Floats, Ints, inner, kernel
from .path_tracking import confirm, track

_NEIGHBOURS = 300  # earlier rows, among which the nearest is sought
_CARE = 0.1  # little is needed, since a path that jumps is caught by the count
_DETOUR = 0.4  # how far a path bends into complex space, beside its length, to pass places where roots collide


@inner
def _nearest(targets: Floats, confirmed: Bools, row: int) -> int:
    nearest, least = -1, np.inf
    for other in range(row - 1, max(row - _NEIGHBOURS, 0) - 1, -1):
        distance = 0.0 if confirmed[other] else np.inf
        for k in range(targets.shape[1]):
            if distance >= least:
                break
            a, b = targets[row, k], targets[other, k]
            if a != b:
                distance += abs(a - b) / min(abs(a), abs(b))
        if distance < least:
            nearest, least = other, distance
    return nearest


@inner
def _set_leg(path: Complexes, start: Floats, end: Floats, leg: int) -> None:
    """The first or the second half of a way from `start` to `end` that is bent at its middle."""
    for k in range(len(end)):
        ratio = start[k] / end[k] if start[k] != end[k] else 1.0
        length = np.log(abs(ratio))
        angle = np.pi if ratio < 0 else 0.0
        bend = angle / 2 + _DETOUR * length * (1 + 0.5 * np.sin(k * k))
        if leg == 0:
            path[0, k] = end[k] * np.exp(length / 2) * complex(np.cos(bend), np.sin(bend))
            path[1, k] = complex(length / 2, angle - bend)
        else:
            path[0, k], path[1, k] = end[k], complex(length / 2, bend)


@kernel
def solve_from_neighbours(
    code: Ints,
    paths: Complexes,
    equations: Ints,
    targets: Floats,
    first: int,
    roots: Complexes,
    confirmed: Bools,
    unused: Complexes,
    reached: Floats,
    w: Complexes,
    pivots: Ints,
) -> int:
    """Fill in `roots[k]` for the coefficients `targets[k]`, from k = `first` on, and return the first row that fails.

    Row `first` holds a guess. Newton's method alone is tried first. `code` and `paths[0]` are as for `confirm`.
    """
    for row in range(first, len(targets)):
        source = row if row == first else _nearest(targets, confirmed, row)
        for k in range(targets.shape[1]):
            paths[0, 0, k] = targets[row, k]
        for attempt in range(1 if source == row else 2):
            for r in range(roots.shape[1]):
                for i in range(roots.shape[2]):
                    roots[row, r, i] = roots[source, r, i]
            for leg in range(2 * attempt):
                _set_leg(paths[1], targets[source], targets[row], leg)
                track(code[0], paths[1], equations, _CARE, roots[row], unused, unused, reached, w, pivots)
            confirmed[row] = confirm(code[0], code[1], code[2], paths[0], equations, roots[row], w, pivots)
            if confirmed[row]:
                break
        if not confirmed[row]:
            return row
    return len(targets)
