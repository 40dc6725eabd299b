"""Is an orbit that never repeats on a torus, or chaotic?

Both need room, and populations that have stopped rising or falling overall. Chaos needs an exponent that is positive
throughout a long run. A torus needs two that vanish, and averages over its returns that converge as only a torus's do.
"""

import numpy as np

from ....numerics.compile.jit import Bools, Floats, Ints
from ..fate import Fate
from ..synchrony import synchronies
from ..watch import TINY, Watch
from .return_map import ReturnMap, without

# Chaos is declared only after this many loops, since a transient can look the same for a long time.
CHAOTIC_LOOPS = 2000
_TORUS_LOOPS = 240  # the fewest from which averages can show a torus
# The record is read again when it is this much longer; and after exponents that decided nothing, this much.
_LOOK_AGAIN, _RETRY = 1.25, 2.5
# The largest change from one third of the record to the next: in an average, as a share of the spread; and in the
# typical extreme, as a share of the range.
_SMOOTH_DRIFT, _GRAZING_DRIFT, _STEADY_EXTREMES = 1e-4, 0.03, 1e-3
# Later returns are among earlier ones if at most this many times as far from them as those are from each other.
_AMONG, _COMPARED_RETURNS = 2.0, 32
_CLUSTERED = 0.1  # over their number: returns that are closer leave nearly all of a closed curve empty
_CONSTANT = 1e-5  # a column that varies by less than this share of its size holds only noise
_TREND = 2.0  # a population whose highest return changes by this factor between thirds is still rising or falling
_FADED = 1e-6  # of its peak: a falling population below this no longer acts on the others
_SEPARATION, _TWIN_RTOL = 1e-6, 1e-9  # of neighbouring orbits: far above the integrator's error, far below the swing
_LOOPS_A_LEG = 6  # between renormalisations; few enough for the neighbours to stay close in ordinary chaos
_FEWEST_LEGS = 40
_BATCHES = 8  # of legs, whose scatter gives the error of an exponent
_STANDARD_ERRORS = 4
_PARTED = 20.0  # e-folds over the whole run; shear alone stretches by about log t
_STILL_PARTING = 0.25  # the last quarter keeps this share of the mean rate, so the chaos has not just ended
VANISHING = 3.0  # e-folds over the whole run
_MEASURED_LOOPS, _SAMPLES = 300, 2048  # for the ranges and the synchrony


class IrregularSearch:
    """Remembers when each orbit's exponents were last measured, since that costs as much as following it."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self._next_count = np.full(len(watch.count), _TORUS_LOOPS)

    def __call__(self, rows: Ints) -> dict[int, Fate]:
        """The fates of those rows that are shown to be quasi-periodic or chaotic."""
        watch = self.watch
        groups: dict[int, list[tuple[int, Bools, bool]]] = {}
        for row in rows[watch.count[rows] >= self._next_count[rows]].tolist():
            count, living = int(watch.count[row]), _living(watch, row)
            self._next_count[row] = _later(count, _LOOK_AGAIN)
            if living is None or not _has_room(watch, row, living):
                continue
            late = count >= CHAOTIC_LOOPS
            may_graze = late and not watch.orbits.forced  # a clock's returns cannot
            converged = _has_converged(watch, row, living, may_graze=may_graze)
            if converged or late:
                self._next_count[row] = _later(count, _RETRY)
                # A third of the record, in a few standard lengths so that orbits can share their legs.
                legs = _FEWEST_LEGS * 2 ** max(0, round(np.log2(count / 3 / _LOOPS_A_LEG / _FEWEST_LEGS) - 0.2))
                if converged and may_graze:
                    legs *= 2  # weak chaos passes the looser test of averages too, so the exponents must be surer
                groups.setdefault(legs, []).append((row, living, converged))
        fates: dict[int, Fate] = {}
        for legs, members in groups.items():
            fates |= _judged(watch, *map(np.array, zip(*members, strict=True)), legs=legs)
        return fates


def _later(count: int, factor: float) -> int:
    """A longer record, but never past the first chance of calling it chaos."""
    return int(factor * count if count >= CHAOTIC_LOOPS else min(factor * count, CHAOTIC_LOOPS))


def _living(watch: Watch, row: int) -> Bools | None:
    """Which states persist; None while some population's fate is still open."""
    third, peak = watch.count[row] // 3, watch.peak[row]
    sizes = np.abs(watch.returns[row][:, 1 : 1 + len(peak)])
    middle, last = sizes[-2 * third : -third].max(axis=0), sizes[-third:].max(axis=0)
    falling, rising = _TREND * last < middle, last > _TREND * middle
    # A signed state that has decayed holds only the integrator's noise, which has no trend.
    faded = (watch.size[row] <= _FADED * peak) & (falling | (watch.orbits.state[row] == 0) | watch.orbits.signed[row])
    on_the_section = (np.arange(len(peak)) == watch.orbits.watched[row]) & (not watch.orbits.forced)
    return None if ((falling | rising) & ~faded & ~on_the_section).any() else np.asarray(~faded)


