"""Find the first time in a step at which a guard leaves its side.

A guard's *margin* is positive while its side, or its sliding, is right. The margins are sampled along the step, and
each dip between samples is searched, so that a guard that crosses and comes back within one step is found too.
"""

import math

import numpy as np

from ...compile.jit import EPSILON, Index, call, floats_at, inner, view
from ..evaluation import TIME_ROUNDING, fill_lags, rates_into
from ..interpolant import FROM_VALUES, NODES, interpolate, slope
from ..run_record import INPUT, RATE, SIGN, SUM, Run, Y, steps_of, work_of
from .guards import band, read_gradients
from .record import Switches, guard_of

# Where the margins are sampled. The close pair at each end shows which way a margin is heading there.
FRACTIONS = np.array([0, 1e-6, 0.2, 0.4, 0.6, 0.8, 1 - 1e-6, 1])
SAMPLES = len(FRACTIONS)
_WEIGHT_BAND = 1e-9  # a sliding weight is a ratio of rates, and as accurate as they are
_DIP_SAFETY = 4.0  # a dip is searched if a parabola this many times as curved could reach zero
_FLAT = 0.01  # a dip whose sides are within this share of its depth goes no deeper
_GOLDEN = (3 - math.sqrt(5)) / 2
_MAX_ITERATIONS = 200  # bisection alone would reach any float in the step
# A margin that starts at zero has left it once it is beyond rounding: these shares of its band and of its later size.
_OF_BAND, _OF_SIZE = 1e-6, 1e-13


@inner
def _read(run: Run, switches: Switches, t: float, on_states: Index) -> None:
    """Evaluate the guards at time `t`, which if they are `on_states` lies in the last stored step."""
    work, times, k = work_of(run), floats_at(run.times), run.count - 1
    if on_states:
        theta = (t - times[k]) / (times[k + 1] - times[k])
        for i in range(run.n):
            work[INPUT, i] = interpolate(steps_of(run), k, i, theta)
        if switches.n_sliding:
            rates_into(run, t, SUM + np.int64(0))
        else:
            fill_lags(run, t)
    call(switches.guards, t, work[INPUT], floats_at(run.p), floats_at(switches.values))
    run.cost += 1 + switches.n_guards // run.n


@inner
def _margin(switches: Switches, j: int) -> float:
    guard, value, side = guard_of(switches, j), floats_at(switches.values)[j], floats_at(switches.sides)[j]
    if guard.sliding:
        margin = min(guard.weight, 1 - guard.weight)
    elif side != side:  # it has had no value, in a branch that is not taken
        margin = -1.0 if value == value else 1.0
    elif side == 0:
        margin = -abs(value)
    else:
        margin = min(side * value, 1 - side * value) if guard.stairs else side * value
    return float(margin) if margin == margin else -1.0


@inner
def _margin_at(run: Run, switches: Switches, j: int, t: float) -> float:
    _read(run, switches, t, guard_of(switches, j).on_states)
    return _margin(switches, j)


@inner
def _band_at(run: Run, switches: Switches, j: int, t: float) -> float:
    if guard_of(switches, j).sliding:
        return _WEIGHT_BAND
    _margin_at(run, switches, j, t)
    read_gradients(run, switches, t)
    return band(run, switches, j, t)


@inner
def _bottom_of_dip(run: Run, switches: Switches, j: int, left: float, middle: float, right: float) -> float:
    """By golden sections. The margin is lowest at `middle` of the three."""
    depth = _margin_at(run, switches, j, middle)
    at_left, at_right = _margin_at(run, switches, j, left), _margin_at(run, switches, j, right)
    for iteration in range(_MAX_ITERATIONS):
        even = iteration > 1 and max(at_left, at_right) - depth <= _FLAT * abs(depth)
        if even or right - left <= TIME_ROUNDING * right:
            break
        wider_end = right if right - middle > middle - left else left
        trial = middle + _GOLDEN * (wider_end - middle)
        margin = _margin_at(run, switches, j, trial)
        if margin < depth:
            trial, middle, margin, depth = middle, trial, depth, margin
        if trial < middle:
            left, at_left = trial, margin
        else:
            right, at_right = trial, margin
    return middle


