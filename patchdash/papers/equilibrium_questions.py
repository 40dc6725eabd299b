"""What a formula may ask about equilibria. `which` is a condition that picks some of them."""

from collections.abc import Callable, Mapping
from functools import partial
from math import nan

import numpy as np

from ..analysis.equilibria.find import Equilibrium
from ..analysis.equilibria.spatial_modes import spatial_modes
from ..analysis.equilibria.spectrum import NEUTRAL, Linearisation, linearise
from ..model.errors import ModelError
from ..model.formulas.expression import Expr, Name
from ..model.formulas.printing import to_text
from ..model.paper import equilibrium_word
from ..numerics.compile.system import system_of
from ..numerics.roots.characteristic import sharpen
from .evaluator import Evaluator, Place

_LISTED_STATES = 6
_CONVERGED = 1e-8  # Newton's last step on a characteristic root, relative to the root
_SAME_ROOT = 1e-6  # a double eigenvalue is known only to about the square root of the rounding error


def coordinates(state: Mapping[str, float]) -> str:
    texts = [f"{value:.5g}" for value in state.values()]
    if len(texts) > _LISTED_STATES:
        texts[_LISTED_STATES:] = ["…"]
    return f"({', '.join(texts)})"


def label(point: Equilibrium) -> str:
    """A name that is a word, such as coexistence, reads better with its noun."""
    if point.name[:1].isupper():
        return point.name
    return f"the {point.name} equilibrium" if point.name else "the equilibrium"


def place_of(evidence: Evaluator, point: Equilibrium) -> Place:
    """The point's state, and for each of the model's names of equilibria whether it is this one's."""
    names = {equilibrium_word(each.name): float(each.name == point.name) for each in evidence.model.equilibrium_names}
    return {**names, **point.state}


def _matching(evidence: Evaluator, which: Expr) -> list[Equilibrium]:
    return [point for point in evidence.equilibria if evidence.value(which, place_of(evidence, point)) == 1]


def _absent(evidence: Evaluator, which: Expr) -> float:
    if not evidence.equilibria.complete:
        return evidence.found(evidence.equilibria.message, nan)
    if isinstance(which, Name) and which.name not in evidence.quantities:
        name = which.name.replace("_star", "*").replace("_", " ")
        return evidence.found(f"There is no equilibrium {name}.", 0)
    return evidence.found("There is no such equilibrium.", 0)


def _exists(evidence: Evaluator, which: Expr) -> float:
    if points := _matching(evidence, which):
        return evidence.found(f"There is {label(points[0])} at {coordinates(points[0].state)}.", 1)
    return _absent(evidence, which)


def _count(evidence: Evaluator, which: Expr) -> float:
    if not evidence.equilibria.complete:
        return evidence.found(evidence.equilibria.message, nan)
    count, total = len(_matching(evidence, which)), len(evidence.equilibria)
    some = f", {count} of them of this kind" if count < total else ""
    return evidence.found(f"There are {total} equilibria{some}.", count)


def _has_stability(wanted: str, evidence: Evaluator, which: Expr) -> float:
    """Whether all that fit have it. One of the opposite kind settles that, even beside a doubtful one."""
    points = _matching(evidence, which)
    if not points:
        return _absent(evidence, which)
    doubtful = [point for point in points if point.stability not in ("stable", "unstable")]
    opposite = [point for point in points if point.stability != wanted and point not in doubtful]
    if doubtful and not opposite:
        return evidence.found(f"Eigenvalues do not settle the stability of {label(doubtful[0])}.", nan)
    point = (opposite or points)[0]
    root = point.eigenvalues[0]
    text = f"{root.real:.4g} ± {abs(root.imag):.4g}i" if root.imag else f"{root.real:.4g}"
    return evidence.found(f"{label(point)} is {point.stability}: its rightmost eigenvalue is {text}.", not opposite)