def _has_room(watch: Watch, row: int, living: Bools) -> bool:
    """Neither a torus nor chaos fits in fewer than three dimensions. A clock adds one, and so do jumps."""
    orbits = watch.orbits
    states = len(np.unique(watch.leaders(np.array([row]))[0][living])) - orbits.totals.shape[1]
    return bool(orbits.delay) or states + int(orbits.forced) + int(bool(orbits.model.events)) >= 3


def bump(count: int) -> Floats:
    """Weights that fall smoothly to 0 at both ends, and sum to 1."""
    s = (np.arange(count) + 0.5) / count
    weights = np.exp(-1 / (s * (1 - s)))
    return np.asarray(weights / weights.sum())


def _has_converged(watch: Watch, row: int, living: Bools, *, may_graze: bool) -> bool:
    """Whether the returns are spread in the last third of the record just as they were in the middle third.

    Smoothly weighted averages converge faster than any power on a torus, and slowly in chaos or a transient
    (Das, Sander, Saiki and Yorke, Europhys. Lett. 114, 2016). Where a torus grazes the section they converge only like
    1 / loops, so if it `may_graze`, the extremes are compared too: a slow spiral would change them all.
    """
    returns, signed = watch.returns[row], watch.orbits.signed[row][living]
    states = returns[1:, 1:].reshape(len(returns) - 1, -1, len(living))[:, :, living] / (watch.size[row][living] + TINY)
    states = np.where(signed, states, np.log(np.abs(states) + TINY))  # a density's rare high peaks would dominate
    intervals = np.diff(returns[:, 0])
    signals = np.column_stack([intervals / intervals.mean(), states.reshape(len(states), -1)])
    third = len(signals) // 3
    signals = signals[:, signals[-third:].std(axis=0) > _CONSTANT]
    if not signals.size:
        return False
    parts, weights = np.array([signals[-2 * third : -third], signals[-third:]]), bump(third)
    means = weights @ parts
    spreads = np.sqrt(weights @ (parts - means[:, None]) ** 2)
    drift = (np.maximum(np.ptp(means, axis=0), np.ptp(spreads, axis=0)) / spreads[1]).max()
    extremes = np.ptp([parts.min(axis=1), parts.max(axis=1)], axis=1) / np.ptp(parts[1], axis=0)
    grazing = may_graze and drift < _GRAZING_DRIFT and np.median(extremes) < _STEADY_EXTREMES
    return bool(drift < _SMOOTH_DRIFT or grazing) and _interleave(*(parts / spreads[1]))


