"""Does a long run of fixed steps bear out a long-run verdict?"""

import numpy as np
from scipy.interpolate import CubicSpline

from . import parts as kinds
from .generator import GRID
from .plain_runs import fixed_steps

# Spans and steps per grid interval. A later run is made only if the earlier ones disagree with the verdict.
RUNS = ((1500, 1), (12_000, 2), (5000, 24), (60_000, 4))
MATCH = 2e-3  # of a population's swing, or at rest of its size
CHATTER = 5e-2  # the same where fixed steps zigzag along a threshold


def _tolerance(case):
    return CHATTER if case.parts.harvest == kinds.THRESHOLD else MATCH


def _rests_at(case, rows, point):
    allowed = _tolerance(case) * np.where(point > 0, point, 1e-2)
    return bool((np.abs(rows[-len(rows) // 20 :] - point) <= allowed).all())


def _repeats(case, h, rows, period):
    """Whether the end of the run has this period, and not a half, a third or a fifth of it."""
    tail = rows[-round(3 * period / h) - 10 :]
    swing = np.ptp(tail, axis=0)
    moving = swing > 1e-7
    if len(tail) >= len(rows) // 2 or not moving.any():
        return False
    curve = CubicSpline(h * np.arange(len(tail)), tail[:, moving])
    times = h * np.arange(round(period / h))

    def gap(shift):
        return (np.abs(curve(times + shift) - curve(times)) / swing[moving]).max()

    whole = gap(period)
    return whole < _tolerance(case) and all(gap(period / k) > max(3 * whole, 1e-6) for k in (2, 3, 5))


def _parting(case, span, per_grid, rows):
    """How far, as a share of the swing, a neighbour of the second half of the run has drifted by its end."""
    middle = rows[round(case.values.year / GRID) * per_grid * int(span / 2 / case.values.year)]
    runs = [
        fixed_steps(case, span / 2, per_grid, middle * (1 + nudge * np.cos(np.arange(len(middle)))))[1]
        for nudge in (0, 1e-11)
    ]
    tail = len(runs[0]) // 10
    return (np.abs(runs[0] - runs[1])[-tail:].max(axis=0) / (np.ptp(runs[0], axis=0) + 1e-9)).max()


def _comes_back_exactly(case, h, rows):
    """Whether the widest swing takes only a few values at its peaks, or with seasons once a year; or is at rest."""
    tail = rows[-len(rows) // 10 :]
    x = tail[:, np.ptp(tail, axis=0).argmax()]
    k = 1 + np.flatnonzero((x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:]))
    if np.ptp(x) < 1e-6 or len(k) < 3:
        return True
    peaks = x[k] - (x[k + 1] - x[k - 1]) ** 2 / (8 * (x[k + 1] - 2 * x[k] + x[k - 1]))
    if case.parts.season == kinds.SINE or case.parts.harvest in (kinds.OPEN_SEASON, kinds.CULL):
        peaks = x[:: round(case.values.year / h)]
    return any(np.abs(peaks[lag:] - peaks[:-lag]).max() < 1e-6 * np.ptp(x) for lag in range(1, len(peaks) // 4))


def _bears_out(case, fate, span, per_grid):
    h, rows = fixed_steps(case, span, per_grid)
    if fate.kind == "unbounded":
        return not np.abs(rows[-1]).max() < 1e6
    if not np.isfinite(rows[-1]).all():
        return False
    if fate.kind == "equilibrium":
        return _rests_at(case, rows, case.plain_state(fate.equilibrium.state))
    if fate.kind == "periodic":
        return _repeats(case, h, rows, fate.period / case.time_unit)
    if _comes_back_exactly(case, h, rows):
        return False
    return (_parting(case, span, per_grid, rows) > 1e-3) == (fate.kind == "chaotic")


def _is_trustworthy(case):
    """Halving the step leaves the ranges at the end alone, they have stopped changing, and no trough hit the floor."""
    span, per_grid = RUNS[1]
    coarse, fine = (fixed_steps(case, span, steps)[1] for steps in (per_grid, 2 * per_grid))
    tenth = len(fine) // 10
    stretches = coarse[-tenth // 2 :], fine[-tenth:], fine[-2 * tenth : -tenth]
    ranges = np.array([[each.min(axis=0), each.max(axis=0)] for each in stretches])
    rose_from_floor = (fine.min(axis=0) < 1e-190) & (fine[-tenth:].max(axis=0) > 1e-150)
    troughs = ranges[:2, 0, ranges[1, 1] > 1e-2]  # the depth of a trough sets the period
    agree = np.isfinite(ranges).all() and np.ptp(ranges, axis=0).max() < 1e-2 and np.allclose(*troughs, 1e-2, 0)
    swings = np.array([np.ptp(part, axis=0) for part in np.array_split(fine[-5 * tenth :], 5)])
    creeping = (swings[1:] < 0.999 * swings[:-1]).all(axis=0) & (swings[-1] > 1e-6)
    return bool(agree and not rose_from_floor.any() and not creeping.any())


def _settles_after_chaos(case):
    """Which attractor such a run reaches depends on its rounding, so no two methods need agree."""
    span, per_grid = RUNS[1]
    (h, rows), (_, nudged) = (fixed_steps(case, span, per_grid, case.start * factor) for factor in (1, 1 + 1e-8))
    return np.abs(rows - nudged).max() > 1e-2 and _comes_back_exactly(case, h, rows)


def agrees(case, fate):
    """True or False; None if the plain method cannot settle the matter either."""
    if any(_bears_out(case, fate, *run) for run in (RUNS if fate.kind != "quasiperiodic" else RUNS[1:])):
        return True
    return False if _is_trustworthy(case) and not _settles_after_chaos(case) else None
