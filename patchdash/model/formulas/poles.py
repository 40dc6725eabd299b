"""Where an expression can become infinite."""

import numpy as np

from .evaluate import evaluate
from .expression import ONE, Apply, Expr, Name, Number, apply, leaves, names, walk

_SAME_RATIO = 1e-10  # far above rounding, and far below what two different formulas agree to


def factors(expr: Expr) -> list[Expr]:
    """Factors as written, with repeats left out: `expr` is zero only where one of them is."""
    if isinstance(expr, Apply):
        if expr.op == "*":
            return factors(expr.args[0]) + factors(expr.args[1])
        positive_power = expr.op == "^" and isinstance(expr.args[1], Number) and expr.args[1].value > 0
        if expr.op in ("neg", "/") or positive_power:
            return factors(expr.args[0])
    return [expr]


def _multiplied(expr: Expr) -> list[Expr]:
    if isinstance(expr, Apply) and expr.op in ("*", "neg"):
        return [part for arg in expr.args for part in _multiplied(arg)]
    return [expr]


def _cancels(quotient: Apply, constants: set[Name]) -> bool:
    """Whether it is u/(exp(cu) - 1) or u/sinh(cu), which pass smoothly through 0/0, as gating rates do."""
    above, below = quotient.args
    wanted = ["sinh", "tanh"]
    if isinstance(below, Apply) and below.op == "-" and ONE in below.args:
        left, right = below.args
        below, wanted = right if left == ONE else left, ["exp"]
    if not isinstance(below, Apply) or below.op not in wanted or not all(isinstance(x, Name) for x in leaves(quotient)):
        return False
    # A factor above the line is a constant multiple of the argument if it is so at a few random points.
    draw = np.random.default_rng(0).uniform
    values = {name: draw(0.5, 2, None if Name(name) in constants else 4) for name in names(quotient)}
    ratios = (evaluate(apply("/", part, below.args[0]), values) for part in _multiplied(above))
    return any(np.allclose(ratio, np.ravel(ratio)[0], rtol=_SAME_RATIO, atol=0) for ratio in ratios)


def denominators(expr: Expr, constants: set[Name]) -> list[Expr]:
    """The factors whose zeros are poles of `expr`, apart from those in a branch of an `if`."""
    nodes = [node for node in walk(expr) if isinstance(node, Apply)]
    conditional = {inner for node in nodes if node.op == "if" for inner in walk(node)}
    found: list[Expr] = []
    for node in nodes:
        last = node.args[-1]
        if node in conditional:
            continue
        if node.op == "/":
            found += [] if _cancels(node, constants) else factors(last)
        elif node.op == "^" and isinstance(last, Number) and last.value < 0:
            found += factors(node.args[0])
        elif node.op == "tan":
            found.append(apply("cos", last))
    return list(dict.fromkeys(found))
