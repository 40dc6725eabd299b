"""Parameter homotopy (Morgan and Sommese, 1989).

Every isolated root at the real coefficients is the end of a path from one of the few roots at random ones. Usually
their number proves that none was lost. Where roots merge, escape or meet a pole, each path's end is accounted for.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.formulas.evaluate import evaluate
from ....model.formulas.expression import Apply, Expr, Number, leaves, rewrite, size, walk
from ....model.formulas.printing import to_text
from ....model.model import Values
from ...compile.codegen import Function
from ...compile.jit import Bools, Complexes, Floats
from ...compile.system import System
from ...effort import FULL
from ..matching import close, first_of_each
from ..recent import Recent
from .compiled import CompiledPolynomials, Ends
from .path_tracking import CHECKPOINT, ON_POLE, SAME_ROOT
from .polynomial import MAX_POWER, NotRationalError, Polynomials
from .start import Start, random_start

_MAX_POLYNOMIAL_SIZE = 4000
_MAX_STATES = 12
_CELL = 0.2  # in the logarithm of each coefficient
_CARE = (0.03, 0.003, 0.0005)  # of each attempt in turn
_LOST = 1e4 * CHECKPOINT  # a path that gives out before this s did not reach its end
_JUMPED = 1e-10  # regular ends this close are one root that two paths reached
# Paths into a root of multiplicity m are still about 1e-9^(1/m) from it when they give out.
_CLUSTER = 0.02
# A coordinate that follows s^order, with |order| above this, is on its way to 0 or to infinity.
_ORDER = 0.08


@dataclass(frozen=True)
class Solutions:
    """The complex roots off the poles. `limits` are where several paths met, and are known only roughly."""

    regular: Complexes
    limits: Complexes
    complete: bool
    simple: bool  # each root is well apart from being a multiple one
    singular_faces: tuple[tuple[int, ...], ...]


class Homotopy:
    def __init__(self, polynomials: Polynomials, system: System) -> None:
        self.paths = math.prod(polynomials.degrees)
        self._code = CompiledPolynomials(polynomials, system.states)
        self._coefficients = Function(list(polynomials.coefficients), [], system.params)
        self._start = lru_cache(maxsize=64)(partial(random_start, self._code))
        self._relay = lru_cache(maxsize=256)(self._relay_at)
        self._recent = Recent[tuple[Start, Complexes]](len(polynomials.coefficients))

    def _towards(self, start: Start, target: Complexes, care: float) -> Ends:
        zero = target == 0
        log_ratio = np.log(np.where(zero, 1, start.coefficients) / np.where(zero, 1, target))
        return self._code.track(start.roots, start.equations, target, log_ratio, 0, care)

    def _relay_at(self, cell: tuple[float, ...]) -> Start:
        """The roots just off the real axis near `cell`, from where every path to a target in that cell is short.

        It depends on the cell alone, never on earlier requests, so results repeat to the last digit.
        """
        start = self._start(tuple(c == 0 for c in cell), 0)
        near = np.array(cell, complex) * np.exp(0.5j * _CELL * np.angle(start.coefficients))
        ends = self._towards(start, near, _CARE[0])
        if ends.s.any() or not self._code.are_all_roots(ends.x, start.equations, near):
            return start
        return replace(start, coefficients=near, roots=ends.x)

    def _relay_near(self, coefficients: Floats) -> Start:
        steps = (round(min(math.log(abs(c) or 1), 700) / _CELL) for c in coefficients.tolist())
        cell = (c and math.copysign(math.exp(_CELL * k), c) for c, k in zip(coefficients.tolist(), steps, strict=True))
        return self._relay(tuple(cell))

    def solve(self, p: Floats) -> Solutions:
        """At the parameters `p`. A path that ends on a pole may have jumped there, so a second homotopy must agree."""
        coefficients = self._coefficients([], p)
        for expr, value in zip(self._code.polynomials.coefficients, coefficients.tolist(), strict=True):
            if not math.isfinite(value):
                raise ModelError(f"{to_text(expr)} has no finite value at these parameters.")
        target, earlier = coefficients.astype(complex), list[Complexes]()
        for attempt, care in enumerate(_CARE):
            start = self._start(tuple((target == 0).tolist()), attempt) if attempt else self._relay_near(coefficients)
            ends = self._towards(start, target, care)
            if not ends.s.any() and self._code.are_all_roots(roots := ends.x.copy(), start.equations, target):
                return Solutions(roots, roots[:0], start.whole, True, start.singular_faces)
            arrived = ends.x[ends.s == 0]
            regular = arrived[self._off_poles(arrived, target)]
            sound = bool(first_of_each(arrived, _JUMPED).all() and (ends.s <= _LOST).all())
            if sound and len(regular) < len(arrived):
                sound = any(_same_roots(regular, other) for other in earlier)
                earlier.append(regular)
            if sound:
                break
        limits, on_curve = self._limits(ends, regular, target)
        return Solutions(regular, limits, sound and start.whole and not on_curve, False, start.singular_faces)

    def solve_from_recent(self, p: Floats) -> Solutions:
        """As `solve`, up to rounding. Newton's method from the nearest recent roots is tried first."""
        coefficients = self._coefficients([], p)
        values = coefficients.tolist()
        if not all(map(math.isfinite, values)):
            return self.solve(p)
        start = self._start(tuple([value == 0 for value in values]), 0)
        place = np.array([math.log(abs(value) or 1e-300) for value in values])
        their_start, guess = self._recent.nearest(place) or (None, start.roots)
        roots = guess.copy()
        # Their number proves nothing unless the same coefficients vanish.
        if their_start is start and self._code.are_all_roots(roots, start.equations, coefficients):
            found = Solutions(roots, roots[:0], start.whole, True, start.singular_faces)
        else:
            found = self.solve(p)
        if found.simple and found.regular.shape == start.roots.shape:
            self._recent.add(place, (start, found.regular))
        return found

    def solve_rows(self, p: Floats) -> list[tuple[list[int], Complexes]]:
        """Groups of row numbers, with each row's roots. Rows at which the plain count does not settle it are left out.

        A row starts from the roots of a near one, so this is several times cheaper than `solve` on a grid.
        """
        coefficients = self._coefficients(np.empty((len(p), 0)), p)
        groups: dict[bytes, list[int]] = {}
        zeros = coefficients == 0
        for row in np.flatnonzero(np.isfinite(coefficients).all(axis=1)).tolist():
            groups.setdefault(zeros[row].tobytes(), []).append(row)
        found = []
        for rows in groups.values():
            start = self._start(tuple(zeros[rows[0]].tolist()), 0)
            if start.whole and not start.singular_faces:
                roots, confirmed = self._solve_group(start, coefficients[rows])
                found.append((np.array(rows)[confirmed].tolist(), roots[confirmed]))
        return found

    def _solve_group(self, start: Start, coefficients: Floats) -> tuple[Complexes, Bools]:
        targets = coefficients.astype(complex)
        roots, confirmed = np.empty((len(targets), *start.roots.shape), complex), np.zeros(len(targets), bool)
        row = 0
        while row < len(targets):
            roots[row] = self._towards(self._relay_near(coefficients[row]), targets[row], _CARE[0]).x
            row = max(row + 1, self._code.solve_onwards(start.equations, coefficients, row, roots, confirmed))
        return roots, confirmed

    def _off_poles(self, x: Complexes, coefficients: Complexes) -> Bools:
        code = self._code
        values, sizes = (
            np.abs(code.values(each, x, coefficients)) for each in (code.polynomials.poles, code.pole_sizes)
        )
        return np.asarray((values > ON_POLE * sizes).all(axis=1))

    def _limits(self, ends: Ends, regular: Complexes, coefficients: Complexes) -> tuple[Complexes, bool]:
        """The finite limits, off the poles, of the paths that gave out; and whether one may lie on a curve of roots."""
        code, orders = self._code, ends.orders
        rows = np.flatnonzero((ends.s > 0) & (orders > -_ORDER).all(axis=1))
        # At a pole, a denominator falls about as fast as the path moves.
        here = code.values(code.polynomials.poles, ends.x[rows], coefficients)
        motion = code.values(code.polynomials.poles, ends.x[rows] + ends.slopes[rows], coefficients) - here
        rows = rows[(np.abs(motion) < _ORDER * np.abs(here)).all(axis=1)]
        limits = np.where(orders[rows] > _ORDER, 0, ends.x[rows])
        marks = np.where(orders[rows] > _ORDER, 0, ends.marks[rows])
        found, on_curve = [], False
        for k in np.flatnonzero(first_of_each(limits, _CLUSTER)):
            cluster = close(limits[k : k + 1], limits, _CLUSTER)[0]
            exact = regular[close(limits[k : k + 1], regular, _CLUSTER)[0]]
            if len(exact):
                found.append(exact[np.abs(exact / np.where(limits[k] == 0, 1, limits[k]) - 1).sum(axis=1).argmin()])
            elif cluster.sum() > 1:
                found.append(marks[cluster].mean(axis=0))
            else:  # an isolated multiple root would have drawn several paths
                found.append(limits[k])
                on_curve = True
        return np.array(found, complex).reshape(-1, code.n), on_curve


