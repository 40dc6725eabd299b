"""Fewer points for the same picture."""

import numpy as np

from ...numerics.jit import Floats, Ints


def envelope(t: Floats, y: Floats, buckets: int) -> Ints:
    """Indices of the first and last point, and of the highest and lowest in each of `buckets` equal stretches of time."""
    if len(t) <= 2 * buckets:
        return np.arange(len(t))
    starts = np.unique(np.searchsorted(t, np.linspace(t[0], t[-1], buckets, endpoint=False)))
    lengths = np.diff(starts, append=len(t))
    keep = np.zeros(len(t), bool)
    keep[[0, -1]] = True
    for extreme in (np.maximum, np.minimum):
        hits = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), lengths))
        keep[hits[np.minimum(np.searchsorted(hits, starts), len(hits) - 1)] if len(hits) else 0] = True
    return np.flatnonzero(keep)


def along_curve(x: Floats, y: Floats, tolerance: float) -> Ints:
    """Indices that keep a curve within about `tolerance` of itself: a chord of length s that turns by a misses by s·a/8."""
    if len(x) < 3:
        return np.arange(len(x))
    chords = np.nan_to_num(np.diff(np.clip(x, -10, 10)) + 1j * np.diff(np.clip(y, -10, 10)))
    lengths = np.abs(chords)
    turns = np.abs(np.angle(chords[1:] * chords[:-1].conj()))
    need = np.sqrt((lengths[1:] + lengths[:-1]) * turns / (16 * tolerance)) + 10 * lengths[1:]
    level = np.floor(np.cumsum(np.minimum(need, 1)))
    return np.concatenate([[0], 1 + np.flatnonzero(np.diff(level, prepend=0)), [len(x) - 1]])
