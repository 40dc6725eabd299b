"""Read values off stored steps."""

import numpy as np

from ..compile.jit import Bools, Floats, kernel
from .run_record import interpolate
from .stepping import TRUSTED


@kernel
def sample(times: Floats, steps: Floats, signed: Bools, at: Floats, out: Floats) -> None:
    """The states at the ascending times `at`. A density far below the trusted range reads as 0."""
    k = 0
    for row in range(len(at)):
        while k < len(steps) - 1 and times[k + 1] <= at[row]:
            k += 1
        theta = (at[row] - times[k]) / (times[k + 1] - times[k])
        for i in range(steps.shape[2]):
            value = interpolate(steps, k, i, theta)
            out[row, i] = value if signed[i] or value > 1e-10 * TRUSTED else 0.0


def drawing_times(times: Floats, spacing: float, per_step: int) -> Floats:
    """Times from the first step's start to just before the last one's end, close enough to draw a smooth curve."""
    lengths = np.diff(times)
    pieces = np.maximum(per_step, np.ceil(lengths / spacing)).astype(np.int64)
    marks = np.concatenate([[0], np.cumsum(pieces)])
    return np.interp(np.arange(marks[-1]), marks, times)
