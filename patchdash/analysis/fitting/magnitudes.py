"""How large each unknown should be, judged from the counts and the form of the equations alone.

A term matters only if it is about as large as those beside it, and together they must move a state about as fast as the
counts move. In logarithms these balances are linear in the unknowns, so least squares solves them. The answer follows
the data's units, which makes a first guess unnecessary.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import COMPARISONS, Apply, Delayed, Expr, Name, Number, leaves
from ...model.model import Model, Values
from ...numerics.compile.jit import Floats
from .misfit import Observations

_ALIKE = ("+", "-", "min", "max", "mod", *COMPARISONS)  # operations whose arguments should be of one size
_HINT = 0.01  # the weight of a guess: it decides only what no balance does
_UNSEEN_HINT = 0.3  # the weight of the assumption that an unobserved state is as large as its start
_LAGS = (1, 2, 4, 8)


@dataclass(frozen=True)
class Magnitudes:
    """For each free name, the logarithm of its natural size, and how that grows with the logarithm of the pace."""

    logs: Floats
    per_pace: Floats


def pace(observed: Observations) -> float:
    """How fast the counts change, relative to their size, less the noise that second differences reveal."""
    paces = []
    for column, present in zip(observed.on_scale.T, observed.present.T, strict=True):
        t, first = np.unique(observed.t[present], return_index=True)
        y = column[present][first]
        if observed.scale == "linear":
            y = y / (np.abs(y).mean() or 1)
        noise = np.mean(np.diff(y, 2) ** 2) / 3 if len(y) > 2 else 0.0
        for lag in (lag for lag in _LAGS if lag < len(y)):
            change = np.mean((y[lag:] - y[:-lag]) ** 2) - noise
            paces.append(math.sqrt(max(change, 0)) / np.mean(t[lag:] - t[:-lag]))
    return float(max(*paces, 2 / observed.t[-1], 0))


def state_sizes(model: Model, observed: Observations, rows: int | None = None) -> dict[str, float]:
    """The mean size of each observed state over its first `rows` counts. A total is shared out equally."""
    sizes: dict[str, float] = {}
    for k in sorted(range(len(observed.targets)), key=lambda k: -len(observed.targets[k])):  # single states win
        target, values = observed.targets[k], observed.values[observed.present[:, k], k][:rows]
        size = float(values.mean() if rows else np.abs(values).mean())
        if size or np.isfinite(observed.limits[k]):
            sizes |= dict.fromkeys(target, (size or float(observed.limits[k])) / len(target))
    return {name: sizes[name] for name in model.state_names if name in sizes}


class _Balances:
    """A size is a vector: its logarithm's coefficients on the unknowns, on the pace's logarithm, and on 1."""

    def __init__(self, unknowns: Sequence[str], values: Values) -> None:
        self.values, self.rows = values, list[Floats]()
        *basis, self.pace, self.one = np.eye(len(unknowns) + 2)
        self._unknown = dict(zip(unknowns, basis, strict=True))
        self._sizes: dict[Expr, Floats | None] = {}

    def constant(self, value: float) -> Floats | None:
        """None stands for a term that is zero."""
        return math.log(abs(value)) * self.one if 0 < abs(value) < math.inf else None

    def equate(self, left: Floats | None, right: Floats | None, weight: float = 1.0) -> None:
        if left is not None and right is not None:
            self.rows.append(weight * (left - right))

    def size(self, expr: Expr) -> Floats | None:
        if expr not in self._sizes:
            self._sizes[expr] = self._size(expr)
        return self._sizes[expr]

    def _size(self, expr: Expr) -> Floats | None:
        if isinstance(expr, Number):
            return self.constant(expr.value)
        if isinstance(expr, Delayed):
            self.equate(self.size(expr.delay), -self.pace)
            return self.size(Name(expr.state))
        if isinstance(expr, Name):
            if expr.name == "t":
                return np.asarray(-self.pace)
            return self._unknown[expr.name] if expr.name in self._unknown else self.constant(self.values[expr.name])
        return self._size_of_operation(expr)

    def _size_of_operation(self, expr: Apply) -> Floats | None:
        sizes = [self.size(arg) for arg in expr.args]
        first, last = sizes[0], sizes[-1]
        if expr.op in _ALIKE or expr.op == "if":
            terms = [size for size in (sizes[1:] if expr.op == "if" else sizes) if size is not None]
            for term in terms[1:]:
                self.equate(term, terms[0])
            if expr.op in COMPARISONS:
                return 0 * self.one
            return np.mean(terms, axis=0) if terms else None
        if expr.op in ("*", "/"):
            if first is None or last is None:
                return None
            return first + last if expr.op == "*" else first - last
        if expr.op in ("neg", "abs"):
            return first
        if expr.op in ("^", "sqrt"):
            return None if first is None else self._exponent(expr) * first
        self.equate(first, 0 * self.one)  # the argument of exp, sin and the like is a pure number
        return 0 * self.one

    def _exponent(self, power: Apply) -> float:
        if power.op == "sqrt":
            return 0.5
        if all(isinstance(leaf, Name) and leaf.name in self.values for leaf in leaves(power.args[1])):
            return float(np.clip(np.nan_to_num(evaluate(power.args[1], self.values)), -20, 20))
        return 1.0


def magnitudes(model: Model, observed: Observations, values: Values, free: Sequence[str]) -> Magnitudes:
    """`values` holds the guesses and the fixed values. The size of a state is that of its run, not of its start."""
    seen = state_sizes(model, observed)
    typical = math.exp(np.mean(np.log(list(seen.values())))) if seen else 1.0
    unknowns = [name for name in free if name in model.parameter_names]
    unknowns += [name for name in model.state_names if name not in seen]
    balances = _Balances(unknowns, {**values, **seen})
    for state, equation in zip(model.states, model.equations, strict=True):
        size = balances.size(Name(state.name))
        if size is not None:
            balances.equate(balances.size(equation), size + balances.pace)
    for event in model.events:
        for name, value in event.changes:
            balances.equate(balances.size(value), balances.size(Name(name)))
    for name in unknowns:
        if name in model.parameter_names:
            hint, weight = values[name] or 1.0, _HINT
        elif name in free or not values[name]:
            hint, weight = typical, 10 * _HINT
        else:
            hint, weight = values[name], _UNSEEN_HINT
        balances.equate(balances.size(Name(name)), balances.constant(hint), weight)

    rows = np.array(balances.rows).reshape(-1, len(unknowns) + 2)
    per_pace, constant = np.linalg.lstsq(rows[:, :-2], -rows[:, -2:])[0].T
    logs = dict(zip(unknowns, constant + per_pace * math.log(pace(observed)), strict=True))
    logs |= {name: math.log(size) for name, size in seen.items()}
    slopes = dict(zip(unknowns, per_pace, strict=True))
    within_doubles = np.clip([logs[name] for name in free], -200, 200)
    return Magnitudes(within_doubles, np.array([slopes.get(name, 0.0) for name in free]))
