"""The natural size of each state, read off the equations, so that no test depends on the units.

Terms that are added are taken to be of like size: 1 - x/K puts x near K. In logarithms these conditions are linear,
and their least-squares solution changes with the units exactly as the states do.
"""

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.expression import COMPARISONS, Apply, Expr, Name, Number, leaves, walk
from ..compile.codegen import Function
from ..compile.jit import Floats
from ..compile.system import System

# The start decides only what the equations leave open, as in a linear model.
_START_WEIGHT = 1e-4
_LIKE_SIZED = ("+", "-", "min", "max", *COMPARISONS)
_EXTREME = 1e100  # a constant beyond this, or below its reciprocal, switches a term off and says nothing of sizes


def natural_scales(system: System, p: Floats) -> Floats:
    """A positive size for each state; a row of them for each row of parameters."""
    constants, _, function = _constants(system)
    values = np.atleast_2d(function(np.empty((*p.shape[:-1], 0)), p))
    sizes = np.abs(values[:, : len(constants)])
    usable = (sizes > 1 / _EXTREME) & (sizes < _EXTREME)
    logs = np.log(np.where(usable, sizes, 1.0))
    powers = np.nan_to_num(values[:, len(constants) :], posinf=1, neginf=1).round(2)
    scales = np.empty((len(values), system.size))
    keys = [(used.tobytes(), tuple(each)) for used, each in zip(usable, powers.tolist(), strict=True)]
    for key in set(keys):
        rows = [k for k, other in enumerate(keys) if other == key]
        matrix, offset = _balance(system, *key)
        scales[rows] = np.exp(np.clip(logs[rows] @ matrix + offset, -200, 200))
    return scales if p.ndim > 1 else scales[0]


@model_cache
def _constants(system: System) -> tuple[list[Expr], list[Expr], Function]:
    """The largest parts that hold no state, the exponents among them, and a function for the values of both."""
    fixed = frozenset(system.params)
    nodes = [node for equation in system.steady_equations for node in walk(equation) if isinstance(node, Apply)]
    varying = [node for node in nodes if not leaves(node) <= fixed]
    constants = list(dict.fromkeys(arg for node in varying for arg in node.args if leaves(arg) <= fixed))
    powers = (node.args[1] for node in varying if node.op == "^" and leaves(node.args[1]) <= fixed)
    exponents = list(dict.fromkeys(powers))
    return constants, exponents, Function([*constants, *exponents, Number(0.0)], [], system.params)


@model_cache
def _balance(system: System, usable: bytes, powers: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The logarithms of the scales, as a linear function of those of the constants."""
    constants, exponents, _ = _constants(system)
    n, power_of = system.size, dict(zip(exponents, powers, strict=False))
    unknowns: list[Expr] = [*system.states, *constants]
    # A node's size is a row of multiples of the logarithms of `unknowns`; None if the node is zero.
    sizes: dict[Expr, Floats | None] = {}
    for k, node in enumerate(unknowns):
        sizes[node] = np.eye(1, len(unknowns), k)[0] if k < n or usable[k - n] else None
    conditions, unity = [np.zeros(len(unknowns))], np.zeros(len(unknowns))

    def alike(parts: list[Expr]) -> Floats | None:
        rows = [row for row in map(size, parts) if row is not None]
        if not rows:
            return None
        mean: Floats = np.mean(rows, axis=0)
        conditions.extend(row - mean for row in rows)
        return mean

    def compute(node: Apply) -> Floats | None:
        if node.op in _LIKE_SIZED:
            mean = alike(_summands(node, sizes))
            return unity if node.op in COMPARISONS else mean
        if node.op == "if":
            size(node.args[0])
            return alike(list(node.args[1:]))
        first, last = size(node.args[0]), size(node.args[-1])
        if node.op in ("*", "/"):
            return None if first is None or last is None else first + (last if node.op == "*" else -last)
        if node.op in ("neg", "abs", "sqrt", "^"):
            exponent = {"sqrt": 0.5, "^": power_of.get(node.args[-1], 0.0)}.get(node.op, 1.0)
            return None if first is None else exponent * first
        if first is not None and node.op not in ("heaviside", "sign"):
            conditions.append(first)  # the argument of exp, say, is near 1
        return unity

    def size(node: Expr) -> Floats | None:
        if node not in sizes:
            sizes[node] = compute(node) if isinstance(node, Apply) else None
        return sizes[node]

    fixed = frozenset[Name](system.params)
    for equation in system.steady_equations:
        if not leaves(equation) <= fixed:
            size(equation)
    table = np.array(conditions)
    starts = np.log([abs(state.initial) or 1.0 for state in system.model.states])
    inverse = np.linalg.pinv(np.vstack([table[:, :n], _START_WEIGHT * np.eye(n)]))
    return -(inverse[:, :-n] @ table[:, n:]).T, _START_WEIGHT * inverse[:, -n:] @ starts


def _summands(node: Apply, known: dict[Expr, Floats | None]) -> list[Expr]:
    parts: list[Expr] = []
    for arg in node.args:
        if isinstance(arg, Apply) and arg.op in ("+", "-") and arg not in known:
            parts += _summands(arg, known)
        else:
            parts.append(arg)
    return parts
