"""Stability where there is no Jacobian: at 0/0, at a fractional power of 0, on a kink, or held on a threshold."""

from dataclasses import replace

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.calculus import magnitude, subtract
from ...model.formulas.expression import COMPARISONS, Apply, Expr, leaves, undelayed, walk
from ...numerics.compile.codegen import Function
from ...numerics.compile.jit import Bools, Floats, Ints
from ...numerics.compile.system import System, jacobian_entries
from ...numerics.roots.polish import Steady
from ...numerics.roots.steady_states import Sliding
from ...numerics.roots.switches import Switches
from .spectrum import Linearisation, Stability, from_jacobians, linearise

_ON_KINK = 1e-9  # beside the two sides that are compared
_NUDGE, _SIDES = 1e-8, 24  # how far, and in how many random directions, a point is moved off its kink
_ALIKE = 1e-5  # Jacobians that agree this well are one
# A verdict must hold at both depths, in natural scales: at the first, x^0.1 is not yet small; at the second,
# 1 - exp(-x) has rounded to 0.
_DEPTHS = (1e-10, 1e-40)
_RATIOS = (1.0, 0.3, 1e-1, 1e-2, 1e-4, 1e-30)  # between the states, as the point is approached
_ABSENT = 1e-90  # of the depth: as good as 0, but no 0/0
_FED = 1e-6  # a state is fed by another if it gains this share of what the other gains or loses


@model_cache
def _kinks(system: System) -> Function | None:
    """For each kink or jump, the value whose sign picks the side, and the size of its terms."""
    constants, levels = frozenset(system.params), list[Expr]()
    for node in (node for equation in system.steady_equations for node in walk(equation)):
        if isinstance(node, Apply) and not leaves(node) <= constants:
            if node.op in ("min", "max", *COMPARISONS):
                levels.append(subtract(*node.args))
            elif node.op in ("abs", "sign", "heaviside"):
                levels.append(node.args[0])
    if not levels:
        return None
    return Function([*levels, *map(magnitude, levels)], system.states, system.params, shape=(2, len(levels)))


def on_kinks(system: System, p: Floats, points: Floats) -> Bools:
    """Whether the formula in use may differ between the sides of each point."""
    if (kinks := _kinks(system)) is None:
        return np.zeros(len(points), bool)
    values = kinks(points, p)
    return np.asarray((np.abs(values[:, 0]) <= _ON_KINK * values[:, 1]).any(axis=1))


def _nudged(steady: Steady, x: Floats) -> Floats:
    shifts = np.random.default_rng(0).uniform(-1, 1, (_SIDES, len(x)))
    shifts = np.where((x == 0) & ~steady.system.signed, np.abs(shifts), shifts)
    return np.asarray(x + _NUDGE * shifts * steady.units(x))


def _agree(matrices: Floats) -> bool:
    return bool((np.abs(matrices - matrices[0]) <= _ALIKE * np.abs(matrices[0]).max(initial=0)).all())


def linearise_beside(system: System, p: Floats, x: Floats) -> Linearisation | None:
    """The linearisation that holds on every side of a point on a kink, if there is one."""
    steady = Steady(system, p)
    sides, units = _nudged(steady, x), steady.units(x)
    residuals, _ = steady.scaled(sides, np.tile(units, (len(sides), 1)))
    points = system.steady_inputs(np.vstack([sides, x]))
    jacobians = system.jacobian(points, p) * system.steady_inputs(units) / units[:, None]
    if not ((np.abs(residuals) < _ALIKE).all() and _agree(jacobians[:-1])):
        return None
    return linearise(system, p, x[None] if _agree(jacobians) else sides[:1])[0]


def stability_by_growth(system: System, p: Floats, x: Floats) -> Stability:
    """From the growth per head of the absent species, when they are very rare.

    The point is unstable if some of them, with the rest still absent, grow. It is stable if they can be put in an order
    in which each declines, in whatever ratio they stand, once those before it are gone, and the others return.
    """
    steady, zeros = Steady(system, p), np.flatnonzero(x == 0)
    if not len(zeros):
        return "undecided"
    with np.errstate(all="ignore"):
        groups = _groups(steady, x, zeros)
        if any(all(_invades(steady, x, zeros, group, depth) for depth in _DEPTHS) for group in groups):
            return "unstable"
        if _all_decline(steady, x, zeros, groups) and _others_return(steady, x, zeros):
            return "stable"
    return "undecided"


def _rare(steady: Steady, x: Floats, zeros: Ints, present: Floats, depth: float) -> Floats:
    """Rows of `x` with its zeros at `depth` times the rows of `present`."""
    points = np.tile(x, (len(present), 1))
    points[:, zeros] = depth * np.maximum(present, _ABSENT) * steady.scales[zeros]
    return points


def _growth(steady: Steady, x: Floats, zeros: Ints, present: Floats, depth: float) -> Floats:
    rates = steady.system.steady_rates(_rare(steady, x, zeros, present, depth), steady.p)
    return np.asarray(rates[:, zeros] / (depth * steady.scales[zeros]))


