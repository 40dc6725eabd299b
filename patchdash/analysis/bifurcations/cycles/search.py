"""Look for every family of cycles, one at a time, so that a page can show each as it comes."""

from dataclasses import dataclass, replace

import numpy as np

from ....numerics.continuation.crossings import Sample
from ....numerics.continuation.cycles.equations import NoCycleError
from ..branches import BifurcationPoint
from ..case import Case
from .family import CycleFamily, Located, described, located_points
from .following import Follower
from .simulated import Trial, simulated_start, trials
from .starts import Start, after_branching, after_doubling, at_hopf
from .trail import Cycle, Signature, Trail

MAX_STATES = 24
MAX_FAMILIES = 40
GENERATIONS = 3  # doublings in a row, which gives periods 2, 4 and 8; and as many branch points
_MOST_LOOPS = 24  # in one cycle: three doublings of a window of period 3
# Work is counted as by `Follower`.
_DIAGRAM_WORK, _TRIAL_WORK = 4000, 4
_MINOR_SHARE = 0.4  # of the diagram's work: once this much is done, no family is begun from an unstable one
_SAME_POINT = 1e-3  # the distance between two signatures of one bifurcation point
_ISOLATED = 1e-4  # a simulated cycle with an exponent nearer 0 is one of a continuum, as in Lotka and Volterra's model

# The order of the tasks: what a user would see in a run comes before what only continuation reveals. A cascade goes on
# through the first point at which each family loses its stability.
_HOPF, _CASCADE, _SIMULATION, _FROM_STABLE, _FROM_UNSTABLE = range(5)
_FAMILY_WORK = {_HOPF: 1400, _CASCADE: 600, _SIMULATION: 800, _FROM_STABLE: 500, _FROM_UNSTABLE: 250}
Task = tuple[int, BifurcationPoint | Start | Trial]


@dataclass(frozen=True, eq=False)
class CycleSearch:
    """The search at one moment. It never changes: `advanced` gives the next, so any stage can be kept and shared."""

    case: Case
    equilibrium_points: tuple[BifurcationPoint, ...]
    waiting: tuple[Task, ...]
    families: tuple[CycleFamily, ...] = ()
    located: tuple[Located, ...] = ()
    trails: tuple[Trail, ...] = ()
    work: float = 0.0
    remarks: tuple[str, ...] = ()  # sentences on what was left out

    @classmethod
    def begin(cls, case: Case, points: tuple[BifurcationPoint, ...]) -> "CycleSearch":
        """`points` are the bifurcations of the equilibria."""
        model = case.system.model
        if len(model.states) > MAX_STATES:
            return cls(case, points, (), remarks=(f"Cycles are followed only in models of up to {MAX_STATES} states.",))
        tasks: list[Task] = [(_HOPF, point) for point in points if point.kind == "hopf"]
        if len(model.states) > 1 or model.lags or not model.autonomous:
            tasks += [(_SIMULATION, trial) for trial in trials(case)]
        return cls(case, points, tuple(tasks))

    @property
    def done(self) -> bool:
        return not self.waiting

    def finished(self) -> "CycleSearch":
        return self.advanced(np.inf)

    def advanced(self, work: float) -> "CycleSearch":
        """The search after at least one more task, and at least this much more work."""
        search = self
        while not search.done and (search is self or search.work < self.work + work):
            search = search._after_next_task()
        return search

    def _after_next_task(self) -> "CycleSearch":
        (rank, task), rest = self.waiting[0], replace(self, waiting=self.waiting[1:])
        allowed = _DIAGRAM_WORK * (_MINOR_SHARE if rank == _FROM_UNSTABLE else 1)
        if self.work > allowed or len(self.families) >= MAX_FAMILIES:
            kind = "that branch off unstable cycles " if rank == _FROM_UNSTABLE else ""
            return replace(self._remarking(f"More families {kind}were left out, to bound the work."), waiting=())
        if isinstance(task, Trial):
            start = simulated_start(self.case, task)
            rest = replace(rest, work=self.work + _TRIAL_WORK)
            return rest._following(start, rank) if start and not self._is_foreseen(start) else rest
        if isinstance(task, Start):
            return rest._following(task, rank)
        try:
            start = at_hopf(self.case, task)
        except NoCycleError as error:
            origin = f"would be born at the Hopf point at {self.case.place(task.value)}"
            unborn = CycleFamily.empty(self.case.system.size, str(error), origin)
            return replace(rest, families=(*self.families, unborn))
        return rest._following(start, rank)

    def _is_foreseen(self, start: Start) -> bool:
        """Whether a run has settled on a cycle that is known already, which saves solving for it."""
        signature = Signature.of(start.problem, start.orbit)
        return any(trail.passes_near(signature) for trail in self.trails)

    def _remarking(self, remark: str) -> "CycleSearch":
        return self if remark in self.remarks else replace(self, remarks=(*self.remarks, remark))

    def _following(self, start: Start, rank: int) -> "CycleSearch":
        follower = Follower(self.case, start, self.equilibrium_points, self.trails)
        followed = follower.follow(_FAMILY_WORK[rank])
        if followed is None or (start.on_family and not _is_isolated(followed[0])):
            return replace(self, work=self.work + follower.work)
        samples, endings = followed
        samples, located, unlocated = located_points(follower, samples)
        new = [each for k, each in enumerate(located) if not _is_among(each, (*self.located, *located[:k]))]
        reasons = list(dict.fromkeys(ending.reason for ending in endings))
        ending = reasons[0] if len(reasons) == 1 else f"at one end {reasons[0]}, and at the other {reasons[1]}"
        family = described(start.problem, samples, located, ending, start.origin)
        tasks: list[Task] = [(_CASCADE, ending.sequel) for ending in endings if ending.sequel]
        tasks += self._offshoots(start, new)
        remark = "The stability of some cycles changes near {}, at a bifurcation that could not be located."
        return replace(
            self._remarking(remark.format(self.case.place(unlocated[0]))) if unlocated else self,
            waiting=tuple(sorted([*self.waiting, *tasks], key=lambda task: task[0])),
            families=(*self.families, replace(family, points=tuple(each.point for each in new))),
            located=(*self.located, *new),
            trails=(*self.trails, Trail.of(start.problem, samples)),
            work=self.work + follower.work,
        )

    def _offshoots(self, parent: Start, points: list[Located]) -> list[Task]:
        tasks: list[Task] = []
        for located in points:
            kind = located.point.kind
            switch = {"period-doubling": after_doubling, "cycle-branch": after_branching}.get(kind)
            if switch is None or parent.lineage.count(kind) >= GENERATIONS:
                continue
            if not located.beside_stable:
                rank = _FROM_UNSTABLE
            elif any(other == _CASCADE for other, _ in tasks):
                rank = _FROM_STABLE
            else:
                rank = _CASCADE
            starts = switch(located.problem, located.crossing, self.case.place(located.point.value))
            lineage = (*parent.lineage, kind)
            tasks += [
                (rank, replace(each, lineage=lineage)) for each in starts if each.problem.equations.loops <= _MOST_LOOPS
            ]
        return tasks


def _is_isolated(samples: list[Sample[Cycle]]) -> bool:
    return bool(np.median([np.abs(sample.exponents).min() for sample in samples]) > _ISOLATED)


def _is_among(located: Located, others: tuple[Located, ...]) -> bool:
    signature = located.crossing.sample.point.signature
    return any(
        other.point.kind == located.point.kind
        and signature.distance(other.crossing.sample.point.signature) < _SAME_POINT
        for other in others
    )
