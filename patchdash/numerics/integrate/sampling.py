"""Read values off stored steps."""

from dataclasses import dataclass

import numpy as np

from ..compile.jit import EPSILON, Floats, kernel
from ..thinning import subdivided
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
