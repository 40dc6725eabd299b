"""Checks of the analyses that seek the whole dynamics: attractors, families of cycles and two-parameter curves."""

from dataclasses import replace

import numpy as np

import patchdash

from . import parts as kinds
from . import plain_equilibria as plain
from .checks import hold_fate, hold_point, is_on_threshold
from .outcomes import UncheckedError, UndecidedError, require
from .plain_runs import fixed_steps, restarted_scipy

CAPACITIES, DEATH_RATES = (0.7, 9), (0.05, 0.8)
CYCLES_HELD = 4  # of each family
MILD = 100  # a cycle with a larger multiplier cannot be checked by running along it
DEEP = 1e-8  # nor can one whose trough is below this share of its peak, since it lingers beside a saddle
CYCLE_ERROR = 1e-5  # relative, of the points of a cycle
NUDGES = 1e-6, 1e-7  # differences count only if both give the same multiplier


def attractors(case):
    """Each is reached from its own start, and no stable equilibrium is left out."""
    try:
        found = patchdash.find_attractors(case.model)
    except patchdash.ModelError as refusal:
        raise UndecidedError(refusal) from None
    if not found:
        raise UndecidedError(found.message)
    require(sum(each.share for each in found) <= 1 + 1e-9, "the shares add up to more than 1")
    rests = [case.plain_state(each.equilibrium.state) for each in found if each.kind == "equilibrium"]
    for k, x in enumerate(rests):
        require(not any(plain.same_point(x, other) for other in rests[:k]), f"{x} is listed twice")
    for x in [] if case.forced else plain.equilibria(case, exactly=False):
        if not is_on_threshold(case, x) and plain.unstable_roots(case, x) == 0:
            require(any(np.allclose(x, rest, 1e-4, 1e-9) for rest in rests), f"the stable {x} is left out")
    for each in found:
        if (start := case.plain_state(each.initial)).min() >= 0:
            hold_fate(replace(case, start=start), each, f"find_attractors, from {start},")


def _after(case, start, period):
    """Just after the period, and so after any cull at its end."""
    return restarted_scipy(replace(case, start=start), np.array([period * (1 + 1e-12)]), 1e-11)[-1]


def _hold_cycle(case, x, period, multiplier):
    """It closes, and differences of runs give its largest multiplier. `case` has the cycle's value of K."""
    where = f"the cycle at K = {case.values.K} through {x}"
    end = _after(case, x, period)
    if not np.allclose(end, x, rtol=1e-2, atol=1e-100):
        beside = [_after(case, x * np.exp(CYCLE_ERROR * axis), period) for axis in np.eye(len(x))]
        require((np.abs(end - x) <= np.abs(beside - end).sum(axis=0)).all(), f"{where} ends at {end}")
        raise UncheckedError("one period magnifies the error of the cycle's point too much")
    if x.min() > 0:
        rough, fine = (_largest_multiplier(case, x, period, end, nudge) for nudge in NUDGES)
        allowed = 0.05 * max(1, multiplier)
        if abs(rough - fine) < allowed:
            require(abs(fine - multiplier) < allowed, f"{where} has the multiplier {fine}, not {multiplier}")


def _largest_multiplier(case, x, period, end, nudge):
    nudged = [_after(case, x * np.exp(nudge * axis), period) for axis in np.eye(len(x))]
    multipliers = np.linalg.eigvals(np.log(nudged / end) / nudge)
    if not case.forced:
        trivial = np.abs(multipliers - 1).argmin()
        if abs(multipliers[trivial] - 1) > 0.01:
            return np.nan  # the differences are too rough
        multipliers = np.delete(multipliers, trivial)
    return np.abs(multipliers).max()


