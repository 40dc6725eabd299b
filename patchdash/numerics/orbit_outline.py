"""An orbit's polygon and the places of its arrows, in one pass, since a frame draws several."""

from typing import NamedTuple

import numpy as np

from .compile.deferred import deferrable, deferrable_part
from .compile.jit import Floats, Ints
from .thinning import keep_along_curve

ARROWS = (0.04, 0.2, 0.55)  # where along an orbit's length
_SHORTEST, _LONGEST = 0.05, 8.0  # in sides of the plot: a shorter orbit has no arrows, and a longer one has them early
_TOLERANCE = 1.2e-3  # of the plot's side: under half a pixel

Span = tuple[float, float, bool]
"""An axis: its ends, and whether it is logarithmic, in which case those are in decades."""


class Outline(NamedTuple):
    x: Floats
    y: Floats
    first: int  # the row at which it begins
    arrows: list[list[float]]  # x and y of both ends of each arrow's side, or empty


@deferrable_part
def _shares(values: Floats, low: float, high: float, log: bool, out: Floats) -> None:
    for k in range(len(values)):
        out[k] = ((np.log10(max(values[k], 1e-300)) if log else values[k]) - low) / (high - low)


@deferrable_part
def _visible_length(x: Floats, y: Floats, a: int, b: int) -> float:
    """Between two points, once both are brought into the plot. NaN counts as 0."""
    across = np.fmin(np.fmax(x[b], 0.0), 1.0) - np.fmin(np.fmax(x[a], 0.0), 1.0)
    up = np.fmin(np.fmax(y[b], 0.0), 1.0) - np.fmin(np.fmax(y[a], 0.0), 1.0)
    return float(np.sqrt(across * across + up * up))


@deferrable
def _outline(
    points: Floats,
    x_low: float,
    x_high: float,
    x_log: bool,
    y_low: float,
    y_high: float,
    y_log: bool,
    most: int,
    keep: Ints,
    w: Floats,
) -> tuple[int, int, int]:
    """Rows 0 and 1 of `w` get the corners, and rows 2 and 3 the arrows. Gives how many of each, and the first row."""
    x, y, lengths = w[0, : len(keep)], w[1, : len(keep)], w[4]
    _shares(points[0], x_low, x_high, x_log, x)
    _shares(points[1], y_low, y_high, y_log, y)
    keep[0] = 0
    last = keep_along_curve(x, y, _TOLERANCE, keep) if len(keep) > 1 else 1
    keep = keep[max(0, last - most) : last]
    sides, whole = 0, 0.0
    while sides + 1 < len(keep) and whole < _LONGEST:
        whole += _visible_length(x, y, keep[sides], keep[sides + 1])
        lengths[sides], sides = whole, sides + 1
    for k in range(len(keep)):
        w[0, k], w[1, k] = points[0, keep[k]], points[1, keep[k]]
    side, ends = 0, 2 * len(ARROWS) if whole > _SHORTEST else 0
    for end in range(ends):
        while lengths[side] < ARROWS[end // 2] * min(whole, _LONGEST):
            side += 1
        w[2, end], w[3, end] = w[0, side + end % 2], w[1, side + end % 2]
    return len(keep), ends, keep[0]


def outline(points: Floats, x: Span, y: Span, most: int) -> Outline:
    """The last `most` corners of a polygon that looks like the orbit, whose `points` are rows of (x, y)."""
    keep, w = np.empty(len(points), np.int64), np.empty((5, len(points) + 2 * len(ARROWS)))
    spans = float(x[0]), float(x[1]), x[2], float(y[0]), float(y[1]), y[2]
    count, ends, first = _outline(np.array(points.T, order="C"), *spans, most, keep, w)
    return Outline(w[0, :count], w[1, :count], first, w[2:4, :ends].tolist() if ends else [])
