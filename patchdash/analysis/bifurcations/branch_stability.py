"""Judge the stability along each branch of equilibria, and locate the points at which it changes."""

import numpy as np

from ...numerics.compile.jit import Floats
from ...numerics.continuation.arclength import PARAMETER_PARTS
from ...numerics.continuation.crossings import Crossing, Sample, crossings, refined
from ...numerics.continuation.paths import Path
from ...numerics.effort import TooSlowError
from ..equilibria.spectrum import classify, linearise, neutral_bands, spectra
from ..records import frozen
from .branches import BifurcationPoint, Branch
from .case import Case
from .hopf import criticality
from .survey import LARGE_MODEL, THOROUGH, Detail, Survey
from .thresholds import has_corners, state_thresholds

# A density that is this many floors small hardly acts on the spectrum, so its further fall needs no more samples.
_INERT = 3e3
_DELAY_SPACING, _DELAY_COST = 2, 40  # a delay's spectrum is this much dearer than an ODE's, and so is taken less often
_FEWEST_SAMPLES, _TINY_STEP = 6, 2e-3
_RESIDUAL = 1e-7  # of the size of its terms: a bifurcation point's rates must vanish to this
_CLEAR = 1e4  # neutral bands: a part of an eigenvalue above this is no rounding error
# Two points this close, in a path's units, are one. On the branch that bends through it, a point is known less well.
_SAME_STATE, _SAME_VALUE, _SAME_PERIOD = 1e-3, 1e-6, 1e-4
_AT_END = 1e-6  # in units: so near the end of the range, a change of sign may come from the degenerate end itself


