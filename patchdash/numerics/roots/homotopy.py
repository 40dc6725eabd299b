"""Every isolated root of a rational model, by parameter homotopy (Morgan and Sommese, 1989).

The polynomials are solved once, from their total degree, at random complex coefficients. Every isolated root at the
real coefficients is the end of a path from one of those few roots.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...model.caches import model_cache
from ...model.errors import ModelError
from ...model.formulas.calculus import derivative, directional_derivative
from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import Apply, Delayed, Expr, Name, Number, leaves, rewrite, size, walk
from ...model.model import Values
from ..compile.codegen import ComplexEmitter, Function
from ..compile.jit import Bools, Complexes, Floats, Ints
from ..compile.system import System
from ..effort import FULL
from .path_tracking import CHECKPOINT, FREE, LOOSE, PINNED, SCRATCH_ROWS, track
from .polynomial import NotRationalError, Polynomials

MAX_POLYNOMIAL_SIZE = 4000
_ATTEMPTS = 3
_CELL = 0.2  # in the logarithm of each coefficient
_CARE = (0.03, 0.003, 0.0005)
# Two regular roots closer than this, relatively, are one root as far as rounding can tell.
SAME_ROOT = 1e-6


@dataclass(frozen=True)
class Ends:
    """Where paths ended. Those with `s` above 0 gave out on the way to a multiple root, a pole or infinity."""

    x: Complexes
    slopes: Complexes
    marks: Complexes
    s: Floats

    @property
    def orders(self) -> Floats:
        """The power of s that each coordinate follows: positive if it vanishes, negative if it diverges."""
        return (self.slopes / np.where(self.x == 0, 1, self.x)).real


@dataclass(frozen=True)
class Start:
    """The roots at random coefficients; `whole` is false if some are singular or could not be confirmed."""

    coefficients: Complexes
    roots: Complexes
    kinds: Ints
    whole: bool


def close(x: Complexes | Floats, y: Complexes | Floats, tolerance: float, floor: float = 0.0) -> Bools:
    """For each row of `x` and each of `y`, whether all coordinates agree relatively."""
    a, b = x[:, None], y[None]
    return np.asarray((np.abs(a - b) <= tolerance * np.maximum(np.abs(a), np.abs(b)) + floor).all(axis=2))


def first_of_each(x: Complexes | Floats, tolerance: float, floor: float = 0.0) -> Bools:
    """Which rows have no twin above them."""
    return (
        np.asarray(close(x, x, tolerance, floor).argmax(axis=1) == np.arange(len(x))) if len(x) else np.empty(0, bool)
    )


class Homotopy:
    def __init__(self, polynomials: Polynomials, states: Sequence[Name], params: Sequence[Name]) -> None:
        self.polynomials, self.states, self.n = polynomials, states, len(states)
        self.paths = math.prod(polynomials.degrees)
        names = list(polynomials.coefficients.values())
        speeds: dict[Name | Delayed, Expr] = {name: Name(f"d{name.name}") for name in names}
        outputs = [
            *polynomials.numerators,
            *(directional_derivative(numerator, speeds) for numerator in polynomials.numerators),
            *(derivative(numerator, state) for numerator in polynomials.numerators for state in states),
        ]
        self.function = Function(outputs, states, [*names, *speeds.values()], emitter=ComplexEmitter)
        self.coefficients = Function(list(polynomials.coefficients), [], params)
        self.start = lru_cache(maxsize=64)(self._start)
        self.relay = lru_cache(maxsize=256)(self._relay)

    def _track(
        self, x: Complexes, kinds: Ints, target: Complexes, log_ratio: Complexes, gamma: complex, care: float
    ) -> Ends:
        n, m = self.n, len(target)
        path = np.zeros((2, m + 1 + n), complex)
        path[0, :m], path[1, :m], path[0, m], path[0, m + 1 :] = target, log_ratio, gamma, self.polynomials.degrees
        ends = Ends(x.copy(), np.zeros_like(x), x.copy(), np.empty(len(x)))
        scratch = np.zeros((SCRATCH_ROWS + n, max(2 * m + 1, n * (n + 2))), complex)
        pivots = np.empty(n, np.int64)
        track(self.function.address, path, kinds, care, ends.x, ends.slopes, ends.marks, ends.s, scratch, pivots)
        return ends

    def values(self, exprs: Sequence[Expr], x: Complexes, coefficients: Complexes | Floats) -> Complexes:
        names = [name.name for name in (*self.states, *self.polynomials.coefficients.values())]
        known = dict(zip(names, [*x.T, *coefficients], strict=True))
        out = np.zeros((len(x), len(exprs)), complex)
        for k, expr in enumerate(exprs):
            out[:, k] = evaluate(expr, known)
        return out

    def off_poles(self, x: Complexes, coefficients: Complexes | Floats, distance: float) -> Bools:
        return np.asarray((np.abs(self.values(self.polynomials.poles, x, coefficients)) > distance).all(axis=1))

    def _start(self, zero: tuple[bool, ...], attempt: int) -> Start:
        """Coefficients that are zero stay zero, so a rate switched off sends no path to infinity."""
        random = np.random.default_rng(attempt)
        coefficients = np.exp(random.uniform(-0.3, 0.3, len(zero)) + 1j * _angles(random, len(zero)))
        coefficients[np.array(zero, bool)] = 0
        degrees = self.polynomials.degrees
        unity = [np.exp(2j * np.pi * np.arange(degree) / degree) for degree in degrees]
        starts = np.array(list(itertools.product(*unity)), complex).reshape(-1, self.n)
        loose = np.full(starts.shape, LOOSE, np.int64)
        roots, whole = starts[:0], False
        for repeat in range(4):  # until a fresh set of paths adds nothing
            gamma = np.exp(2j * np.pi * random.random())
            ends = self._track(starts, loose, coefficients, np.zeros_like(coefficients), gamma, _CARE[1])
            regular = ends.x[(ends.s == 0) & (np.abs(ends.x).max(axis=1) < 1e6)]
            regular = regular[self.off_poles(regular, coefficients, 1e-6)]
            known, roots = len(roots), np.concatenate([roots, regular])
            roots = roots[first_of_each(roots, SAME_ROOT, 1e-8)]
            if repeat and len(roots) == known:
                bounded = (ends.s > 0) & (np.abs(ends.slopes) < 0.05 * (1 + np.abs(ends.x))).all(axis=1)
                singular = self.off_poles(ends.x[bounded], coefficients, 0.05).any()
                whole = not singular and self._regular(roots, coefficients) and 0 not in degrees
                break
        vanishing = np.abs(roots) < 1e-8
        roots[vanishing] = 0
        nearby = roots * (1 + random.random(roots.shape))
        by_itself = self.values(self.polynomials.numerators, nearby, coefficients) == 0
        invariant = (by_itself | ~vanishing).all(axis=1, keepdims=True)
        return Start(coefficients, roots, np.where(vanishing, np.where(invariant, PINNED, LOOSE), FREE), whole)

    def _regular(self, roots: Complexes, coefficients: Complexes) -> bool:
        entries = [derivative(numerator, state) for numerator in self.polynomials.numerators for state in self.states]
        jacobians = self.values(entries, roots, coefficients).reshape(-1, self.n, self.n)
        jacobians *= 1 + np.abs(roots[:, None])
        jacobians /= 1e-6 + np.abs(jacobians).max(axis=2, keepdims=True)
        return bool((np.linalg.svd(jacobians, compute_uv=False)[:, -1] > 1e-9).all())

    def _towards(self, start: Start, target: Complexes, care: float) -> Ends:
        zero = target == 0
        log_ratio = np.log(np.where(zero, 1, start.coefficients) / np.where(zero, 1, target))
        return self._track(start.roots, start.kinds, target, log_ratio, 0, care)

    def _relay(self, cell: tuple[complex, ...]) -> Start:
        """The roots just off the real axis near `cell`, from where every path to a target in that cell is short.

        It depends on the cell alone, never on earlier requests, so results repeat to the last digit.
        """
        centre = np.array(cell, complex)
        start = self.start(tuple((centre == 0).tolist()), 0)
        near = centre * np.exp(0.5j * _CELL * np.angle(start.coefficients))
        ends = self._towards(start, near, _CARE[0])
        if ends.s.any() or not first_of_each(ends.x, SAME_ROOT).all():
            return start
        return Start(near, ends.x, start.kinds, start.whole)

    def solve(self, target: Floats) -> tuple[Ends, bool]:
        """The ends of all paths at the coefficients `target`, and whether they account for every isolated root."""
        values = target.tolist()
        cell = tuple(
            c and math.copysign(math.exp(_CELL * round(min(math.log(abs(c)), 700) / _CELL)), c) for c in values
        )
        for attempt in range(_ATTEMPTS):
            start = self.start(tuple(c == 0 for c in values), attempt) if attempt else self.relay(cell)
            ends = self._towards(start, target.astype(complex), _CARE[attempt])
            loose = start.kinds == LOOSE
            ends.x[loose] = ends.marks[loose] = ends.slopes[loose] = 0
            jumped = not first_of_each(ends.x[ends.s == 0], 1e-10).all()
            if sound := not jumped and bool((ends.s <= 1e4 * CHECKPOINT).all()):
                break
        return ends, sound and start.whole


def _angles(random: np.random.Generator, count: int) -> Floats:
    """Well away from the real axis, on which roots collide."""
    return np.asarray(random.uniform(0.3, 2.0, count) * random.choice([-1, 1], count))


def homotopy_for(system: System, params: Values) -> Homotopy | None:
    """None if the model is not rational at these values, or too large. Exponents take their current values."""
    return _homotopy(system, tuple((e, float(evaluate(e, params))) for e in _exponents(system)))


@model_cache
def _exponents(system: System) -> list[Expr]:
    constants = frozenset(system.params)
    nodes = (node for equation in system.steady_equations for node in walk(equation))
    powers = (n.args for n in nodes if isinstance(n, Apply) and n.op == "^" and not leaves(n.args[0]) <= constants)
    return list(dict.fromkeys(e for _, e in powers if not isinstance(e, Number) and leaves(e) <= constants))


@model_cache
def _homotopy(system: System, exponents: tuple[tuple[Expr, float], ...]) -> Homotopy | None:
    fixed = dict(exponents)

    def fix(node: Expr) -> Expr | None:
        if isinstance(node, Apply) and node.op == "^" and node.args[1] in fixed:
            return Apply("^", (rewrite(node.args[0], fix), Number(fixed[node.args[1]])))
        return None

    if sum(map(size, system.steady_equations)) > MAX_POLYNOMIAL_SIZE or system.size > 12:
        return None
    try:
        polynomials = Polynomials([rewrite(equation, fix) for equation in system.steady_equations], system.states)
        if sum(map(size, polynomials.numerators)) > MAX_POLYNOMIAL_SIZE or math.prod(polynomials.degrees) > FULL.paths:
            return None
        return Homotopy(polynomials, system.states, system.params)
    except (NotRationalError, ModelError):
        return None