def _hold_delayed_cycle(case, family, k):
    """A point does not fix a delayed cycle. A run from it must settle on a stable one, if it has the same range."""
    h, rows = fixed_steps(case, 6000, 2, family.states[k, case.columns] / case.state_units)
    tail = rows[-len(rows) // 5 :]
    peaks, troughs = (each[k, case.columns] / case.state_units for each in (family.maxima, family.minima))
    if not np.allclose([tail.max(axis=0), tail.min(axis=0)], [peaks, troughs], 0, 1e-2 * (peaks - troughs).max()):
        return False
    widest = (peaks - troughs).argmax()
    rises = h * np.flatnonzero(np.diff((tail[:, widest] > (peaks + troughs)[widest] / 2).astype(int)) > 0)
    repeats = np.isclose(rises[1:] - rises[:1], family.periods[k] / case.time_unit, rtol=0.05).any()
    require(repeats or len(rises) < 3, f"the cycle at K = {case.values.K} has another period")
    return True


def cycles(case):
    """In K. The cycles drawn are true, and the one on which the model's own run settles is among them."""
    unit = case.unit_of("K")
    try:
        diagram = patchdash.bifurcation_diagram(case.model, "K", np.multiply(CAPACITIES, unit))
    except patchdash.ModelError as refusal:
        raise UndecidedError(refusal) from None
    tried = held = 0
    for family in diagram.cycles:
        sizes = np.abs(family.multipliers[:, 0])
        usable = np.flatnonzero(
            (sizes < (0.9 if case.delay else MILD)) & (family.minima >= DEEP * family.maxima).all(axis=1)
        )
        for k in usable[len(usable) // (2 * CYCLES_HELD) :: 1 + len(usable) // CYCLES_HELD]:
            here, tried = case.with_values(K=family.values[k] / unit), tried + 1
            if case.delay:
                held += _hold_delayed_cycle(here, family, k)
            else:
                x = family.states[k, case.columns] / case.state_units
                _hold_cycle(here, x, family.periods[k] / case.time_unit, sizes[k])
                held += 1
    fate = patchdash.long_run(case.model)
    if fate.kind == "periodic" and not any(_has_cycle(each, case.values.K * unit, fate) for each in diagram.cycles):
        raise UndecidedError(f"the cycle of period {fate.period} is not drawn. {diagram.message}")
    if tried and not held:
        raise UncheckedError


def _has_cycle(family, value, fate):
    steps = np.flatnonzero((family.values[:-1] - value) * (family.values[1:] - value) <= 0)
    return any(
        0.98 * min(ends) <= fate.period <= 1.02 * max(ends) for ends in (family.periods[k : k + 2] for k in steps)
    )


def _crossings_at(curve, death_rate):
    """The values of K at which a curve with rows (K, d1) crosses this d1."""
    gaps = curve[:, 1] - death_rate
    k = np.flatnonzero(gaps[:-1] * gaps[1:] < 0)
    return curve[k, 0] + (curve[k + 1, 0] - curve[k, 0]) * gaps[k] / (gaps[k] - gaps[k + 1])


def curves(case):
    """In K and d1. Their points are bifurcations, and a curve passes wherever the stable equilibria change."""
    units = np.array([case.unit_of("K"), case.unit_of("d1")])
    box = {"K": np.multiply(CAPACITIES, units[0]), "d1": np.multiply(DEATH_RATES, units[1])}
    found = patchdash.bifurcation_curves(case.model, box, cycles=False)
    for curve in found.curves:
        for k in range(len(curve.values) // 6, len(curve.values), 1 + len(curve.values) // 3):
            (capacity, death_rate), x = curve.values[k] / units, curve.states[k, case.columns] / case.state_units
            if x.min() >= 0 and not is_on_threshold(case, x):
                period = None if curve.periods is None else curve.periods[k]
                hold_point(case.with_values(K=capacity, d1=death_rate), curve.kind, x, period)
    if not found.complete:
        raise UndecidedError(found.message)
    if case.parts.harvest == kinds.THRESHOLD:
        return  # equilibria also appear and vanish where they meet the threshold
    for death_rate in (0.1137, 0.3719, 0.6173):
        crossed = np.concatenate([[], *(_crossings_at(each.values / units, death_rate) for each in found.curves)])
        before, last = None, None
        for capacity in (0.7713, 1.913, 3.719, 8.317):
            here = case.with_values(K=capacity, d1=death_rate)
            roots = [plain.unstable_roots(here, x) for x in plain.equilibria(here, exactly=False)]
            stable = None if None in roots else roots.count(0)
            if None not in (before, stable) and stable != before:
                is_crossed = ((crossed > 0.99 * last) & (crossed < 1.01 * capacity)).any()
                require(is_crossed, f"no curve between K = {last} and {capacity}, at d1 = {death_rate}")
            before, last = stable, capacity
