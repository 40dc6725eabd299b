"""Curves as whole positions on a screen. This runs for every frame, where NumPy's overhead would dominate."""

import numpy as np
from numpy.typing import NDArray

from .compile.deferred import deferrable, deferrable_part
from .compile.jit import Floats, Ints
from .thinning import keep_along_curve

GAP = -32768  # where the pen lifts
_BELOW_LOG_AXIS = -2048.0  # where values of 0 and less go
_FURTHEST = 32767  # units from the axis's low end
_LENGTH, _STRAY, _X_SCALE, _Y_SCALE = 0, 1, 2, 5  # where each begins in a curve's row of numbers

Scale = tuple[float, float, bool]
"""An axis as shown: its low end, its unit, and whether it is logarithmic, in which case those are in decades."""


@deferrable_part
def _place(values: Floats, scale: Floats) -> bool:
    """Turn values into units along an axis. False if one lies too far off it."""
    low, unit, log = scale[0], scale[1], scale[2]
    if log:
        for k in range(len(values)):
            values[k] = _BELOW_LOG_AXIS if values[k] <= 0 else (np.log10(values[k]) - low) / unit
    else:
        for k in range(len(values)):
            values[k] = (values[k] - low) / unit
    beyond = 0
    for k in range(len(values)):
        beyond += 1 if abs(values[k]) >= _FURTHEST else 0
    return beyond == 0


@deferrable_part
def _fold_bends(positions: Ints, out: NDArray[np.uint8]) -> None:
    """Second differences that wrap around at 16 bits, as all their low bytes and then all their high bytes.

    0, -1, 1, -2 are written as 0, 1, 2, 3, so that small ones have an empty high byte.
    """
    last, last_step = 0, 0
    for k in range(len(positions)):
        step = positions[k] - last
        bend = ((step - last_step + 0x8000) & 0xFFFF) - 0x8000
        folded = (bend << 1) ^ (bend >> 63)
        out[k], out[len(positions) + k] = folded & 0xFF, folded >> 8
        last, last_step = positions[k], step


@deferrable
def _pack(values: Floats, table: Floats, keep: Ints, positions: Ints, counts: Ints, bends: NDArray[np.uint8]) -> int:
    read = written = 0
    for curve in range(len(table)):
        row = table[curve]
        length, stray = int(row[_LENGTH]), row[_STRAY]
        x, y = values[read : read + length], values[read + length : read + 2 * length]
        read, count = read + 2 * length, 0
        if _place(x, row[_X_SCALE:]) and _place(y, row[_Y_SCALE:]):
            count = keep_along_curve(x, y, stray, keep) if stray else length
        for k in range(count):
            point = keep[k] if stray else k
            positions[written + k] = GAP if np.isnan(x[point]) else int(np.rint(x[point]))
            positions[written + count + k] = GAP if np.isnan(y[point]) else int(np.rint(y[point]))
        counts[curve], written = count, written + 2 * count
    _fold_bends(positions[:written], bends)
    return written


def screen_bends(curves: list[tuple[Floats, Floats, float, Scale, Scale]]) -> tuple[bytes, list[int]]:
    """Each curve's positions across and then up, as folded bends; and its number of points, or 0 if it does not fit.

    A curve is its x and y, of two points or more, then the units by which it may stray where points are left out, then
    its two scales.
    """
    if not curves:
        return b"", []
    values = np.concatenate([part for curve in curves for part in curve[:2]])
    table = np.array([(len(x), stray, *across, *up) for x, _, stray, across, up in curves], float)
    keep, positions = np.empty(len(values), np.int64), np.empty(len(values), np.int64)
    counts, bends = np.empty(len(curves), np.int64), np.empty(2 * len(values), np.uint8)
    written = _pack(values, table, keep, positions, counts, bends)
    return bends[: 2 * written].tobytes(), counts.tolist()
