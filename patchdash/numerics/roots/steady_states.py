"""All non-negative equilibria of a system, with an honest account of whether that is really all.

Three methods are tried in turn: a homotopy and an interval search, each of which can prove its list complete, and then
Newton's method from many starts, which cannot. Every point is checked against the model's own equations.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...model.conservation import HeldModel
from ...model.formulas.expression import Expr, leaves
from ...model.model import Values
from ..compile.jit import Bools, Floats, Ints
from ..compile.system import System, system_of
from ..effort import FULL, Effort, TooSlowError
from .continua import split_off_curves
from .deflation import search
from .homotopy.path_tracking import SAME_ROOT
from .homotopy.solver import Homotopy, homotopy_for, variable_exponents
from .intervals.enclosure import enclosure_for
from .matching import are_physical, close, first_of_each, physical_part
from .polish import SINGULAR, Steady

# Rounding blurs a multiple root this widely.
_MULTIPLE_ROOT = 1e-4
_NEARLY_SINGULAR = 100 * SINGULAR
# A side of a box that is wider than this, beside its middle, is taken to stand for 0 if it is also _TINY in its scale.
_UNRESOLVED, _TINY = 1e-3, 1e-9
_NEWTON_NOISE = 1e-7  # of its scale: how near a coordinate gets to a 0 at a multiple root
CURVES = "some equilibria form a curve or surface"


@dataclass(frozen=True)
class Sliding:
    """A state that rests on a threshold. For each switch's level, how far it is on; `held` are those at their level."""

    point: Floats
    settings: Mapping[Expr, float]
    held: tuple[Expr, ...]


@dataclass(frozen=True)
class Roots:
    points: Floats
    multiple: Bools  # the Jacobian is singular there
    curves: tuple[Floats, ...] = ()
    doubt: str = ""  # why the list may be incomplete; empty if it is complete
    sliding: tuple[Sliding, ...] = ()  # not among `points`, since the rates there are not zero on either side


def find_roots(system: System, params: Values, effort: Effort = FULL) -> Roots:
    """Raises `TooSlowError` if `effort` does not suffice and does not allow settling for less."""
    system = _balanced(system)
    steady = Steady(system, system.vector(params))
    homotopy = homotopy_for(system, params)
    if homotopy is not None and homotopy.paths > effort.paths:
        if not effort.settle:
            raise TooSlowError
        homotopy = None
    if homotopy is None:
        why = "the equations are too large, or of a kind, for which all roots cannot be enumerated"
        found = Roots(np.empty((0, system.size)), np.empty(0, bool), doubt=why)
    else:
        found = _by_homotopy(steady, homotopy, params, effort)
    if found.doubt and found.doubt != CURVES:
        enclosed = _by_intervals(steady, params, effort)
        if enclosed is not None:
            found = _joined(found, enclosed) if enclosed.doubt else enclosed
    if not found.doubt:
        return found
    if system.size > effort.search_states:
        raise TooSlowError
    return _without_curves(steady, _joined(found, _by_search(steady, found)))


def simple_roots(system: System, p: Floats) -> tuple[Ints, Floats, Bools]:
    """Many rows of parameters at once: each root's row, the roots, and which rows are thereby known to be complete.

    The other rows need `find_roots`.
    """
    system, done = _balanced(system), np.zeros(len(p), bool)
    owners, points = [np.empty(0, np.int64)], [np.empty((0, system.size))]
    in_exponents = [any(name in leaves(each) for each in variable_exponents(system)) for name in system.params]
    homotopy = homotopy_for(system, dict(zip(system.model.parameter_names, p[0].tolist(), strict=True)))
    if homotopy is not None and (p[:, in_exponents] == p[0, in_exponents]).all():
        for rows, roots in homotopy.solve_rows(p):
            physical = are_physical(roots, system.signed, SAME_ROOT)
            owners.append(np.repeat(rows, physical.sum(axis=1)).astype(np.int64))
            points.append(roots.real[physical])
            done[rows] = True
    owner, x = np.concatenate(owners), np.concatenate(points)
    if len(x):
        done[owner[~Steady(system, p[owner]).are_roots(x)]] = False
    return owner[done[owner]], x[done[owner]], done


def _balanced(system: System) -> System:
    model = system.model
    return system_of(model.balance) if isinstance(model, HeldModel) and model.balance else system


def _by_homotopy(steady: Steady, homotopy: Homotopy, params: Values, effort: Effort) -> Roots:
    solutions = homotopy.solve_from_recent(steady.p) if effort.from_recent else homotopy.solve(steady.p)
    signed = steady.system.signed
    regular = physical_part(solutions.regular, signed, SAME_ROOT)
    if solutions.complete and solutions.simple and steady.are_roots(regular).all():  # by far the commonest case
        found = Roots(regular, np.zeros(len(regular), bool))
    else:
        limits = physical_part(solutions.limits, signed, _MULTIPLE_ROOT)
        points, valid = steady.polish(np.concatenate([regular, limits]), 3)
        multiple = (np.arange(len(points)) >= len(regular)) | (close(points, points, SAME_ROOT).sum(axis=1) > 1)
        sure = solutions.complete and (valid | steady.has_no_rates(points)).all()
        doubt = "" if sure else "the equations are degenerate at these values"
        found = _without_curves(steady, _distinct(Roots(points[valid], multiple[valid], doubt=doubt)))
    for face in solutions.singular_faces:
        on_face = _by_intervals(steady, params, effort, face)
        found = _joined(found, on_face or replace(found, doubt="the rates are 0/0 where some states vanish"))
    return found