def _groups(steady: Steady, x: Floats, zeros: Ints) -> list[Bools]:
    """For each absent state, it and those that it feeds, as by migration: the smallest sets that can be alone."""
    gains = _growth(steady, x, zeros, np.eye(len(zeros)), _DEPTHS[0])
    feeds = (gains > _FED * np.abs(np.diag(gains))[:, None]) | np.eye(len(zeros), dtype=bool)
    for _ in range(len(zeros).bit_length()):
        feeds = feeds @ feeds
    return list(np.unique(feeds, axis=0))


def _invades(steady: Steady, x: Floats, zeros: Ints, group: Bools, depth: float) -> bool:
    singly = np.eye(len(zeros))[group]
    growth = _growth(steady, x, zeros, np.vstack([singly, group]), depth)[:, group]
    if not np.isfinite(growth).all():
        return False
    linear = np.abs(growth[:-1].sum(axis=0) - growth[-1]).max() <= 0.1 * np.abs(growth).max()
    return bool(linear and np.linalg.eigvals(growth[:-1]).real.max() > _ALIKE * np.abs(growth).max())


def _all_decline(steady: Steady, x: Floats, zeros: Ints, groups: list[Bools]) -> bool:
    ratios = steady.approaches(x, zeros, _RATIOS)[:, zeros] / steady.scales[zeros]
    left = np.ones(len(zeros), bool)
    for _ in groups:
        for group in groups:
            present = ratios * left
            present = present[present[:, group & left].max(axis=1, initial=0) > 0]
            if len(present) and all(
                _falls(steady, _rare(steady, x, zeros, present, depth), zeros[group & left]) for depth in _DEPTHS
            ):
                left &= ~group
    return not left.any()


def _falls(steady: Steady, points: Floats, members: Ints) -> bool:
    """Whether the sum of the members falls at each point, with that point or any other as its past."""
    system = steady.system
    pasts = np.vstack([points, points[::-1], np.random.default_rng(0).permutation(points)])
    inputs = np.hstack([np.tile(points, (3, 1)), pasts[:, system.lag_states]])
    return bool((system.rates(inputs, steady.p)[:, members].sum(axis=1) < 0).all())


def _others_return(steady: Steady, x: Floats, zeros: Ints) -> bool:
    others = np.flatnonzero(x)
    if not len(others) or steady.system.model.lags:
        return not len(others)
    sides = _nudged(steady, x)
    sides[:, zeros] = _DEPTHS[-1] * steady.scales[zeros]
    blocks = steady.system.steady_jacobian(sides, steady.p)[:, others][:, :, others] * x[others] / x[others, None]
    return _agree(blocks) and bool(np.linalg.eigvals(blocks[0]).real.max() < -_ALIKE * np.abs(blocks[0]).max())


@model_cache
def _blended(system: System) -> tuple[list[Expr], Function]:
    """Each switch's level, and the Jacobian of the rates and the levels by the inputs and the switches."""
    switches = Switches(system.model.equations, system.params)
    inputs = [*system.inputs, *switches.variables]
    outputs = [switches.differentiable(expr) for expr in (*switches.equations, *switches.levels)]
    jacobian = Function(jacobian_entries(outputs, inputs), inputs, system.params, shape=(len(outputs), len(inputs)))
    return list(map(undelayed, switches.levels)), jacobian


def linearise_sliding(system: System, p: Floats, sliding: Sliding) -> tuple[Stability, Linearisation | None]:
    """Whether the thresholds draw the state in from both sides and, if so, the linearised motion along them."""
    levels, function = _blended(system)
    n, width, x = system.size, len(system.inputs), sliding.point
    jacobian = function([*system.steady_inputs(x), *(sliding.settings.get(level, 0.0) for level in levels)], p)
    held = np.flatnonzero([level in sliding.held for level in levels])
    pushes, normals = jacobian[:n, width + held], jacobian[n + held, :n]
    if not np.isfinite(jacobian).all() or jacobian[n + held, n:].any():  # a level that reads the past, or a switch
        return "undecided", None
    # Entry (j, k) is how switching k on changes the approach to threshold j.
    pull = normals @ pushes
    if (np.diag(pull) > 0).all():
        return "unstable", None
    if not (np.diag(pull) < 0).all() or (pull != np.diag(np.diag(pull))).any():
        return "undecided", None
    linear = from_jacobians(system, p, jacobian[None, :n, :width])[0]
    pick, rebuild = linear.within or (np.eye(n), np.eye(n))
    # Along the thresholds the switches cancel any motion across them, so one state for each follows from the others.
    normals, pushes = normals @ rebuild, pick @ pushes
    along = np.eye(len(pick)) - pushes @ np.linalg.solve(pull, normals)
    bound = np.abs(normals * pushes.T).argmax(axis=1)
    free = np.delete(np.eye(len(pick)), bound, axis=0)
    if len(set(bound.tolist())) < len(bound):
        return "undecided", None
    tangents = free.T.copy()
    tangents[bound] = -np.linalg.solve(normals[:, bound], normals @ free.T)
    return "stable", replace(linear, within=(free @ along @ pick, rebuild @ tangents)) if len(free) else None
