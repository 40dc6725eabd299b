"""Is an orbit settling on a cycle? Returns that nearly repeat suggest one, and Newton's method has the last word."""

from dataclasses import replace

import numpy as np

from ....numerics.compile.jit import Bools, Floats, Ints
from ..fate import FRAGILE, NEUTRAL, Fate
from ..synchrony import synchronies
from ..watch import TINY, Watch
from .return_map import NEUTRAL_MARGIN, ReturnMap, exponents_of, without
from .shooting import Cycles, solve_cycles

_LONGEST_PERIOD = 512  # in returns
_SMALLEST_SWING = 1e-5  # of the watched state; below it, returns are the integrator's noise
_NEARLY_REPEATS = 0.05  # of the swing
_PERFECT = 1e-9  # smaller gaps are all equally good, so the shortest period wins
_SLACK = 0.4  # of the shortest time between returns: the window in which a trial orbit must come back
_SAME_POINT = 1e-4  # of the swing. A doubled cycle whose halves are closer than this has a neutral multiplier
_PAUSE = 3  # after a failure, the orbit is followed for this many times the loops that one Newton step costs
_PATIENCE = 5  # and for at least one part in this many of the loops so far
_SAMPLES = 128  # in a period, for synchrony
_STILL = 1e-7  # a forced orbit whose states vary by less than this share is at rest


