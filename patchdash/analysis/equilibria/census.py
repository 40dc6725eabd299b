"""The equilibria and their stability at many sets of parameters, for maps and sweeps, without a spectrum for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.caches import model_cache
from ...model.errors import ModelError
from ...model.model import Model, Values
from ...numerics.compile.codegen import Function
from ...numerics.compile.jit import Bools, Floats, Ints
from ...numerics.compile.system import System, system_of
from ...numerics.effort import FULL
from ...numerics.roots.counting import UNKNOWN, unstable_counts
from ...numerics.roots.scales import natural_scales
from ...numerics.roots.steady_states import find_roots, simple_roots
from .describe import Equilibrium, describe_all, describe_sliding, name_numbers, names_at
from .nonsmooth import on_kinks
from .spectrum import NEUTRAL, fastest_rates
from .totals import hold_totals

NONHYPERBOLIC, UNDECIDED = -1, -2
# A real part within this many neutral bands of zero is left to `describe_all`, so that the two always agree.
_CLEAR = 100


@dataclass(frozen=True)
class Census:
    """An entry for each equilibrium, in no order, and one in `incomplete` and `errors` for each row of parameters."""

    owners: Ints  # the row of parameters
    points: Floats
    unstable: Ints  # how many roots have a positive real part; else 0 if stable, NONHYPERBOLIC or UNDECIDED
    incomplete: Bools
    errors: dict[int, ModelError]  # such as a division by zero


def take_census(system: System, p: Floats) -> Census:
    """At each row of `p`. The verdicts are those of `find_equilibria`."""
    quick_owners, quick_points, done = simple_roots(system, p)
    owners, points, multiple = [quick_owners], [quick_points], [np.zeros(len(quick_points), bool)]
    incomplete, errors, sliding = np.zeros(len(p), bool), {}, []
    for row in np.flatnonzero(~done).tolist():
        try:
            roots = find_roots(system, dict(zip(system.model.parameter_names, p[row].tolist(), strict=True)))
            sliding += [(row, each.point, describe_sliding(system, p[row], each, FULL, 1)) for each in roots.sliding]
        except ModelError as error:
            errors[row] = error
            continue
        owners.append(np.full(len(roots.points), row))
        points.append(roots.points)
        multiple.append(roots.multiple)
        incomplete[row] = bool(roots.doubt)
    owner, x, singular = np.concatenate(owners), np.concatenate(points) + 0.0, np.concatenate(multiple)
    unstable = _quick_counts(system, p[owner], x) if len(x) else np.empty(0, np.int64)
    for k in np.flatnonzero((unstable == UNKNOWN) | singular).tolist():
        try:
            unstable[k] = _count(next(describe_all(system, p[owner[k]], x[k : k + 1], singular[k : k + 1], FULL, 1)))
        except ModelError as error:
            unstable[k], errors[int(owner[k])] = UNDECIDED, error
    if sliding:
        rows, states, described = zip(*sliding, strict=True)
        owner, x, unstable = (
            np.append(owner, rows),
            np.vstack([x, states]),
            np.append(unstable, [*map(_count, described)]),
        )
    return Census(owner, x, unstable, incomplete, errors)


def stability_classes(system: System, p: Floats) -> Ints:
    """For each row of `p`, a number that is the same for rows whose stable equilibria have the same names and species.

    It is negative where the batch alone does not settle that, and `take_census` is needed.
    """
    owners, x, settled = simple_roots(system, p)
    if not len(x):
        return np.where(settled, 0, -1)
    unstable = _quick_counts(system, p[owners], x)
    settled[owners[unstable == UNKNOWN]] = False
    owners, x = owners[unstable == 0], x[unstable == 0]
    return np.where(settled, signatures(len(p), owners, x, name_numbers(system, x, p[owners])), -1)


def signatures(rows: int, owners: Ints, points: Floats, tags: Ints) -> Ints:
    """A hash, for each row, of which species each of its points has, and of that point's tag."""
    weights = np.random.default_rng(0).integers(1, 2**20, points.shape[1])
    codes = (points != 0) @ weights + 2**27 * (tags - UNDECIDED + 1)
    totals = np.zeros(rows, np.int64)
    np.add.at(totals, owners, codes * (codes % 1_000_003) % 2**40)  # mixed, or two points could pass for two others
    return totals


def _count(point: Equilibrium) -> int:
    if point.stability == "unstable":
        return max(1, int(np.count_nonzero(point.eigenvalues.real > 0)))
    return {"stable": 0, "nonhyperbolic": NONHYPERBOLIC, "undecided": UNDECIDED}[point.stability]


@model_cache
def delay_function(system: System) -> Function:
    """The delay of each lag, from no inputs and the parameters."""
    return Function([lag.delay for lag in system.model.lags], [], system.params)


def _quick_counts(system: System, p: Floats, x: Floats) -> Ints:
    """UNKNOWN wherever the answer is not plain. A held total only adds a negative root, so it does not matter here."""
    jacobians = system.jacobian(system.steady_inputs(x), p)
    smooth = np.isfinite(jacobians).all(axis=(1, 2)) & ~on_kinks(system, p, x)
    jacobians[~smooth] = 0
    if system.model.lags:
        delays = delay_function(system)(np.empty((len(p), 0)), p)
        smooth &= ((delays >= 0) & (delays < np.inf)).all(axis=1)
        typical = natural_scales(system, p[0])
        counts = unstable_counts(jacobians, system.lag_states, delays, np.maximum(np.abs(x), 0.1 * typical))
    else:
        growth = np.linalg.eigvals(jacobians).real
        band = _CLEAR * NEUTRAL * fastest_rates(system, p, x, jacobians)
        counts = np.where(np.abs(growth.max(axis=1)) > band, (growth > band[:, None]).sum(axis=1), UNKNOWN)
    return np.where(smooth, counts, UNKNOWN)


def stable_points(model: Model, rows: Sequence[Values]) -> list[tuple[list[tuple[str, Floats]], str]]:
    """For each row of values, the names and states of the stable equilibria, and any doubt about that list.

    A row holds every parameter. If it also holds every state, conserved totals are held at that start.
    """
    groups: dict[Model, dict[int, Values]] = {}
    for k, row in enumerate(rows):
        held = hold_totals(model, row, row) if model.state_names[0] in row else None
        groups.setdefault(held.model if held else model, {})[k] = held.params if held else row
    verdicts: dict[int, tuple[list[tuple[str, Floats]], str]] = {}
    for each, members in groups.items():
        system = system_of(each)
        found = _stable_points(system, np.array([system.vector(values) for values in members.values()]))
        verdicts |= dict(zip(members, found, strict=True))
    return [verdicts[k] for k in range(len(rows))]


def _stable_points(system: System, p: Floats) -> list[tuple[list[tuple[str, Floats]], str]]:
    census = take_census(system, p)
    for error in census.errors.values():
        raise error
    stable: list[list[tuple[str, Floats]]] = [[] for _ in p]
    owners, points = census.owners[census.unstable == 0], census.points[census.unstable == 0]
    for owner, name, point in zip(owners.tolist(), names_at(system, points, p[owners]), points, strict=True):
        stable[owner].append((name, point))
    doubts = np.where(census.incomplete, "incomplete", "").astype(object)
    doubts[census.owners[census.unstable == NONHYPERBOLIC]] = "nonhyperbolic"
    doubts[census.owners[census.unstable == UNDECIDED]] = "undecided"
    return list(zip(stable, doubts.tolist(), strict=True))
