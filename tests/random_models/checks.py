"""Checks of the basic analyses. Each returns if the answer is right, and otherwise raises one of the `outcomes`."""

from itertools import pairwise

import numpy as np

import patchdash

from . import parts as kinds
from . import plain_equilibria as plain
from . import plain_fates
from .generator import GRID
from .outcomes import UncheckedError, UndecidedError, require
from .plain_runs import fixed_steps, restarted_scipy

SPAN = 40
ACCURACY = 1e-5  # relative, however small the density


def _plain_run(case, times, refinement):
    if not case.delay:
        return restarted_scipy(case, times, 1e-9 / refinement**4)
    h, rows = fixed_steps(case, SPAN, 10 * refinement)
    return rows[np.round(times / h).astype(int)]


def _differ(a, b, tolerance):
    return not np.allclose(a, b, rtol=tolerance, atol=1e-150)


def trajectory(case):
    """The times are random, and halfway between those at which a cull can fall."""
    times = GRID * (0.5 + np.sort(np.random.default_rng(case.seed).choice(round(SPAN / GRID), 6, replace=False)))
    run = patchdash.simulate(case.model, times=times * case.time_unit)
    if run.outcome != "complete":
        raise UndecidedError(run.message)
    ours = run.to_frame()[case.names].to_numpy() / case.state_units
    if _differ(ours, rough := _plain_run(case, times, 1), ACCURACY):
        if _differ(rough, fine := _plain_run(case, times, 8), 100 * ACCURACY):
            raise UncheckedError
        require(not _differ(ours, fine, ACCURACY), f"at t = {times}: {ours.tolist()}, not {fine.tolist()}")


def is_on_threshold(case, x):
    return case.parts.harvest == kinds.THRESHOLD and abs(x[0] / case.values.level - 1) < 1e-9


def equilibria(case):
    found = patchdash.find_equilibria(case.model)
    require(not found.curves, "a curve of equilibria")
    ours = [(x, point) for point in found if (x := case.plain_state(point.state)).min() >= 0]
    for x, point in ours:
        if is_on_threshold(case, x):
            continue
        require(plain.is_equilibrium(case, x), f"{x} is no equilibrium")
        require(sum(plain.same_point(x, other) for other, _ in ours) == 1, f"{x} is listed twice")
        has_jacobian = x.any() or case.parts.response != kinds.RATIO
        if has_jacobian and point.stability != "undecided" and (count := plain.unstable_roots(case, x)) is not None:
            require(point.stability == ("unstable" if count else "stable"), f"{x} is called {point.stability}")
    missing = [x for x in plain.equilibria(case) if not any(plain.same_point(x, other) for other, _ in ours)]
    require(not (found.complete and missing), f"the complete list lacks {missing}")
    if not found.complete:
        raise UndecidedError(f"{len(missing)} missing. {found.message}")
    if any(point.stability == "undecided" for point in found):
        raise UndecidedError("a stability")


def hold_fate(case, fate, source):
    verdict = plain_fates.agrees(case, fate)
    if verdict is None:
        raise UncheckedError(fate.kind)
    require(verdict, f"{source} says {fate.kind}, period {fate.period}, maxima {fate.maxima}")


def long_run(case):
    """A sweep's cell must also agree, or be undecided."""
    try:
        fate = patchdash.long_run(case.model)
    except patchdash.ModelError as refusal:
        raise UndecidedError(refusal) from None
    if fate.kind == "undecided":
        raise UndecidedError(fate.message)
    hold_fate(case, fate, "long_run")
    (cell,) = patchdash.sweep(case.model, {"K": [case.arguments["params"]["K"]]}, outcome="long-run").kind
    require(cell in (fate.kind, "undecided"), f"the sweep says {cell}, but long_run {fate.kind}")


def _crossings(diagram, value):
    """The number of times that branches with no negative state cross this value of the parameter."""
    count = 0
    for branch in diagram.branches:
        physical = branch.states.min(axis=1) >= 0
        count += int(((np.diff(np.sign(branch.values - value)) != 0) & physical[1:] & physical[:-1]).sum())
    return count


def hold_point(case, kind, x, period):
    """`case` has the values of the bifurcation."""
    where = f"the {kind} point at K = {case.values.K}, d1 = {case.values.d1}, {x}"
    require(plain.is_equilibrium(case, x, 1e-4), f"{where} is no equilibrium")
    frequency = 2 * np.pi * case.time_unit / period if kind == "hopf" else 0.0
    require(plain.is_critical(case, x, frequency), f"{where} has no root on the axis")


def _points(case, diagram):
    """Kind, plain value and plain state of the points among non-negative equilibria."""
    points = [(p, p.value / case.unit_of("K"), case.plain_state(p.state)) for p in diagram.points]
    return [(point, value, x) for point, value, x in points if x.min() >= 0 and not is_on_threshold(case, x)]


def diagram(case):
    """In K, over three to six decades. A narrower range must give the same points."""
    unit, top = case.unit_of("K"), 10.0 ** (2 + case.seed // 7 % 4)
    wide, narrow = (
        patchdash.bifurcation_diagram(case.model, "K", (low * unit, high * unit), cycles=False)
        for low, high in ((0.1, top), (0.7, 9))
    )
    points = _points(case, wide)
    for k, (point, value, x) in enumerate(points):
        hold_point(case.with_values(K=value), point.kind, x, point.period)
        twins = [
            p
            for p, v, y in points[:k]
            if (p.kind, p.period) == (point.kind, point.period) and np.allclose([v, *y], [value, *x])
        ]
        require(not twins, f"the {point.kind} point at K = {value} comes twice")
    if not (wide.complete and narrow.complete):
        raise UndecidedError(wide.message or narrow.message)
    inside, again = [v for _, v, _ in points if 0.7 < v < 9], [v for _, v, _ in _points(case, narrow)]
    require(
        len(inside) == len(again) and np.allclose(inside, again, 1e-4), f"{inside} up to {top}, but {again} up to 9"
    )
    if case.parts.harvest == kinds.THRESHOLD:
        return  # equilibria also appear and vanish where they meet the threshold
    probes, tallies = (0.1713, 0.8317, 2.713, 7.319, 41.37), []
    for value in probes:
        here = case.with_values(K=value)
        found = plain.equilibria(here, exactly=False)
        require(_crossings(wide, value * unit) >= len(found), f"a branch is missing at K = {value}, up to {top}")
        tallies.append([plain.unstable_roots(here, x) for x in found])
    for (low, high), (before, after) in zip(pairwise(probes), pairwise(tallies), strict=True):
        if None not in before + after and len(before) == len(after) and sorted(before) != sorted(after):
            require(any(low < value < high for _, value, _ in points), f"no point between K = {low} and {high}")