class CycleSearch:
    """Remembers failed attempts, so that an orbit with no cycle does not spend most of its work on them."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self._pause = np.zeros(len(watch.count), np.int64)  # in returns

    def __call__(self, rows: Ints) -> dict[int, Fate]:
        """The fates of those rows that are certain to reach a cycle."""
        watch, orbits = self.watch, self.watch.orbits
        self._pause[rows] -= watch.crossed[rows]
        ready = (watch.count[rows] >= 3) & (watch.crossed[rows] > 0) & (self._pause[rows] <= 0)
        rows = rows[ready & (watch.swing(rows) > _SMALLEST_SWING)]
        if not len(rows):
            return {}
        returns = watch.latest(rows, min(int(watch.count[rows].max()), 2 * _LONGEST_PERIOD + 1))
        loops, repeats = _likely_periods(watch, rows, returns)
        rows, returns, loops = rows[repeats], returns[repeats], loops[repeats]
        if not len(rows):
            return {}

        times = returns[:, :, 0]
        if orbits.forced:
            duration, slack = loops * orbits.periods[rows], np.zeros(len(rows))
        else:
            duration = times[:, 0] - times[np.arange(len(rows)), loops]
            within = np.arange(times.shape[1] - 1) < loops[:, None]
            slack = _SLACK * np.where(within, times[:, :-1] - times[:, 1:], np.inf).min(axis=1)
        laps = ReturnMap(watch, rows, times[:, 0], duration, slack)
        cycles = solve_cycles(laps, orbits.points(rows, returns[:, 0]))
        self._pause[rows] = np.maximum(_PAUSE * loops * (1 + orbits.system.size), watch.count[rows] // _PATIENCE)
        found = cycles.attracting | cycles.neutral
        if not found.any():
            return {}
        kept = Cycles(**{name: values[found] for name, values in vars(cycles).items()})
        return _described(laps.only(found), kept, loops[found])


def _likely_periods(watch: Watch, rows: Ints, returns: Floats) -> tuple[Ints, Bools]:
    """After how many returns each orbit best repeats itself, and whether that is well enough for a try."""
    n, most = watch.peak.shape[1], (returns.shape[1] - 1) // 2
    times, states = returns[:, :, 0], returns[:, :, 1:].reshape(*returns.shape[:2], -1, n)
    last, before, before_that = states[:, :1], states[:, 1 : most + 1], states[:, 2 : 2 * most + 1 : 2]
    # A population on its way out never repeats relative to itself, so it is measured against its peak.
    peak = watch.peak[rows, None, None] + TINY
    declining = ~watch.orbits.signed[rows, None, None] & (np.abs(last) <= np.abs(before))
    declining &= np.abs(before) <= np.abs(before_that)
    with np.errstate(over="ignore"):
        gaps = np.abs(last - before) / np.where(declining, peak, watch.units(rows, last[:, 0])[:, None])
    gaps = gaps.max(axis=(2, 3)) / watch.swing(rows)[:, None]
    latest, previous = (
        times[:, :1] - times[:, 1 : most + 1],
        times[:, 1 : most + 1] - times[:, 2 : 2 * most + 1 : 2],
    )
    loops = np.arange(1, most + 1)
    gaps = np.maximum(gaps, np.abs(latest - previous) / latest * loops)  # NaN where there are too few returns
    scores = np.where(gaps < _NEARLY_REPEATS, (gaps + _PERFECT) * loops, np.inf)
    return loops[scores.argmin(axis=1)], np.asarray(np.isfinite(scores).any(axis=1))


def _least_periods(laps: ReturnMap, cycles: Cycles, loops: Ints) -> Floats:
    """An orbit that alternates as it settles suggests a multiple of the period, so each prime factor is tried."""
    periods = laps.duration.copy() if laps.watch.orbits.forced else cycles.periods.copy()
    units, allowed = laps.watch.units(laps.rows, cycles.points), _SAME_POINT * laps.watch.swing(laps.rows)
    untried = loops.copy()
    while (which := np.flatnonzero(untried > 1)).size:
        factors = np.array([_least_factor(count) for count in untried[which].tolist()])
        shorter = replace(laps.only(which), duration=periods[which] / factors, slack=np.zeros(len(which)))
        gaps = np.abs(shorter(cycles.points[which])[0] - cycles.points[which]) / units[which]
        same = np.where(cycles.dying[which, None], 0.0, gaps).max(axis=(1, 2)) < allowed[which]
        periods[which[same]] = shorter.duration[same]
        untried[which] //= factors
    return periods


def _least_factor(number: int) -> int:
    return next(factor for factor in range(2, number + 1) if number % factor == 0)


def _described(laps: ReturnMap, cycles: Cycles, loops: Ints) -> dict[int, Fate]:
    watch, orbits, rows = laps.watch, laps.watch.orbits, laps.rows
    periods = _least_periods(laps, cycles, loops)
    disturbed = np.zeros(len(rows))
    if (confined := watch.is_confined(rows)).any():
        disturbed[confined] = laps.only(confined).disturbed_radius(cycles.points[confined], cycles.dying[confined])
    points = np.take_along_axis(cycles.points, watch.leaders(rows)[:, None], axis=2)
    low, high, values = without(cycles.dying, *orbits.sample(rows, laps.t, points, periods, _SAMPLES))
    rhythms = synchronies(orbits.model, values, one_period=True)
    units = watch.units(rows, points)[:, 0]
    still = np.asarray((high - low <= _STILL * units).all(axis=1))

    fates = {}
    for k in np.flatnonzero(np.isfinite(low).all(axis=1)):
        row, multipliers = int(rows[k]), cycles.multipliers[k]
        message = NEUTRAL if cycles.neutral[k] else ""
        if cycles.neutral[k]:
            multipliers = np.where(np.abs(np.abs(multipliers) - 1) <= NEUTRAL_MARGIN, 1.0, multipliers)
        if disturbed[k] > 1 + NEUTRAL_MARGIN:
            message, multipliers = FRAGILE, np.append(disturbed[k], multipliers)
        exponents = exponents_of(multipliers, cycles.periods[k])
        if still[k]:
            state = np.where(np.abs(low[k]) > _STILL * units[k], points[k, 0], 0.0)
            message = message if message == FRAGILE else ""
            fates[row] = Fate("equilibrium", orbits.t[row], message, state, state, exponents=exponents)
        else:
            start, period = orbits.place(laps.t[k], points[k]), float(periods[k])
            details = low[k], high[k], period, rhythms[k], start, values[k], exponents
            fates[row] = Fate("periodic", orbits.t[row], message, *details)
    return fates
