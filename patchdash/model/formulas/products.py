"""A formula as a sum of products, for whatever must know which gains and losses an equation is made of.

Unlike `terms.Expander`, this opens sums of parameters and gathers nothing, so that `(b - d)*N` stays two terms.
"""

from collections import Counter
from dataclasses import dataclass
from functools import reduce

from ..caches import cached_property
from .expression import Apply, Delayed, Expr, Name, Number, apply, leaves, size, spend
from .printing import to_text
from .terms import operands

# Multiplying out can double the terms at every bracket, so a product that would have more is left whole.
MAX_TERMS_OF_A_PRODUCT = 256
MAX_FACTORS = 40
_MAX_EXPANDED_POWER = 4
_GROWTH = 2  # nor may any part have more terms than this many times its size, which bounds the whole


@dataclass(frozen=True)
class Term:
    """`coefficient` times the `factors`, over the `divisors`."""

    coefficient: float
    factors: tuple[Expr, ...] = ()
    divisors: tuple[Expr, ...] = ()

    @cached_property
    def key(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The same for terms that differ only in their coefficients, or in the order of their sums and products."""
        return tuple(sorted(map(unordered_text, self.factors))), tuple(sorted(map(unordered_text, self.divisors)))

    @cached_property
    def leaves(self) -> frozenset[Name | Delayed]:
        return frozenset().union(*map(leaves, (*self.factors, *self.divisors)))

    @property
    def size(self) -> int:
        return 1 + sum(map(size, (*self.factors, *self.divisors)))

    def is_multiple_of(self, name: str) -> bool:
        """Whether `name`, or a power of it, is among the factors."""
        bases = (each.args[0] if isinstance(each, Apply) and each.op == "^" else each for each in self.factors)
        return Name(name) in bases

    def scaled(self, coefficient: float) -> "Term":
        """The same product with another coefficient."""
        return Term(coefficient, self.factors, self.divisors)

    @property
    def magnitude(self) -> Expr:
        """The term as a formula, without its sign."""
        amount = abs(self.coefficient)
        number = () if amount == 1 and self.factors else (Number(amount),)
        above = _product((*number, *self.factors))
        return apply("/", above, _product(self.divisors)) if self.divisors else above


def _product(factors: tuple[Expr, ...]) -> Expr:
    powers = [
        each if count == 1 else apply("^", each, Number(float(count))) for each, count in Counter(factors).items()
    ]
    return reduce(lambda left, right: apply("*", left, right), powers)


def total(parts: list[Expr]) -> Expr:
    """The sum, taken in pairs so that the tree stays shallow."""
    if len(parts) == 1:
        return parts[0]
    half = (len(parts) + 1) // 2
    return apply("+", total(parts[:half]), total(parts[half:]))


def unordered_text(expr: Expr) -> str:
    """Text that is the same for `h + N` and `N + h`. It is for comparing, not for reading."""
    if not isinstance(expr, Apply):
        return to_text(expr)
    if expr.op in ("+", "*"):
        return f"{expr.op}({','.join(sorted(map(unordered_text, operands(expr, expr.op))))})"
    return f"{expr.op}({','.join(map(unordered_text, expr.args))})"


def _times(left: list[Term], right: list[Term]) -> list[Term] | None:
    """None if the product would be too large."""
    if len(left) * len(right) > max(MAX_TERMS_OF_A_PRODUCT, len(left), len(right)):
        return None
    spend(len(left) * len(right))
    found = [
        Term(a.coefficient * b.coefficient, a.factors + b.factors, a.divisors + b.divisors) for a in left for b in right
    ]
    return found if all(len(term.factors) + len(term.divisors) <= MAX_FACTORS for term in found) else None


def _reciprocal(expr: Expr) -> Term:
    parts = _expanded(expr) if not (isinstance(expr, Apply) and expr.op in ("+", "-")) else []
    if len(parts) == 1 and parts[0].coefficient != 0:
        return Term(1 / parts[0].coefficient, parts[0].divisors, parts[0].factors)
    return Term(1.0, (), (expr,))


def _power(base: Expr, exponent: Expr) -> list[Term] | None:
    if not (isinstance(exponent, Number) and exponent.value in range(1, _MAX_EXPANDED_POWER + 1)):
        return None
    parts = _expanded(base)
    found: list[Term] | None = parts
    for _ in range(int(exponent.value) - 1):
        found = _times(found, parts) if found else None
    return found


def _expanded(expr: Expr) -> list[Term]:
    if isinstance(expr, Number):
        return [Term(expr.value)]
    found = None
    if isinstance(expr, Apply):
        left, right = expr.args[0], expr.args[-1]
        match expr.op:
            case "+":
                found = _expanded(left) + _expanded(right)
            case "-":
                found = _expanded(left) + [term.scaled(-term.coefficient) for term in _expanded(right)]
            case "neg":
                found = [term.scaled(-term.coefficient) for term in _expanded(left)]
            case "*":
                found = _times(_expanded(left), _expanded(right))
            case "/":
                found = _times(_expanded(left), [_reciprocal(right)])
            case "^":
                found = _power(left, right)
    if found is None or (isinstance(expr, Apply) and len(found) > expr.size * _GROWTH):
        return [Term(1.0, (expr,))]
    return found


def multiplied_out(expr: Expr) -> list[Term]:
    """Terms that add up to `expr`. Like terms are not gathered, since a birth and a death do not cancel.

    Denominators and the arguments of functions stay as they are, and so does a product that is too large.

    >>> from .parser import parse
    >>> [(term.coefficient, to_text(term.magnitude)) for term in multiplied_out(parse("r*N*(1 - N/K)"))]
    [(1.0, 'r*N'), (-1.0, 'r*N^2/K')]
    """
    return [term for term in _expanded(expr) if term.coefficient != 0]


def summands(expr: Expr) -> list[tuple[int, Expr]]:
    """The terms as they were written, each with its sign, 1 or -1. Nothing is multiplied out."""
    if isinstance(expr, Apply) and expr.op in ("+", "-"):
        return [*summands(expr.args[0]), (1 if expr.op == "+" else -1, expr.args[1])]
    return [(1, expr)]