def _about_one(ask: Callable[..., float]) -> Callable[..., float]:
    """A question that has an answer only if exactly one equilibrium fits."""

    def question(evidence: Evaluator, which: Expr, *args: Expr) -> float:
        points = _matching(evidence, which)
        if len(points) == 1:
            return ask(evidence, points[0], *args)
        if points:
            return evidence.found("Several equilibria fit.", nan)
        _absent(evidence, which)
        return nan

    return question


def _at(evidence: Evaluator, point: Equilibrium, expr: Expr) -> float:
    value = evidence.value(expr, place_of(evidence, point))
    return evidence.found(f"{label(point)} lies at {coordinates(point.state)}.", value)


def _growth(evidence: Evaluator, point: Equilibrium) -> float:
    rate = nan if point.stability == "undecided" else point.eigenvalues[0].real
    return evidence.found(f"The largest real part at {label(point)} is {rate:.4g}.", rate)


def _growing(evidence: Evaluator, point: Equilibrium) -> float:
    count = int(np.count_nonzero(point.eigenvalues.real > 0))
    sentence = f"The number of growing roots at {label(point)} is {count}."
    return evidence.found(sentence, nan if point.stability == "undecided" else count)


def _linear(evidence: Evaluator, point: Equilibrium) -> Linearisation:
    system = system_of(evidence.model)
    return linearise(system, system.vector(evidence.params), np.array([list(point.state.values())]))[0]


def _slope(evidence: Evaluator, point: Equilibrium, row: Expr, column: Expr) -> float:
    names, of, by = evidence.model.state_names, to_text(row), to_text(column)
    if not {of, by} <= set(names):
        raise ModelError("slope(…) takes an equilibrium and two states.")
    entry = _linear(evidence, point).now[names.index(of), names.index(by)]
    return evidence.found(f"∂{of}′/∂{by} at {label(point)} is {entry:.6g}.", entry)


def _complex_text(z: complex) -> str:
    return f"{z.real:.4g}{z.imag:+.4g}i" if z.imag else f"{z.real:.4g}"


def _eigenvalue(evidence: Evaluator, point: Equilibrium, real: Expr, imaginary: Expr) -> float:
    linear, z = _linear(evidence, point), complex(evidence.value(real), evidence.value(imaginary))
    if not (np.isfinite(z) and np.isfinite(linear.now).all()):
        return nan
    roots = linear.roots()[0]
    if linear.past.any():  # it may lie far behind the listed roots
        near, change = sharpen(linear.now, linear.past, linear.delays, np.array([z]))
        roots = np.append(roots, near[change < _CONVERGED * (1 + abs(z))])
    nearest = min(roots.tolist(), key=lambda root: abs(root - z), default=complex(nan))
    if abs(nearest - z) <= _SAME_ROOT * (np.abs(linear.now).max() + abs(z)):
        return evidence.found(f"{_complex_text(z)} is an eigenvalue.", 1)
    return evidence.found(f"{_complex_text(z)} is no eigenvalue; a nearby one is {_complex_text(nearest)}.", 0)


def _mode(what: str, evidence: Evaluator, point: Equilibrium, number: Expr) -> float:
    modes = spatial_modes(evidence.model, np.array(list(point.state.values())), _linear(evidence, point))
    if modes is None or len(modes.laplacian) != 2:
        return evidence.found("The modes split only for two identical patches.", nan)
    phase, laplacian_eigenvalue = ("anti-phase", 2) if evidence.value(number) == 2 else ("in-phase", 0)
    block = modes.block(laplacian_eigenvalue)
    roots, certain = block.roots(1)
    growth = roots[0].real if certain else nan
    if abs(growth) <= NEUTRAL * np.abs(block.now).max():
        growth = 0.0
    measures = {"largest real part": growth, "trace": np.trace(block.now), "determinant": np.linalg.det(block.now)}
    return evidence.found(f"The {phase} {what} is {measures[what]:.4g}.", measures[what])


QUESTIONS: dict[str, Callable[..., float]] = {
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
}
