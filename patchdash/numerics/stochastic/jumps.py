"""One run of whole individuals over a stretch of time.

Gillespie's direct method (J. Phys. Chem. 81, 1977) takes every birth, death and move singly. Among large numbers a
run may leap: the frequent transitions are then counted in bulk, while the rare ones still happen one by one.
"""

from typing import NamedTuple

import numpy as np

from ..compile.jit import Floats, Ints, call, inline, inner

# In one leap, all the transitions together change no count by more than this share of it.
_LEAP_SHARE = 0.1
# A transition is counted in bulk if it is expected this often in a leap, when Poisson's law is nearly normal.
_FREQUENT = 10.5
CROWD = 100.0  # a count below this is never changed in bulk, since its share is less than _FREQUENT

# The entries of `tally`.
EVENTS, LEAPS = range(2)


class Herd(NamedTuple):
    """The transitions of a model, and the state of one run."""

    function: int  # the address of the code that gives the rates
    p: Floats
    size: float  # individuals to a unit of density
    changed: Ints  # [transition, entry]: the states that it changes, padded with changes of 0
    changes: Floats
    effects: Floats  # the same, as [transition, state]
    counts: Floats
    densities: Floats  # at which the rates are evaluated
    rates: Floats  # of each transition; one that is negative runs backwards
    singly: Floats  # 1 for a transition that is taken singly, and 0 for one counted in bulk
    amounts: Floats  # how often each transition happens in this leap
    trial: Floats  # [row, transition], for the stages of a leap
    tally: Ints


@inner
def _evaluate(herd: Herd, t: float) -> None:
    """A ratio that is 0/0 because somebody is absent, as in ratio-dependent predation, is a rate of 0."""
    call(herd.function, t, herd.densities, herd.p, herd.rates)
    for j in range(len(herd.rates)):
        if np.isnan(herd.rates[j]):
            for i in range(len(herd.counts)):
                if herd.densities[i] == 0:
                    herd.rates[j] = 0.0


@inline
def set_count(herd: Herd, i: int, count: float) -> None:
    """Only weather leaves fractions. Less than half an individual is none."""
    kept = 0.0 if count < 0.5 else count
    herd.counts[i], herd.densities[i] = kept, kept / herd.size


@inline
def _total_rate(herd: Herd) -> float:
    total = 0.0
    for j in range(len(herd.rates)):
        total += abs(herd.rates[j]) * herd.singly[j]
    return total


@inline
def _transition_at(herd: Herd, level: float) -> np.uint64:
    """Where the running total of the rates passes `level`.

    Counting is quicker than a search, whose end the processor cannot predict.
    """
    chosen, total = np.uint64(0), 0.0
    for j in range(len(herd.rates) - 1):
        total += abs(herd.rates[j]) * herd.singly[j]
        chosen += np.uint64(total <= level)
    return chosen


@inline
def _happen(herd: Herd, chosen: np.uint64, direction: float) -> None:
    """Every state is visited, since the processor stalls on writes whose place is left to chance."""
    possible = True
    for i in range(len(herd.counts)):
        possible &= herd.counts[i] + direction * herd.effects[chosen, i] >= -0.5
    if possible:  # a constant harvest finds nobody in an empty patch
        for i in range(len(herd.counts)):
            set_count(herd, i, herd.counts[i] + direction * herd.effects[chosen, i])


@inner
def one_by_one(herd: Herd, random: np.random.Generator, t: float, duration: float, last_event: int) -> float:
    """Returns 0, or the time left over if `last_event` came first, or NaN if a rate has no value."""
    while herd.tally[EVENTS] < last_event:
        wait, pick = random.standard_exponential(), random.random()  # first, so that they overlap the arithmetic
        call(herd.function, t, herd.densities, herd.p, herd.rates)
        total = _total_rate(herd)
        if not total < np.inf:
            _evaluate(herd, t)
            total = _total_rate(herd)
            if not total < np.inf:
                return np.nan
        duration -= wait / (total * herd.size)
        if not duration > 0:
            return 0.0
        chosen = _transition_at(herd, pick * total)
        if herd.rates[chosen] > 0:
            _happen(herd, chosen, 1.0)
        else:
            _happen(herd, chosen, -1.0)
        herd.tally[EVENTS] += 1
    return duration


