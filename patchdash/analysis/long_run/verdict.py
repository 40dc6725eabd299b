"""Where does an orbit end up?"""

from dataclasses import dataclass, field

import numpy as np

from ...model.frozen import FrozenDict
from ...model.model import Model
from ...numerics.compile.jit import Floats
from ...numerics.effort import FULL
from ...numerics.integrate.sections import empty_ranges, scan
from ..equilibria.describe import Equilibrium, describe, describe_all
from ..equilibria.spectrum import classify
from ..records import Inputs, Result, frozen
from ..trajectory import Given, require_model
from .fate import Fate, Kind
from .follow import PATIENT, THOROUGH, Patience, case_of, follow_one
from .lyapunov import exponents
from .orbits.single import SingleOrbit
from .retrace import retraced, strobed
from .synchrony import Synchrony
from .watch import Watch

__all__ = ["PATIENT", "LongRun", "described", "long_run", "verdict"]

_MOST_RETURNS = 1500  # enough to show a torus's curve or the folds of chaos
_LAPS_OF_RETURNS = 2  # of a cycle, so that every return has its successor
_DOUBLE_ROOT = 1e-7  # an eigenvalue that so small a shift of the state outweighs is 0
_JUST_OVER = 1e-5  # of a period, to take in the last return


@dataclass(frozen=True, eq=False)
class LongRun(Result):
    """Where an orbit ends up.

    Attributes:
        kind: "equilibrium", "periodic", "quasiperiodic", "chaotic", "unbounded" or "undecided".
        time: How far the orbit was followed.
        period: A cycle's least period. In a forced model it is a whole multiple of `forcing_period`.
        lyapunov: The exponents, descending. With delays, stiffness or more than 8 states a moving orbit has only its
            largest.
        equilibrium: Where it rests, with the eigenvalues there.
        minima, maxima: Of each state over the attractor, where a population that dies out is 0.
        synchrony: "in phase", "anti-phase" or "asynchronous", if at least two patches vary.
        message: Any reservation, or the reason for "unbounded" and "undecided".
        section: A state, and the level through which it passes at each of `returns`. A forced model has none.
        returns: Rows of t and the states: at the section, or in a forced model at the start of each period.
        forcing_period: The period of the terms in t and of repeated events; None if there are none.
    """

    kind: Kind
    time: float
    period: float | None = None
    lyapunov: tuple[float, ...] = ()
    equilibrium: Equilibrium | None = None
    minima: dict[str, float] = field(default_factory=FrozenDict)
    maxima: dict[str, float] = field(default_factory=FrozenDict)
    synchrony: Synchrony | None = None
    message: str = ""
    section: tuple[str, float] | None = None
    returns: Floats = field(default_factory=lambda: frozen(np.empty((0, 0))))
    forcing_period: float | None = None


def long_run(model: Model, params: Given = None, initial: Given = None) -> LongRun:
    """Follow an orbit until there is evidence of where it ends up.

    An equilibrium must be approached at the rate of its rightmost root. A cycle is solved for by Newton's method on
    the return map, and its multipliers must attract. A torus needs two vanishing exponents and weighted averages that
    converge (Das, Sander, Saiki and Yorke, Europhys. Lett. 114, 2016). Chaos needs a positive exponent after 2,000
    loops, so a still longer transient cannot be ruled out. docs/methods/long-run.md has the details.

    Args:
        model: Autonomous or periodically forced. It may have delays, thresholds, events and conserved totals.
        params, initial: Values by name. The others are the model's defaults.

    Returns:
        LongRun: Without evidence for any label its `kind` is "undecided", and `message` says why.

    Raises:
        ModelError: If the model depends on time in a way that does not repeat.

    Examples:
        >>> import patchdash
        >>> model = patchdash.define_model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}, {"K": 2})
        >>> round(patchdash.long_run(model).equilibrium.state["x"], 6)
        1.0
        >>> enriched = patchdash.long_run(model, {"K": 4})
        >>> enriched.kind, round(enriched.period, 2)
        ('periodic', 18.44)
    """
    return verdict(model, params, initial, THOROUGH)


