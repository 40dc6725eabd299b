"""The questions that a paper's formulas may put to the engine. Each answer is also noted as a sentence."""

from collections.abc import Callable, Mapping
from functools import partial
from math import isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.bifurcations.branches import BifurcationPoint
from ..analysis.equilibria.find import Equilibrium, describe
from ..analysis.equilibria.spatial_modes import spatial_modes
from ..analysis.equilibria.spectrum import NEUTRAL, Linearisation, linearise
from ..model.errors import ModelError
from ..model.formulas.expression import COMPARISONS, Apply, Expr, Name
from ..model.formulas.printing import to_text
from ..model.paper import equilibrium_word
from ..numerics.compile.system import system_of
from ..numerics.roots.characteristic import sharpen

if TYPE_CHECKING:
    from .evidence import Evidence

Place = Mapping[str, Any]
_KINDS = {"settles": "equilibrium", "cycles": "periodic"}


def _note(evidence: "Evidence", sentence: str, value: float | bool) -> float:
    evidence.findings.append(sentence)
    return float(value)


def _coordinates(state: Mapping[str, float]) -> str:
    return "(" + ", ".join(f"{value:.5g}" for value in list(state.values())[:6]) + ", …" * (len(state) > 6) + ")"


def _label(point: Equilibrium) -> str:
    """A name that is a word, such as coexistence, reads better with its noun."""
    return point.name if point.name[:1].isupper() else f"the {point.name} equilibrium".replace("  ", " ")


def _place(evidence: "Evidence", point: Equilibrium) -> Place:
    names = {equilibrium_word(each.name): float(each.name == point.name) for each in evidence.model.equilibrium_names}
    return {**names, **point.state}


def _matching(evidence: "Evidence", which: Expr) -> list[Equilibrium]:
    return [point for point in evidence.equilibria if evidence.value(which, _place(evidence, point)) == 1]


def _absent(evidence: "Evidence", which: Expr) -> float:
    if not evidence.equilibria.complete:
        return _note(evidence, evidence.equilibria.message, nan)
    named = isinstance(which, Name) and which.name not in evidence.quantities
    what = f"equilibrium {to_text(which).replace('_star', '*').replace('_', ' ')}" if named else "such equilibrium"
    return _note(evidence, f"There is no {what}.", 0)


def _exists(evidence: "Evidence", which: Expr) -> float:
    if points := _matching(evidence, which):
        return _note(evidence, f"There is {_label(points[0])} at {_coordinates(points[0].state)}.", 1)
    return _absent(evidence, which)


def _count(evidence: "Evidence", which: Expr) -> float:
    if not evidence.equilibria.complete:
        return _note(evidence, evidence.equilibria.message, nan)
    count, total = len(_matching(evidence, which)), len(evidence.equilibria)
    return _note(
        evidence, f"There are {total} equilibria" + f", {count} of them of this kind" * (count < total) + ".", count
    )


def _has_stability(wanted: str, evidence: "Evidence", which: Expr) -> float:
    if not (points := _matching(evidence, which)):
        return _absent(evidence, which)
    point = max(
        points,
        key=lambda each: (
            each.stability in ("stable", "unstable") and each.stability != wanted,
            each.stability != wanted,
        ),
    )
    if point.stability not in ("stable", "unstable"):
        return _note(evidence, f"Eigenvalues do not settle the stability of {_label(point)}.", nan)
    root = point.eigenvalues[0]
    text = f"{root.real:.4g}" + f" ± {abs(root.imag):.4g}i" * bool(root.imag)
    return _note(
        evidence,
        f"{_label(point)} is {point.stability}: its rightmost eigenvalue is {text}.",
        point.stability == wanted,
    )


def _about_one(ask: Callable[..., float]) -> Callable[..., float]:
    def probe(evidence: "Evidence", which: Expr, *args: Expr) -> float:
        if len(points := _matching(evidence, which)) == 1:
            return ask(evidence, points[0], *args)
        return _note(evidence, "Several equilibria fit.", nan) if points else nan * _absent(evidence, which)

    return probe


def _at(evidence: "Evidence", point: Equilibrium, expr: Expr) -> float:
    return _note(
        evidence, f"{_label(point)} lies at {_coordinates(point.state)}.", evidence.value(expr, _place(evidence, point))
    )


def _growth(evidence: "Evidence", point: Equilibrium) -> float:
    rate = point.eigenvalues[0].real if point.stability != "undecided" else nan
    return _note(evidence, f"The largest real part at {_label(point)} is {rate:.4g}.", rate)


def _growing(evidence: "Evidence", point: Equilibrium) -> float:
    count = int(np.count_nonzero(point.eigenvalues.real > 0))
    return _note(
        evidence,
        f"The number of growing roots at {_label(point)} is {count}.",
        nan if point.stability == "undecided" else count,
    )


