"""Read ranges, turning points and section crossings off stored steps."""

import numpy as np

from ..compile.jit import Floats, Index, inner, kernel
from .interpolant import interpolate, slope
from .sampling import Chunk

_ITERATIONS = 60
_CROSSING_PRECISION = 1e-14  # in θ
_TURN_PRECISION = 1e-6  # the value at a turning point is then right to the square of this


@inner
def _height(steps: Floats, k: Index, i: int, level: float, theta: float) -> float:
    return interpolate(steps, k, i, theta) - level if level == level else slope(steps, k, i, theta)


@inner
def find_theta(steps: Floats, k: Index, i: int, level: float) -> float:
    """Where in step `k` the state `i` passes `level`; or, if that is NaN, where it turns. The Illinois method."""
    precision = _CROSSING_PRECISION if level == level else _TURN_PRECISION
    kept, latest = 0.0, 1.0
    at_kept, at_latest = _height(steps, k, i, level, kept), _height(steps, k, i, level, latest)
    if (at_kept < 0) == (at_latest < 0):  # only rounding has put it inside the step
        return kept if abs(at_kept) < abs(at_latest) else latest
    for _ in range(_ITERATIONS):
        move = (kept - latest) * (at_latest / (at_latest - at_kept))
        if not abs(move) > precision:
            break
        height = _height(steps, k, i, level, latest + move)
        if (height < 0) != (at_latest < 0):
            kept, at_kept = latest, at_latest
        else:
            at_kept /= 2
        latest, at_latest = latest + move, height
    return latest


@inner
def end_slopes(steps: Floats, k: Index, i: int) -> tuple[float, float]:
    """The derivatives by θ at the two ends of a step."""
    return steps[k, 1, i] + steps[k, 2, i], steps[k, 1, i] - steps[k, 2, i] - steps[k, 3, i]


@kernel
def _scan(
    times: Floats,
    steps: Floats,
    watched: int,
    level: float,
    direction: float,
    heading: float,
    ranges: Floats,
    crossings: Floats,
    turns: Floats,
) -> tuple[int, int]:
    """`heading` has the sign of the watched state's last movement."""
    crossed = turned = 0
    for k in range(len(steps)):
        for i in range(ranges.shape[1]):
            value, end = steps[k, 0, i], steps[k, 0, i] + steps[k, 1, i]
            ranges[0, i], ranges[1, i] = min(ranges[0, i], min(value, end)), max(ranges[1, i], max(value, end))
            opening, closing = end_slopes(steps, k, i)
            if i == watched and opening * np.sign(heading) < 0:  # at a kink or a jump
                turns[turned], turned = value, turned + 1
            if opening * np.sign(closing) < 0:
                value = interpolate(steps, k, i, find_theta(steps, k, i, np.nan))
                ranges[0, i], ranges[1, i] = min(ranges[0, i], value), max(ranges[1, i], value)
                if i == watched:
                    turns[turned], turned = value, turned + 1
            if i == watched and closing != 0:
                heading = closing
        first = steps[k, 0, watched]
        last = first + steps[k, 1, watched]
        if direction * first < direction * level <= direction * last and times[k + 1] > times[k]:
            theta = find_theta(steps, k, watched, level)
            crossings[crossed, 0] = times[k] + theta * (times[k + 1] - times[k])
            for i in range(ranges.shape[1]):
                crossings[crossed, 1 + i] = interpolate(steps, k, i, theta)
            crossed += 1
    return crossed, turned


def empty_ranges(count: int) -> Floats:
    """A row of minima and a row of maxima for `scan` to widen."""
    return np.array([[np.inf] * count, [-np.inf] * count])


def scan(chunk: Chunk, watched: int, level: float, ranges: Floats, direction: int = 1) -> tuple[Floats, Floats]:
    """Widen `ranges` (a row of minima, a row of maxima) to hold the chunk.

    Returns the rows (t, states) at which the state `watched` rises through `level`, or falls if `direction` is -1,
    and its values where it turns. A jump is no crossing, but either end of it can be a turn.
    """
    count, heading = len(chunk.steps), 0.0
    if chunk.previous is not None:
        _, change, second, third = chunk.previous[:4, watched].tolist()
        heading = change - second - third
    crossings, turns = np.empty((count, 1 + ranges.shape[1])), np.empty(2 * count)
    section = int(watched), float(level), float(direction)
    crossed, turned = _scan(chunk.times, chunk.steps, *section, heading, ranges, crossings, turns)
    return crossings[:crossed].copy(), turns[:turned]
