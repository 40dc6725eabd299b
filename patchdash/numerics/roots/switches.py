"""A model whose rates jump where a state crosses a threshold, written with a variable for each switch.

A switch is 1 above its threshold and 0 below. On the threshold it may take any value between, which is how a state
rests there: harvest above a level holds the level (Filippov's convention).
"""

from collections.abc import Sequence

from ...model.formulas.calculus import add, multiply, subtract
from ...model.formulas.expression import COMPARISONS, ONE, ZERO, Apply, Expr, Name, apply, leaves, rewrite
from .intervals.tape import UnsupportedError

_LOGIC = (*COMPARISONS, "and", "or", "not", "heaviside")


class Switches:
    """`equations` read the `variables`. Switch k is on where `levels[k]` is positive."""

    def __init__(self, equations: Sequence[Expr], params: Sequence[Name]) -> None:
        self._constants = frozenset(params)
        self._variables: dict[Expr, Name] = {}
        self.equations = [self._blended(equation) for equation in equations]
        self.levels, self.variables = list(self._variables), list(self._variables.values())

    def differentiable(self, expr: Expr) -> Expr:
        """With `not` of a switch, which keeps a branch in one piece when terms are multiplied out, as a difference."""
        off = {apply("not", variable): subtract(ONE, variable) for variable in self.variables}
        return rewrite(expr, lambda node: off.get(node) if isinstance(node, Apply) else None)

    def _blended(self, expr: Expr) -> Expr:
        return rewrite(expr, self._rule)

    def _rule(self, node: Expr) -> Expr | None:
        if not isinstance(node, Apply) or leaves(node) <= self._constants:
            return node
        if node.op == "if":
            on, off = self._truth(node.args[0])
            return add(multiply(on, self._blended(node.args[1])), multiply(off, self._blended(node.args[2])))
        if node.op == "sign":
            return subtract(*self._above(node.args[0], ZERO))
        return self._truth(node)[0] if node.op in _LOGIC else None

    def _truth(self, node: Expr) -> tuple[Expr, Expr]:
        """How true and how false. Both are kept, so that the one that is 0 is exactly 0."""
        if leaves(node) <= self._constants:
            return apply("!=", node, ZERO), apply("==", node, ZERO)
        match node:
            case Apply(">" | ">=", (left, right)):
                return self._above(left, right)
            case Apply("<" | "<=", (left, right)):
                return self._above(right, left)
            case Apply("heaviside", (inner,)):
                return self._above(inner, ZERO)
            case Apply("==" | "!=" as op, (_, right)) if right == ZERO:  # a guard against 0/0, false almost everywhere
                return (ZERO, ONE) if op == "==" else (ONE, ZERO)
            case Apply("not", (inner,)):
                on, off = self._truth(inner)
                return off, on
            case Apply("and" | "or" as op, (left, right)):
                (on, off), (also, or_not) = self._truth(left), self._truth(right)
                if op == "and":
                    return multiply(on, also), add(off, multiply(on, or_not))
                return add(on, multiply(off, also)), multiply(off, or_not)
        raise UnsupportedError("a number as a condition")

    def _above(self, left: Expr, right: Expr) -> tuple[Expr, Expr]:
        left, right = self._blended(left), self._blended(right)
        if (opposite := self._variables.get(subtract(right, left))) is not None:
            return apply("not", opposite), opposite
        variable = self._variables.setdefault(subtract(left, right), Name(f"#switch{len(self._variables)}"))
        return variable, apply("not", variable)