def _linear(evidence: "Evidence", point: Equilibrium) -> Linearisation:
    system = system_of(evidence.model)
    return linearise(system, system.vector(evidence.params), np.array([list(point.state.values())]))[0]


def _slope(evidence: "Evidence", point: Equilibrium, row: Expr, column: Expr) -> float:
    names, (of, by) = evidence.model.state_names, map(to_text, (row, column))
    if not {of, by} <= set(names):
        raise ModelError("slope(…) takes an equilibrium and two states.")
    entry = _linear(evidence, point).now[names.index(of), names.index(by)]
    return _note(evidence, f"∂{of}′/∂{by} at {_label(point)} is {entry:.6g}.", entry)


def _eigenvalue(evidence: "Evidence", point: Equilibrium, real: Expr, imaginary: Expr) -> float:
    linear, z = _linear(evidence, point), complex(evidence.value(real), evidence.value(imaginary))
    if not (np.isfinite(z) and np.isfinite(linear.now).all()):
        return nan
    roots = linear.roots()[0]
    if linear.past.any():  # it may lie far behind the listed roots
        near, change = sharpen(linear.now, linear.past, linear.delays, np.array([z]))
        roots = np.append(roots, near[change < 1e-8 * (1 + abs(z))])
    nearest = min(roots.tolist(), key=lambda root: abs(root - z), default=complex(nan))
    found = abs(nearest - z) <= 1e-6 * np.abs(linear.now).max() + 1e-6 * abs(z)
    texts = [f"{w.real:.4g}" + f"{w.imag:+.4g}i" * bool(w.imag) for w in (z, nearest)]
    return _note(
        evidence,
        f"{texts[0]} is an eigenvalue." if found else f"{texts[0]} is no eigenvalue; a nearby one is {texts[1]}.",
        found,
    )


def _mode(what: str, evidence: "Evidence", point: Equilibrium, number: Expr) -> float:
    modes = spatial_modes(evidence.model, np.array(list(point.state.values())), _linear(evidence, point))
    if modes is None or len(modes.laplacian) != 2:
        return _note(evidence, "The modes split only for two identical patches.", nan)
    block = modes.block(2 * (anti := evidence.value(number) == 2))
    roots, certain = block.roots(1)
    growth = roots[0].real * (abs(roots[0].real) > NEUTRAL * np.abs(block.now).max()) if certain else nan
    measures = {"largest real part": growth, "trace": np.trace(block.now), "determinant": np.linalg.det(block.now)}
    return _note(evidence, f"The {'anti' if anti else 'in'}-phase {what} is {measures[what]:.4g}.", measures[what])


def _always(evidence: "Evidence", test: Expr) -> float:
    run, orbit = evidence.run, evidence.orbit
    truth = np.broadcast_to(evidence.value(test, orbit), run.t.shape)
    if (truth == 0).any():
        while isinstance(test, Apply) and test.op == "and":
            test = next(part for part in test.args if np.any(evidence.value(part, orbit) == 0))
        if not isinstance(test, Apply) or test.op not in COMPARISONS:
            return _note(evidence, f"It fails at t = {run.t[np.argmax(truth == 0)]:.3g}.", 0)
        left, right = (np.broadcast_to(evidence.value(side, orbit), run.t.shape) for side in test.args)
        k = np.argmax(np.where(evidence.value(test, orbit) == 0, np.abs(left - right), -1))
        return _note(evidence, f"At t = {run.t[k]:.3g} the value is {left[k]:.4g}, against {right[k]:.4g}.", 0)
    if run.message or np.isnan(truth).any():
        return _note(evidence, run.message or "The formula has no value on part of this orbit.", nan)
    return _note(evidence, f"It holds along this orbit up to t = {evidence.t_end:g}.", 1)


def _final(evidence: "Evidence", expr: Expr) -> float:
    if evidence.run.message:
        return _note(evidence, evidence.run.message, nan)
    value = evidence.value(expr, {name: column[-1] for name, column in evidence.orbit.items()})
    return _note(evidence, f"At t = {evidence.t_end:g}, {to_text(expr)} is {value:.4g}.", value)


def _correlation(evidence: "Evidence", first: Expr, second: Expr) -> float:
    times = np.linspace(evidence.t_end / 2, evidence.t_end, 2000)
    a, b = (
        np.interp(times, evidence.run.t, evidence.value(expr, evidence.orbit) + 0 * evidence.run.t)
        for expr in (first, second)
    )
    value = nan if evidence.run.message else np.mean((a - a.mean()) * (b - b.mean())) / (a.std() * b.std())
    return _note(evidence, f"{to_text(first)} and {to_text(second)} have correlation {value:.4g}.", value)