@inner
def _root(run: Run, switches: Switches, j: int, early: float, late: float) -> float:
    """The first time, to rounding, at which the margin is used up. False position, with every third try a bisection."""
    above, below = _margin_at(run, switches, j, early), _margin_at(run, switches, j, late)
    level = 0.0
    if above <= 0:
        level = above - _OF_BAND * _band_at(run, switches, j, early) + _OF_SIZE * below
    above, below = above - level, below - level
    for iteration in range(_MAX_ITERATIONS):
        ulp = EPSILON * late
        if late - early <= 2 * ulp or below >= 0:
            break
        share = above / (above - below)
        if iteration % 3 == 2 or not 0 < share < 1:
            share = 0.5
        trial = min(max(early + share * (late - early), early + ulp), late - ulp)
        margin = _margin_at(run, switches, j, trial) - level
        if margin > 0:  # Anderson and Björck's scaling of the end that stays
            early, above, below = trial, margin, below * (1 - margin / above if margin < above else 0.5)
        else:
            late, below, above = trial, margin, above * (1 - margin / below if margin > below else 0.5)
    return late


@inner
def _crossing_of(run: Run, switches: Switches, j: int, start: float, end: float) -> float:
    margins = view(floats_at(switches.margins), (SAMPLES, switches.n_guards))
    inside, length = start, end - start  # `inside` is the last sample at which the margin was positive
    for s in range(1, SAMPLES):
        t, margin = end - (1 - FRACTIONS[s]) * length, margins[s, j]
        lowest_at, lowest = t, margin
        if s < SAMPLES - 1 and margins[s - 1, j] > margin <= margins[s + 1, j]:
            behind, ahead = FRACTIONS[s] - FRACTIONS[s - 1], FRACTIONS[s + 1] - FRACTIONS[s]
            bend = (margins[s - 1, j] - margin) / behind + (margins[s + 1, j] - margin) / ahead
            if 0 < margin < _DIP_SAFETY * bend * (behind + ahead):
                lowest_at = _bottom_of_dip(run, switches, j, t - behind * length, t, t + ahead * length)
                lowest = _margin_at(run, switches, j, lowest_at)
        if lowest < 0 and lowest_at > start and lowest < -_band_at(run, switches, j, lowest_at):
            return _root(run, switches, j, inside, lowest_at)
        if margin > 0:
            inside = t
    return np.inf


@inner
def first_crossing(run: Run, switches: Switches, start: float, end: float, on_states: Index) -> float:
    """Among the guards that are `on_states`, or else among those in t alone. Infinite if none crosses."""
    margins = view(floats_at(switches.margins), (SAMPLES, switches.n_guards))
    for s in range(SAMPLES):
        _read(run, switches, end - (1 - FRACTIONS[s]) * (end - start) if s else start, on_states)
        for j in range(switches.n_guards):
            margins[s, j] = _margin(switches, j)
    earliest = np.inf
    for j in range(switches.n_guards):
        if guard_of(switches, j).on_states == on_states:
            earliest = min(earliest, _crossing_of(run, switches, j, start, end))
    return earliest


@inner
def cut_last_step(run: Run, switches: Switches, t: float) -> None:
    """Make the last stored step end at time `t`, and go back to the state there."""
    work, steps, times, k = work_of(run), steps_of(run), floats_at(run.times), run.count - 1
    length, samples = times[k + 1] - times[k], floats_at(switches.before)
    theta = (t - times[k]) / length
    for i in range(run.n):
        value, rate, first = interpolate(steps, k, i, theta), slope(steps, k, i, theta) / length, steps[k, 0, i]
        if abs(value) <= TIME_ROUNDING * t * abs(rate) or work[SIGN, i] * value < 0:
            value = 0.0  # it is passing through zero just now
        work[Y, i], work[RATE, i] = value, rate
        steps[k, 0, i] = 0.0
        for node in range(8):
            samples[node] = interpolate(steps, k, i, theta * NODES[node])
        steps[k, 0, i], steps[k, 1, i] = first, value - first
        for term in range(2, 8):
            steps[k, term, i] = 0.0
            for node in range(8):
                steps[k, term, i] += FROM_VALUES[term, node] * samples[node]
    times[k + 1] = t
