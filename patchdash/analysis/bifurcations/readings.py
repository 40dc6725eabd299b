"""The spectrum and the stability of each equilibrium along a branch, within a bound on the work."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.compile.jit import Complexes, Floats
from ...numerics.continuation.crossings import Sample
from ...numerics.effort import TooSlowError
from ...numerics.roots.counting import UNKNOWN, unstable_counts
from ...numerics.roots.scales import natural_scales
from ..equilibria.census import delay_function
from ..equilibria.describe import describe
from ..equilibria.nonsmooth import on_kinks
from ..equilibria.spectrum import Linearisation, Stability, classify, linearise, neutral_bands, spectra
from .case import Case
from .survey import Detail

_DELAY_COST = 40  # a delay's spectrum is this much dearer than an ODE's
_NODES_AT_FIRST = 30  # for each delayed state; enough for about five unstable pairs of roots
_FULL_SPECTRA = 25  # in one diagram, at the greatest effort, which takes up to a second each
_SKIPPED = 3  # equilibria after each one that is too unstable for all its roots to be listed


@dataclass(frozen=True, eq=False)
class Reading:
    """One equilibrium. Its sample has no exponents if crossings cannot be looked for there."""

    point: Floats  # the states, then the parameter
    stability: Stability
    eigenvalues: Complexes


class Reader:
    """Reads the equilibria of one diagram, and adds to `doubts` if it cannot list their roots."""

    def __init__(self, case: Case, detail: Detail, doubts: list[str]) -> None:
        self.case, self.detail, self.doubts = case, detail, doubts
        self._work, self._full_spectra = 0.0, 0

    def samples(self, positions: Floats, points: Floats) -> list[Sample[Reading]]:
        """In order, from the first point to the last. Some between may be left out."""
        system = self.case.system
        finds_delay_roots = bool(system.model.lags) and not self.detail.counts_only
        self._work += len(points) * max(1, system.size / 4) ** 2 * (_DELAY_COST if finds_delay_roots else 1)
        if self._work > self.detail.work:
            raise TooSlowError
        states, p = points[:, :-1], self.case.vectors(points[:, -1])
        if system.model.lags and self.detail.counts_only:
            return self._counted(positions, points, p)
        if system.model.lags:
            linears = [linearise(system, row, x[None])[0] for row, x in zip(p, states, strict=True)]
        else:
            linears = linearise(system, p, states)
        bands, kinked = neutral_bands(system, p, states, linears).tolist(), on_kinks(system, p, states).tolist()
        at_once = [] if system.model.lags else spectra(linears, self.detail.listed)
        samples, resume = [], 0
        for k, position in enumerate(positions.tolist()):
            if k < min(resume, len(points) - 1):
                continue
            roots, whole = at_once[k] if at_once else self._delay_roots(linears[k])
            if kinked[k] or not len(roots):
                described = describe(system, p[k], states[k])
                stability, roots = described.stability, described.eigenvalues
            else:
                stability = classify(roots, bands[k], whole)[0]
            if len(roots) and not whole:
                self.doubts.append(
                    "some equilibria have too many unstable roots for all their Hopf points to be listed"
                )
                resume = k + 1 + _SKIPPED
            exponents = roots if whole else roots[:0]
            samples.append(Sample(position, Reading(points[k], stability, roots), exponents, bands[k]))
        return samples

    def _counted(self, positions: Floats, points: Floats, p: Floats) -> list[Sample[Reading]]:
        """Counting a delay's unstable roots is many times quicker than finding them, but locates no bifurcation."""
        system, states, no_roots = self.case.system, points[:, :-1], np.empty(0, complex)
        jacobians = np.nan_to_num(system.jacobian(system.steady_inputs(states), p))
        delays = np.maximum(delay_function(system)(np.empty((len(p), 0)), p), 0)
        units = np.maximum(np.abs(states), natural_scales(system, p[0]))
        counts = unstable_counts(jacobians, system.lag_states, delays, units).tolist()
        words: dict[int, Stability] = {0: "stable", UNKNOWN: "undecided"}
        readings = [
            Reading(point, words.get(count, "unstable"), no_roots) for point, count in zip(points, counts, strict=True)
        ]
        return [
            Sample(position, each, no_roots, 0.0) for position, each in zip(positions.tolist(), readings, strict=True)
        ]

    def _delay_roots(self, linear: Linearisation) -> tuple[Complexes, bool]:
        """The greatest effort is spent only where it could change the verdict."""
        effort, histories = self.detail.effort, len(set(self.case.system.lag_states.tolist()))
        modest = replace(effort, matrix=min(effort.matrix, self.case.system.size + _NODES_AT_FIRST * histories))
        roots, whole = linear.roots(self.detail.listed, modest)
        if len(roots):
            # The verdict may be sure although further unstable roots are missing; then the last listed one is unstable.
            whole = whole and (roots[-1].real < 0 or not linear.past.any())
        if whole or not len(roots) or self._full_spectra >= _FULL_SPECTRA:
            return roots, whole
        if np.count_nonzero(roots.real > 0) > 2 * self.detail.listed:
            return roots, False
        self._full_spectra += 1
        return linear.roots(self.detail.listed, effort)
