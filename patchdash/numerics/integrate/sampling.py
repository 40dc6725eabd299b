"""Read values off stored steps."""

from dataclasses import dataclass

import numpy as np

from ..compile.deferred import deferrable
from ..compile.jit import EPSILON, Floats, Ints, kernel
from .interpolant import interpolate
from .run_record import TRUSTED

# A time that falls short of an event's by less than this factor is that time, rounded differently: 0.3 and 3 * 0.1.
ROUNDED_UP = 1 + 8 * EPSILON
READS_AS_ZERO = 1e-10 * TRUSTED


@dataclass(frozen=True)
class Chunk:
    """Consecutive steps. The arrays are reused, so read them before asking for the next chunk.

    A step of length zero is a jump.
    """

    times: Floats  # [steps + 1]
    steps: Floats  # [steps, 8, states]
    signs: Floats  # 1 or -1 for each state that keeps its sign, otherwise 0
    previous: Floats | None = None  # [8, states] the step before the first, if there is one

    def at(self, times: Floats) -> Floats:
        """A row of states for each of the ascending `times`. At the time of a jump, it is the state after it."""
        out = np.empty((len(times), self.steps.shape[2]))
        _sample(self.times, self.steps, self.signs, np.array(times, dtype=float), out)
        return out

    def drawn(self, spacing: float, per_step: int) -> tuple[Floats, Floats]:
        """Times and states from the start to just before the end, close enough to draw a smooth curve.

        The time of a jump comes twice, with the state before it and then with the state after it.
        """
        times, firsts, has_jumps = subdivided(self.times, spacing, per_step)
        values = self.at(times)
        if has_jumps:
            jumps = np.flatnonzero(np.diff(self.times) == 0)
            before = self.steps[jumps, 0]
            before[(self.signs != 0) & (np.abs(before) <= READS_AS_ZERO)] = 0.0
            values[firsts[jumps]] = before
        return times, values


@kernel
def _sample(times: Floats, steps: Floats, signs: Floats, at: Floats, out: Floats) -> None:
    k = 0
    for row in range(len(at)):
        while k < len(steps) - 1 and times[k + 1] <= at[row] * ROUNDED_UP:
            k += 1
        length = times[k + 1] - times[k]
        theta = max(0.0, (at[row] - times[k]) / length) if length > 0 else 1.0
        for i in range(steps.shape[2]):
            value = interpolate(steps, k, i, theta)
            out[row, i] = value if signs[i] == 0 or signs[i] * value > READS_AS_ZERO else 0.0


@deferrable
def _subdivide(mesh: Floats, spacing: float, fewest: int, times: Floats, firsts: Ints) -> tuple[int, int]:
    count = empty = 0
    for k in range(len(mesh) - 1):
        length, firsts[k] = mesh[k + 1] - mesh[k], count
        pieces = max(fewest, int(np.ceil(length / spacing))) if length else 1
        for piece in range(pieces):
            times[count + piece] = mesh[k] + piece * (length / pieces)
        count, empty = count + pieces, empty + int(length == 0)
    return count, empty


def subdivided(mesh: Floats, spacing: float, fewest: int) -> tuple[Floats, Ints, bool]:
    """Times up to just before the mesh's end: `fewest` in each step, or more if they would be over `spacing` apart.

    Also the index of each step's first time, and whether any step is empty. Such a step gets one time.
    """
    room = (fewest + 1) * len(mesh) + int((mesh[-1] - mesh[0]) / spacing)
    times, firsts = np.empty(room), np.empty(len(mesh) - 1, np.int64)
    count, empty = _subdivide(mesh, spacing, fewest, times, firsts)
    return times[:count], firsts, empty > 0