def fate_value(evidence: "Evidence", name: str) -> float:
    if name == "lasts":
        run = evidence.run
        ends = run.outcome in ("pole", "blow-up")
        return _note(
            evidence,
            run.message or f"The solution lasts to t = {evidence.t_end:g}.",
            nan if run.message and not ends else not ends,
        )
    fate = evidence.fate
    if fate.equilibrium:
        sentence = f"The orbit settles at {_label(fate.equilibrium)}, {_coordinates(fate.equilibrium.state)}."
    elif fate.period:
        sentence = (
            f"The orbit cycles with period {fate.period:.5g}" + f", {fate.synchrony}" * bool(fate.synchrony) + "."
        )
    else:
        sentence = f"The long run is {fate.kind}. {fate.message}".strip()
    if fate.kind == "undecided":
        return _note(evidence, sentence, nan)
    values = {
        "period": fate.period or nan,
        "in_phase": fate.synchrony == "in phase",
        "anti_phase": fate.synchrony == "anti-phase",
    }
    return _note(evidence, sentence, values.get(name, fate.kind == _KINDS.get(name, name)))


def _tends_to(evidence: "Evidence", which: Expr) -> float:
    settles, point = fate_value(evidence, "settles"), evidence.fate.equilibrium
    return float(evidence.value(which, _place(evidence, point))) if point else settles


def _extreme(word: str, evidence: "Evidence", state: Expr) -> float:
    if (name := to_text(state)) not in evidence.model.state_names:
        raise ModelError(f"{word}(…) takes one state.")
    fate_value(evidence, "settles")
    value = (evidence.fate.minima if word == "lowest" else evidence.fate.maxima).get(name, nan)
    return (
        value
        if isnan(value) or evidence.fate.equilibrium
        else _note(evidence, f"The {word} {name} is {value:.3g}.", value)
    )


def _when(evidence: "Evidence", parameter: Expr, value: Expr, expr: Expr) -> float:
    name, number = evidence.parameter(parameter), float(evidence.value(value))
    other = evidence.variant(name, number)
    other.findings = []
    result = other.value(expr)
    said = " ".join(dict.fromkeys(other.findings))
    return _note(evidence, f"With {name} = {number:.4g}: {said}", result) if said else float(result)


def _points(
    kind: str, evidence: "Evidence", parameter: Expr, low: Expr, high: Expr, which: Expr
) -> list[BifurcationPoint] | None:
    """A point of an equilibrium is judged by the equilibrium there, at its own parameter value."""
    name, span, system = (
        evidence.parameter(parameter),
        (float(evidence.value(low)), float(evidence.value(high))),
        system_of(evidence.model),
    )
    diagram = evidence.diagram(name, span, kind not in ("hopf", "branch"))
    if not diagram.complete:
        evidence.findings.append(diagram.message)
        return None
    found = []
    for point in (point for point in diagram.points if point.kind == kind):
        there = describe(
            system, system.vector({**evidence.params, name: point.value}), np.array(list(point.state.values()))
        )
        if evidence.value(which, {**_place(evidence, there), name: point.value}) == 1:
            found.append(point)
    values = ", ".join(f"{point.value:.6g}" for point in found)
    label = "Hopf" if kind == "hopf" else kind
    noun = f"is a {label} point" if len(found) == 1 else f"are {label} points"
    evidence.findings.append(f"There {noun} at {name} = {values}." if found else f"There is no such {label} point.")
    return found


def _count_points(kind: str, evidence: "Evidence", *args: Expr) -> float:
    return nan if (found := _points(kind, evidence, *args)) is None else len(found)


def _threshold(evidence: "Evidence", *args: Expr) -> float:
    """The lowest branch point; if there is none, infinity."""
    found = _points("branch", evidence, *args)
    return nan if found is None else min((point.value for point in found), default=np.inf)


ASK: dict[str, Callable[..., float]] = {
    "exists": _exists,
    "count": _count,
    "stable": partial(_has_stability, "stable"),
    "unstable": partial(_has_stability, "unstable"),
    "at": _about_one(_at),
    "growth": _about_one(_growth),
    "growing": _about_one(_growing),
    "slope": _about_one(_slope),
    "eigenvalue": _about_one(_eigenvalue),
    "mode_growth": _about_one(partial(_mode, "largest real part")),
    "mode_trace": _about_one(partial(_mode, "trace")),
    "mode_determinant": _about_one(partial(_mode, "determinant")),
    "always": _always,
    "final": _final,
    "correlation": _correlation,
    "tends_to": _tends_to,
    "lowest": partial(_extreme, "lowest"),
    "highest": partial(_extreme, "highest"),
    "when": _when,
    "threshold": _threshold,
    **{
        f"{kind.replace('-', '_')}_points": partial(_count_points, kind)
        for kind in ("hopf", "branch", "torus", "cycle-branch")
    },
}
