"""Curves as whole positions on a screen. This runs many times a frame, where NumPy's overhead would dominate."""

import numpy as np
from numpy.typing import NDArray

from .compile.jit import Floats, Ints, inner, kernel
from .thinning import keep_along_curve

GAP = -32768  # where the pen lifts
_BELOW_LOG_AXIS = -2048.0  # where values of 0 and less go
_FURTHEST = 32767  # units from the axis's low end


@inner
def _place(values: Floats, low: float, unit: float, log: bool, out: Floats) -> bool:
    """False if a value lies too far off the axis."""
    for k in range(len(values)):
        if not log:
            out[k] = (values[k] - low) / unit
        elif values[k] <= 0:
            out[k] = _BELOW_LOG_AXIS
        else:
            out[k] = (np.log10(values[k]) - low) / unit
        if abs(out[k]) >= _FURTHEST:
            return False
    return True


@kernel
def screen_positions(
    x: Floats,
    y: Floats,
    x_low: float,
    x_unit: float,
    x_log: bool,
    y_low: float,
    y_unit: float,
    y_log: bool,
    stray: float,
    scratch: Floats,
    keep: Ints,
    out: NDArray[np.int16],
) -> int:
    """Write the positions across and then those up, and return how many points there are; 0 if the curve does not fit.

    Points are left out where the line strays by less than `stray` units without them.
    """
    across, up = scratch[0][: len(x)], scratch[1][: len(x)]
    if not (_place(x, x_low, x_unit, x_log, across) and _place(y, y_low, y_unit, y_log, up)):
        return 0
    count = keep_along_curve(across, up, stray, keep) if stray else len(x)
    for k in range(count):
        point = keep[k] if stray else k
        out[k] = GAP if np.isnan(across[point]) else np.rint(across[point])
        out[count + k] = GAP if np.isnan(up[point]) else np.rint(up[point])
    return count


@kernel
def fold_bends(positions: NDArray[np.int16], out: NDArray[np.uint8]) -> None:
    """Second differences that wrap around at 16 bits, as all their low bytes and then all their high bytes.

    0, -1, 1, -2 are written as 0, 1, 2, 3, so that small ones have an empty high byte.
    """
    last, last_step = 0, 0
    for k in range(len(positions)):
        step = positions[k] - last
        bend = ((step - last_step + 0x8000) & 0xFFFF) - 0x8000
        folded = 2 * bend if bend >= 0 else -2 * bend - 1
        out[k], out[len(positions) + k] = folded & 0xFF, folded >> 8
        last, last_step = positions[k], step
