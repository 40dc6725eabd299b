"""The equilibrium conditions of a rational model as polynomials, with nothing expanded.

Each largest part of an equation that holds no state becomes one coefficient, so `exp(-m*tau)` or `1/K` is no obstacle.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce

from ....model.formulas.calculus import add, divide, multiply, negate, power, subtract
from ....model.formulas.expression import ONE, ZERO, Apply, Expr, Name, Number, apply, leaves

MAX_POWER = 30

Fraction = tuple[Expr, Counter[Expr]]
"""A numerator, and the factors of the denominator with their powers."""


class NotRationalError(Exception):
    """An equation is not a ratio of polynomials in the states."""


class Polynomials:
    """`numerators` vanish at every equilibrium; those roots at which one of `poles` vanishes are not equilibria."""

    def __init__(self, equations: Sequence[Expr], states: Sequence[Name]) -> None:
        self._states = frozenset(states)
        self.coefficients: dict[Expr, Name] = {}
        self._poles: dict[Expr, None] = {}
        self.numerators = [self._fraction(equation)[0] for equation in equations]
        self.poles = list(self._poles)
        self.degrees = [self._degree(numerator) for numerator in self.numerators]

    def _coefficient(self, expr: Expr) -> Fraction:
        if expr not in (ZERO, ONE):
            expr = self.coefficients.setdefault(expr, Name(f"#{len(self.coefficients)}"))
        return expr, Counter()

    def _fraction(self, expr: Expr) -> Fraction:
        if self._states.isdisjoint(leaves(expr)):
            return self._coefficient(expr)
        if not isinstance(expr, Apply):
            return expr, Counter()
        if expr.op == "^":
            return self._power(expr, 1)
        if expr.op not in ("+", "-", "*", "/", "neg"):
            raise NotRationalError
        top, below = self._fraction(expr.args[0])
        if expr.op == "neg":
            return negate(top), below
        other, under = (self._reciprocal if expr.op == "/" else self._fraction)(expr.args[1])
        if expr.op in "*/":
            return multiply(top, other), below + under
        common = below | under
        combine = add if expr.op == "+" else subtract
        return combine(multiply(top, _product(common - below)), multiply(other, _product(common - under))), common

    def _reciprocal(self, expr: Expr) -> Fraction:
        if self._states.isdisjoint(leaves(expr)):
            return self._coefficient(divide(ONE, expr))
        if isinstance(expr, Apply) and expr.op == "^":
            return self._power(expr, -1)
        if isinstance(expr, Apply) and expr.op == "*":
            (top, below), (other, under) = map(self._reciprocal, expr.args)
            return multiply(top, other), below + under
        top, below = self._fraction(expr)
        self._poles[top] = None
        return _product(below), Counter([top])

    def _power(self, expr: Apply, sign: int) -> Fraction:
        base, exponent = expr.args
        if not (
            isinstance(exponent, Number) and float(exponent.value).is_integer() and abs(exponent.value) <= MAX_POWER
        ):
            raise NotRationalError
        top, below = (self._fraction if sign * exponent.value >= 0 else self._reciprocal)(base)
        times = abs(int(exponent.value))
        return power(top, Number(times)), Counter({factor: count * times for factor, count in below.items()})

    def _degree(self, expr: Expr) -> int:
        if self._states.isdisjoint(leaves(expr)):
            return 0
        if not isinstance(expr, Apply):
            return 1
        if expr.op == "^" and isinstance(expr.args[1], Number):
            return self._degree(expr.args[0]) * int(expr.args[1].value)
        degrees = list(map(self._degree, expr.args))
        return sum(degrees) if expr.op == "*" else max(degrees)


def _product(factors: Counter[Expr]) -> Expr:
    powers: list[Expr] = [f if n == 1 else apply("^", f, Number(n)) for f, n in factors.items() if n]
    return reduce(multiply, [ONE, *powers])
