"""Roots found a moment ago, as first guesses for a problem near theirs. Whoever uses one must prove the result."""

from typing import Generic, TypeVar

import numpy as np

from ..compile.deferred import deferrable
from ..compile.jit import Floats

_KEPT = 96  # a few for each student of a class

_Guess = TypeVar("_Guess")


@deferrable
def _nearest(places: Floats, place: Floats) -> int:
    nearest, least = 0, np.inf
    for k in range(len(places)):
        distance = 0.0
        for i in range(len(place)):
            distance += abs(places[k, i] - place[i])
        if distance < least:
            nearest, least = k, distance
    return nearest


class Recent(Generic[_Guess]):
    """Each is filed under a place of `width` numbers. Threads may share one: a mix-up only makes a guess poorer."""

    def __init__(self, width: int) -> None:
        self._places, self._added = np.full((_KEPT, width), np.inf), 0
        self._guesses: list[_Guess | None] = [None] * _KEPT

    def nearest(self, place: Floats) -> _Guess | None:
        return self._guesses[_nearest(self._places, place)]

    def add(self, place: Floats, guess: _Guess) -> None:
        slot, self._added = self._added % _KEPT, self._added + 1
        self._guesses[slot], self._places[slot] = guess, place
