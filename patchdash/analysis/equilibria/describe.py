"""An equilibrium's name, spectrum, stability and type."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.expression import ONE
from ...model.frozen import FrozenDict
from ...numerics.compile.codegen import Function
from ...numerics.compile.jit import Bools, Complexes, Floats, Ints
from ...numerics.compile.system import System
from ...numerics.effort import FULL, Effort
from ...numerics.roots.characteristic import LISTED_ROOTS
from ...numerics.roots.steady_states import Sliding
from ..records import frozen
from .nonsmooth import linearise_beside, linearise_sliding, on_kinks, stability_by_growth
from .spectrum import Stability, classify, linearise, neutral_bands, spectra

# A double root is known only to about 1e-8, and so is its zero eigenvalue: this many times the usual band.
_DOUBLE_ROOT_BAND = 1e5
_SADDLES = {"node": "saddle", "focus": "saddle-focus"}
_NO_ROOTS: Complexes = frozen(np.empty(0, complex))


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One state of rest.

    Attributes:
        state: The value of each state, by name.
        eigenvalues: Rightmost first. With delays they are the rightmost characteristic roots. At a held total or on a
            threshold they belong to the motion along it, and are fewer. There are none where the rates have no
            derivative.
        stability: "stable", "unstable", "nonhyperbolic" (the largest real part is 0), or "undecided" where neither a
            spectrum nor the growth of rare species settles it.
        type: "node", "focus", "saddle", "saddle-focus", "linear centre", "degenerate", "threshold" (held there by a
            switch), or "unknown" if there is no spectrum.
        name: The model's own name for it, or empty.
    """

    state: dict[str, float]
    eigenvalues: Complexes
    stability: Stability
    type: str
    name: str


def describe(system: System, p: Floats, x: Floats) -> Equilibrium:
    """The equilibrium at `x`, which must be one."""
    return next(describe_all(system, p, x[None] + 0.0, np.zeros(1, bool), FULL, LISTED_ROOTS))


def describe_all(
    system: System, p: Floats, points: Floats, multiple: Bools, effort: Effort, listed: int
) -> Iterator[Equilibrium]:
    """Each row of `points`. Those marked `multiple` are known to have a zero eigenvalue."""
    linears, names = linearise(system, p, points), names_at(system, points, p)
    smooth, rows = [True] * len(points), points.tolist()
    for k in on_kinks(system, p, points).nonzero()[0].tolist():
        beside = linearise_beside(system, p, points[k])
        linears[k], smooth[k] = beside or linears[k], beside is not None
    bands = neutral_bands(system, p, points, linears).tolist()
    for k, (roots, certain) in enumerate(spectra(linears, listed, effort)):
        state, band = _state(system, rows[k]), bands[k]
        if not (smooth[k] and (len(roots) or linears[k].exists)):
            yield Equilibrium(state, _NO_ROOTS, stability_by_growth(system, p, points[k]), "unknown", names[k])
            continue
        if multiple[k] and len(roots) and np.abs(roots).min() < _DOUBLE_ROOT_BAND * band:
            band = max(band, float(np.abs(roots).min()))
        stability, kind = classify(roots, band, certain)
        if stability == "unstable" and kind in _SADDLES and len(linears[k].delays):
            # Every growing root is listed, but those that decay may lie too far out to show.
            kind = _SADDLES[kind] if linears[k].has_more_roots_than(len(roots)) else kind
        yield Equilibrium(state, _cleaned(roots, band), stability, kind, names[k])


def describe_sliding(system: System, p: Floats, sliding: Sliding, effort: Effort, listed: int) -> Equilibrium:
    """A state that a switch holds on its threshold."""
    points, state, roots = sliding.point[None], _state(system, sliding.point.tolist()), _NO_ROOTS
    stability, along = linearise_sliding(system, p, sliding)
    if along is not None:
        band = float(neutral_bands(system, p, points, [along])[0])
        roots, certain = along.roots(listed, effort)
        stability, roots = classify(roots, band, certain)[0], _cleaned(roots, band)
    return Equilibrium(state, roots, stability, "threshold", names_at(system, points, p)[0])


def _state(system: System, x: list[float]) -> dict[str, float]:
    return FrozenDict(zip(system.model.state_names, x, strict=True))


def _cleaned(roots: Complexes, band: float) -> Complexes:
    values = [complex(0.0 if abs(z.real) <= band else z.real, z.imag + 0.0) for z in roots.tolist()]
    return frozen(np.array(values, complex))


def names_at(system: System, points: Floats, p: Floats) -> list[str]:
    """The model's name for each row of `points`, or "". `p` is one row of parameters, or one for each point."""
    names = [*(named.name for named in system.model.equilibrium_names), ""]
    return [names[number] for number in name_numbers(system, points, p).tolist()]


def name_numbers(system: System, points: Floats, p: Floats) -> Ints:
    """The position of the first of the model's names that fits each point; one past the last if none does."""
    if not system.model.equilibrium_names or not len(points):
        return np.zeros(len(points), np.int64)
    return np.asarray((_name_tests(system)(points, p) != 0).argmax(axis=1))


@model_cache
def _name_tests(system: System) -> Function:
    return Function([*(named.where for named in system.model.equilibrium_names), ONE], system.states, system.params)
