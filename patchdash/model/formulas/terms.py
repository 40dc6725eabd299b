"""Multiply a formula out into terms, so that the same flow can be recognised in two equations."""

import random
from collections import Counter
from collections.abc import Hashable, Mapping

from .calculus import add, divide, multiply, negate
from .expression import ONE, Apply, Expr, Name, Number, leaves

# A product that would give more terms than this is left unexpanded, which bounds the work.
MAX_TERMS = 400
_MAX_POWER = 30
# A difference this small beside its two sides is rounding.
_CANCELLED = 1e-13

Monomial = frozenset[tuple[Hashable, int]]
"""The factors of a term that vary, each with its power."""

Terms = dict[Monomial, Expr]
"""The constant coefficient of each monomial."""


class Expander:
    """Expands formulas in which only `constants` stay fixed. Equal monomials are certainly equal functions."""

    def __init__(self, constants: frozenset[Name]) -> None:
        self._constants = constants
        self._expanded: dict[Expr, Terms] = {}
        self._keys: dict[Expr, Hashable] = {}
        self._factors: dict[Hashable, tuple[int, Expr]] = {}

    def terms(self, expr: Expr) -> Terms:
        if expr not in self._expanded:
            self._expanded[expr] = self._expand(expr)
        return self._expanded[expr]

    def formula(self, factor: Hashable) -> Expr:
        """A factor of a monomial, as it was first written."""
        return self._factors[factor][1]

    def rank(self, factor: Hashable) -> int:
        """Orders the factors by first appearance, which unlike the order of a set is the same in every process."""
        return self._factors[factor][0]

    def _expand(self, expr: Expr) -> Terms:
        if leaves(expr) <= self._constants:
            return {frozenset(): expr}
        match expr:
            case Apply("neg", (inner,)):
                return _negated(self.terms(inner))
            case Apply("+", (left, right)):
                return _sum(self.terms(left), self.terms(right))
            case Apply("-", (left, right)):
                return _sum(self.terms(left), _negated(self.terms(right)))
            case Apply("*", (left, right)) if len(self.terms(left)) * len(self.terms(right)) <= MAX_TERMS:
                return _product(self.terms(left), self.terms(right))
            case Apply("/", (left, right)):
                return _product(self.terms(left), self._reciprocal(right))
            case Apply("^", (base, Number(exponent))) if exponent in range(1, _MAX_POWER + 1):
                return self._factor(base, int(exponent))
        return self._factor(expr, 1)

    def _reciprocal(self, expr: Expr) -> Terms:
        if len(self.terms(expr)) > 1:
            return self._factor(expr, -1)
        ((monomial, coefficient),) = self.terms(expr).items()
        return {frozenset((factor, -power) for factor, power in monomial): divide(ONE, coefficient)}

    def _factor(self, expr: Expr, power: int) -> Terms:
        self._factors.setdefault(self._key(expr), (len(self._factors), expr))
        return {frozenset({(self._key(expr), power)}): ONE}

    def _key(self, expr: Expr) -> Hashable:
        """The same for formulas that differ only in the order of their sums and products."""
        if not isinstance(expr, Apply):
            return expr
        if expr not in self._keys:
            if expr.op in ("+", "*"):
                self._keys[expr] = expr.op, frozenset(Counter(map(self._key, operands(expr, expr.op))).items())
            else:
                self._keys[expr] = expr.op, tuple(map(self._key, expr.args))
        return self._keys[expr]


class Probe:
    """Evaluates at random values, to tell if a coefficient is identically 0. `pins` gives some names a formula instead.

    A function such as `max` gets a random value too, so that it never passes for 0.
    """

    def __init__(self, pins: Mapping[str, Expr], seed: int) -> None:
        self._pins, self._random = pins, random.Random(seed)
        self._values: dict[Expr, float] = {}

    def value(self, expr: Expr) -> float:
        if expr not in self._values:
            self._values[expr] = self._compute(expr)
        return self._values[expr]

    def _compute(self, expr: Expr) -> float:
        match expr:
            case Number(value):
                return value
            case Name(name) if self._pins.get(name, expr) != expr:
                return self.value(self._pins[name])
            case Apply("neg", (inner,)):
                return -self.value(inner)
            case Apply("+", (left, right)):
                return difference(self.value(left), -self.value(right))
            case Apply("-", (left, right)):
                return difference(self.value(left), self.value(right))
            case Apply("*", (left, right)):
                return self.value(left) * self.value(right)
            case Apply("/", (left, right)) if self.value(right):
                return self.value(left) / self.value(right)
        return self._random.uniform(0.5, 2)


def difference(a: float, b: float) -> float:
    """a - b, or 0 if that is only rounding."""
    return 0.0 if abs(a - b) <= _CANCELLED * abs(a) else a - b


def operands(expr: Expr, op: str) -> list[Expr]:
    """The parts of a chain such as a + b + c."""
    if isinstance(expr, Apply) and expr.op == op:
        return [part for arg in expr.args for part in operands(arg, op)]
    return [expr]


def _negated(terms: Terms) -> Terms:
    return {monomial: negate(coefficient) for monomial, coefficient in terms.items()}


def _sum(left: Terms, right: Terms) -> Terms:
    total = dict(left)
    for monomial, coefficient in right.items():
        _collect(total, monomial, coefficient)
    return total


def _product(left: Terms, right: Terms) -> Terms:
    total: Terms = {}
    for first, a in left.items():
        for second, b in right.items():
            powers = dict(first)
            for factor, power in second:
                powers[factor] = powers.get(factor, 0) + power
            _collect(total, frozenset(entry for entry in powers.items() if entry[1]), multiply(a, b))
    return total


def _collect(total: Terms, monomial: Monomial, coefficient: Expr) -> None:
    total[monomial] = add(total[monomial], coefficient) if monomial in total else coefficient
