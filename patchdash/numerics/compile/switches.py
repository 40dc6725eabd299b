"""Take the switches out of formulas, leaving smooth ones in which each switch's position is a parameter.

A switch is a comparison, `min`, `max`, `abs`, `sign`, `heaviside`, `floor`, `ceil` or `mod`. It changes where its
*guard* passes through zero. The guard's *side* is -1 or 1, or 0 while the guard stays at exactly zero. For `floor` and
its kin the guard is the distance from a whole number, the *level*, which is a parameter too.

`==` and `!=` are no switches: they differ from their surroundings only for an instant, or else for good.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...model.formulas.calculus import subtract
from ...model.formulas.expression import ZERO, Apply, Delayed, Expr, Name, apply, leaves, walk

_ORDERINGS = ("<", "<=", ">", ">=")
_KINKS = ("min", "max", "abs")
_STAIRS = ("floor", "ceil", "mod")
SWITCHES = frozenset((*_ORDERINGS, *_KINKS, *_STAIRS, "sign", "heaviside"))


@dataclass(frozen=True)
class Guard:
    expr: Expr  # with the switches inside it taken out
    source: Expr  # the switch or the event's condition as it was written, for messages
    stairs: bool = False  # whether it has a level
    abrupt: bool = False  # whether a formula jumps where it changes side, and does not merely bend
    event: int = -1  # the event that it sets off, if it is an event's condition


def side_name(index: int) -> Name:
    return Name(f"side#{index}")


def level_name(index: int) -> Name:
    return Name(f"level#{index}")


def switches_on(exprs: Iterable[Expr], variables: Iterable[Name | Delayed]) -> bool:
    """Whether any of the formulas has a switch that reads one of `variables`."""
    wanted = frozenset(variables)
    nodes = (node for expr in exprs for node in walk(expr) if isinstance(node, Apply))
    return any(node.op in SWITCHES and not wanted.isdisjoint(node.leaves) for node in nodes)


class Smoother:
    """Collects in `guards` the switches of all the formulas given to `smooth`. Inner ones come before outer ones."""

    def __init__(self, variables: Iterable[Name | Delayed]) -> None:
        self.guards: list[Guard] = []
        self._variables = frozenset(variables)
        self._indices: dict[tuple[Expr, bool], int] = {}
        self._done: dict[Expr, Expr] = {}

    def smooth(self, node: Expr) -> Expr:
        if not isinstance(node, Apply) or self._variables.isdisjoint(node.leaves):
            return node
        if node not in self._done:
            inside = Apply(node.op, tuple(map(self.smooth, node.args)))
            is_switch = node.op in SWITCHES and not self._variables.isdisjoint(leaves(inside))
            self._done[node] = self._without_switch(inside, node) if is_switch else inside
        return self._done[node]

    def add_condition(self, condition: Expr, event: int) -> None:
        smooth = self.smooth(condition)
        self.guards.append(Guard(smooth, condition, abrupt=True, event=event))

    def _without_switch(self, node: Apply, source: Expr) -> Expr:
        u, v = node.args[0], node.args[-1]
        match node.op:
            case "floor":
                return self._floor(u, source)
            case "ceil":
                index = self._index(u, source, stairs=True)
                return apply("+", level_name(index), apply(">", side_name(index), ZERO))
            case "mod":
                return apply("-", u, apply("*", v, self._floor(apply("/", u, v), source)))
            case "min" | "max":
                return apply("if", apply(">" if node.op == "min" else "<", self._side(u, v, source), ZERO), v, u)
            case "abs":
                return apply("if", apply("<", self._side(u, ZERO, source), ZERO), apply("neg", u), u)
            case "sign":
                return self._side(u, ZERO, source)
            case "heaviside":
                return apply(">=", self._side(u, ZERO, source), ZERO)
        return apply(node.op, self._side(u, v, source), ZERO)

    def _floor(self, u: Expr, source: Expr) -> Expr:
        index = self._index(u, source, stairs=True)
        return apply("-", level_name(index), apply("<", side_name(index), ZERO))

    def _side(self, u: Expr, v: Expr, source: Expr) -> Expr:
        """The sign of u - v. `x > T` and `T > x` share a guard, so that they always agree."""
        if self._variables.isdisjoint(leaves(u) | leaves(v)):
            return apply("sign", subtract(u, v))
        if v == ZERO and isinstance(u, Apply) and u.op in ("*", "/"):  # each factor's zeros are easier to find apart
            return apply("*", *(self._side(factor, ZERO, source) for factor in u.args))
        if u == ZERO:
            return apply("neg", self._side(v, ZERO, source))
        if (subtract(v, u), False) in self._indices:
            return apply("neg", side_name(self._index(subtract(v, u), source, stairs=False)))
        return side_name(self._index(subtract(u, v), source, stairs=False))

    def _index(self, expr: Expr, source: Expr, *, stairs: bool) -> int:
        index = self._indices.setdefault((expr, stairs), len(self.guards))
        if index == len(self.guards):
            self.guards.append(Guard(apply("-", expr, level_name(index)) if stairs else expr, source, stairs))
        assert isinstance(source, Apply)
        if source.op not in _KINKS and not self.guards[index].abrupt:
            self.guards[index] = replace(self.guards[index], source=source, abrupt=True)
        return index
