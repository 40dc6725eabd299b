"""Fewer points for the same picture. These run several times a frame, where NumPy's overhead would dominate."""

import numpy as np

from .compile.jit import Floats, Ints, kernel


@kernel
def _envelope(t: Floats, y: Floats, buckets: int, keep: Ints) -> int:
    keep[0], count, first = 0, 1, 1
    width = (t[-1] - t[0]) / buckets
    while first < len(t) - 1:
        end = t[0] + width * (np.floor((t[first] - t[0]) / width) + 1)
        low = high = last = first
        while last + 2 < len(t) and t[last + 1] < end:
            last += 1
            if y[last] < y[low]:
                low = last
            if y[last] > y[high]:
                high = last
        keep[count], keep[count + 1] = min(low, high), max(low, high)
        count += 1 if low == high else 2
        first = last + 1
    keep[count] = len(t) - 1
    return count + 1


def envelope(t: Floats, y: Floats, buckets: int) -> Ints:
    """Indices of the first and last point, and of the highest and lowest in each of `buckets` equal time spans."""
    if len(t) <= buckets:
        return np.arange(len(t))
    keep = np.empty(len(t) + 1, np.int64)
    return keep[: _envelope(np.array(t), np.array(y), buckets, keep)]


@kernel
def keep_along_curve(x: Floats, y: Floats, tolerance: float, keep: Ints) -> int:
    """Write the indices of `along_curve`, and return their number."""
    keep[0], count, length = 0, 1, 0.0
    for k in range(1, len(x) - 1):
        a, dx, dy = keep[count - 1], x[k + 1] - x[k], y[k + 1] - y[k]
        length += np.sqrt((x[k] - x[k - 1]) ** 2 + (y[k] - y[k - 1]) ** 2)
        across, up = x[k + 1] - x[a], y[k + 1] - y[a]
        # An arc that is e longer than its chord c strays from it by at most sqrt(e (2c + e)) / 2.
        chord = np.sqrt(across * across + up * up)
        excess = length + np.sqrt(dx * dx + dy * dy) - chord
        if not excess * (2 * chord + excess) <= 4 * tolerance * tolerance:
            keep[count], count, length = k, count + 1, 0.0
    keep[count] = len(x) - 1
    return count + 1


def along_curve(x: Floats, y: Floats, tolerance: float) -> Ints:
    """Indices of points whose polygon stays within `tolerance` of the curve."""
    if len(x) < 3:
        return np.arange(len(x))
    keep = np.empty(len(x), np.int64)
    return keep[: keep_along_curve(np.array(x), np.array(y), tolerance, keep)]


@kernel
def extent(values: Floats) -> tuple[float, float, float, float]:
    """Of the finite values: the least, the greatest, the least positive, and the least size that is not 0."""
    low, high, positive, tiny = np.inf, -np.inf, np.inf, np.inf
    for value in values:
        if abs(value) < np.inf:
            low, high = min(low, value), max(high, value)
            positive = min(positive, value) if value > 0 else positive
            tiny = min(tiny, abs(value)) if value != 0 else tiny
    return low, high, positive, tiny