@inner
def _leap_length(herd: Herd, t: float) -> float:
    _evaluate(herd, t)
    traffic = herd.densities  # borrowed, and put back below
    for i in range(len(traffic)):
        traffic[i] = 0.0
    for j in range(len(herd.rates)):
        for entry in range(herd.changed.shape[1]):
            traffic[herd.changed[j, entry]] += abs(herd.rates[j] * herd.changes[j, entry]) * herd.size
    length = np.inf
    for i in range(len(traffic)):
        length = min(length, _LEAP_SHARE * max(herd.counts[i], CROWD) / traffic[i])
        set_count(herd, i, herd.counts[i])
    return length


@inner
def _expect(herd: Herd, t: float, length: float, amounts: Floats, expected: Floats) -> None:
    """How often each bulk transition is expected in the leap, at the state reached once `amounts` have happened."""
    for i in range(len(herd.counts)):
        herd.densities[i] = herd.counts[i] / herd.size
    for j in range(len(amounts)):
        for entry in range(herd.changed.shape[1]):
            herd.densities[herd.changed[j, entry]] += amounts[j] * herd.changes[j, entry] / herd.size
    _evaluate(herd, t)
    for j in range(len(amounts)):
        expected[j] = herd.rates[j] * herd.size * length * (1 - herd.singly[j])


@inner
def _add_half_the_chance(herd: Herd, random: np.random.Generator, t: float, length: float) -> None:
    expected = herd.trial[0]
    _expect(herd, t, length, herd.amounts, expected)
    for j in range(len(expected)):
        if not herd.singly[j]:
            herd.amounts[j] += np.sqrt(abs(expected[j]) / 2) * random.standard_normal()


@inner
def _in_bulk(herd: Herd, random: np.random.Generator, t: float, length: float) -> None:
    """Half of the chance, the mean by the classical Runge-Kutta method, and then the other half."""
    amounts, stages, ahead = herd.amounts, herd.trial, herd.trial[4]
    for j in range(len(amounts)):
        amounts[j] = 0.0
    _add_half_the_chance(herd, random, t, length)
    _expect(herd, t, length, amounts, stages[0])
    for stage in range(1, 4):
        for j in range(len(amounts)):
            ahead[j] = amounts[j] + stages[stage - 1, j] * (1.0 if stage == 3 else 0.5)
        _expect(herd, t, length, ahead, stages[stage])
    for j in range(len(amounts)):
        amounts[j] += (stages[0, j] + 2 * stages[1, j] + 2 * stages[2, j] + stages[3, j]) / 6
    _add_half_the_chance(herd, random, t, length)
    for j in range(len(amounts)):
        for entry in range(herd.changed.shape[1]):
            herd.counts[herd.changed[j, entry]] += np.rint(amounts[j]) * herd.changes[j, entry]
    for i in range(len(herd.counts)):
        set_count(herd, i, herd.counts[i])


@inner
def leap(herd: Herd, random: np.random.Generator, t: float, duration: float, last_event: int) -> float:
    """One leap, with the rare transitions before and after the frequent ones. Returns as `one_by_one` does."""
    length = duration / max(1.0, np.ceil(duration / _leap_length(herd, t)))
    in_bulk = False
    for j in range(len(herd.rates)):
        herd.singly[j] = 1.0 if abs(herd.rates[j]) * herd.size * length < _FREQUENT else 0.0
        in_bulk |= herd.singly[j] == 0
    left = one_by_one(herd, random, t, length / 2, last_event)
    if in_bulk:
        _in_bulk(herd, random, t, length)
        herd.tally[LEAPS] += 1
    left += one_by_one(herd, random, t, length / 2, last_event)
    for j in range(len(herd.rates)):
        herd.singly[j] = 1.0
    return duration - length + left
