"""Say in plain words why a run ended early."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import undelayed
from ...model.formulas.printing import to_text
from ..compile.jit import Floats
from . import run_record as record
from .dynamics import Dynamics

Outcome = Literal["complete", "budget", "blow-up", "pole", "negative", "undefined", "underflow", "chatter", "stalled"]

_NUDGE = 1e-6  # a denominator is at its zero if this relative change in one variable changes it by its whole value
# A state that changes by its own size this many times faster than t does is about to reach zero or infinity.
_RUNAWAY = 1e9


@dataclass(frozen=True)
class LastPoint:
    """Where a kernel gave up."""

    status: int
    culprit: int
    t: float
    p: Floats
    state: Floats
    rate: Floats

    @property
    def growth(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num(self.rate / self.state * self.t, nan=0, posinf=0, neginf=0))

    @property
    def vanishing(self) -> list[int]:
        """The states that are running into zero."""
        return list(np.flatnonzero(self.growth < -_RUNAWAY).tolist())


def explain(dynamics: Dynamics, last: LastPoint) -> tuple[Outcome, str]:
    stopped, names = f"Stopped at t = {last.t:.6g}", dynamics.system.model.state_names
    match last.status:
        case record.BUDGET | record.OVERWORKED:
            return "budget", f"{stopped}: going further needs more work than one run is allowed."
        case record.UNDERFLOW:
            return "underflow", (
                f"{stopped}: {names[last.culprit]} fell below {record.FLOOR:g}, too small to follow, and is "
                "growing again, so the time of its return is unknown."
            )
        case record.NEGATIVE:
            return "negative", f"{stopped}: the equations drive {names[last.culprit]}, a density, below zero."
        case record.NEGATIVE_JUMP:
            return "negative", f"{stopped}: an event takes {names[last.culprit]}, a density, below zero."
        case record.BAD_JUMP:
            return "undefined", f"{stopped}: an event gives {names[last.culprit]} no finite value."
        case record.OVERFLOW:
            return "blow-up", f"{stopped}: {names[last.culprit]} grows without bound."
        case record.CHATTER:
            guard = dynamics.guards[last.culprit]
            what = "the event on {} fires" if guard.event >= 0 else "{} switches"
            return "chatter", f"{stopped}: {what.format(to_text(guard.source))} ever faster, without end (chattering)."
        case record.AMBIGUOUS:
            return "chatter", (
                f"{stopped}: the solution chatters at {to_text(dynamics.guards[last.culprit].source)} and at another "
                "threshold at once, and as each changes what the other does, the equations do not say how it goes on."
            )
    return _diagnose(dynamics, last)


def _diagnose(dynamics: Dynamics, last: LastPoint) -> tuple[Outcome, str]:
    """The steps shrank to nothing, or the equations have no value: find out why."""
    system, when = dynamics.system, f"t = {last.t:.6g}"
    names = system.model.state_names
    values = dict(zip((*names, *system.model.parameter_names, "t"), (*last.state, *last.p, last.t), strict=True))
    nudged = dict(values)
    for name, factors in zip((*names, "t"), 1 + _NUDGE * np.eye(system.size + 1), strict=True):
        nudged[name] = values[name] * factors
    for k, pole in enumerate(system.pole_expressions):
        here = evaluate(undelayed(pole), values)
        vanishes = abs(here) <= np.max(np.abs(evaluate(undelayed(pole), nudged) - here))
        if k == last.culprit if last.status == record.POLE else vanishes:
            return "pole", f"The solution ends at {when}, at a pole: the denominator {to_text(pole)} reaches zero."
    if last.growth.max() > _RUNAWAY:
        return "blow-up", f"The solution ends at {when}: {names[last.growth.argmax()]} blows up to infinity."
    if last.status == record.UNDEFINED:
        culprit = "an equation" if np.isfinite(last.rate).all() else f"the equation of {names[last.culprit]}"
        return "undefined", (
            f"Stopped at {when}: {culprit} has no finite value there (a division by zero, an overflow, or a root "
            "or logarithm of a negative number)."
        )
    for i in last.vanishing:
        if not system.signed[i]:
            return "negative", f"Stopped at {when}: the equations drive {names[i]}, a density, below zero."
    return "stalled", f"Stopped at {when}: the solution changes too abruptly to follow; it may end at a pole."
