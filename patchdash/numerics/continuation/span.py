"""The range of a parameter, and what counts as a large change at each place in it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..compile.jit import Floats

# A range that holds 0 has no first decade. It is resolved down to this share of the parameter's usual size.
_DEPTH_AT_ZERO = 1e-4
# Even a range that is asked for is resolved over at most this many decades, which bounds the work.
_MOST_DECADES = 20
# Samples keep off round numbers, which are where models degenerate.
_OFF_ROUND = math.sqrt(2) - 1
_INSIDE_END = 7e-4  # how far the outermost samples lie from the ends, in the units of `Span.unit`


@dataclass(frozen=True)
class Span:
    """Rates act by ratio, so near 0 a change is measured against the value itself, and elsewhere against the width."""

    low: float
    high: float
    floor: float  # values smaller than this are not told apart by ratio

    @classmethod
    def around(cls, low: float, high: float, usual: float) -> "Span":
        """`usual` is a value that the parameter is known to take, which gives its scale."""
        width = high - low
        least = width * 10.0**-_MOST_DECADES
        if low > 0 or high < 0:
            return cls(low, high, least)
        return cls(low, high, max(least, _DEPTH_AT_ZERO * min(width, abs(usual) or width)))

    @property
    def width(self) -> float:
        return self.high - self.low

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def unit(self, values: ArrayLike, parts: float = 1.0) -> Floats:
        """A large change at each value: the value's own size, or one of so many `parts` of the range if less."""
        return np.asarray(np.minimum(self.width / parts, np.abs(values) + self.floor))

    def near_end(self, value: float, share: float) -> bool:
        """Whether the value is within this share of a unit of an end, or as good as 0 in a range that ends there."""
        gap = min(value - self.low, self.high - value)
        return bool(gap <= share * self.unit(value) or gap <= self.floor)

    def samples(self, even: int, per_decade: float) -> list[float]:
        """Values spread evenly, then by decades wherever even ones are too far apart, then one beside each end."""
        values = [self.low + self.width * (k + _OFF_ROUND) / even for k in range(even)]
        smallest = self.floor if self.holds(0) else max(self.floor, min(abs(self.low), abs(self.high)))
        decades = math.log10(self.width / even / smallest)
        for k in range(math.ceil(decades * per_decade)):
            size = smallest * 10 ** ((k + _OFF_ROUND) / per_decade)
            values += [value for value in (size, -size) if self.holds(value)]
        for end, inwards in ((self.low, 1), (self.high, -1)):
            if abs(end) > self.floor:
                values.append(end + inwards * _INSIDE_END * float(self.unit(end)))
        return values
