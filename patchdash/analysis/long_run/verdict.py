"""Where does an orbit end up?"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...model.frozen import FrozenDict
from ...model.model import Model
from ...numerics.compile.jit import Bools, Floats
from ...numerics.integrate.integrator import RTOL
from ...numerics.integrate.sections import empty_ranges, scan
from ..equilibria.find import Equilibrium, describe, require_autonomous
from ..records import Inputs, Result, frozen
from ..trajectory import Given, start
from .lyapunov import cycle_exponents, orbit_exponents
from .recurrence import Rest, Watch
from .synchrony import Synchrony, synchrony

Kind = Literal["equilibrium", "periodic", "quasiperiodic", "chaotic", "unbounded", "undecided"]

_FRAGILE = "This rests on the start's exact zeros or exactly equal patches: the least disturbance would lead elsewhere."
_SAMPLES = 128  # a period, for synchrony


@dataclass(frozen=True)
class Patience:
    evaluations: int  # of a small model's equations
    rtol: float
    match: float  # how closely a cycle must repeat, relative to its swing
    loops: int  # irregular loops to wait for a transient to end
    exponents: bool  # whether regular attractors get Lyapunov exponents, which also confirm that a cycle attracts


THOROUGH = Patience(60_000_000, 1e-10, 1e-7, 2500, exponents=True)
PATIENT = replace(THOROUGH, evaluations=25_000_000)  # the same criteria, within what a server can spare
BRISK = Patience(1_200_000, 1e-7, 2e-5, 400, exponents=False)


@dataclass(frozen=True, eq=False)
class LongRun(Result):
    """`lyapunov` descends; with delays, stiffness or more than 8 states, a moving orbit has only its largest exponent.

    `minima` and `maxima` are over the attractor, where a population that dies out is 0. The verdict rests on the orbit
    up to `time`; `message` holds any reservation.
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
    section: tuple[str, float] | None = None  # a state, and the level through which it rises at each of `returns`
    returns: Floats = field(default_factory=lambda: np.empty((0, 0)))  # rows of t and the states


def long_run(model: Model, params: Given = None, initial: Given = None) -> LongRun:
    """Follow the orbit until eigenvalues, returns to a section or Lyapunov exponents decide its fate."""
    return replace(verdict(model, params, initial, THOROUGH), inputs=Inputs.of(model, params, initial))


