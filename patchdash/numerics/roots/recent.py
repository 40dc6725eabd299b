"""Roots found a moment ago, as first guesses for a problem near theirs. Whoever uses one must prove the result."""

from typing import Generic, TypeVar

import numpy as np

from ..compile.jit import Floats

_KEPT = 96  # a few for each student of a class

_Guess = TypeVar("_Guess")


class Recent(Generic[_Guess]):
    """Each is filed under a place of `width` numbers. Threads may share one: a mix-up only makes a guess poorer."""

    def __init__(self, width: int) -> None:
        self._places, self._added = np.full((_KEPT, width), np.inf), 0
        self._guesses: list[_Guess | None] = [None] * _KEPT

    def nearest(self, place: Floats) -> _Guess | None:
        return self._guesses[int(np.abs(self._places - place).sum(axis=1).argmin())]

    def add(self, place: Floats, guess: _Guess) -> None:
        slot, self._added = self._added % _KEPT, self._added + 1
        self._guesses[slot], self._places[slot] = guess, place
