"""Solve for a cycle by Newton's method on the return map, and check that it draws in the orbit that led to it."""

from dataclasses import dataclass

import numpy as np

from ....numerics.compile.jit import Bools, Complexes, Floats
from .return_map import FINE_RTOL, NEUTRAL_MARGIN, ReturnMap

_NEWTON_STEPS = 8
# All as shares of the swing, so that a spiral that has merely become small does not pass for a cycle.
_FURTHEST = 0.2  # from the orbit to the cycle
_SOLVED, _SOLVED_BUT_FOR_NOISE = 1e-7, 1e-5  # Newton's last step; the second if the steps have stopped shrinking
_CLOSED = 1e-8  # the gap after a period, on a neutral cycle
_EXACT = 3e-11  # a residual, relative to the point, that the integrator cannot better
_NO_BEND = 4e-6  # a smaller bend may be the noise of a long period, and no basin is so narrow
_CLOSING_LAPS = 3  # at the finer tolerance, in which the error of the coarser one dies away
_GONE = 1e-60  # of its peak: a population that stays below this is taken to be dying from the outset
_SETTLING_LAPS = 3
_HEADS_FOR_ZERO = 0.25  # Newton's first step leaves less than this share of a dying population
_NO_LONGER_A_TRACE = 1e10  # growth in one period that shows an inflow, so that 0 is no place to stay
# Between orbit and cycle, the map's bend and the change in its multiplier may use up this share of the contraction.
_NONLINEAR_SHARE = 0.5
_KEPT_MULTIPLIERS = 8


@dataclass(frozen=True)
class Cycles:
    """A row for each guess. Only those that are `attracting` or `neutral` mean anything."""

    points: Floats  # with a trace of each dying population
    periods: Floats
    multipliers: Complexes  # largest first, without the 1 along the cycle; 0 stands for those that are not known
    dying: Bools
    attracting: Bools
    neutral: Bools


def solve_cycles(laps: ReturnMap, guesses: Floats) -> Cycles:
    """`guesses` are points of the orbits themselves, and `laps` takes each about once round its cycle."""
    watch, rows, count = laps.watch, laps.rows, len(guesses)
    densities, swing = ~watch.orbits.signed[rows] & (watch.peak[rows] > 0), watch.swing(rows)
    dying = densities & (watch.size[rows] <= _GONE * watch.peak[rows])
    guesses = _with_settled_traces(laps, guesses, dying)
    first_units, first_images, first_radius = watch.units(rows, guesses), guesses, np.zeros(count)
    points, periods = guesses.copy(), laps.duration.copy()
    multipliers = np.zeros((count, _KEPT_MULTIPLIERS), complex)
    solved, neutral, last_size = np.zeros(count, bool), np.zeros(count, bool), np.full(count, np.inf)

    going = np.arange(count)
    for iteration in range(_NEWTON_STEPS):
        lap, here = laps.only(going), points[going]
        units = watch.units(lap.rows, here)
        images, periods[going] = lap(here)
        derivative = lap.derivative(here, images, units)
        with np.errstate(over="ignore"):
            residuals = (images - here) / units
        fed = (dying[going, None] & ~(residuals < _NO_LONGER_A_TRACE)).any(axis=(1, 2))
        residuals = np.where(dying[going, None], 0.0, residuals)
        steps = derivative.newton_step(residuals)
        accurate = _KEPT_MULTIPLIERS if derivative.accurate is None else derivative.accurate
        kept = derivative.multipliers[:, :_KEPT_MULTIPLIERS]
        multipliers[going] = np.pad(kept, ((0, 0), (0, _KEPT_MULTIPLIERS - kept.shape[1])))

        newly_dying = np.zeros_like(dying[going])
        if iteration == 0:
            first_images, first_radius = images, derivative.radius
            neutral = (np.abs(first_radius - 1) <= NEUTRAL_MARGIN) & ~fed
            left = np.abs(np.sign(here) + steps).max(axis=1)
            newly_dying = densities & ~dying & (left < _HEADS_FOR_ZERO) & here.all(axis=1) & ~neutral[:, None]
            dying |= newly_dying
        steps = np.where(dying[going, None] | (watch.peak[lap.rows, None] == 0) | neutral[going, None, None], 0, steps)
        points[going] = lap.with_traces(_without_sign_change(lap, here, steps * units), dying[going])

        size = np.abs(steps).max(axis=(1, 2)) / swing[going]
        stagnant = (size < _SOLVED_BUT_FOR_NOISE) & (size > last_size[going] / 3)
        done = (size < _SOLVED) | stagnant | (np.abs(residuals).max(axis=(1, 2)) < _EXACT)
        done &= ~newly_dying.any(axis=1)
        near = _distances(points, guesses, first_units, dying)[going] < _FURTHEST * swing[going]
        solved[going], last_size[going] = done & near & ~fed, size
        going = going[near & ~done & ~fed]
        if not len(going):
            break

    radius = np.abs(multipliers[:, 0])
    attracting = solved & ~neutral & (radius < 1 - NEUTRAL_MARGIN)
    attracting &= first_radius - radius < _NONLINEAR_SHARE * (1 - radius)
    if attracting.any():
        k = np.flatnonzero(attracting)
        attracting[k] = _is_straight(
            laps.only(k), guesses[k], first_images[k], points[k], first_units[k], dying[k], multipliers[k]
        )
    if neutral.any():
        neutral[neutral] = _closes(laps.only(neutral), guesses[neutral], dying[neutral])
    multipliers[:, accurate:] = 0.0
    return Cycles(points, periods, multipliers, dying, attracting, neutral)


