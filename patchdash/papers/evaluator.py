"""Evaluate a paper's formulas, and keep the results of the engine that their questions need.

Truth has three values: 1, 0, and NaN for whatever the engine cannot settle.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from ..analysis.bifurcations.diagram import Diagram, bifurcation_diagram
from ..analysis.equilibria.find import Equilibria, find_equilibria
from ..analysis.long_run.verdict import PATIENT, LongRun, verdict
from ..analysis.trajectory import Trajectory, drawable, start
from ..model.caches import cached_property
from ..model.errors import ModelError
from ..model.formulas.calculus import directional_derivative, magnitude
from ..model.formulas.evaluate import evaluate
from ..model.formulas.expression import COMPARISONS, ONE, TIME, Apply, Delayed, Expr, Name, Number, leaves, substitute
from ..model.formulas.printing import to_text
from ..model.model import Model, Values
from ..model.paper import FATES, PROBES, paper_of, uses_engine
from ..numerics.effort import TooSlowError

Place = Mapping[str, Any]
"""Where a formula is evaluated: values, or arrays of them, for some names."""

# Computed values this close count as equal: far above the solvers' error, and far below any slip in a formula.
TIE = 1e-7
_ROUNDING = 1e-14  # a few dozen roundings of a double
_CANCELLED = 1e-12  # a rate this small beside its terms is what rounding leaves of zero
# Questions can nest, so a short formula may ask for endless work. A step is one operation on up to 500 values.
_VALUES_A_STEP = 500
_HURRIED_STEPS, _STEPS = 20_000, 2_000_000
_MAX_VALUES = 40_000_000  # held at once
_RUN_WORK = 30_000_000  # evaluations of one equation: under a second


class Evaluator(ABC):
    """What the engine finds for one set of values, each part computed when first needed.

    If `hurried`, slow parts raise TooSlowError. `findings` collects a sentence for each answer that was given.
    An evaluator belongs to one thread. `evidence.Evidence` is the one to use: it knows how to answer the questions.
    """

    def __init__(self, model: Model, params: Values, initial: Values, t_end: float, *, hurried: bool = False) -> None:
        self.model, self.params, self.initial, self.t_end, self.hurried = model, params, initial, t_end, hurried
        self.quantities = paper_of(model).quantities
        self.findings: list[str] = []
        self._diagrams: dict[object, Diagram] = {}
        self._variants: dict[object, Self] = {}
        self.allow()

    @abstractmethod
    def answer(self, question: str, *args: Expr) -> float:
        """What the engine says to a question such as `stable(E)` or `cycles`."""

    def found(self, sentence: str, value: float | bool) -> float:
        """Note how an answer came about, and pass it on."""
        self.findings.append(sentence)
        return float(value)

    def allow(self) -> None:
        """Start a new question, with a fresh allowance of work."""
        self._steps = _HURRIED_STEPS if self.hurried else _STEPS

    def holds(self, expr: Expr) -> bool:
        """False also where it cannot be told."""
        try:
            return bool(self.value(expr) == 1)
        except (TooSlowError, ModelError):
            return False

    def _unhurried(self) -> None:
        if self.hurried:
            raise TooSlowError

    @cached_property
    def equilibria(self) -> Equilibria:
        self._unhurried()
        return find_equilibria(self.model, self.params)

    @cached_property
    def run(self) -> Trajectory:
        self._unhurried()
        return drawable(start(self.model, self.params, self.initial, _RUN_WORK), self.t_end)

    @cached_property
    def fate(self) -> LongRun:
        self._unhurried()
        return verdict(self.model, self.params, self.initial, PATIENT)

    def diagram(self, parameter: str, span: tuple[float, float], cycles: bool) -> Diagram:
        self._unhurried()
        key = parameter, span, cycles
        if key not in self._diagrams:
            self._diagrams[key] = bifurcation_diagram(self.model, parameter, span, self.params, cycles=cycles)
        return self._diagrams[key]

    def variant(self, parameter: str, value: float) -> Self:
        if (parameter, value) not in self._variants:
            params = self.model.parameter_values({**self.params, parameter: value})
            self._variants[parameter, value] = type(self)(
                self.model, params, self.initial, self.t_end, hurried=self.hurried
            )
        return self._variants[parameter, value]

    @property
    def orbit(self) -> Place:
        return {"t": self.run.t, **dict(zip(self.run.names, self.run.values.T, strict=True))}

    def value(self, expr: Expr, place: Place | None = None) -> Any:
        """A float, or an array if `place` holds arrays. Without a place, the states are those at the start."""
        where: Mapping[str, Any] = {**self.params, **self.initial, "t": 0.0, "t_end": self.t_end, **(place or {})}
        done: dict[Expr, Any] = {}
        width = max(map(np.size, (place or {"": 0}).values()))

        def visit(node: Expr) -> Any:
            if node not in done:
                self._steps -= 1 + width // _VALUES_A_STEP
                if self._steps < 0 or len(done) * width > _MAX_VALUES:
                    self._unhurried()
                    raise ModelError("The formula needs too much work.")
                done[node] = self._compute(node, where, visit)
            return done[node]

        with np.errstate(all="ignore"):
            return visit(expr)

    def _compute(self, node: Expr, where: Place, visit: Callable[[Expr], Any]) -> Any:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Name):
            if node.name in where:
                return where[node.name]
            if node.name in self.quantities:
                return visit(self.quantities[node.name])
            if node.name in FATES:
                return self.answer(node.name)
            raise ModelError(
                f"{node.name} names an equilibrium, so it belongs inside stable(…), exists(…) or the like."
            )
        assert isinstance(node, Apply)
        if node.op == "start":
            return self.value(node.args[0])
        if node.op == "rate":
            return self.rate(node.args[0], where)
        if node.op in PROBES:
            return self.answer(node.op, *node.args)
        first = visit(node.args[0])
        if np.ndim(first) == 0 and (node.op, first) in (("and", 0), ("or", 1)):
            return first
        if np.ndim(first) == 0 and node.op == "if":
            if np.isnan(first):
                return first
            return visit(node.args[1 if first else 2])
        return _combine(node.op, [first, *map(visit, node.args[1:])])

    def rate(self, expr: Expr, where: Place) -> Any:
        """The exact derivative along the flow. What is left of terms that cancel counts as zero."""
        if self.model.lags:
            raise ModelError("rate(…) is defined only for models without delay.")
        flow: dict[Name | Delayed, Expr] = dict(
            zip(map(Name, self.model.state_names), self.model.equations, strict=True)
        )
        slope = directional_derivative(self.frozen(expr), {**flow, TIME: ONE})
        rate, size = self.value(slope, where), self.value(magnitude(slope), where)
        return np.where(np.abs(rate) <= _CANCELLED * size, 0.0, rate)[()]

    def frozen(self, expr: Expr) -> Expr:
        """Written out, with each answer of the engine as a number."""

        def visit(node: Expr) -> Expr:
            if not isinstance(node, Apply):
                return node
            if node.op in PROBES:
                return Number(float(self.value(node)))
            return Apply(node.op, tuple(map(visit, node.args)))

        return visit(substitute(expr, self.quantities))

    def parameter(self, expr: Expr) -> str:
        if not isinstance(expr, Name) or expr.name not in self.params:
            raise ModelError(f"{to_text(expr)} is not a parameter.")
        return expr.name

    def is_constant(self, expr: Expr) -> bool:
        names = {leaf.name for leaf in leaves(substitute(expr, self.quantities)) if isinstance(leaf, Name)}
        return names <= {*self.params, *self.initial, "t_end"} and not uses_engine(substitute(expr, self.quantities))


def _combine(op: str, args: list[Any]) -> Any:
    """One operation, in the logic of three values. `[()]` turns an array of no dimensions into a number."""
    a, b = args[0], args[-1]
    if op in COMPARISONS:
        return _compare(op, a, b)[()]
    if op in ("and", "or"):
        decisive = float(op == "or")  # one such side settles it, whatever the other is
        otherwise = np.where(np.isnan(a + b), np.nan, 1 - decisive)
        return np.where((a == decisive) | (b == decisive), decisive, otherwise)[()]
    if op == "not":
        return np.where(np.isnan(a), np.nan, a == 0)[()]
    names = [f"x{k}" for k in range(len(args))]
    return evaluate(Apply(op, tuple(map(Name, names))), dict(zip(names, args, strict=True)))


def _compare(op: str, a: Any, b: Any) -> Any:
    """Values within `TIE` are equal. A strict inequality between them is undecided, unless only rounding parts them."""
    gap = np.abs(a - b)
    tie = (a == b) | (np.isfinite(gap) & (gap <= TIE * np.maximum(np.abs(a), np.abs(b))))
    apart = {"<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b, "==": False, "!=": True}[op]
    truth = np.where(tie, op in ("<=", ">=", "=="), apart)
    too_close = tie & (gap > _ROUNDING * np.abs(a)) & (op in ("<", ">"))
    return np.where(np.isnan(a) | np.isnan(b) | too_close, np.nan, truth)
