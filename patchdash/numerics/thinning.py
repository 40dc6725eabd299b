"""Fewer points for the same picture. These run several times a frame, where NumPy's overhead would dominate."""

import numpy as np

from .compile.deferred import deferrable, deferrable_part
from .compile.jit import Floats, Ints


@deferrable
def _envelopes(t: Floats, curves: Floats, buckets: int, keep: Ints, counts: Ints) -> None:
    width, first = (t[-1] - t[0]) / buckets, 1
    for c in range(len(curves)):
        keep[c, 0], counts[c] = 0, 1
    while first < len(t) - 1:
        end, last = t[0] + width * (np.floor((t[first] - t[0]) / width) + 1), first
        while last + 2 < len(t) and t[last + 1] < end:
            last += 1
        for c in range(len(curves)):
            low = high = first
            for k in range(first + 1, last + 1):
                low = k if curves[c, k] < curves[c, low] else low
                high = k if curves[c, k] > curves[c, high] else high
            keep[c, counts[c]], keep[c, counts[c] + 1] = min(low, high), max(low, high)
            counts[c] += 1 if low == high else 2
        first = last + 1
    for c in range(len(curves)):
        keep[c, counts[c]] = len(t) - 1
        counts[c] += 1


def envelopes(t: Floats, curves: Floats, buckets: int) -> list[Ints]:
    """For each row of `curves`: its first and last index, and those of its extremes in `buckets` equal time spans."""
    if len(t) <= buckets:
        return [np.arange(len(t))] * len(curves)
    keep, counts = np.empty((len(curves), len(t) + 1), np.int64), np.empty(len(curves), np.int64)
    _envelopes(np.array(t), np.array(curves, order="C"), buckets, keep, counts)
    return [keep[c, :count] for c, count in enumerate(counts.tolist())]


def envelope(t: Floats, y: Floats, buckets: int) -> Ints:
    """`envelopes` of one curve."""
    return envelopes(t, y[None], buckets)[0]


@deferrable_part
def keep_along_curve(x: Floats, y: Floats, tolerance: float, keep: Ints) -> int:
    """Write the indices of `along_curve`, and return their number. There must be two points or more."""
    keep[0], count, from_x, from_y = 0, 1, x[0], y[0]
    length = np.sqrt((x[1] - x[0]) ** 2 + (y[1] - y[0]) ** 2)
    for k in range(1, len(x) - 1):
        step = np.sqrt((x[k + 1] - x[k]) ** 2 + (y[k + 1] - y[k]) ** 2)
        length += step
        # An arc of length s strays from its chord c by at most sqrt(s² - c²) / 2.
        if not length * length - (x[k + 1] - from_x) ** 2 - (y[k + 1] - from_y) ** 2 <= 4 * tolerance * tolerance:
            keep[count], count, length, from_x, from_y = k, count + 1, step, x[k], y[k]
    keep[count] = len(x) - 1
    return count + 1


@deferrable
def _along_curve(x: Floats, y: Floats, tolerance: float, keep: Ints) -> int:
    return keep_along_curve(x, y, tolerance, keep)


def along_curve(x: Floats, y: Floats, tolerance: float) -> Ints:
    """Indices of points whose polygon stays within `tolerance` of the curve."""
    if len(x) < 3:
        return np.arange(len(x))
    keep = np.empty(len(x), np.int64)
    return keep[: _along_curve(np.array(x), np.array(y), tolerance, keep)]


@deferrable_part
def _extent(values: Floats) -> tuple[float, float, float, float]:
    low, high, positive, tiny = np.inf, -np.inf, np.inf, np.inf
    for value in values:
        if abs(value) < np.inf:
            low, high = min(low, value), max(high, value)
            positive = min(positive, value) if value > 0 else positive
            tiny = min(tiny, abs(value)) if value != 0 else tiny
    return float(low), float(high), float(positive), float(tiny)


@deferrable
def extent(values: Floats) -> tuple[float, float, float, float]:
    """Of the finite values: the least, the greatest, the least positive, and the least size that is not 0."""
    return _extent(values)


@deferrable
def _ranges(rows: Floats, out: Floats) -> None:
    for k in range(len(rows)):
        out[k, 0], out[k, 1], out[k, 2], _ = _extent(rows[k])


def column_ranges(values: Floats) -> list[list[float]]:
    """The first three of `extent`, for each column."""
    out = np.empty((values.shape[1], 3))
    _ranges(np.array(values.T, float, order="C"), out)
    return list(out.tolist())