def _with_settled_traces(laps: ReturnMap, points: Floats, dying: Bools) -> Floats:
    """Where growth depends on a ratio of vanishing populations, their traces must first find their proportions."""
    points = laps.with_traces(points, dying)
    several = np.flatnonzero(dying.sum(axis=1) > 1)
    for _ in range(_SETTLING_LAPS if len(several) else 0):
        lap, gone = laps.only(several), dying[several]
        points[several] = lap.with_traces(np.where(gone[:, None], lap(points[several])[0], points[several]), gone)
    return points


def _without_sign_change(laps: ReturnMap, points: Floats, changes: Floats) -> Floats:
    moved = points + changes
    crossed = ~laps.watch.orbits.signed[laps.rows, None] & (np.where(points < 0, -moved, moved) < 0)
    return np.where(crossed, 0.0, moved)


def _distances(points: Floats, others: Floats, units: Floats, dying: Bools) -> Floats:
    """The largest difference in a population that persists."""
    with np.errstate(over="ignore"):
        return np.asarray(np.where(dying[:, None], 0.0, np.abs(points - others) / units).max(axis=(1, 2)))


def _is_straight(
    laps: ReturnMap,
    guesses: Floats,
    images: Floats,
    points: Floats,
    units: Floats,
    dying: Bools,
    multipliers: Complexes,
) -> Bools:
    """Whether the map is so nearly linear from each guess to its cycle that the multipliers govern the whole way."""
    halfway = laps((guesses + points) / 2)[0]
    ends = (images + np.where(dying[:, None] & (guesses == points), images, points)) / 2
    bends = 4 * np.abs(halfway - ends) / units  # the quadratic term at the guess is four times its sag halfway
    # A leading multiplier that is real and positive moves points along a line, where its value at both ends decides.
    along_a_line = (multipliers[:, 0].imag == 0) & (multipliers[:, 0].real > 0)
    contraction = 1 - np.abs(np.where(along_a_line, multipliers[:, 1], multipliers[:, 0]))
    distances = np.where(dying[:, None], 1.0, _distances(points, guesses, units, dying)[:, None, None])
    allowed = _NONLINEAR_SHARE * contraction[:, None, None] * distances
    return np.asarray((bends <= allowed + _NO_BEND * laps.watch.swing(laps.rows)[:, None, None]).all(axis=(1, 2)))


def _closes(laps: ReturnMap, points: Floats, dying: Bools) -> Bools:
    """Nothing draws an orbit to a neutral cycle, so it must be on it already, as closely as can be computed."""
    closed, allowed = np.zeros(len(points), bool), _CLOSED * laps.watch.swing(laps.rows)
    for _ in range(_CLOSING_LAPS):
        images = laps(points, FINE_RTOL)[0]
        closed |= _distances(images, points, laps.watch.units(laps.rows, points), dying) < allowed
        points = laps.with_traces(images, dying)
    return closed
