"""How well the counts fix each value: intervals from the misfit's profile, and values that stand in for others.

A value's interval holds every value at which, with the others fitted again, the sum of squares stays under the level
of an F test.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...model.caches import computed_once
from ...numerics.compile.jit import Floats
from .problem import FINE, Coordinates, Descent, Problem

CONFIDENCE = 0.95
_QUIETEST = 1e-5  # the least noise assumed, since the solver's own error must stay far below it
_FAR = 100.0  # an interval that reaches this many times the value, and its natural size, is taken to be open
_ON_LEVEL = 0.04  # how near to the level a profile must come, as a share of the way there
_LONGEST_STEP = 1.0  # along a profile: a factor of e
_PROFILE_STEPS = 40
_LOOSE = 1.5  # a half-width, in logarithms: the value is not known within a factor of 4
_TANGLED = 10.0  # how many times better it would be known with the others fixed
_RELATED = 0.3  # the correlation that puts two such values in one group
_MORE_WORK = 30  # times the usual, for a model whose runs need it


@dataclass(frozen=True)
class Limit:
    """One end of an interval. `better` is a fit that the profile came upon, if it beats the supposed best."""

    value: float
    better: Floats | None = None


class Optimum:
    """A minimum of the misfit at full precision, in coordinates that are logarithms near it."""

    def __init__(self, problem: Problem, values: Floats, *, polish: bool = True) -> None:
        self.problem, rows = problem, len(problem.observed.t)
        natural = np.minimum(problem.sizes, np.abs(problem.natural))
        self.coordinates = Coordinates(np.clip(np.abs(values), natural / 250, natural) / 4, problem.low, problem.high)
        lasts = np.isfinite(problem.states(values[None], rows, FINE)).all()
        precision = FINE if lasts else replace(FINE, work=FINE.work * _MORE_WORK)
        self.descent = Descent(problem, self.coordinates, rows, precision, steps=100, tolerance=1e-9)
        self.point, self.values = self.coordinates.of(values), values
        if polish:
            self.point = self.descent.run(self.point)[0]
            self.values = self.coordinates.values(self.point)
        self.sum_of_squares = float((self.descent.residuals(self.point[None]) ** 2).sum())
        spare = problem.observed.count - len(problem.free)
        variance = max(self.sum_of_squares / spare, _QUIETEST**2)
        # How far the sum may rise within an interval.
        self.allowance = variance * float(scipy.special.fdtri(1, spare, CONFIDENCE))

    @computed_once
    def _curvature(self) -> Floats:
        """JᵀJ, scaled so that the root of its inverse's diagonal gives half-widths."""
        step, coordinates = self.descent.precision.step, self.coordinates
        shifts = step * np.eye(len(self.point))
        ahead = np.minimum(self.point + shifts, coordinates.high)
        behind = np.maximum(self.point - shifts, coordinates.low)
        slopes = (self.descent.residuals(ahead) - self.descent.residuals(behind)) / np.diag(ahead - behind)[:, None]
        return np.asarray(slopes @ slopes.T / self.allowance)

    @computed_once
    def _covariance(self) -> Floats:
        sizes, axes = np.linalg.eigh(self._curvature)
        return np.asarray(axes / np.maximum(sizes, 1 / _FAR**2) @ axes.T)

    def tangles(self) -> list[list[int]]:
        """Groups of values of which the counts fix only a combination."""
        widths = np.sqrt(np.diag(self._covariance))
        tangled = (widths > _LOOSE) & (widths * np.sqrt(np.diag(self._curvature)) > _TANGLED)
        correlation = np.abs(self._covariance) / np.outer(widths, widths) - np.eye(len(widths))
        related = (correlation > _RELATED) & np.outer(tangled, tangled)
        for k in np.flatnonzero(tangled & ~related.any(axis=1)):
            related[k, correlation[k].argmax()] = True
        count, labels = scipy.sparse.csgraph.connected_components(related, directed=False)
        groups = (np.flatnonzero(labels == label).tolist() for label in range(count))
        return [group for group in groups if len(group) > 1]

    def limit(self, k: int, side: int) -> Limit:
        """Walk the profile of value `k` down (-1) or up (1) until it meets the level.

        Where it meets none, or cannot be followed, the interval runs on to the value's bound.
        """
        problem, coordinates = self.problem, self.coordinates
        bound = float((problem.high if side > 0 else problem.low)[k])
        far = coordinates.of(side * _FAR * np.maximum(np.abs(self.values), problem.sizes))
        edge = float(np.clip(far, coordinates.low, coordinates.high)[k])
        descent = replace(
            self.descent, steps=15, tolerance=min(1e-3, 0.01 * self.allowance / (self.sum_of_squares or 1))
        )
        heading = side * self._covariance[k] / self._covariance[k, k]  # how all move, for a unit step in this one
        point, height, step = self.point, 0.0, min(math.sqrt(self._covariance[k, k]), _LONGEST_STEP / 2)
        for _ in range(_PROFILE_STEPS):
            step = min(step, side * (edge - point[k]))
            if step <= 1e-9:
                break
            guess = point + np.clip(step * heading, -3 * _LONGEST_STEP, 3 * _LONGEST_STEP)
            reached, total = descent.run(guess, held=k)
            rise = (total - self.sum_of_squares) / self.allowance
            if rise < -_ON_LEVEL:
                return Limit(bound, better=coordinates.values(reached))
            new_height = math.sqrt(max(rise, 0))  # 1 on the level, and linear in the step if the misfit is quadratic
            share = (1 - height) / max(new_height - height, 1e-9)  # of this step, to reach the level
            if abs(new_height - 1) < _ON_LEVEL:
                return Limit(float(coordinates.values(point + min(share, 1.1) * (reached - point))[k]))
            if new_height > 1:
                step *= max(share, 0.2)
            else:
                heading, point, height = (reached - point) / step, reached, new_height
                step = min(step * float(np.clip(share - 1, 0.05, 2)), _LONGEST_STEP)
        return Limit(bound)
