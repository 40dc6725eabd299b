"""The cycles of one family as they were computed, and how to tell whether another cycle is among them."""

from dataclasses import dataclass

import numpy as np

from ....numerics.compile.jit import Floats
from ....numerics.continuation.crossings import Sample
from ....numerics.continuation.cycles.equations import GAUSS_POINTS, NoCycleError
from ....numerics.continuation.cycles.orbit import GAUSS_WEIGHTS, Orbit
from ....numerics.continuation.cycles.problem import CycleProblem

_SAME_CYCLE = 2e-4  # the distance between two signatures of one cycle
_SIMULATED = 0.02  # the same, if one of them comes from a run
_SAG = 0.25  # of a step: how far a family may bend away from its chord
_APPROACHES = 4
_NOISE = 1e-6  # in a signed state's unit; below this its size is rounding


@dataclass(frozen=True, eq=False)
class Signature:
    """What identifies a cycle whatever its phase, mesh and coordinates, and the units in which to compare it.

    `values` are the parameter, the logarithm of the period, and each state's mean and then spread over time.
    """

    values: Floats
    units: Floats

    @classmethod
    def of(cls, problem: CycleProblem, orbit: Orbit) -> "Signature":
        equations = problem.equations
        x = equations.coordinates.states(GAUSS_POINTS.values @ orbit.closed).reshape(-1, equations.system.size)
        weights = np.outer(np.diff(equations.clock(orbit)), GAUSS_WEIGHTS).ravel()
        weights /= weights.sum()
        mean = weights @ x
        spread = np.sqrt(weights @ (x - mean) ** 2)
        noise = np.where(equations.coordinates.logs, 1e-300, _NOISE * equations.coordinates.units)
        sizes = np.abs(mean) + spread + noise
        values = np.concatenate([[orbit.value, orbit.log_period], mean, spread])
        return cls(values, np.concatenate([[problem.unit(orbit.value), 1.0], sizes, sizes]))

    def offsets(self, others: Floats) -> Floats:
        """From this signature to each row of values."""
        with np.errstate(over="ignore"):
            return np.asarray(np.clip((others - self.values) / self.units, -1e9, 1e9))

    def distance(self, other: "Signature") -> float:
        return float(np.linalg.norm(self.offsets(other.values)))


@dataclass(frozen=True, eq=False)
class Cycle:
    orbit: Orbit
    slope: float  # how fast the parameter changes along the family, in its unit; NaN if only interpolated
    signature: Signature


def chord_point(a: Orbit, b: Orbit, share: float) -> tuple[Orbit, Orbit]:
    """A guess at the cycle that lies this share of the way from `a` to `b`, and the direction of that way."""
    chord = a.plus(b, -1.0).times(-1.0)
    return a.plus(chord, share), chord


@dataclass(frozen=True, eq=False)
class Trail:
    problem: CycleProblem
    samples: tuple[Sample[Cycle], ...]
    table: Floats  # the values of their signatures

    @classmethod
    def of(cls, problem: CycleProblem, samples: list[Sample[Cycle]]) -> "Trail":
        return cls(problem, tuple(samples), np.array([sample.point.signature.values for sample in samples]))

    def passes_near(self, signature: Signature) -> bool:
        """Whether one of its cycles has this signature, as nearly as a simulation can tell."""
        return len(self.samples) > 1 and bool(self._approaches(signature)[2].min() < _SIMULATED)

    def _approaches(self, signature: Signature) -> tuple[Floats, Floats, Floats]:
        """Each step of the family, the share of it at which it is nearest to the signature, and how near that is."""
        offsets = signature.offsets(self.table)
        steps = np.diff(offsets, axis=0)
        shares = np.clip(-(offsets[:-1] * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300), 0, 1)
        return steps, shares, np.linalg.norm(offsets[:-1] + shares[:, None] * steps, axis=1)

    def holds(self, signature: Signature) -> bool:
        """Whether the family passes through this cycle. A near miss is settled by solving for its nearest."""
        if len(self.samples) < 2:
            return False
        steps, shares, gaps = self._approaches(signature)
        squares = (steps**2).sum(axis=1) + 1e-300
        near = np.flatnonzero(gaps < _SAG * np.minimum(np.sqrt(squares), 1) + _SAME_CYCLE)
        if not len(near):
            return False
        k = int(near[gaps[near].argmin()])
        share, a, b = float(shares[k]), self.samples[k].point.orbit, self.samples[k + 1].point.orbit
        for _ in range(_APPROACHES):
            try:
                own = self.problem.correct(*chord_point(a, b, share)).orbit
            except NoCycleError:
                return bool(gaps[k] < _SAME_CYCLE)
            miss = signature.offsets(Signature.of(self.problem, own).values)
            distance, along = np.linalg.norm(miss), float(miss @ steps[k] / squares[k])
            if distance < _SAME_CYCLE:
                return True
            if abs(along) * np.sqrt(squares[k]) < _SAG * distance:  # it lies to one side, not further along
                break
            share -= along
        return False
