"""What a formula may ask about the orbit: along the run up to `t_end`, and in the long run."""

from collections.abc import Callable
from functools import partial
from math import isnan, nan

import numpy as np

from ..model.errors import ModelError
from ..model.formulas.expression import COMPARISONS, Apply, Expr
from ..model.formulas.printing import to_text
from ..model.paper import FATES
from .equilibrium_questions import coordinates, label, place_of
from .evaluator import Evaluator

_KINDS = {"settles": "equilibrium", "cycles": "periodic"}
_CORRELATION_TIMES = 2000


def _always(evidence: Evaluator, test: Expr) -> float:
    run, orbit = evidence.run, evidence.orbit
    truth = np.broadcast_to(evidence.value(test, orbit), run.t.shape)
    if (truth == 0).any():
        while isinstance(test, Apply) and test.op == "and":
            test = next(part for part in test.args if np.any(evidence.value(part, orbit) == 0))
        if not isinstance(test, Apply) or test.op not in COMPARISONS:
            return evidence.found(f"It fails at t = {run.t[np.argmax(truth == 0)]:.3g}.", 0)
        left, right = (np.broadcast_to(evidence.value(side, orbit), run.t.shape) for side in test.args)
        worst = np.argmax(np.where(evidence.value(test, orbit) == 0, np.abs(left - right), -1))
        sentence = f"At t = {run.t[worst]:.3g} the value is {left[worst]:.4g}, against {right[worst]:.4g}."
        return evidence.found(sentence, 0)
    if run.outcome != "complete":
        return evidence.found(run.message, nan)
    if np.isnan(truth).any():
        return evidence.found("The formula has no value on part of this orbit.", nan)
    return evidence.found(f"It holds along this orbit up to t = {evidence.t_end:g}.", 1)


def _final(evidence: Evaluator, expr: Expr) -> float:
    if evidence.run.outcome != "complete":
        return evidence.found(evidence.run.message, nan)
    value = evidence.value(expr, {name: column[-1] for name, column in evidence.orbit.items()})
    return evidence.found(f"At t = {evidence.t_end:g}, {to_text(expr)} is {value:.4g}.", value)


def _correlation(evidence: Evaluator, first: Expr, second: Expr) -> float:
    """Over the second half of the run."""
    run, times = evidence.run, np.linspace(evidence.t_end / 2, evidence.t_end, _CORRELATION_TIMES)
    a, b = (
        np.interp(times, run.t, np.broadcast_to(evidence.value(expr, evidence.orbit), run.t.shape))
        for expr in (first, second)
    )
    value = np.mean((a - a.mean()) * (b - b.mean())) / (a.std() * b.std()) if run.outcome == "complete" else nan
    return evidence.found(f"{to_text(first)} and {to_text(second)} have correlation {value:.4g}.", value)


def _lasts(evidence: Evaluator) -> float:
    run = evidence.run
    if run.outcome == "complete":
        return evidence.found(f"The solution lasts to t = {evidence.t_end:g}.", 1)
    return evidence.found(run.message, 0 if run.outcome in ("pole", "blow-up") else nan)


def _fate(question: str, evidence: Evaluator) -> float:
    fate = evidence.fate
    if fate.equilibrium:
        sentence = f"The orbit settles at {label(fate.equilibrium)}, {coordinates(fate.equilibrium.state)}."
    elif fate.period:
        rhythm = f", {fate.synchrony}" if fate.synchrony else ""
        sentence = f"The orbit cycles with period {fate.period:.5g}{rhythm}."
    else:
        sentence = f"The long run is {fate.kind}. {fate.message}".strip()
    if fate.kind == "undecided":
        return evidence.found(sentence, nan)
    values = {
        "period": fate.period or nan,
        "in_phase": fate.synchrony == "in phase",
        "anti_phase": fate.synchrony == "anti-phase",
    }
    return evidence.found(sentence, values.get(question, fate.kind == _KINDS.get(question, question)))


def _tends_to(evidence: Evaluator, which: Expr) -> float:
    settles, point = _fate("settles", evidence), evidence.fate.equilibrium
    return float(evidence.value(which, place_of(evidence, point))) if point else settles


def _extreme(word: str, evidence: Evaluator, state: Expr) -> float:
    name = to_text(state)
    if name not in evidence.model.state_names:
        raise ModelError(f"{word}(…) takes one state.")
    _fate("settles", evidence)  # for its sentence
    value = (evidence.fate.minima if word == "lowest" else evidence.fate.maxima).get(name, nan)
    if isnan(value) or evidence.fate.equilibrium:
        return value
    return evidence.found(f"The {word} {name} is {value:.3g}.", value)


QUESTIONS: dict[str, Callable[..., float]] = {
    **{question: partial(_fate, question) for question in FATES if question != "lasts"},
    "lasts": _lasts,
    "always": _always,
    "final": _final,
    "correlation": _correlation,
    "tends_to": _tends_to,
    "lowest": partial(_extreme, "lowest"),
    "highest": partial(_extreme, "highest"),
}
