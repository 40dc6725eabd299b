"""Read ranges, turning points and section crossings off stored steps."""

import numpy as np

from ..compile.jit import Floats, inner, kernel
from .integrator import Chunk
from .run_record import interpolate

_HALF_WIDTH = 1e-4  # of the difference that gives a step's slope


@inner
def _bisect(steps: Floats, k: int, i: int, level: float, slope: float) -> float:
    """Where in the step the value rises through `level`; or, if `slope` is ±1, where it stops moving that way."""
    low, high = 0.0, 1.0
    for _ in range(40 if slope == 0 else 16):
        theta = (low + high) / 2
        if slope == 0:
            before = interpolate(steps, k, i, theta) < level
        else:
            before = (
                slope * (interpolate(steps, k, i, theta + _HALF_WIDTH) - interpolate(steps, k, i, theta - _HALF_WIDTH))
                > 0
            )
        low, high = (theta, high) if before else (low, theta)
    return (low + high) / 2


@kernel
def _scan(
    times: Floats, steps: Floats, watched: int, level: float, ranges: Floats, crossings: Floats, turns: Floats
) -> tuple[int, int]:
    crossed = turned = 0
    for k in range(len(steps)):
        for i in range(ranges.shape[1]):
            value = end = steps[k, 0, i] + steps[k, 1, i]
            opening = steps[k, 1, i] + steps[k, 2, i]
            if opening * np.sign(steps[k, 1, i] - steps[k, 2, i] - steps[k, 3, i]) < 0:
                value = interpolate(steps, k, i, _bisect(steps, k, i, 0.0, np.sign(opening)))
                if i == watched:
                    turns[turned], turned = value, turned + 1
            ranges[0, i], ranges[1, i] = min(ranges[0, i], min(value, end)), max(ranges[1, i], max(value, end))
        if steps[k, 0, watched] < level <= steps[k, 0, watched] + steps[k, 1, watched]:
            theta = _bisect(steps, k, watched, level, 0.0)
            crossings[crossed, 0] = times[k] + theta * (times[k + 1] - times[k])
            for i in range(ranges.shape[1]):
                crossings[crossed, 1 + i] = interpolate(steps, k, i, theta)
            crossed += 1
    return crossed, turned


def empty_ranges(count: int) -> Floats:
    return np.array([[np.inf] * count, [-np.inf] * count])


def scan(chunk: Chunk, watched: int, level: float, ranges: Floats) -> tuple[Floats, Floats]:
    """Widen `ranges` (a row of minima, a row of maxima) to hold the chunk.

    Returns the rows (t, states) at which the state `watched` rises through `level`, and its values where it turns.
    """
    crossings, turns = np.empty((len(chunk.steps), 1 + ranges.shape[1])), np.empty(len(chunk.steps))
    crossed, turned = _scan(chunk.times, chunk.steps, watched, float(level), ranges, crossings, turns)
    return crossings[:crossed].copy(), turns[:turned]
