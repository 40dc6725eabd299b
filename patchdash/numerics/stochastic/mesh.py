"""The fixed steps that all the runs of an ensemble share."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..compile.jit import Floats, Ints

CHUNK = 128  # steps taken in one call of a kernel: few enough for their random numbers to stay in the cache


@dataclass(frozen=True, eq=False)
class Mesh:
    """`times` ascend from 0. The time of a jump is repeated, so that the states before and after it are both kept."""

    times: Floats

    @classmethod
    def through(cls, stops: Floats, jumps: Floats, longest: float) -> "Mesh":
        """Steps of at most `longest` that end on each of `stops` and `jumps`."""
        ends = np.union1d(stops, jumps)
        pieces = np.maximum(1, np.ceil(np.diff(ends) / longest - 1e-9)).astype(np.int64)
        places = np.concatenate([[0], np.cumsum(pieces)])
        times = np.interp(np.arange(places[-1] + 1), places, ends)
        return cls(np.sort(np.concatenate([times, np.unique(jumps)])))

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    def halved(self) -> "Mesh":
        middles = (self.times[:-1] + self.times[1:]) / 2
        return Mesh(np.sort(np.concatenate([self.times, middles])))

    def nodes_at(self, times: Floats) -> Ints:
        """The last node at each of these times, which is the one after any jump."""
        return np.searchsorted(self.times, times, "right") - 1

    def chunks(self, pauses: Ints) -> Iterator[tuple[int, int]]:
        """The first and last node of each chunk. One ends at each of the nodes `pauses`."""
        ends = np.union1d(np.arange(0, self.steps, CHUNK), [*pauses, self.steps])
        return pairwise(ends.astype(int).tolist())
