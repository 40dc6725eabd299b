"""Evaluate a tree with NumPy, for formulas that are not worth compiling."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import ModelError
from .expression import Delayed, Expr, Name, Number

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in "exp log log10 sqrt abs sin cos tan sinh cosh tanh sign floor ceil".split()},
    **{name: getattr(np, "arc" + name[1:]) for name in ("asin", "acos", "atan", "atan2")},
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "heaviside": lambda u: np.heaviside(u, 1.0),
    "if": lambda test, yes, no: np.where(test != 0, yes, no),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}


def evaluate(expr: Expr, values: Mapping[str, Any]) -> Any:
    """A float, or an array if any value is one. Undefined results are NaN or infinite, as in compiled code."""
    if isinstance(expr, Name):
        return values[expr.name]

    def visit(node: Expr) -> Any:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Name):
            return values[node.name]
        if isinstance(node, Delayed):
            raise ModelError(f"The past of {node.state} cannot be used here.")
        return _OPERATIONS[node.op](*map(visit, node.args)) * 1.0

    with np.errstate(all="ignore"):
        return visit(expr)