def _by_intervals(steady: Steady, params: Values, effort: Effort, absent: Collection[int] = ()) -> Roots | None:
    if (enclosure := enclosure_for(steady.system)) is None:
        return None
    boxes, n = enclosure.search(params, steady.scales, effort.interval_steps, absent), steady.system.size
    if boxes.out_of_work and not effort.settle:
        raise TooSlowError
    middles, widths = (boxes.low + boxes.high) / 2, boxes.high - boxes.low
    unresolved = widths[:, :n] > _UNRESOLVED * np.abs(middles[:, :n])
    vague = (unresolved & (widths[:, :n] > _TINY * steady.scales)).any(axis=1)
    points = np.where(unresolved, 0.0, middles[:, :n])
    held = (widths[:, n:] > 0) | (middles[:, n:] % 1 != 0)
    free = ~held.any(axis=1)  # Newton's method would carry the others off their thresholds
    points[free] = steady.polish(points[free], 2)[0]
    valid = steady.polish(points, 0)[1]
    slides = ~valid & ~vague & ~free
    undefined = steady.has_no_rates(points) & (points == 0).any(axis=1)
    for k in np.flatnonzero(undefined):
        valid[k], slides[k] = steady.rests_in_the_limit(points[k]), False
    explained = valid | undefined | close(points, points[slides], SAME_ROOT).any(axis=1)
    sliding, levels = [], enclosure.switches.levels
    for k in np.flatnonzero(slides)[first_of_each(points[slides], SAME_ROOT)]:
        at_level = tuple(level for level, is_held in zip(levels, held[k], strict=True) if is_held)
        sliding.append(Sliding(points[k], dict(zip(levels, middles[k, n:].tolist(), strict=True)), at_level))
    sure = boxes.finished and explained.all() and not vague.any()
    doubt = "" if sure else "a search of all possible states could not rule out others"
    points = points[valid]
    return _distinct(Roots(points, steady.singular(points, _NEARLY_SINGULAR), (), doubt, tuple(sliding)))


def _by_search(steady: Steady, known: Roots) -> Roots:
    signed, raw = steady.system.signed, search(steady.system, steady.p, steady.scales)
    # Newton's method stops near 0, not at it, in a signed coordinate or at a multiple root: prefer a 0 that fits.
    tiny = np.abs(raw) < _NEWTON_NOISE * steady.scales
    snapped, fits = steady.polish(np.where(tiny, 0.0, raw))
    found, valid = steady.polish(raw)
    singular = steady.singular(np.where(fits[:, None], snapped, found), _NEARLY_SINGULAR)
    tiny_density = (tiny & ~signed & (raw != 0)).any(axis=1)  # at a simple root, such a value is meant
    snap = fits & (singular | ~valid | ~tiny_density)
    found = np.where(snap[:, None], snapped, found)
    keep = (valid | snap) & (found[:, ~signed] >= 0).all(axis=1)
    found, singular = found[keep], singular[keep]
    new = first_of_each(found, 10 * _MULTIPLE_ROOT) & ~close(found, known.points, 10 * _MULTIPLE_ROOT).any(axis=1)
    return Roots(found[~singular | new], singular[~singular | new])


def _joined(first: Roots, second: Roots) -> Roots:
    points, multiple = np.concatenate([first.points, second.points]), np.concatenate([first.multiple, second.multiple])
    return _distinct(
        Roots(points, multiple, first.curves, second.doubt or first.doubt, second.sliding or first.sliding)
    )


def _distinct(roots: Roots) -> Roots:
    points = roots.points
    if len(points) < 2:
        return roots
    same = close(points, points, SAME_ROOT)
    if roots.multiple.any():
        same |= close(points, points, _MULTIPLE_ROOT) & roots.multiple & roots.multiple[:, None]
    keep = same.argmax(axis=1) == np.arange(len(points))
    return replace(roots, points=points[keep], multiple=np.asarray((same[keep] & roots.multiple).any(axis=1)))


def _without_curves(steady: Steady, roots: Roots) -> Roots:
    isolated, curves = split_off_curves(steady, roots.points, roots.curves)
    doubt = CURVES if curves else roots.doubt
    if not (doubt or isolated.all()):
        doubt = "some terms are too small beside others to be computed"
    return Roots(roots.points[isolated], roots.multiple[isolated], tuple(curves), doubt, roots.sliding)