def _interleave(earlier: Floats, later: Floats) -> bool:
    """Whether the returns are spread along a curve, and later ones fall among the earlier ones.

    Near a resonance they lie in a few clusters, whose averages converge too. Until the clusters have spread and met,
    they may be closing in on a long cycle. The returns are in units of their spread.
    """
    step = max(1, len(earlier) // _COMPARED_RETURNS)
    own = [np.partition(np.linalg.norm(earlier - point, axis=1), 1)[1] for point in earlier[::step]]
    other = [np.linalg.norm(earlier - point, axis=1).min() for point in later[::step]]
    return bool(np.median(own) > _CLUSTERED / len(earlier) and np.median(other) < _AMONG * np.median(own))


def _stretching(watch: Watch, rows: Ints, living: Bools, leg: Floats, legs: int) -> tuple[Floats, Floats]:
    """The logarithmic growth of two perturbations over each leg, and the points where the orbits end.

    Each orbit runs beside two neighbours, which are drawn back and set at right angles after every leg.
    """
    points = watch.orbits.points(rows)
    count, nodes, n = points.shape
    trios = np.repeat(np.arange(count), 3)
    first_leg = ReturnMap(watch, rows, watch.orbits.t[rows], leg, np.zeros(count))
    changes = np.broadcast_to(np.random.default_rng(0).normal(size=(2, 1, n)), (count, 2, nodes, n))
    logs = np.empty((count, legs, 2))
    for k in range(legs + 1):
        units = watch.units(rows, points)
        allowed = first_leg.allowed(changes * living[:, None, None], units).reshape(count, 2, -1)
        directions, lengths = _orthonormal(allowed)
        if k:
            logs[:, k - 1] = np.log(lengths + TINY)
        if k < legs:
            size = _SEPARATION / (np.abs(directions).max(axis=2) + TINY)[:, :, None, None]
            shifts = size * directions.reshape(changes.shape) * units[:, None]
            shifts = np.where((~watch.orbits.signed[rows, None] & (points == 0))[:, None], np.abs(shifts), shifts)
            starts = np.concatenate([points[:, None], points[:, None] + shifts], axis=1).reshape(-1, nodes, n)
            this_leg = ReturnMap(watch, rows, first_leg.t + k * leg, leg, first_leg.slack).only(trios)
            ends = this_leg(starts, _TWIN_RTOL)[0].reshape(count, 3, nodes, n)
            points = ends[:, 0]
            with np.errstate(over="ignore", invalid="ignore"):
                changes = (ends[:, 1:] - ends[:, :1]) / watch.units(rows, points)[:, None] / size
            changes = np.nan_to_num(changes).clip(-1 / _SEPARATION**2, 1 / _SEPARATION**2)
    logs[~np.isfinite(points).all(axis=(1, 2))] = np.nan
    return logs, points


def _orthonormal(pairs: Floats) -> tuple[Floats, Floats]:
    """Gram-Schmidt on each pair of vectors: the unit vectors, and the lengths by which they were divided."""
    first_length = np.linalg.norm(pairs[:, 0], axis=1, keepdims=True)
    first = pairs[:, 0] / (first_length + TINY)
    second = pairs[:, 1] - (pairs[:, 1] * first).sum(axis=1, keepdims=True) * first
    second_length = np.linalg.norm(second, axis=1, keepdims=True)
    return np.stack([first, second / (second_length + TINY)], axis=1), np.hstack([first_length, second_length])


def _judged(watch: Watch, rows: Ints, living: Bools, converged: Bools, *, legs: int) -> dict[int, Fate]:
    orbits = watch.orbits
    loop = orbits.periods[rows] if orbits.forced else np.array([mean_loop(watch, row) for row in rows.tolist()])
    leg = _LOOPS_A_LEG * loop
    logs, points = _stretching(watch, rows, living, leg, legs)

    batches = logs[:, :, 0].reshape(len(rows), _BATCHES, -1).sum(axis=2)
    mean, error = batches.mean(axis=1), batches.std(axis=1, ddof=1) / _BATCHES**0.5
    chaotic = (watch.count[rows] >= CHAOTIC_LOOPS) & (_BATCHES * mean > _PARTED) & (mean > _STANDARD_ERRORS * error)
    chaotic &= batches[:, -_BATCHES // 4 :].mean(axis=1) > _STILL_PARTING * mean
    vanishing = np.abs((bump(legs)[:, None] * logs).sum(axis=1)) * legs < VANISHING
    # A forced orbit has one vanishing exponent already, that of the clock.
    torus = converged & vanishing[:, : 1 if orbits.forced else 2].all(axis=1)

    found = np.flatnonzero(chaotic | torus)
    if not len(found):
        return {}
    t, duration = (orbits.t[rows] + legs * leg)[found], _MEASURED_LOOPS * loop[found]
    points = points[found]
    low, high, values = without(~living[found], *orbits.sample(rows[found], t, points, duration, _SAMPLES))
    rhythms = synchronies(orbits.model, values, one_period=False)
    fates = {}
    for j in np.flatnonzero(np.isfinite(low).all(axis=1)):
        k, end = found[j], float(t[j] + duration[j])
        details = low[j], high[j], None, rhythms[j], orbits.place(t[j], points[j]), values[j]
        if chaotic[k]:
            message = f"Chaotic up to t = {float(f'{end:.3g}'):g} at least; a longer transient cannot be ruled out."
            exponents = np.array([logs[k, :, 0].mean() / leg[k]], complex)
            fates[int(rows[k])] = Fate("chaotic", end, message, *details, exponents)
        else:
            fates[int(rows[k])] = Fate("quasiperiodic", end, "", *details, np.zeros(1 if orbits.forced else 2, complex))
    return fates


def mean_loop(watch: Watch, row: int) -> float:
    """The mean time between returns, over the later half of the record."""
    times = watch.returns[row][watch.count[row] // 2 :, 0]
    return float((times[-1] - times[0]) / (len(times) - 1))
