"""Follow orbits in ever longer windows, and keep the record from which they are judged."""

import numpy as np

from ...numerics.compile.jit import Bools, Floats, Ints
from .orbits.base import Orbits, Window, window_growth

TINY = 1e-300  # added to a divisor that may be 0
# Orbits are followed for this many of the model's time scales. Beyond it, a step is lost in the rounding of t.
_HORIZON = 1e12
_SLOWEST_TIME_SCALE = 1e18
# A window ends by this multiple of the time so far, however few steps that takes, so that rest shows as a quiet window.
_TIME_GROWTH = 30.0
_FIRST_SPAN = 300.0  # time scales
_FIRST_PERIODS = 6  # in a window of a forced orbit
# A forced orbit is sampled this share of a period late, so that it is always seen after an event at that very time.
_JUST_AFTER = 1e-9
_SECTION_MARGIN = 0.1  # the section is moved when it is within this share of either end of its state's range
_EARLIER = 1.3  # a decay is measured against a window that began at least this much sooner
# Rounding can make patches exactly equal, which would pin them to an unstable synchrony. This much parts them again.
_PARTING = 1e-12


class Watch:
    """The record of each row of `orbits`.

    `low` and `high` span the last window, which started at `began`; the `earlier_` ones describe a window before it.
    `peak` is each state's largest size so far, `sizes` its largest in each window; `ends` lie between the windows.
    `returns` lists each orbit's returns to its present section, or once a period if it is forced.
    `tied[row, i, j]` says that the states i and j have been exactly equal from the start, as in equal patches.
    """

    def __init__(self, orbits: Orbits) -> None:
        self.orbits = orbits
        start, count = orbits.start, len(orbits.start)
        self.low, self.high, self.began = start.copy(), start.copy(), np.zeros(count)
        self.earlier_low, self.earlier_high, self.earlier_began = start.copy(), start.copy(), np.zeros(count)
        self._next_earlier = start.copy(), start.copy(), np.zeros(count)
        self.peak = np.abs(start)
        self.sizes: list[Floats] = []
        self.ends = [start]
        self.tied = _equal_pairs(start)
        self.returns = [np.empty((0, 0))] * count
        self.count = np.zeros(count, np.int64)  # of `returns`
        self.windows = np.zeros(count, np.int64)
        self.loops = np.zeros(count, np.int64)  # returns to any section
        self.crossed = np.zeros(count, np.int64)  # returns in the last window
        self._misses = np.zeros(count, np.int64)  # windows in a row with no return
        self._periods = float(_FIRST_PERIODS)
        self.time_scale = _time_scales(orbits)
        self.horizon = _HORIZON * np.maximum(self.time_scale, 1.0)
        self._skip_to_steady_forcing()

    @property
    def size(self) -> Floats:
        return np.asarray(np.maximum(np.abs(self.low), np.abs(self.high)))

    def _skip_to_steady_forcing(self) -> None:
        """Pass the one-off events, and put a forced orbit at the start of a period."""
        orbits = self.orbits
        begins = np.array([case.forcing.begins for case in orbits.cases])
        if orbits.forced:
            begins = (np.ceil(begins / orbits.periods) + _JUST_AFTER) * orbits.periods
        if begins.any():
            rows = np.arange(len(begins))
            self._note(rows, orbits.advance_evenly(rows, begins * (1 + _JUST_AFTER), 1))
            self.horizon += begins * _TIME_GROWTH**2

    def advance(self, rows: Ints) -> None:
        """Add a window to these orbits."""
        orbits, t = self.orbits, self.orbits.t[rows]
        self._part_accidental_ties(rows)
        self._keep_an_earlier_window(rows)
        if orbits.forced:
            periods, lengths = int(self._periods), orbits.periods[rows]
            periods = max(periods, int(np.ceil(2 * orbits.delay / lengths.min())))  # the window holds a whole state
            self._periods *= window_growth(periods)
            window = orbits.advance_evenly(rows, (np.round(t / lengths) + periods + _JUST_AFTER) * lengths, periods)
        else:
            self._place_sections(rows)
            t_end = np.maximum(_TIME_GROWTH * t, _FIRST_SPAN * self.time_scale[rows])
            window = orbits.advance(rows, t_end)
        self.began[rows] = t
        self._note(rows, window)
        self.sizes.append(self.size)
        self.ends.append(orbits.state.copy())
        self.crossed[rows] = [len(found) for found in window.returns]
        for row, found in zip(rows.tolist(), window.returns, strict=True):
            if len(found):
                self.returns[row] = np.concatenate([self.returns[row], found]) if self.count[row] else found.copy()
        self.count[rows] += self.crossed[rows]
        self.windows[rows] += 1
        self.loops[rows] += self.crossed[rows]

    def _note(self, rows: Ints, window: Window) -> None:
        self.low[rows], self.high[rows] = window.low, window.high
        self.peak[rows] = np.fmax(self.peak[rows], self.size[rows])
        self.tied[rows] &= _equal_pairs(self.orbits.state[rows]) & _equal_pairs(window.low) & _equal_pairs(window.high)

    def _keep_an_earlier_window(self, rows: Ints) -> None:
        low, high, began = self._next_earlier
        due = rows[self.orbits.t[rows] >= _EARLIER * began[rows]]
        fresh = rows[(self.orbits.t[rows] >= _EARLIER * self.began[rows])]
        self.earlier_low[due], self.earlier_high[due], self.earlier_began[due] = low[due], high[due], began[due]
        low[due], high[due], began[due] = self.low[due], self.high[due], self.began[due]
        self.earlier_low[fresh], self.earlier_high[fresh] = self.low[fresh], self.high[fresh]
        self.earlier_began[fresh] = self.began[fresh]

    def _part_accidental_ties(self, rows: Ints) -> None:
        moving = (self.crossed[rows] > 0)[:, None] & (self.orbits.state[rows] != 0)
        accidental = (_equal_pairs(self.orbits.state[rows]) & ~self.tied[rows]).any(axis=2) & moving
        if accidental.any():
            self.disturb(rows[accidental.any(axis=1)], _PARTING)

    def disturb(self, rows: Ints, share: float) -> None:
        """Change each state by up to this share of itself, alike in states that are tied.

        It moves towards its start, so that it cannot cross a bound that the equations keep, as for a proportion.
        """
        sign = np.where(np.abs(self.orbits.start[rows]) > np.abs(self.orbits.state[rows]), 1, -1)
        self.orbits.scale_states(rows, 1 + share * sign * np.abs(np.cos(1 + self.leaders(rows))))

    def leaders(self, rows: Ints) -> Ints:
        """For each state, the first one to which it is tied, which may be itself."""
        return np.asarray(self.tied[rows].argmax(axis=2))

    def is_confined(self, rows: Ints) -> Bools:
        """Whether an orbit is kept in a subspace by populations that were never there, or by ties."""
        follows = self.leaders(rows) != np.arange(self.peak.shape[1])
        return np.asarray((follows | (self.peak[rows] == 0)).any(axis=1))

    def _place_sections(self, rows: Ints) -> None:
        """Halfway up the state that swings most. A section stays while it works, so that its returns add up."""
        orbits = self.orbits
        low, high = self.low[rows, orbits.watched[rows]], self.high[rows, orbits.watched[rows]]
        margin = _SECTION_MARGIN * (high - low)
        works = (self.crossed[rows] > 0) & (low + margin < orbits.level[rows]) & (orbits.level[rows] < high - margin)
        self._misses[rows] = np.where(self.crossed[rows] > 0, 0, self._misses[rows] + 1)
        moved = rows[~works]
        swings = (self.high[moved] - self.low[moved]) / (self.peak[moved] + TINY)
        rank = np.zeros(len(moved), np.int64)
        if orbits.model.events:  # a state may rise only by jumps, or change only by jumps: try each way, then the next
            turn = np.maximum(self._misses[moved] - 2, 0)
            orbits.direction[moved] = np.where(turn % 2, -1, 1)
            rank = turn // 2 % np.maximum(np.count_nonzero(swings, axis=1), 1)
        orbits.watched[moved] = watched = np.argsort(-swings, axis=1, kind="stable")[np.arange(len(moved)), rank]
        orbits.level[moved] = (self.low[moved, watched] + self.high[moved, watched]) / 2
        self.count[moved] = 0

    def latest(self, rows: Ints, count: int) -> Floats:
        """The last `count` returns of orbits that have some, the newest first; NaN where there are fewer."""
        found = np.full((len(rows), count, self.returns[rows[0]].shape[1]), np.nan)
        for place, row in zip(found, rows.tolist(), strict=True):
            newest = self.returns[row][: -count - 1 : -1]
            place[: len(newest)] = newest
        return found

    def swing(self, rows: Ints) -> Floats:
        """The size of the oscillation relative to the watched state. A forced orbit's is taken as 1."""
        if self.orbits.forced:
            return np.ones(len(rows))
        place = rows, self.orbits.watched[rows]
        return np.asarray((self.high[place] - self.low[place]) / (self.size[place] + TINY))

    def units(self, rows: Ints, points: Floats) -> Floats:
        """What a change in each entry of `points` is measured against, so that the model's own units play no part.

        A density is its own unit. A signed state may swing about 0, so its unit shrinks with the oscillation.
        """
        size, peak = self.size[rows], self.peak[rows]
        shrunk = np.ones(len(rows))
        if not self.orbits.forced:
            place = np.arange(len(rows)), self.orbits.watched[rows]
            shrunk = size[place] / (peak[place] + TINY)
        broad = np.where(peak > 0, np.maximum(size, peak * shrunk[:, None]), 1.0)[:, None] + TINY
        return np.where(self.orbits.signed[rows, None] | (points == 0), broad, np.abs(points))


def _equal_pairs(values: Floats) -> Bools:
    return np.asarray((values[:, :, None] == values[:, None, :]) | np.eye(values.shape[1], dtype=bool))


def _time_scales(orbits: Orbits) -> Floats:
    """The time in which the fastest process at the start acts, in any units of the states; 1 if there is none."""
    with np.errstate(all="ignore"):
        roots = np.sqrt(np.abs(orbits.system.steady_jacobian(orbits.start, orbits.p)))
        scales = 1 / np.nan_to_num(roots * roots.transpose(0, 2, 1), nan=0, posinf=0).max(axis=(1, 2))
    return np.asarray(np.maximum(np.where(scales < _SLOWEST_TIME_SCALE, scales, 1.0), orbits.delay))
