"""Starts that are likely to reach different attractors. Each function gives an array with a start in each row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.model import Model
from ...numerics.compile.jit import Bools, Floats
from ...numerics.compile.system import system_of
from ..equilibria.describe import Equilibrium
from ..equilibria.spectrum import linearise
from ..equilibria.totals import Held

_HIGHEST, _LOWEST = 1.5, 1e-3  # the spread's bounds, as multiples of a state's scale
_TRACE = 1e-6  # of its scale: what a start gives a population that would be absent, so that it may invade
_ASIDE, _BESIDE = 0.02, 1e-4  # how far a start lies from an unstable equilibrium, and from a stable one
_IMPERFECT = 1e-3  # symmetric starts are this far from symmetric, so that an unstable synchrony can break
_NEARLY_EMPTY = 1e-3
_LAGS = (0.5, 0.25, 0.75)  # between neighbouring patches, in periods
_MOST_DIRECTIONS = 3  # at one equilibrium
_MOST_EMPTIED = 4  # patches that are each tried nearly empty


@dataclass(frozen=True)
class Region:
    """Where starts are sought: `scale` is the largest size that each state is known to take."""

    scale: Floats
    signed: Bools

    def within(self, starts: Floats) -> Floats:
        """With every density present, and no two states exactly equal."""
        uneven = starts * (1 + _BESIDE * np.cos(1 + np.arange(len(self.scale))))
        return np.where(self.signed & (starts != 0), uneven, np.where(uneven > 0, uneven, _TRACE * self.scale))


def spread(region: Region, count: int) -> Floats:
    """Evenly over the region, by steps of irrational size. Every other start spreads its densities by decades."""
    n = len(region.scale)
    ratio = 2.0
    for _ in range(40):  # the root of x^(n+1) = x + 1, whose powers are the steps that spread best in n dimensions
        ratio = (1 + ratio) ** (1 / (n + 1))
    shares = (0.5 + np.arange(1, count + 1)[:, None] * ratio ** -np.arange(1.0, n + 1)) % 1
    by_decades = (np.arange(count) % 2 == 1)[:, None]
    densities = np.where(by_decades, _LOWEST * (_HIGHEST / _LOWEST) ** shares, _LOWEST + (_HIGHEST - _LOWEST) * shares)
    return np.asarray(region.scale * np.where(region.signed, _HIGHEST * (2 * shares - 1), densities))


def beside_equilibria(region: Region, points: Sequence[Equilibrium]) -> Floats:
    """Next to each of the equilibria."""
    return region.within(np.array([list(point.state.values()) for point in points]).reshape(-1, len(region.scale)))


def along_unstable_directions(region: Region, held: Held, points: Sequence[Equilibrium]) -> Floats:
    """A little way from each equilibrium, to either side along each direction in which it repels."""
    system, starts = system_of(held.model), []
    for point in points:
        state = np.array(list(point.state.values()))
        (linear,) = linearise(system, system.vector(held.params), state[None])
        units = np.where((state == 0) | region.signed, region.scale, np.abs(state))
        for root in [z for z in point.eigenvalues if z.real > 0 and z.imag >= 0][:_MOST_DIRECTIONS]:
            delayed = np.tensordot(np.exp(-root * linear.delays), linear.past, axes=1)
            matrix = (linear.now + delayed - root * np.eye(len(state))) * units / units[:, None]
            vector = np.linalg.svd(matrix)[2][-1].conj()
            direction = (vector / vector[np.abs(vector).argmax()]).real
            starts += [state + _ASIDE * direction * units, state - _ASIDE * direction * units]
    return region.within(np.reshape(starts, (-1, len(region.scale))))


def patch_groupings(model: Model) -> list[list[list[int]]]:
    """Ways to divide the states into patches. A model that names none may list them patch by patch, or by species."""
    n = len(model.states)
    if len(model.patches) > 1:
        order = sorted(range(n), key=lambda k: model.states[k].species)
        return [[[k for k in order if model.states[k].patch == patch] for patch in model.patches]]
    if n < 4 or n % 2:
        return []
    return [[list(range(n // 2)), list(range(n // 2, n))], [list(range(0, n, 2)), list(range(1, n, 2))]]


def symmetric(region: Region, model: Model, starts: Floats) -> Floats:
    """The starts with every patch almost like the first, and the first start with one patch nearly empty."""
    found = [np.empty((0, len(region.scale)))]
    for patches in patch_groupings(model):
        alike = starts.copy()
        for members in patches:
            if len(members) == len(patches[0]):
                alike[:, members] = (starts / region.scale)[:, patches[0]] * region.scale[members]
        found.append(alike * (1 + _IMPERFECT * np.sin(1 + np.arange(len(region.scale)))))
        for members in patches[:_MOST_EMPTIED]:
            found.append(alike[:1].copy())
            found[-1][:, members] *= _NEARLY_EMPTY
    return region.within(np.concatenate(found))


def staggered(region: Region, model: Model, cycle: Floats) -> Floats:
    """Each patch at a different phase of a cycle, given by evenly spaced states over one period."""
    starts = []
    for patches in patch_groupings(model):
        for lag in dict.fromkeys([*_LAGS, 1 / len(patches), 1 - 1 / len(patches)]):
            for first in (0.0, 0.3):
                start = cycle[0].copy()
                for k, members in enumerate(patches):
                    start[members] = cycle[int((first + k * lag) * len(cycle)) % len(cycle), members]
                starts.append(start)
    return region.within(np.reshape(starts, (-1, len(region.scale))))


_TOTAL_STEPS, _TOTAL_MATCH = 60, 1e-13


def with_totals(region: Region, starts: Floats, weights: Floats, totals: Floats) -> Floats:
    """The starts, rescaled to the conserved totals by Newton's method. Any that cannot be are left out."""
    if not len(weights):
        return starts
    kept = []
    for start in starts:
        for _ in range(_TOTAL_STEPS):
            units, misses = np.where(region.signed, region.scale, start), totals - weights @ start
            if (np.abs(misses) <= _TOTAL_MATCH * (np.abs(weights) @ np.abs(start))).all():
                kept.append(start)
                break
            rows = np.abs(weights) @ units
            # The least change, weighted so that densities in one total change by the same factor.
            changes = np.linalg.lstsq(weights * np.sqrt(units) / rows[:, None], misses / rows, rcond=None)[0]
            shares = changes / np.sqrt(units)
            start = np.where(region.signed, start + shares * units, start * np.exp(shares.clip(-1, 1)))
    return np.reshape(kept, (-1, len(region.scale)))
