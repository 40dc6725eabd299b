"""All non-negative equilibria of a system, with an honest account of whether that is really all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.conservation import HeldModel
from ...model.errors import ModelError
from ...model.formulas.printing import to_text
from ...model.model import Values
from ..compile.jit import Bools, Complexes, Floats
from ..compile.system import System, system_of
from ..effort import FULL, Effort, TooSlowError
from .deflation import search
from .homotopy import SAME_ROOT, Ends, Homotopy, close, first_of_each, homotopy_for
from .polish import SINGULAR, Steady

# Paths into a root of multiplicity m are still about 1e-9^(1/m) from it when they give out.
_CLUSTER = 0.02
# A coordinate that follows s^order, with |order| above this, is on its way to 0 or to infinity.
_ORDER = 0.08
_MAX_CURVES = 6


@dataclass(frozen=True)
class Roots:
    points: Floats
    multiple: Bools  # the Jacobian is singular there
    curves: tuple[Floats, ...]
    doubt: str  # why the list may be incomplete; empty if it is complete


def find_roots(system: System, params: Values, effort: Effort = FULL) -> Roots:
    if isinstance(system.model, HeldModel) and system.model.balance:
        system = system_of(system.model.balance)
    p = system.vector(params)
    steady = Steady(system, p)
    homotopy = homotopy_for(system, params)
    if homotopy is not None and homotopy.paths > effort.paths:
        if not effort.settle:
            raise TooSlowError
        homotopy = None
    if homotopy is None:
        points, merged = np.empty((0, system.size)), np.empty(0, bool)
        doubt = "the equations are not ratios of polynomials, or have too many roots to enumerate"
    else:
        coefficients = _coefficients(homotopy, p)
        ends, whole = homotopy.solve(coefficients)
        regular = _non_negative(ends.x[ends.s == 0], system.signed)
        limits, suspect = _singular_limits(homotopy, ends, coefficients, system.signed)
        if whole and not suspect and not len(limits) and steady.simple(regular).all():  # by far the commonest case
            return Roots(regular, np.zeros(len(regular), bool), (), "")
        points, merged, verified = _verified(steady, regular, limits)
        doubt = "" if whole and verified and not suspect else "the equations are degenerate at these values"
    if doubt:
        if system.size > effort.search_states:
            raise TooSlowError
        points, merged = _add_by_search(steady, points, merged)
    merged = merged | (close(points, points, SAME_ROOT) & merged).any(axis=1)
    keep = first_of_each(points, SAME_ROOT)
    points, merged = points[keep], merged[keep]
    singular = merged | (steady.smallest_singular_values(points) < SINGULAR)
    return _without_curves(steady, points, merged, singular, doubt)


def roots_of_rows(system: System, rows: Sequence[Values]) -> list[Roots]:
    """`find_roots` for each row of parameters, with the commonest case checked for all rows at once."""
    if isinstance(system.model, HeldModel) and system.model.balance:
        system = system_of(system.model.balance)
    vectors, found = np.array(list(map(system.vector, rows))), dict[int, Floats]()
    for k, params in enumerate(rows):
        if homotopy := homotopy_for(system, params):
            ends, whole = homotopy.solve(_coefficients(homotopy, vectors[k]))
            if whole and not ends.s.any():
                found[k] = _non_negative(ends.x, system.signed)
    owners = np.repeat(list(found), list(map(len, found.values()))).astype(int)
    if len(owners):
        for k in set(owners[~Steady(system, vectors[owners]).simple(np.concatenate(list(found.values())))].tolist()):
            del found[k]
    return [
        Roots(found[k], np.zeros(len(found[k]), bool), (), "") if k in found else find_roots(system, params)
        for k, params in enumerate(rows)
    ]


def _add_by_search(steady: Steady, points: Floats, merged: Bools) -> tuple[Floats, Bools]:
    signed, raw = steady.system.signed, search(steady.system, steady.p)
    # Newton's method stops near 0, not at it, in a signed coordinate or at a multiple root: prefer a 0 that fits.
    noise = 1e-7 * np.maximum(np.abs(raw).max(axis=1, keepdims=True), 1e-2)
    snapped, fits = steady.polish(np.where(np.abs(raw) < noise, 0.0, raw))
    found, valid = steady.polish(raw)
    singular = steady.smallest_singular_values(np.where(fits[:, None], snapped, found)) < 100 * SINGULAR
    snap = fits & (singular | ~valid | ~((np.abs(raw) < noise) & ~signed & (raw != 0)).any(axis=1))
    found = np.where(snap[:, None], snapped, found)
    keep = (valid | snap) & (found[:, ~signed] >= 0).all(axis=1)
    found, singular = found[keep], singular[keep]
    keep = ~singular | (first_of_each(found, 1e-3) & ~close(found, points, 1e-3).any(axis=1))
    return np.concatenate([points, found[keep]]), np.concatenate([merged, singular[keep]])


def _coefficients(homotopy: Homotopy, p: Floats) -> Floats:
    coefficients = homotopy.coefficients([], p)
    for expr, value in zip(homotopy.polynomials.coefficients, coefficients.tolist(), strict=True):
        if not math.isfinite(value):
            raise ModelError(f"{to_text(expr)} has no finite value at these parameters.")
    return coefficients


def _non_negative(roots: Complexes, signed: Bools, tolerance: float = SAME_ROOT) -> Floats:
    real = np.abs(roots.imag) <= tolerance * np.abs(roots.real)
    return np.asarray(roots.real[(real & (signed | (roots.real >= 0))).all(axis=1)])


def _verified(steady: Steady, regular: Floats, limits: Floats) -> tuple[Floats, Bools, bool]:
    """The candidates that are equilibria, which of them are multiple, and whether all the others lie on poles."""
    points, valid = steady.polish(np.concatenate([regular, limits]), 3)
    finite = np.isfinite(steady.system.steady_rates(points, steady.p)).all(axis=1)
    merged = (np.arange(len(points)) >= len(regular)) | (close(points, points, SAME_ROOT).sum(axis=1) > 1)
    return points[valid], merged[valid], not (finite & ~valid).any()


def _singular_limits(homotopy: Homotopy, ends: Ends, coefficients: Floats, signed: Bools) -> tuple[Floats, bool]:
    """The non-negative limits of the paths that gave out, and whether any limit may lie on a curve of roots."""
    orders = ends.orders
    rows = np.flatnonzero((ends.s > 0) & (orders > -_ORDER).all(axis=1))
    if not rows.size:
        return np.empty((0, homotopy.n)), False
    # At a pole, a denominator falls about as fast as the path moves.
    poles = homotopy.polynomials.poles
    here = homotopy.values(poles, ends.x[rows], coefficients)
    motion = homotopy.values(poles, ends.x[rows] + ends.slopes[rows], coefficients) - here
    rows = rows[(np.abs(motion) < _ORDER * np.abs(here)).all(axis=1)]
    limits = np.where(orders[rows] > _ORDER, 0, ends.x[rows])
    marks = np.where(orders[rows] > _ORDER, 0, ends.marks[rows])
    finished = ends.x[ends.s == 0]
    found, suspect = [], False
    for k in np.flatnonzero(first_of_each(limits, _CLUSTER)):
        cluster = close(limits[k : k + 1], limits, _CLUSTER)[0]
        exact = finished[close(limits[k : k + 1], finished, _CLUSTER)[0]]
        if len(exact):
            limit = exact[np.abs(exact - limits[k]).sum(axis=1).argmin()]
        else:
            limit = marks[cluster].mean(axis=0) if cluster.sum() > 1 else limits[k]
            suspect |= cluster.sum() == 1  # an isolated multiple root draws several paths
        found.append(limit)
    return _non_negative(np.array(found).reshape(-1, homotopy.n), signed, 1e-4), suspect


def _without_curves(steady: Steady, points: Floats, merged: Bools, singular: Bools, doubt: str) -> Roots:
    curves: list[Floats] = []
    isolated = np.ones(len(points), bool)
    for k in np.flatnonzero(singular):
        if any(_lies_on(curve, points[k]) for curve in curves) or len(curves) == _MAX_CURVES:
            isolated[k] = False
        elif (curve := steady.curve_through(points[k])) is not None:
            curves.append(curve)
            isolated[k] = False
    if curves:
        doubt = "some equilibria form a curve or surface"
    return Roots(points[isolated], merged[isolated], tuple(curves), doubt)


def _lies_on(curve: Floats, point: Floats) -> bool:
    """Within a tenth of a segment's length of that segment."""
    along, offset = np.diff(curve, axis=0), point - curve[:-1]
    lengths = (along**2).sum(axis=1)
    share = np.clip((offset * along).sum(axis=1) / lengths, -0.1, 1.1)
    return bool((((offset - share[:, None] * along) ** 2).sum(axis=1) <= 0.01 * lengths).any())
