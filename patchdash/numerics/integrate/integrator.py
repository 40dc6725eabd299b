"""Drive the stepping kernel in chunks, so memory stays bounded and a long run can be interrupted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import undelayed
from ...model.formulas.printing import to_text
from ..compile.codegen import Addresses
from ..compile.jit import Bools, Floats
from ..compile.system import System
from . import run_record, stepping
from .sampling import sample

Outcome = Literal["complete", "budget", "blow-up", "pole", "negative", "undefined", "underflow", "stalled"]

# Leaves five digits after errors have grown 100,000-fold, as they do over a few dozen chaotic cycles.
RTOL = 1e-10
_CHUNK = 2048
_MAX_HISTORY_BYTES = 64 << 20
_SMOOTH_AFTER = 8  # each pass through a delay smooths the kink at t = 0 by one order, and the method has order 8
_MAX_STOPS = 200


@dataclass(frozen=True)
class Chunk:
    """Consecutive steps. The arrays are reused, so read them before asking for the next chunk."""

    times: Floats
    steps: Floats
    signed: Bools

    def at(self, times: Floats) -> Floats:
        out = np.empty((len(times), self.steps.shape[2]))
        sample(self.times, self.steps, self.signed, np.array(times, dtype=float), out)
        return out


def discontinuities(delays: Floats) -> Floats:
    """The sums of delays at which the kink at t = 0 returns."""
    distinct = {delay for delay in delays.tolist() if delay > 0}
    found, level = set(distinct), distinct
    for _ in range(_SMOOTH_AFTER - 1):
        level = {time + delay for time in level for delay in distinct}
        if len(found) + len(level) > _MAX_STOPS:
            break
        found |= level
    return np.array(sorted(found))


class Integrator:
    """One solution from t = 0. `budget` counts evaluations of the equations, with linear algebra charged alike."""

    def __init__(self, system: System, p: Floats, initial: Floats, budget: int, rtol: float = RTOL) -> None:
        self.system, self.p, n = system, np.array(p, dtype=float), system.size
        self.delays = system.delays(self.p)
        lags, poles = len(self.delays), len(system.pole_expressions)
        width = (max(n + lags, poles) + 3) // 4 * 4
        self.work = np.zeros((run_record.ROWS, width))
        self.work[run_record.Y, :n] = self.work[run_record.INITIAL, :n] = initial
        self.work[run_record.KIND, :n] = system.signed
        self.work[run_record.ATOL] = 1e-300
        if system.signed.any():
            self.work[run_record.ATOL, :n][system.signed] = 1e-6 * rtol * (np.abs(initial).max() or 1e-6)
        stops = discontinuities(self.delays) if lags else self.delays
        arrays = {
            "p": self.p,
            "lag_states": np.concatenate([system.lag_states, np.zeros(lags, np.int64)]),
            "delays": self.delays,
            "stops": stops,
            "work": self.work,
            "matrix": np.zeros((n, n + lags)),
            "factors": np.empty((3, n + 1, n), complex),
            "pivots": np.empty((3, n), np.int64),
        }
        self._addresses = Addresses()
        fields = {name: self._addresses.of(array) for name, array in arrays.items()} | {
            "rates": self._addresses.of(system.rates),
            "jacobian": self._addresses.of(system.jacobian),
            "poles": self._addresses.of(system.poles),
            "history": self._addresses.of(system.history) if lags else 0,
            "n": n,
            "lags": lags,
            "n_poles": poles,
            "n_stops": len(stops),
            "width": width,
            "budget": budget,
            "fresh": 1,
            "h": 1e-4,
            "rtol": rtol,
            "shortest": stops[0] if len(stops) else np.inf,
        }
        self.runs = np.array([tuple(fields.get(name, 0) for name in run_record.RUN.names or ())], run_record.RUN)
        self.run = self.runs[0]
        self.status = stepping.REACHED
        self._allocate(min(_CHUNK, 64 + 16384 // n))
        self.times[0] = 0.0

    def _allocate(self, capacity: int) -> None:
        self.times, self.steps = np.empty(capacity + 1), np.empty((capacity, 8, self.system.size))
        self.run["times"], self.run["steps"] = self.times.ctypes.data, self.steps.ctypes.data
        self.run["capacity"] = capacity

    @property
    def t(self) -> float:
        return float(self.times[self.run["count"]])

    @property
    def state(self) -> Floats:
        n = self.system.size
        return np.where(self.work[run_record.KIND, :n] == run_record.LOST, 0.0, self.work[run_record.Y, :n])

    @property
    def stopped(self) -> bool:
        return self.status not in (stepping.REACHED, stepping.FULL)

    @property
    def floored_state(self) -> Floats:
        """As `state`, but a density too small to follow reads as its upper bound, so only a true zero is 0."""
        return self.work[run_record.Y, : self.system.size].copy()

    @property
    def stiff(self) -> bool:
        """Whether the implicit method is in use."""
        return bool(self.run["implicit"])

    @property
    def budget(self) -> int:
        """The work allowed since t = 0, in evaluations of the equations."""
        return int(self.run["budget"])

    @property
    def cost(self) -> int:
        """The work done since t = 0, in the same units."""
        return int(self.run["cost"])

    def perturb(self, factors: Floats) -> None:
        """Multiply each present state by its factor, and go on from there. The past stays as it was."""
        self.work[run_record.Y, : self.system.size] *= factors
        self.run["fresh"] = 1

    def resume(self, evaluations: int) -> None:
        """Allow this much more work, even if the budget had run out."""
        self.run["budget"] = self.run["cost"] + evaluations
        self.status = stepping.REACHED if self.status == stepping.BUDGET else self.status

    def continue_from(self, other: "Integrator") -> None:
        """Take over the time and the past of a run of our first states. The other states have always been constant."""
        count, n = other.run["count"], other.system.size
        self._allocate(max(len(other.steps), len(self.steps)))
        self.times[: count + 1], self.steps[:count] = other.times[: count + 1], 0.0
        self.steps[:count, 0] = self.work[run_record.Y, : self.system.size]
        self.steps[:count, :, :n] = other.steps[:count]
        for name in ("count", "h", "implicit"):
            self.run[name] = other.run[name]

    def make_room(self) -> None:
        """Forget the steps that no delay can reach any more."""
        count, times, steps = self.run["count"], self.times, self.steps
        first = max(0, int(np.searchsorted(times[:count], self.t - self.delays.max(initial=0))) - 1)
        if count - first > len(steps) // 2:
            if 2 * steps.nbytes <= _MAX_HISTORY_BYTES:
                self._allocate(2 * len(steps))
            elif count - first > 0.9 * len(steps):
                self.status = stepping.BUDGET
        self.times[: count - first + 1], self.steps[: count - first] = times[first : count + 1], steps[first:count]
        self.run["count"] = count - first

    def chunks(self, t_end: float, max_steps: int = _CHUNK) -> Iterator[Chunk]:
        """Carry on to `t_end`, or as far as possible, at most `max_steps` at a time."""
        while self.t < t_end and not self.stopped:
            if self.run["count"] == len(self.steps):
                self.make_room()
                continue
            first = self.run["count"]
            self.status = stepping.advance_run(self.runs, float(t_end), int(min(len(self.steps), first + max_steps)))
            if self.status == stepping.UNDERFLOW:
                self.run["count"] -= 1
            if (last := self.run["count"]) > first:
                yield Chunk(self.times[first : last + 1], self.steps[first:last], self.system.signed)

    def ending(self) -> tuple[Outcome, str]:
        """How the run ended, and a plain reason if that was early."""
        if not self.stopped:
            return "complete", ""
        when, names, culprit = f"t = {self.t:.6g}", self.system.model.state_names, self.run["culprit"]
        if self.status == stepping.BUDGET:
            return "budget", f"Stopped at {when}: going further needs more work than one run is allowed."
        if self.status == stepping.UNDERFLOW:
            return "underflow", (
                f"Stopped at {when}: {names[culprit]} fell below {run_record.FLOOR:g}, too small to follow, and is "
                "growing again, so the time of its return is unknown."
            )
        if self.status == stepping.NEGATIVE:
            return "negative", f"Stopped at {when}: the equations drive {names[culprit]}, a density, below zero."
        if self.status == stepping.OVERFLOW:
            return "blow-up", f"Stopped at {when}: {names[culprit]} grows without bound."
        return self._diagnose(when)

    def _diagnose(self, when: str) -> tuple[Outcome, str]:
        """The steps shrank to nothing, or the equations have no value: find out why."""
        system, names, state = self.system, self.system.model.state_names, self.state
        rate = self.work[run_record.RATE, : system.size]
        values = dict(zip((*names, *system.model.parameter_names, "t"), (*state, *self.p, self.t), strict=True))
        # A denominator is at its zero if a millionth's change in one variable changes it by as much as its value.
        nudged = dict(values)
        for k, name in enumerate((*names, "t")):
            nudged[name] = values[name] * (1 + 1e-6 * (np.arange(system.size + 1) == k))
        for k, pole in enumerate(system.pole_expressions):
            here = evaluate(undelayed(pole), values)
            vanishes = abs(here) <= np.max(np.abs(evaluate(undelayed(pole), nudged) - here))
            if k == self.run["culprit"] if self.status == stepping.POLE else vanishes:
                return "pole", f"The solution ends at {when}, at a pole: the denominator {to_text(pole)} reaches zero."
        with np.errstate(all="ignore"):
            growth = np.nan_to_num(rate / state * self.t, nan=0, posinf=0, neginf=0)
        if growth.max() > 1e9:
            return "blow-up", f"The solution ends at {when}: {names[growth.argmax()]} blows up to infinity."
        if self.status == stepping.UNDEFINED:
            culprit = f"the equation of {names[self.run['culprit']]}" if not np.isfinite(rate).all() else "an equation"
            return "undefined", (
                f"Stopped at {when}: {culprit} has no finite value there (a division by zero, an overflow, or a root "
                "or logarithm of a negative number)."
            )
        if growth.min() < -1e9 and not system.signed[growth.argmin()]:
            return (
                "negative",
                f"Stopped at {when}: the equations drive {names[growth.argmin()]}, a density, below zero.",
            )
        return "stalled", f"Stopped at {when}: the solution changes too abruptly to follow; it may end at a pole."