def verdict(model: Model, params: Given, initial: Given, patience: Patience) -> LongRun:
    require_autonomous(model, "The long run")
    work = patience.evaluations * min(max(4, len(model.states) + len(model.lags)), 10)
    watch = Watch(start(model, params, initial, work, patience.rtol))
    budget, loops, history = int(watch.integrator.run["budget"]), patience.loops, []
    while not watch.ended:
        watch.advance()
        history.append(watch.size)
        if watch.integrator.stopped:
            break
        if rest := watch.rest():
            return _resting(watch, rest)
        if repeat := watch.period(patience.match):
            exponents = cycle_exponents(watch, *repeat, budget // 4) if patience.exponents else np.empty(0)
            repels = exponents.max(initial=0) > 0
            if not repels or watch.subspace().shape[1] < watch.n:
                found = _moving(watch, "periodic", exponents, repeat[0], repeat[1])
                return replace(found, period=repeat[0], message=_FRAGILE * bool(repels) or found.message)
            watch.nudge()
        elif watch.is_torus(100 * patience.match):
            span = _duration(watch, 500)
            exponents = orbit_exponents(watch, span, budget // 8, whole=True)[0] if patience.exponents else np.empty(0)
            exponents[np.abs(exponents) * span < 1] = 0.0
            return _moving(watch, "quasiperiodic", exponents, _duration(watch, patience.loops // 8), watch.fading)
        elif len(watch.crossings) > loops:
            span = _duration(watch, patience.loops // 2)
            exponents, chaotic = orbit_exponents(watch, span, budget // 4, whole=patience.exponents)
            if chaotic:
                found = _moving(watch, "chaotic", exponents, _duration(watch, patience.loops // 8), watch.fading)
                return replace(
                    found,
                    message=f"Chaotic up to t = {found.time:.3g} at least; a longer transient cannot be ruled out.",
                )
            neutral = np.abs(exponents) * span < 3
            if len(neutral) > 1 and neutral[:2].all() and watch.is_stationary(1e-3):
                exponents[neutral] = 0.0
                return _moving(watch, "quasiperiodic", exponents, _duration(watch, patience.loops // 8), watch.fading)
            loops *= 3
    if patience.rtol > RTOL and watch.integrator.ending()[0] == "stalled":  # a coarse past can be too rough to read
        return verdict(model, params, initial, replace(patience, rtol=RTOL))
    return _unsettled(watch, np.array(history))


def _duration(watch: Watch, loops: int) -> float:
    return loops * float(np.diff(watch.crossings[len(watch.crossings) // 2 :, 0]).mean())


def _resting(watch: Watch, rest: Rest) -> LongRun:
    integrator = watch.integrator
    point = describe(integrator.system, integrator.p, rest.state)
    exponents = tuple(point.eigenvalues.real.tolist())
    return LongRun(
        "equilibrium", integrator.t, None, exponents, point, point.state, point.state, message=_FRAGILE * rest.fragile
    )


def _moving(watch: Watch, kind: Kind, exponents: Floats, duration: float, dying: Bools) -> LongRun:
    """Measure the attractor over the next `duration`."""
    integrator, ranges, names = watch.integrator, empty_ranges(watch.n), watch.integrator.system.model.state_names
    integrator.run["budget"] *= 2
    times = integrator.t + duration * np.arange(count := _SAMPLES * (1 if kind == "periodic" else 32)) / count
    samples = [np.empty((0, watch.n))]
    for chunk in integrator.chunks(integrator.t + duration):
        scan(chunk, 0, np.nan, ranges)
        samples.append(chunk.at(times[(times >= chunk.times[0]) & (times < chunk.times[-1])]))
    if integrator.stopped:
        return LongRun("undecided", integrator.t, message=integrator.ending()[1])
    low, high = (FrozenDict(zip(names, np.where(dying, 0.0, row).tolist(), strict=True)) for row in ranges)
    rhythm = synchrony(integrator.system.model, np.concatenate(samples) * ~dying, one_period=kind == "periodic")
    kept = watch.crossings[len(watch.crossings) // 2 :][-1500:]
    returns = kept[kept[:, 0] > kept[-1, 0] - 2.001 * duration] if kind == "periodic" else kept
    section = names[watch.watched], float(watch.level)
    return LongRun(
        kind, integrator.t, None, tuple(exponents.tolist()), None, low, high, rhythm, "", section, frozen(returns)
    )


def _unsettled(watch: Watch, sizes: Floats) -> LongRun:
    """`sizes` holds each state's largest size in each window."""
    integrator = watch.integrator
    outcome, message = integrator.ending()
    if outcome == "blow-up":
        return LongRun("unbounded", integrator.t, message=message)
    k = int(sizes[-1].argmax())
    climbing = (
        len(sizes) > 4
        and (np.diff(sizes[-5:-1, k]) > 0).all()
        and abs(integrator.state[k]) >= 0.5 * sizes[-2:, k].max()
    )
    if climbing and sizes[-1, k] > 1e9 * max(np.abs(watch.start).max(), np.abs(integrator.p).max(initial=1)):
        name = integrator.system.model.state_names[k]
        return LongRun(
            "unbounded",
            integrator.t,
            message=f"{name} reached {sizes[-1, k]:.2g} by t = {integrator.t:.4g} and was still growing.",
        )
    if outcome in ("budget", "complete"):
        message = f"The orbit had not settled by t = {integrator.t:.3g}. Near a bifurcation that can take very long."
    return LongRun("undecided", integrator.t, message=message)
