"""A model's polynomials as machine code, with the calls that move their roots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....model.formulas.calculus import derivative, directional_derivative, multiply
from ....model.formulas.evaluate import evaluate
from ....model.formulas.expression import Delayed, Expr, Name, Number
from ...compile.codegen import ComplexEmitter, Function
from ...compile.jit import Bools, Complexes, Floats, Ints
from .neighbours import solve_from_neighbours
from .path_tracking import SCRATCH_ROWS, confirm, track
from .polynomial import Polynomials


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


class CompiledPolynomials:
    """Each call has scratch space of its own, so threads may share one of these."""

    def __init__(self, polynomials: Polynomials, states: Sequence[Name]) -> None:
        self.polynomials, self.states, self.n = polynomials, states, len(states)
        names = list(polynomials.coefficients.values())
        speeds: dict[Name | Delayed, Expr] = {name: Name(f"d{name.name}") for name in names}
        self.jacobian = [derivative(numerator, state) for numerator in polynomials.numerators for state in states]
        motions = [directional_derivative(numerator, speeds) for numerator in polynomials.numerators]
        outputs = [*polynomials.numerators, *motions, *self.jacobian]
        self._function = Function(outputs, states, [*names, *speeds.values()], emitter=ComplexEmitter)
        # How fast a denominator changes when each state grows at a rate of its own measures the size of its terms.
        growth: dict[Name | Delayed, Expr] = {x: multiply(Number(math.sqrt(k + 1)), x) for k, x in enumerate(states)}
        self.pole_sizes = [directional_derivative(pole, growth) for pole in polynomials.poles]
        self._poles = self._function
        if polynomials.poles:
            self._poles = Function([*polynomials.poles, *self.pole_sizes], states, names, emitter=ComplexEmitter)
        self._m = len(names)
        self._width = max(2 * self._m + 1, self.n * (self.n + 2), 2 * len(polynomials.poles))
        self._nudge = np.zeros((2, self._m + 1 + self.n), complex)  # a change of coefficients related to no symmetry
        self._nudge[1, : self._m] = np.exp(1j * np.arange(1, self._m + 1) ** 2)

    def _scratch(self) -> tuple[Complexes, Ints]:
        return np.zeros((SCRATCH_ROWS + self.n, self._width), complex), np.empty(self.n, np.int64)

    def values(self, exprs: Sequence[Expr], x: Complexes, coefficients: Complexes | Floats) -> Complexes:
        """A row for each row of `x`."""
        names = [name.name for name in (*self.states, *self.polynomials.coefficients.values())]
        known = dict(zip(names, [*x.T, *coefficients], strict=True))
        out = np.zeros((len(x), len(exprs)), complex)
        for k, expr in enumerate(exprs):
            out[:, k] = evaluate(expr, known)
        return out

    def track(
        self, x: Complexes, equations: Ints, target: Complexes, log_ratio: Complexes, gamma: complex, care: float
    ) -> Ends:
        m = self._m
        path = np.zeros((2, m + 1 + self.n), complex)
        path[0, :m], path[1, :m], path[0, m], path[0, m + 1 :] = target, log_ratio, gamma, self.polynomials.degrees
        ends = Ends(x.copy(), np.zeros_like(x), x.copy(), np.empty(len(x)))
        track(self._function.address, path, equations, care, ends.x, ends.slopes, ends.marks, ends.s, *self._scratch())
        return ends

    def are_all_roots(self, roots: Complexes, equations: Ints, coefficients: Complexes | Floats) -> bool:
        """Sharpens `roots` in place."""
        path = self._nudge.copy()
        path[0, : self._m] = coefficients
        code = self._function.address, self._poles.address, len(self.polynomials.poles)
        return confirm(*code, path, equations, roots, *self._scratch())

    def solve_onwards(self, equations: Ints, targets: Floats, first: int, roots: Complexes, confirmed: Bools) -> int:
        """See `solve_from_neighbours`."""
        code = np.array([self._function.address, self._poles.address, len(self.polynomials.poles)], np.int64)
        paths, spare = np.array([self._nudge, self._nudge]), (np.empty_like(roots[0]), np.empty(roots.shape[1]))
        return solve_from_neighbours(code, paths, equations, targets, first, roots, confirmed, *spare, *self._scratch())
