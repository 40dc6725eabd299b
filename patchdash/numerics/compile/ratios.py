"""Keep ratios such as R*C/(C + h*R) accurate while both densities collapse.

As written, R*C underflows long before the ratio does, which would switch predation off. So numerator and denominator
are first divided through by the total of the densities below the line.
"""

from collections.abc import Collection, Sequence

from ...model.formulas.calculus import add, multiply, power
from ...model.formulas.expression import ZERO, Apply, Delayed, Expr, Name, Number, apply, leaves

_LEAST_TOTAL = Number(1e-300)  # so that its reciprocal is finite


class Ratios:
    """Rewrites formulas of `densities`. `groups` collects the names of those that make up each ratio."""

    def __init__(self, densities: Collection[Name | Delayed]) -> None:
        self.groups: dict[frozenset[str], None] = {}
        self._densities = frozenset(densities)
        self._done: dict[Expr, Expr] = {}

    def rescaled(self, node: Expr) -> Expr:
        if not isinstance(node, Apply) or self._densities.isdisjoint(node.leaves):
            return node
        if node not in self._done:
            inside = Apply(node.op, tuple(map(self.rescaled, node.args)))
            self._done[node] = self._divided_through(*inside.args) if node.op == "/" else inside
        return self._done[node]

    def _divided_through(self, above: Expr, below: Expr) -> Expr:
        parts = list(dict.fromkeys(self._vanishing_parts(below)))
        if len(parts) < 2:
            if parts and (others := self._vanishing_parts(above)):  # R/C cannot underflow, but is a ratio to keep
                self._add_group(parts + others)
            return apply("/", above, below)
        self._add_group(parts)
        total = _balanced_sum([apply("abs", part) for part in parts])
        scaling = _Scaling(parts, add(total, _LEAST_TOTAL))
        (top, top_degree), (bottom, bottom_degree) = scaling.split(above), scaling.split(below)
        ratio = multiply(apply("/", top, bottom), scaling.total_to(top_degree - bottom_degree))
        return apply("if", total, ratio, ZERO) if top_degree > bottom_degree else ratio  # its limit at the origin

    def _add_group(self, parts: Sequence[Expr]) -> None:
        found = (leaf for part in parts for leaf in leaves(part) if leaf in self._densities)
        self.groups[frozenset(leaf.name if isinstance(leaf, Name) else leaf.state for leaf in found)] = None

    def _vanishing_parts(self, node: Expr) -> list[Expr]:
        """Densities, or fractional powers of them, such that `node` is zero if they all are. Empty if it is not."""
        if not isinstance(node, Apply):
            return [node] if node in self._densities else []
        if node.op == "+":
            left, right = map(self._vanishing_parts, node.args)
            return left + right if left and right else []
        if node.op == "*":
            return [part for arg in node.args for part in self._vanishing_parts(arg)]
        if node.op == "/" or _whole_exponent(node):
            return self._vanishing_parts(node.args[0])
        if node.op in ("^", "sqrt") and node.args[0] in self._densities:
            return [node]
        return []


def _balanced_sum(terms: Sequence[Expr]) -> Expr:
    """By halves, which keeps the tree shallow."""
    half = len(terms) // 2
    return add(_balanced_sum(terms[:half]), _balanced_sum(terms[half:])) if half else terms[0]


def _whole_exponent(node: Apply) -> int:
    """The exponent, if `node` is a positive whole power; otherwise 0."""
    exponent = node.args[-1]
    if node.op == "^" and isinstance(exponent, Number) and exponent.value > 0 and float(exponent.value).is_integer():
        return int(exponent.value)
    return 0


class _Scaling:
    def __init__(self, parts: Collection[Expr], total: Expr) -> None:
        self._total = total
        reciprocal = apply("/", Number(1.0), total)
        self._done: dict[Expr, tuple[Expr, int]] = {part: (apply("*", part, reciprocal), 1) for part in parts}

    def total_to(self, degree: int) -> Expr:
        return power(self._total, Number(float(degree)))

    def split(self, node: Expr) -> tuple[Expr, int]:
        """A formula and a degree, such that `node` is the formula times the total to that degree."""
        if node not in self._done:
            self._done[node] = self._split_operation(node) if isinstance(node, Apply) else (node, 0)
        return self._done[node]

    def _split_operation(self, node: Apply) -> tuple[Expr, int]:
        if node.op in ("neg", "/") or _whole_exponent(node):
            first, degree = self.split(node.args[0])
            return apply(node.op, first, *node.args[1:]), degree * (_whole_exponent(node) or 1)
        if node.op not in ("*", "+", "-"):
            return node, 0
        (left, left_degree), (right, right_degree) = map(self.split, node.args)
        if node.op == "*":
            return apply("*", left, right), left_degree + right_degree
        least = min(left_degree, right_degree)
        left = multiply(left, self.total_to(left_degree - least))
        right = multiply(right, self.total_to(right_degree - least))
        return apply(node.op, left, right), least