def verdict(model: Model, params: Given, initial: Given, patience: Patience) -> LongRun:
    """`long_run` with a limit of one's own on the work."""
    require_model(model)
    inputs = Inputs.of(model, params, initial)
    return described(*follow_one(model, case_of(model, inputs.params, inputs.initial), patience), inputs)


def described(fate: Fate, watch: Watch, inputs: Inputs) -> LongRun:
    """A result of `follow_one` with its names, spectrum and returns."""
    model, orbit = inputs.model, watch.orbits
    assert isinstance(orbit, SingleOrbit)
    forcing_period = orbit.cases[0].forcing.period
    if fate.low is None or fate.high is None:
        return LongRun(fate.kind, fate.time, message=fate.message, forcing_period=forcing_period, inputs=inputs)

    minima, maxima = (
        FrozenDict(zip(model.state_names, (row + 0.0).tolist(), strict=True)) for row in (fate.low, fate.high)
    )
    point = _equilibrium(orbit, fate, fate.low) if fate.kind == "equilibrium" else None
    section = None if point or orbit.forced else (model.state_names[orbit.watched[0]], float(orbit.level[0]))
    return LongRun(
        kind=fate.kind,
        time=float(fate.time),
        period=fate.period,
        lyapunov=tuple(point.eigenvalues.real.tolist()) if point else exponents(watch, orbit, fate),
        equilibrium=point,
        minima=minima,
        maxima=maxima,
        synchrony=fate.synchrony,
        message=fate.message,
        section=section,
        returns=frozen(np.empty((0, 0)) if point else _returns(watch, orbit, fate)),
        forcing_period=forcing_period,
        inputs=inputs,
    )


def _equilibrium(orbit: SingleOrbit, fate: Fate, state: Floats) -> Equilibrium:
    smooth = _at_rest(orbit, state)
    if fate.exponents is None:
        return smooth
    roots = fate.exponents[np.argsort(-fate.exponents.real, kind="stable")]
    # With no roots left, every disturbance is gone within a finite time.
    stability, shape = classify(roots, 0.0, True) if len(roots) else ("stable", "node")
    return Equilibrium(smooth.state, frozen(roots), stability, shape, smooth.name)


def _at_rest(orbit: SingleOrbit, state: Floats) -> Equilibrium:
    """At a double root the state is known to only half its digits, and so is the eigenvalue that should be 0."""
    system, p = orbit.held_system, orbit.held_p[0]
    point = describe(system, p, state)
    if not orbit.delay and len(point.eigenvalues):
        beside = describe(system, p, state * (1 + _DOUBLE_ROOT)).eigenvalues
        if (
            len(beside)
            and abs(np.abs(beside).min() - np.abs(point.eigenvalues).min()) > np.abs(point.eigenvalues).min()
        ):
            return next(describe_all(system, p, state[None], np.ones(1, bool), FULL, len(beside)))
    return point


def _returns(watch: Watch, orbit: SingleOrbit, fate: Fate) -> Floats:
    """A cycle's come from the solved cycle, which the orbit itself may not have reached yet."""
    assert fate.start is not None
    n = orbit.system.size
    if fate.period is None:
        return watch.returns[0][watch.count[0] // 2 :, : 1 + n][-_MOST_RETURNS:].copy()
    if orbit.forced:
        return strobed(orbit.model, orbit.cases[0], fate, 1 + _LAPS_OF_RETURNS * round(fate.period / orbit.periods[0]))
    run, rows = retraced(orbit.model, orbit.cases[0], fate), [np.append(fate.start.t, fate.start.point[0])[None]]
    margin = _JUST_OVER * fate.period
    for chunk in run.chunks(fate.start.t + _LAPS_OF_RETURNS * fate.period + margin):
        found = scan(chunk, int(orbit.watched[0]), orbit.level[0], empty_ranges(n), int(orbit.direction[0]))[0]
        rows.append(found[found[:, 0] > fate.start.t + margin])
    returns = np.concatenate(rows)
    return np.column_stack([returns[:, 0], fate.cleared(returns[:, 1:])])