def _same_roots(some: Complexes, others: Complexes) -> bool:
    return len(some) == len(others) and bool(close(some, others, SAME_ROOT).any(axis=1).all())


def homotopy_for(system: System, params: Values) -> Homotopy | None:
    """None if the model is not rational at these values, or too large. Exponents take their current values."""
    values = [float(evaluate(exponent, params)) for exponent in variable_exponents(system)]
    if not all(value.is_integer() and abs(value) <= MAX_POWER for value in values):
        return None
    return _homotopy(system, tuple(values))


@model_cache
def variable_exponents(system: System) -> list[Expr]:
    """The exponents of states that are formulas in the parameters."""
    constants = frozenset(system.params)
    nodes = (node for equation in system.steady_equations for node in walk(equation))
    powers = (n.args for n in nodes if isinstance(n, Apply) and n.op == "^" and not leaves(n.args[0]) <= constants)
    return list(dict.fromkeys(e for _, e in powers if not isinstance(e, Number) and leaves(e) <= constants))


@model_cache
def _homotopy(system: System, exponents: tuple[float, ...]) -> Homotopy | None:
    fixed = dict(zip(variable_exponents(system), exponents, strict=True))

    def fix(node: Expr) -> Expr | None:
        if isinstance(node, Apply) and node.op == "^" and node.args[1] in fixed:
            return Apply("^", (rewrite(node.args[0], fix), Number(fixed[node.args[1]])))
        return None

    if sum(map(size, system.steady_equations)) > _MAX_POLYNOMIAL_SIZE or system.size > _MAX_STATES:
        return None
    try:
        polynomials = Polynomials([rewrite(equation, fix) for equation in system.steady_equations], system.states)
        if sum(map(size, polynomials.numerators)) > _MAX_POLYNOMIAL_SIZE or math.prod(polynomials.degrees) > FULL.paths:
            return None
        return Homotopy(polynomials, system)
    except (NotRationalError, ModelError):
        return None