class EquilibriumBranches:
    """All the `branches` of a case, their bifurcation `points` in ascending order, and any `doubts`, each said once."""

    def __init__(self, case: Case, detail: Detail = THOROUGH) -> None:
        self.case, self.detail = case, detail
        self.branches: list[Branch] = []
        self.points: list[BifurcationPoint] = []
        self._work = 0.0
        survey = Survey(case, detail)
        self._doubts = survey.doubts
        while len(self.branches) < len(survey.paths):
            known = len(self.points)
            for path in survey.paths[len(self.branches) :]:
                self.branches.append(self._examine(path))
            if case.system.size <= LARGE_MODEL:
                survey.look_beside([point.value for point in self.points[known:] if point.kind == "branch"])
        survey.audit()
        if state_thresholds(case.system.model):
            self._doubts.append("a rate jumps at a threshold, and states that come to rest on it are not drawn")
        self.doubts = list(dict.fromkeys(self._doubts))
        self.points.sort(key=lambda point: point.value)

    def _examine(self, path: Path) -> Branch:
        def between(a: Sample[Floats], b: Sample[Floats], share: float) -> Sample[Floats]:
            position = min(max(a.position + share * (b.position - a.position), 0), path.positions[-1])
            return self._samples(np.array([position]), path.at(position)[None])[0]

        kept = self._worth_a_spectrum(path)
        samples = refined(self._samples(path.positions[kept], path.points[kept]), between)
        for crossing in crossings(samples, between, self.detail.tolerance):
            if crossing.genuine and self._is_equilibrium(crossing.sample.point, path):
                self._record(crossing, path)
                at = crossing.sample
                samples.append(Sample(at.position, at.point, at.exponents, at.band + 2 * abs(crossing.exponent.real)))
            elif not crossing.at_pole and crossing.flank_size > _CLEAR * crossing.sample.band:
                self._note_jump(float(crossing.sample.point[-1]))
        samples.sort(key=lambda sample: sample.position)
        table = np.array([sample.point for sample in samples])
        verdicts = tuple(classify(sample.exponents, sample.band, True)[0] for sample in samples)
        spectrum_at = tuple(frozen(sample.exponents) for sample in samples)
        return Branch(frozen(table[:, -1]), frozen(table[:, :-1]), verdicts, spectrum_at)

    def _worth_a_spectrum(self, path: Path) -> list[int]:
        """Evenly spaced points, with both ends and those at which the parameter turns back."""
        system, continuation = self.case.system, path.continuation
        units = continuation.units(path.points)
        units[:, :-1] += np.where(system.signed, 0, _INERT * continuation.floors[:-1])
        spacing = self.detail.spacing * (_DELAY_SPACING if system.model.lags else 1)
        lengths = path.lengths(units)
        # Steps are tiny only beside a branch point, where an eigenvalue that just touches 0 is lost in rounding.
        inner = 1 + np.flatnonzero(np.diff(path.positions[1:]) > _TINY_STEP)
        marks = lengths[inner] // min(spacing, lengths[-1] / _FEWEST_SAMPLES)
        even = inner[np.diff(marks, prepend=0) > 0]
        turns = inner[np.diff(np.diff(path.points[:, -1]) > 0)[inner - 1]]
        return sorted({0, len(units) - 1, *even.tolist(), *turns.tolist()})

    def _samples(self, positions: Floats, points: Floats) -> list[Sample[Floats]]:
        system, detail = self.case.system, self.detail
        self._work += len(points) * max(1, system.size / 4) ** 2 * (_DELAY_COST if system.model.lags else 1)
        if self._work > detail.work:
            raise TooSlowError
        states, p = points[:, :-1], self.case.vectors(points[:, -1])
        if system.model.lags:
            linears = [linearise(system, row, x[None])[0] for row, x in zip(p, states, strict=True)]
        else:
            linears = linearise(system, p, states)
        found, bands = spectra(linears, detail.listed, detail.effort), neutral_bands(system, p, states, linears)
        if not all(certain for _, certain in found):
            self._doubts.append("the stability of some equilibria could not be decided")
        rows = zip(positions.tolist(), points, found, bands.tolist(), strict=True)
        return [Sample(position, point, roots, band) for position, point, (roots, _), band in rows]

    def _is_equilibrium(self, point: Floats, path: Path) -> bool:
        """Each rate is judged against the terms that cancel in it, and against what a step of one unit would add."""
        system, x, p = self.case.system, point[:-1], self.case.vectors(point[-1:])[0]
        reach = np.nan_to_num(np.abs(system.steady_jacobian(x, p))) @ path.continuation.units(point)[:-1]
        terms = system.steady_magnitudes(x, p)[0] + reach
        return bool((np.abs(system.steady_rates(x, p)) <= _RESIDUAL * terms).all())

    def _note_jump(self, value: float) -> None:
        if self.case.span.near_end(value, _AT_END):
            return
        cause = "the equations may switch there" if has_corners(self.case.system.model) else "no bifurcation was found"
        self._doubts.append(f"stability changes abruptly at {self.case.place(value)}, and {cause}")

    def _record(self, crossing: Crossing[Floats], path: Path) -> None:
        case, point = self.case, crossing.sample.point
        x, value = point[:-1], float(point[-1])
        before, after = crossing.flanks
        # The flanks tell a pair from a real root, since at the point itself a neutral pair may be mistaken for it.
        flank_frequency = min(abs(crossing.exponent_in(flank).imag) for flank in crossing.flanks)
        if flank_frequency > _CLEAR * crossing.sample.band:
            frequency = abs(crossing.exponent.imag) or flank_frequency
            nature = criticality(case.system, case.vector(value), x, frequency) if self.detail is THOROUGH else None
            new = BifurcationPoint("hopf", value, case.named(x), 2 * np.pi / frequency, nature)
        else:
            turns_back = (before.point[-1] - value) * (after.point[-1] - value) > 0
            new = BifurcationPoint("fold" if turns_back else "branch", value, case.named(x))
        if not any(self._same(old, new, path) for old in self.points):
            self.points.append(new)

    def _same(self, old: BifurcationPoint, new: BifurcationPoint, path: Path) -> bool:
        if old.kind != new.kind or abs((old.period or 1) / (new.period or 1) - 1) > _SAME_PERIOD:
            return False
        x, other = np.array(list(new.state.values())), np.array(list(old.state.values()))
        span, tolerance = self.case.span, max(_SAME_VALUE, 10 * self.detail.tolerance)
        units = path.continuation.units(np.append(x, new.value))[:-1]
        near = (np.abs(other - x) <= _SAME_STATE * units).all()
        return bool(near and abs(old.value - new.value) <= tolerance * span.unit(new.value, PARAMETER_PARTS))
