"""Compile a formula into bounds on its value, while some of its variables range over intervals.

This is the natural interval extension (Moore, Kearfott and Cloud, Introduction to Interval Analysis), without directed
rounding. Zero times anything is zero, since an infinite bound stands for values that are large but finite.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ...model.formulas.expression import ZERO, Apply, Delayed, Expr, Name, Number, apply, leaves
from .codegen import Emitter, Function
from .operands import Real, Truth

Ranges = Mapping[Name | Delayed, tuple[Expr, Expr]]

_RISING = ("exp", "atan", "sinh", "tanh", "erf", "floor", "ceil")
_RISING_FROM_ZERO = ("log", "log10", "sqrt")


class _Interval(NamedTuple):
    low: Real
    high: Real


def enclosure(exprs: Sequence[Expr], ranges: Ranges, inputs: Sequence[Expr], params: Sequence[Expr]) -> Function:
    """A function that gives a row (lower bound, upper bound) for each of `exprs`.

    `ranges` holds the ends of each variable's interval, as formulas of `inputs`, `params` and t.
    """
    return Function(exprs, inputs, params, shape=(len(exprs), 2), emitter=partial(_IntervalEmitter, ranges))


class _IntervalEmitter(Emitter):
    def __init__(self, ranges: Ranges, inputs: Sequence[Expr], params: Sequence[Expr]) -> None:
        super().__init__(inputs, params)
        self._ranging = frozenset(ranges)
        self._intervals: dict[Expr, _Interval] = {
            leaf: _Interval(self._point(low), self._point(high)) for leaf, (low, high) in ranges.items()
        }

    def store(self, index: int, expr: Expr) -> None:
        for part, bound in enumerate(self._interval(expr)):
            self.put(2 * index + part, bound.register)

    def _point(self, node: Expr) -> Real:
        return Real(self, self.value(node))

    def _interval(self, node: Expr) -> _Interval:
        if node not in self._intervals:
            if self._ranging.isdisjoint(leaves(node)):
                self._intervals[node] = _Interval(self._point(node), self._point(node))
            else:
                assert isinstance(node, Apply), node
                self._intervals[node] = self._enclose(node)
        return self._intervals[node]

    def _enclose(self, node: Apply) -> _Interval:
        if (equivalent := _in_other_terms(node)) is not None:
            return self._interval(equivalent)
        args = list(map(self._interval, node.args))
        u, v = args[0], args[-1]
        match node.op:
            case "+":
                return _Interval(u.low + v.low, u.high + v.high)
            case "-":
                return _Interval(u.low - v.high, u.high - v.low)
            case "neg":
                return _Interval(-u.high, -u.low)
            case "*" if node.args[0] == node.args[1]:
                return _product(_absolute(u), _absolute(u))
            case "*":
                return _product(u, v)
            case "/":
                return _product(u, _reciprocal(v))
            case "^":
                return _power(u, v)
            case "abs":
                return _absolute(u)
            case "min":
                return _Interval(u.low.at_most(v.low), u.high.at_most(v.high))
            case "max":
                return _Interval(u.low.at_least(v.low), u.high.at_least(v.high))
            case "cos":
                return _cosine(u)
            case "cosh":
                return _rising("cosh", _absolute(u))
            case "asin":
                return _rising("asin", _Interval(u.low.at_least(-1.0), u.high.at_most(1.0)))
            case "mod":
                return _Interval(v.low.at_most(0.0), v.high.at_least(0.0))
            case "atan2":
                return _Interval(self._point(Number(-math.pi)), self._point(Number(math.pi)))
            case "<" | "<=":
                return _truth(u.high.compare(node.op, v.low), u.low.compare(node.op, v.high))
            case "if":
                return _either(_absolute(u), args[1], v)
            case op if op in _RISING_FROM_ZERO:
                return _rising(op, _Interval(u.low.at_least(0.0), u.high))
        assert node.op in _RISING, node.op
        return _rising(node.op, u)


def _in_other_terms(node: Apply) -> Expr | None:
    u, v = node.args[0], node.args[-1]
    one, quarter_turn = Number(1.0), Number(math.pi / 2)
    match node.op:
        case ">" | ">=":
            return apply(node.op.replace(">", "<"), v, u)
        case "!=":
            return apply("<", ZERO, apply("abs", apply("-", u, v)))
        case "==":
            return apply("not", apply("!=", u, v))
        case "not":
            return apply("if", u, ZERO, one)
        case "and":
            return apply("if", u, apply("!=", v, ZERO), ZERO)
        case "or":
            return apply("if", u, one, apply("!=", v, ZERO))
        case "heaviside":
            return apply("<=", ZERO, u)
        case "sign":
            return apply("-", apply("<", ZERO, u), apply("<", u, ZERO))
        case "sin":
            return apply("cos", apply("-", u, quarter_turn))
        case "tan":
            return apply("/", apply("sin", u), apply("cos", u))
        case "acos":
            return apply("-", quarter_turn, apply("asin", u))
    return None


def _rising(op: str, u: _Interval) -> _Interval:
    return _Interval(u.low.apply(op), u.high.apply(op))


def _truth(certain: Truth, possible: Truth) -> _Interval:
    return _Interval(certain.choose(1.0, 0.0), possible.choose(1.0, 0.0))


def _absolute(u: _Interval) -> _Interval:
    return _Interval(u.low.at_least(-u.high).at_least(0.0), abs(u.low).at_least(abs(u.high)))


def _times(a: Real, b: Real) -> Real:
    return (a.compare("==", 0.0) | b.compare("==", 0.0)).choose(0.0, a * b)


def _product(u: _Interval, v: _Interval) -> _Interval:
    a, b, c, d = (_times(left, right) for left in u for right in v)
    return _Interval(a.at_most(b).at_most(c.at_most(d)), a.at_least(b).at_least(c.at_least(d)))


def _reciprocal(v: _Interval) -> _Interval:
    above, below = v.low >= 0.0, v.high <= 0.0
    of_low, of_high = 1.0 / abs(v.low), 1.0 / abs(v.high)
    low = above.choose(of_high, below.choose(-of_high, -math.inf))
    return _Interval(low, above.choose(of_low, below.choose(-of_low, math.inf)))


def _power(u: _Interval, v: _Interval) -> _Interval:
    """A negative base has a power only if the exponent is whole, and a negative one only if that is odd."""
    size = _rising("exp", _product(v, _rising("log", _absolute(u))))
    may_be_odd = (v.low < v.high) | (v.low - (v.low / 2.0).apply("floor") * 2.0).compare("==", 1.0)
    low = (may_be_odd & (u.low < 0.0)).choose(-size.high, size.low)
    return _Interval(low, (may_be_odd & v.low.compare("==", v.high) & (u.high <= 0.0)).choose(-size.low, size.high))


def _cosine(u: _Interval) -> _Interval:
    def reaches(angle: float) -> Truth:
        first, last = ((end - angle) / (2 * math.pi) for end in u)
        return ~(last.apply("floor") < first)

    a, b = u.low.apply("cos"), u.high.apply("cos")
    return _Interval(reaches(math.pi).choose(-1.0, a.at_most(b)), reaches(0.0).choose(1.0, a.at_least(b)))


def _either(size_of_test: _Interval, yes: _Interval, no: _Interval) -> _Interval:
    always, never = size_of_test.low > 0.0, size_of_test.high <= 0.0
    low = always.choose(yes.low, never.choose(no.low, yes.low.at_most(no.low)))
    return _Interval(low, always.choose(yes.high, never.choose(no.high, yes.high.at_least(no.high))))
