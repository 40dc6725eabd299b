"""Write formulas on a tape for interval arithmetic, in the few operations that it knows."""

import math
from collections.abc import Sequence

import numpy as np

from ....model.formulas.evaluate import evaluate
from ....model.formulas.expression import ONE, ZERO, Apply, Expr, Name, Number, apply, leaves
from ....model.model import Values
from ...compile.jit import Floats
from . import arithmetic

_FIELD = {"+": arithmetic.ADD, "-": arithmetic.SUBTRACT, "*": arithmetic.MULTIPLY, "/": arithmetic.DIVIDE}
_CODES = _FIELD | {
    "^": arithmetic.POWER,
    "exp": arithmetic.EXP,
    "log": arithmetic.LOG,
    "min": arithmetic.MIN,
    "sin": arithmetic.SIN,
    "atan": arithmetic.ATAN,
    "tanh": arithmetic.TANH,
}


class UnsupportedError(Exception):
    """A formula uses an operation that interval arithmetic here does not know."""


class Tape:
    """`rows` holds the variables, then the constants, and from `first` on whatever varies. `outputs` number rows."""

    def __init__(self, formulas: Sequence[Expr], variables: Sequence[Name]) -> None:
        self._variables = frozenset(variables)
        self._operands: dict[Expr, tuple[int, Expr, Expr]] = {}
        self._same: dict[Expr, Expr] = {}
        ends = [self._record(formula) for formula in formulas]
        constants = [node for node in self._operands if self._is_constant(node)]
        varying = [node for node in self._operands if not self._is_constant(node) and node not in self._variables]
        order = [*variables, *constants, *varying]
        number = {node: k for k, node in enumerate(order)}
        self.first = len(variables) + len(constants)
        self.outputs = np.array([number[end] for end in ends], np.int64)
        self.rows = np.zeros((len(order), 4), np.int64)
        for node, (code, left, right) in self._operands.items():
            self.rows[number[node]] = code, number[left], number[right], not self._is_constant(node)
        self._given = {number[node]: node for node in constants if self._operands[node][0] == arithmetic.GIVEN}

    def nodes(self, params: Values) -> Floats:
        """An interval for each node, with the given constants filled in."""
        values = np.zeros(len(self.rows))
        for k, node in self._given.items():
            values[k] = params[node.name] if isinstance(node, Name) else evaluate(node, params)
        return np.column_stack([values, values])

    def _is_constant(self, node: Expr) -> bool:
        return self._variables.isdisjoint(leaves(node))

    def _record(self, node: Expr) -> Expr:
        """Record the node after its operands, and return the recorded node that equals it."""
        if node not in self._same:
            self._same[node] = self._record_new(node)
        return self._same[node]

    def _record_new(self, node: Expr) -> Expr:
        # Sums of constants are taken in intervals too: the same flow must not round differently in two conditions.
        if not isinstance(node, Apply) or (self._is_constant(node) and node.op not in (*_FIELD, "neg")):
            self._operands[node] = arithmetic.GIVEN, node, node
            return node
        if (simpler := self._lowered(node)) is not None:
            return self._record(simpler)
        if node.op not in _CODES:
            raise UnsupportedError(node.op)
        left, right = node.args[0], node.args[-1]
        if node.op == "^" and isinstance(right, Apply):
            right = apply("if", ONE, right, right)  # given as one number, so that a whole exponent stays whole
        self._operands[node] = _CODES[node.op], self._record(left), self._record(right)
        return node

    def _lowered(self, node: Apply) -> Expr | None:
        u, v = node.args[0], node.args[-1]
        match node.op:
            case "neg":
                return apply("-", ZERO, u)
            case "not":  # only of a switch, which lies between 0 and 1
                return apply("-", ONE, u)
            case "^" if not self._is_constant(v):
                return apply("exp", apply("*", v, apply("log", u)))
            case "sqrt":
                return apply("^", u, Number(0.5))
            case "log10":
                return apply("/", apply("log", u), Number(math.log(10)))
            case "max":
                return apply("neg", apply("min", apply("neg", u), apply("neg", v)))
            case "abs":
                return apply("max", u, apply("neg", u))
            case "cos":
                return apply("sin", apply("+", u, Number(math.pi / 2)))
            case "sinh" | "cosh":
                both = apply("-" if node.op == "sinh" else "+", apply("exp", u), apply("exp", apply("neg", u)))
                return apply("/", both, Number(2.0))
        return None
