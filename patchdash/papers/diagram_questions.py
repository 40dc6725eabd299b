"""What a formula may ask about other values of a parameter: one of them, or the bifurcations in a range."""

from collections.abc import Callable
from functools import partial
from math import inf, nan

import numpy as np

from ..analysis.equilibria.find import describe
from ..model.formulas.expression import Expr
from ..numerics.compile.system import system_of
from .equilibrium_questions import place_of
from .evaluator import Evaluator


def _when(evidence: Evaluator, parameter: Expr, value: Expr, expr: Expr) -> float:
    name, number = evidence.parameter(parameter), float(evidence.value(value))
    other = evidence.variant(name, number)
    other.findings = []
    result = other.value(expr)
    said = " ".join(dict.fromkeys(other.findings))
    return evidence.found(f"With {name} = {number:.4g}: {said}", result) if said else float(result)


def _points(kind: str, evidence: Evaluator, parameter: Expr, low: Expr, high: Expr, which: Expr) -> list[float] | None:
    """The parameter's value at each point of this kind whose equilibrium fits `which`; None if some may be missing."""
    name, system = evidence.parameter(parameter), system_of(evidence.model)
    span = float(evidence.value(low)), float(evidence.value(high))
    diagram = evidence.diagram(name, span, cycles=kind not in ("hopf", "branch"))
    if not diagram.complete:
        evidence.findings.append(diagram.message)
        return None
    values = []
    for point in diagram.points:
        if point.kind != kind:
            continue
        p = system.vector({**evidence.params, name: point.value})
        there = describe(system, p, np.array(list(point.state.values())))
        if evidence.value(which, {**place_of(evidence, there), name: point.value}) == 1:
            values.append(point.value)
    label = "Hopf" if kind == "hopf" else kind
    if values:
        noun = f"is a {label} point" if len(values) == 1 else f"are {label} points"
        evidence.findings.append(f"There {noun} at {name} = {', '.join(f'{value:.6g}' for value in values)}.")
    else:
        evidence.findings.append(f"There is no such {label} point.")
    return values


def _count_points(kind: str, evidence: Evaluator, *args: Expr) -> float:
    values = _points(kind, evidence, *args)
    return nan if values is None else len(values)


def _threshold(evidence: Evaluator, *args: Expr) -> float:
    """The lowest branch point; if there is none, infinity."""
    values = _points("branch", evidence, *args)
    return nan if values is None else min(values, default=inf)


QUESTIONS: dict[str, Callable[..., float]] = {
    "when": _when,
    "threshold": _threshold,
    "hopf_points": partial(_count_points, "hopf"),
    "branch_points": partial(_count_points, "branch"),
    "torus_points": partial(_count_points, "torus"),
    "cycle_branch_points": partial(_count_points, "cycle-branch"),
}
