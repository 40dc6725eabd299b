"""The dots of an orbit diagram."""

import numpy as np
from numpy.typing import ArrayLike

from .traces import Trace, markers


def orbit_dots(values: ArrayLike, turns: ArrayLike, settled: ArrayLike, colour: str) -> list[Trace]:
    """A dot for each peak or trough in `turns`, at its parameter value; fainter where the orbit had not `settled`."""
    x, y, repeats = np.asarray(values, float), np.asarray(turns, float), np.asarray(settled, bool)
    groups = ((repeats, "simulated peaks and troughs", 2.6, 0.9), (~repeats, "irregular or still settling", 1.8, 0.45))
    return [
        markers(x[rows], y[rows], colour, name, size=size, opacity=opacity)
        for rows, name, size, opacity in groups
        if rows.any()
    ]
