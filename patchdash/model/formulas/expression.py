"""Expression trees, kept in the order in which they were written.

Evaluating in that order makes mirror-image equations round alike, so equal patches stay exactly equal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from ..errors import ModelError

# Both keep every pass over a tree quick and inside Python's recursion limit.
MAX_DEPTH = 200
MAX_NODES = 2_000_000

FUNCTIONS = {
    **dict.fromkeys(
        "exp log log10 sqrt abs sin cos tan asin acos atan sinh cosh tanh erf sign heaviside floor ceil not".split(), 1
    ),
    **dict.fromkeys(("min", "max", "mod", "atan2"), 2),
    "if": 3,
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class AllowanceError(Exception):
    """More nodes were made than `node_allowance` allowed. It is no `ModelError`, as the model may be sound."""


@dataclass
class _Allowance:
    left: int


_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def node_allowance(count: int) -> Iterator[None]:
    """Raise `AllowanceError` once this thread has made more than `count` nodes, which bounds the time spent."""
    token = _allowance.set(_Allowance(count))
    try:
        yield
    finally:
        _allowance.reset(token)


def spend(nodes: int) -> None:
    """Charge work, counted in nodes, to the allowance if there is one."""
    allowance = _allowance.get()
    if allowance is not None:
        allowance.left -= nodes
        if allowance.left < 0:
            raise AllowanceError


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    """A state, a parameter or the time `t`."""

    name: str


@dataclass(frozen=True, slots=True)
class Delayed:
    """A state at time `t - delay`."""

    state: str
    delay: Expr


@dataclass(frozen=True, slots=True, eq=False)
class Apply:
    """`op` is one of `+ - * / ^ neg and or`, a comparison or a function. Truth is 1 and falsehood 0."""

    op: str
    args: tuple[Expr, ...]
    leaves: frozenset[Name | Delayed] = field(init=False, repr=False)
    size: int = field(init=False, repr=False)
    depth: int = field(init=False, repr=False)
    _hash: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        spend(1)
        found, total, depth = _NO_LEAVES, 1, 0
        for arg in self.args:
            more = leaves(arg)
            if found <= more:  # sharing a set where possible saves most of a tree's memory
                found = more
            elif not more <= found:
                found = found | more
            total += size(arg)
            if isinstance(arg, Apply):
                depth = max(depth, arg.depth)
        if depth >= MAX_DEPTH or total > MAX_NODES:
            raise ModelError("The expression is too long or too deeply nested.")
        object.__setattr__(self, "leaves", found)
        object.__setattr__(self, "size", total)
        object.__setattr__(self, "depth", depth + 1)
        object.__setattr__(self, "_hash", hash((self.op, self.args)))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Apply) and (self._hash, self.op, self.args) == (other._hash, other.op, other.args)

    def __reduce__(self) -> tuple[type[Apply], tuple[str, tuple[Expr, ...]]]:
        return Apply, (self.op, self.args)  # string hashes differ between processes


Expr = Number | Name | Delayed | Apply
_NO_LEAVES: frozenset[Name | Delayed] = frozenset()
ZERO, ONE, TIME = Number(0.0), Number(1.0), Name("t")


def apply(op: str, *args: Expr) -> Apply:
    return Apply(op, args)


def size(expr: Expr) -> int:
    """The number of terms and operations, counting a repeated part each time."""
    return expr.size if isinstance(expr, Apply) else 1


def leaves(expr: Expr) -> frozenset[Name | Delayed]:
    """The names and delayed states that `expr` reads, without looking inside delays."""
    if isinstance(expr, Apply):
        return expr.leaves
    return _NO_LEAVES if isinstance(expr, Number) else frozenset((expr,))


def walk(expr: Expr) -> Iterator[Expr]:
    """Every distinct node, delays included, in reading order."""
    seen: set[Expr] = set()
    stack = [expr]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            if isinstance(node, Apply):
                stack.extend(reversed(node.args))
            elif isinstance(node, Delayed):
                stack.append(node.delay)


def names(expr: Expr) -> list[str]:
    """Every name, delays included, in reading order."""
    return [node.name for node in walk(expr) if isinstance(node, Name)]


def rewrite(expr: Expr, rule: Callable[[Expr], Expr | None]) -> Expr:
    """Replace, from the top down, each node for which `rule` gives a replacement."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            new = rule(node)
            if new is None and isinstance(node, Apply):
                new = Apply(node.op, tuple(map(visit, node.args)))
            elif new is None and isinstance(node, Delayed):
                new = Delayed(node.state, visit(node.delay))
            done[node] = node if new is None else new
        return done[node]

    return visit(expr)


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace names by formulas, all at once."""
    return rewrite(expr, lambda node: values.get(node.name) if isinstance(node, Name) else None)


def undelayed(expr: Expr) -> Expr:
    """`expr` for a history that never changes, as at an equilibrium."""
    return rewrite(expr, lambda node: Name(node.state) if isinstance(node, Delayed) else None)
