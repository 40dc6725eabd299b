"""Fill a square grid of categories coarsely first, and finely only along the boundaries."""

import numpy as np
from numpy.typing import NDArray

from ...numerics.compile.jit import Ints

SIDE = 257
FULL_STRIDE = 4  # every fourth point is computed in any case, so a region that wide cannot be missed
_STRIDES = (32, 16, 8, 4, 2, 1)
# For the progress bar alone: the usual work of a whole map, as a multiple of what is known to be needed at a stride.
_STILL_TO_COME, _BOUNDARIES = {1: 1.0, 2: 1.25}, 1.4

Cells = NDArray[np.uint8]
"""The category at each point; 0 where none has been computed."""


def _spread(coarse: Cells, undecided: int) -> Cells:
    """Twice as fine. A new point has a category only if all the squares that it touches have just that one.

    The edge of an undecided region says nothing about the model, and its points are the dearest, so it stays coarse.
    """
    corners = np.array([coarse[:-1, :-1], coarse[1:, :-1], coarse[:-1, 1:], coarse[1:, 1:]])
    vague = corners == undecided
    decided = np.where(vague, 0, corners).max(axis=0)
    uniform = (vague | (corners == decided)).all(axis=0)
    corner = np.where(vague.sum(axis=0) >= 2, np.uint8(undecided), decided)
    fine = np.zeros((2 * len(coarse) - 1,) * 2, np.uint8)
    fine[:-1, :-1] = corner.repeat(2, 0).repeat(2, 1)
    fine[-1], fine[:, -1] = fine[-2], fine[:, -2]
    fine[-1, -1] = corner[-1, -1]
    rows, columns = 2 * np.array(np.nonzero(~uniform))
    for down in range(3):
        for across in range(3):
            fine[rows + down, columns + across] = 0
    fine[::2, ::2] = coarse
    return fine


def survey(cells: Cells, full_stride: int = FULL_STRIDE, undecided: int = 0) -> tuple[Ints, Cells, float]:
    """The (row, column) pairs to compute next, the best picture so far, and roughly what share of the work is done.

    Every `full_stride`-th point is computed in any case. `undecided` is that category, if the map has it.
    """
    known = cells[:: _STRIDES[0], :: _STRIDES[0]]
    picture = known
    for stride in _STRIDES:
        if stride < _STRIDES[0]:
            computed = cells[::stride, ::stride]
            guess = known.repeat(2, 0).repeat(2, 1)[:-1, :-1]
            known = np.where(computed, computed, _spread(known, undecided)) if stride < full_stride else computed
            picture = np.where(known, known, guess)
        if not known.all():
            break
    missing, nearest = stride * np.argwhere(known == 0), (np.arange(SIDE) + stride // 2) // stride
    done = int(np.count_nonzero(cells))
    share = done / (max(done + len(missing), (SIDE // full_stride) ** 2) * _STILL_TO_COME.get(stride, _BOUNDARIES))
    return missing, picture[np.ix_(nearest, nearest)], share
