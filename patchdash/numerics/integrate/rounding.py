"""The rounding error in each rate, below which no error control can see.

It matters only to a state that is fed by terms that cancel: z' = x - y where x and y agree, or an empty patch in the
tail of the pulse tanh(t - a) - tanh(t - b), which rises from exactly 0 in steps of 1e-16.
"""

from collections.abc import Collection

from ...model.formulas.calculus import add, divide, magnitude, multiply, power, subtract
from ...model.formulas.expression import ONE, TIME, ZERO, Apply, Expr, Name, Number, apply, leaves
from ..compile.jit import EPSILON

_NOISE = Number(32 * EPSILON)  # a few roundings in a rate, times the weights with which the error estimates add rates


def with_forcing_together(rate: Expr, constants: Collection[Name]) -> Expr:
    """Add up the terms in t alone first. In -x + tanh(t - a) - tanh(t - b), a small x would be lost beside the 1s."""
    timed, terms, rest = frozenset((*constants, TIME)), list[tuple[str, Expr]](), rate
    while isinstance(rest, Apply) and rest.op in ("+", "-"):
        terms.insert(0, (rest.op, rest.args[1]))
        rest = rest.args[0]
    terms.insert(0, ("+", rest))
    forcing = [(op, term) for op, term in terms if leaves(term) <= timed]
    if len(forcing) < 2 or not any(TIME in leaves(term) for _, term in forcing):
        return rate
    total: Expr = ZERO
    for op, term in forcing + [(op, term) for op, term in terms if not leaves(term) <= timed]:
        total = add(total, term) if op == "+" else subtract(total, term)
    return total


def of_all_terms(rate: Expr) -> Expr:
    return multiply(_NOISE, magnitude(rate))


def of_terms_in_time(rate: Expr, constants: Collection[Name]) -> Expr:
    """Counts only sums in t alone, and none that is exactly 0, so a tiny density loses nothing between pulses."""
    timed = frozenset((*constants, TIME))
    done: dict[Expr, Expr] = {}

    def cancelled(node: Expr) -> Expr:
        if not isinstance(node, Apply) or TIME not in node.leaves:
            return ZERO
        if node not in done:
            is_timed_sum = node.op in ("+", "-") and leaves(node) <= timed
            done[node] = apply("if", node, magnitude(node), ZERO) if is_timed_sum else passed_on(node)
        return done[node]

    def passed_on(node: Apply) -> Expr:
        u, v = node.args[0], node.args[-1]
        match node.op:
            case "+" | "-":
                return add(cancelled(u), cancelled(v))
            case "neg":
                return cancelled(u)
            case "*":
                return add(multiply(cancelled(u), apply("abs", v)), multiply(apply("abs", u), cancelled(v)))
            case "/":
                return divide(cancelled(u), apply("abs", v))
            case "^":
                return multiply(cancelled(u), power(apply("abs", u), subtract(v, ONE)))
            case "if" if (cancelled(node.args[1]), cancelled(v)) != (ZERO, ZERO):
                return apply("if", u, cancelled(node.args[1]), cancelled(v))
        return ZERO

    return multiply(_NOISE, cancelled(rate))
