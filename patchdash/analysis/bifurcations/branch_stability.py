"""Judge the stability along each branch of equilibria, and locate the points at which it changes."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...numerics.compile.jit import Floats
from ...numerics.continuation.arclength import PARAMETER_PARTS
from ...numerics.continuation.crossings import Crossing, Sample, crossings, refined
from ...numerics.continuation.paths import Path
from ..equilibria.spectrum import Stability, classify
from ..records import frozen
from .branches import BifurcationPoint, Branch
from .case import Case
from .hopf import criticality
from .readings import Reader, Reading
from .sliding import sliding_branch
from .survey import LARGE_MODEL, THOROUGH, Detail, Survey
from .thresholds import beside_a_switch

# A density that is this many floors small hardly acts on the spectrum, so its further fall needs no more samples.
_INERT = 3e3
_DELAY_SPACING = 2  # a delay's spectrum is dear, and so is taken less often
_MOST_CROSSINGS, _MOST_FORKS = 60, 200  # on one branch, and in all
_FEWEST_SAMPLES, _TINY_STEP = 6, 2e-3
_RESIDUAL = 1e-7  # of the size of its terms: a bifurcation point's rates must vanish to this
_CLEAR = 1e4  # neutral bands: a part of an eigenvalue above this is no rounding error
# Two points this close, in a path's units, are one. On the branch that bends through it, a point is known less well.
_SAME_STATE, _SAME_VALUE, _SAME_PERIOD = 1e-3, 1e-6, 1e-4
_AT_END = 1e-6  # in units: so near the end of the range, a change of sign may come from the degenerate end itself


class EquilibriumBranches:
    """All the `branches` of a case, their bifurcation `points` in ascending order, and any `doubts`, each said once.

    At the values in `corners` the equilibria change where the equations are not smooth, so no point is listed.
    """

    def __init__(self, case: Case, detail: Detail = THOROUGH) -> None:
        self.case, self.detail = case, detail
        self.branches: list[Branch] = []
        self.points: list[BifurcationPoint] = []
        self._survey = survey = Survey(case, detail)
        self._reader = Reader(case, detail, survey.doubts)
        visited: set[float] = set()
        while True:
            for path in survey.paths[len(self.branches) :]:
                self.branches.append(self._examine(path))
            forks = {point.value for point in self.points if point.kind == "branch"}.union(survey.corners) - visited
            if not forks or case.system.size > LARGE_MODEL or len(visited) > _MOST_FORKS:
                break
            survey.look_beside(sorted(forks))
            visited |= forks
        survey.audit()
        for path, first in survey.sliding:
            self.branches.append(sliding_branch(case, path, first))
            self._note_changes(self.branches[-1].values, self.branches[-1].stability)
        # The very end of a branch may lie on a kink, where there is no verdict to give.
        if any("undecided" in branch.stability[1:-1] for branch in self.branches):
            survey.doubts.append("the stability of some equilibria could not be decided")
        self.corners, self.doubts = sorted(survey.corners), list(dict.fromkeys(survey.doubts))
        self.points.sort(key=lambda point: point.value)

    def _examine(self, path: Path) -> Branch:
        kept, samples = self._worth_a_spectrum(path), []
        readings = self._reader.samples(path.positions[kept], path.points[kept])
        for has_spectrum, stretch in itertools.groupby(readings, key=lambda sample: len(sample.exponents) > 0):
            if has_spectrum:
                samples += self._with_crossings(list(stretch), path)
            else:
                bare = list(stretch)
                self._note_changes(np.array([s.point.point[-1] for s in bare]), [s.point.stability for s in bare])
                samples += bare
        found = [sample.point for sample in sorted(samples, key=lambda sample: sample.position)]
        table, verdicts = np.array([each.point for each in found]), tuple(each.stability for each in found)
        eigenvalues = tuple(frozen(each.eigenvalues) for each in found)
        return Branch(frozen(table[:, -1]), frozen(table[:, :-1]), verdicts, eigenvalues)

    def _with_crossings(self, samples: list[Sample[Reading]], path: Path) -> list[Sample[Reading]]:
        def between(a: Sample[Reading], b: Sample[Reading], share: float) -> Sample[Reading]:
            position = min(max(a.position + share * (b.position - a.position), 0), path.positions[-1])
            return self._reader.samples(np.array([position]), path.at(position)[None])[0]

        samples = refined(samples, between)
        found = crossings(samples, between, self.detail.tolerance, _MOST_CROSSINGS)
        if len(found) == _MOST_CROSSINGS:
            self._survey.doubts.append(f"only {_MOST_CROSSINGS} points of one branch are listed")
        for crossing in found:
            at, point = crossing.sample, crossing.sample.point.point
            if crossing.genuine and self._is_equilibrium(point, path):
                self._record(crossing, path)
                stability = classify(at.exponents, at.band + 2 * abs(crossing.exponent.real), True)[0]
                samples.append(replace(at, point=replace(at.point, stability=stability)))
            elif not crossing.at_pole and crossing.flank_size > _CLEAR * at.band:
                self._note_jump(point, path)
        return samples

    def _worth_a_spectrum(self, path: Path) -> list[int]:
        """Evenly spaced points, with both ends and those at which the parameter turns back."""
        system, continuation = self.case.system, path.continuation
        units = continuation.units(path.points)
        units[:, :-1] += np.where(system.signed, 0, _INERT * continuation.floors[:-1])
        spacing = self.detail.spacing * (_DELAY_SPACING if system.model.lags and not self.detail.counts_only else 1)
        lengths = path.lengths(units)
        # Steps are tiny only beside a branch point, where an eigenvalue that just touches 0 is lost in rounding.
        inner = 1 + np.flatnonzero(np.diff(path.positions[1:]) > _TINY_STEP)
        marks = lengths[inner] // min(spacing, lengths[-1] / _FEWEST_SAMPLES)
        even = inner[np.diff(marks, prepend=0) > 0]
        turns = inner[np.diff(np.diff(path.points[:, -1]) > 0)[inner - 1]]
        return sorted({0, len(units) - 1, *even.tolist(), *turns.tolist()})

    def _is_equilibrium(self, point: Floats, path: Path) -> bool:
        """Each rate is judged against the terms that cancel in it, and against what a step of one unit would add."""
        system, x, p = self.case.system, point[:-1], self.case.vectors(point[-1:])[0]
        reach = np.nan_to_num(np.abs(system.steady_jacobian(x, p))) @ path.continuation.units(point)[:-1]
        terms = system.steady_magnitudes(x, p)[0] + reach
        return bool((np.abs(system.steady_rates(x, p)) <= _RESIDUAL * terms).all())

    def _note_jump(self, point: Floats, path: Path) -> None:
        value = float(point[-1])
        if beside_a_switch(self.case, point, path.continuation.units(point)):
            self._survey.note_corner(value)
        elif not self.case.span.near_end(value, _AT_END):
            self._survey.doubts.append(f"stability changes at {self.case.place(value)}, but no bifurcation was found")

    def _note_changes(self, values: Floats, stability: Sequence[Stability]) -> None:
        """Along equilibria that have no ordinary spectrum."""
        for k, pair in enumerate(itertools.pairwise(stability)):
            if set(pair) == {"stable", "unstable"}:
                self._survey.note_corner(float(values[k : k + 2].mean()))

    def _record(self, crossing: Crossing[Reading], path: Path) -> None:
        case, point = self.case, crossing.sample.point.point
        x, value = point[:-1], float(point[-1])
        frequency = abs(crossing.exponent.imag)
        if crossing.neutral:  # at the point itself, a root that is always neutral may be mistaken for the crossing one
            flanks = [abs(crossing.exponent_in(flank).imag) for flank in crossing.flanks]
            frequency = float(np.median([frequency, *flanks]))
        if frequency > _CLEAR * crossing.sample.band:
            nature = criticality(case.system, case.vector(value), x, frequency) if self.detail.criticality else None
            new = BifurcationPoint("hopf", value, case.named(x), 2 * np.pi / frequency, nature)
        else:
            before, after = (flank.point.point[-1] - value for flank in crossing.flanks)
            turns_back = before * after > 0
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
