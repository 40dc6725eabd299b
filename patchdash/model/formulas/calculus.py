"""Derivatives and related rewrites. Nothing is expanded, so the work is bounded by the size of the tree."""

import math
from collections.abc import Callable, Mapping

from .expression import ONE, ZERO, Apply, Delayed, Expr, Name, Number, apply, leaves


def add(a: Expr, b: Expr) -> Expr:
    if a == ZERO:
        return b
    return a if b == ZERO else apply("+", a, b)


def negate(a: Expr) -> Expr:
    return Number(0.0 - a.value) if isinstance(a, Number) else apply("neg", a)


def subtract(a: Expr, b: Expr) -> Expr:
    if isinstance(a, Number) and isinstance(b, Number):
        return Number(a.value - b.value)
    if b == ZERO:
        return a
    return negate(b) if a == ZERO else apply("-", a, b)


def multiply(a: Expr, b: Expr) -> Expr:
    if ZERO in (a, b):
        return ZERO
    if a == ONE:
        return b
    return a if b == ONE else apply("*", a, b)


def divide(a: Expr, b: Expr) -> Expr:
    return a if a == ZERO or b == ONE else apply("/", a, b)


def power(a: Expr, b: Expr) -> Expr:
    if b == ZERO:
        return ONE
    return a if b == ONE else apply("^", a, b)


def _square(a: Expr) -> Expr:
    return multiply(a, a)


_SLOPES: dict[str, Callable[[Expr], Expr]] = {
    "neg": lambda u: Number(-1.0),
    "exp": lambda u: apply("exp", u),
    "log": lambda u: divide(ONE, u),
    "log10": lambda u: divide(Number(1 / math.log(10)), u),
    "sqrt": lambda u: divide(Number(0.5), apply("sqrt", u)),
    "abs": lambda u: apply("sign", u),
    "sin": lambda u: apply("cos", u),
    "cos": lambda u: negate(apply("sin", u)),
    "tan": lambda u: add(ONE, _square(apply("tan", u))),
    "asin": lambda u: divide(ONE, apply("sqrt", subtract(ONE, _square(u)))),
    "acos": lambda u: divide(Number(-1.0), apply("sqrt", subtract(ONE, _square(u)))),
    "atan": lambda u: divide(ONE, add(ONE, _square(u))),
    "sinh": lambda u: apply("cosh", u),
    "cosh": lambda u: apply("sinh", u),
    "tanh": lambda u: subtract(ONE, _square(apply("tanh", u))),
    "erf": lambda u: multiply(Number(2 / math.sqrt(math.pi)), apply("exp", negate(_square(u)))),
}


def derivative(expr: Expr, by: Name | Delayed) -> Expr:
    """The partial derivative. A delayed state counts as a variable of its own."""
    return directional_derivative(expr, {by: ONE})


def directional_derivative(expr: Expr, direction: Mapping[Name | Delayed, Expr]) -> Expr:
    """The sum over leaves v of `direction[v]` times the partial derivative by v. Steps have slope zero."""
    moving = frozenset(direction)
    done: dict[Expr, Expr] = {}
    steep: set[Expr] = set()  # nodes whose slope may be infinite where their value is not, as that of √x is at 0

    def slope(node: Expr) -> Expr:
        if isinstance(node, Number) or moving.isdisjoint(leaves(node)):
            return ZERO
        if not isinstance(node, Apply):
            return direction[node]
        if node not in done:
            done[node] = _chain_rule(node, list(map(slope, node.args)), steep)
            if _is_root(node) or not steep.isdisjoint(node.args):
                steep.add(node)
        return done[node]

    return slope(expr)


def _is_root(node: Apply) -> bool:
    exponent = node.args[-1]
    return node.op == "sqrt" or (node.op == "^" and not (isinstance(exponent, Number) and exponent.value % 1 == 0))


def _vanishing_with(factor: Expr, term: Expr) -> Expr:
    """`term`, or 0 where `factor` is: the slope of x √x at 0 is 0, although the product rule gives 0 times infinity."""
    return term if term == ZERO or isinstance(factor, Number) else apply("if", factor, term, ZERO)


def _chain_rule(node: Apply, slopes: list[Expr], steep: set[Expr]) -> Expr:
    u, v, du, dv = node.args[0], node.args[-1], slopes[0], slopes[-1]
    match node.op:
        case "+":
            return add(du, dv)
        case "-":
            return subtract(du, dv)
        case "*" if v in steep and u not in steep:
            return add(multiply(du, v), _vanishing_with(u, multiply(u, dv)))
        case "*" if u in steep and v not in steep:
            return add(_vanishing_with(v, multiply(du, v)), multiply(u, dv))
        case "/" if v in steep and u not in steep:
            return divide(subtract(du, _vanishing_with(u, multiply(node, dv))), v)
        case "*":
            return add(multiply(du, v), multiply(u, dv))
        case "/":
            return divide(subtract(du, multiply(node, dv)), v)
        case "^":
            by_base = multiply(multiply(v, power(u, subtract(v, ONE))), du)
            by_exponent = apply("if", node, multiply(node, apply("log", u)), ZERO)  # 0^v stays 0
            return add(by_base, multiply(by_exponent, dv))
        case "min" | "max":
            return apply("if", apply("<" if node.op == "min" else ">", u, v), du, dv)
        case "if":
            return apply("if", u, slopes[1], dv)
        case "mod":
            return subtract(du, multiply(apply("floor", divide(u, v)), dv))
        case "atan2":
            return divide(subtract(multiply(v, du), multiply(u, dv)), add(_square(u), _square(v)))
    return multiply(_SLOPES[node.op](u), du) if node.op in _SLOPES else ZERO


def magnitude(expr: Expr) -> Expr:
    """The value with no cancellation between terms: the scale against which a residual counts as zero."""
    if isinstance(expr, Apply):
        if expr.op in ("+", "-", "*"):
            return apply("*" if expr.op == "*" else "+", *map(magnitude, expr.args))
        if expr.op == "/":
            return apply("/", magnitude(expr.args[0]), apply("abs", expr.args[1]))
        if expr.op == "neg":
            return magnitude(expr.args[0])
    return apply("abs", expr)
