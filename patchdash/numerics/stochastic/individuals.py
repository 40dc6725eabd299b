"""Many runs of a model whose populations are made of whole individuals."""

import numpy as np

from ...model.caches import model_cache
from ...model.errors import ModelError
from ...model.formulas.expression import undelayed
from ...model.transitions import transitions_of
from ..compile.codegen import Function
from ..compile.jit import Floats, Ints, kernel
from ..compile.system import System
from .jumps import EVENTS, LEAPS, Herd, leap, one_by_one, set_count
from .mesh import CHUNK, Mesh

LEAP_COST = 12  # in events


@kernel
def _take_steps(
    herd: Herd,
    random: np.random.Generator,
    times: Floats,
    factors: Floats,
    path: Floats,
    node: int,
    exact_events: int,
    work: int,
) -> bool:
    """False if the work ran out. A run in which a rate has no value becomes NaN."""
    n = len(herd.counts)
    for step in range(len(times) - 1):
        row, next_row = (node + step) % len(path), (node + step + 1) % len(path)
        t = (times[step] + times[step + 1]) / 2
        for run in range(path.shape[2]):
            for i in range(n):
                set_count(herd, i, path[row, i, run] * factors[step, 0, i, run])
            left = one_by_one(herd, random, t, times[step + 1] - times[step], exact_events)
            while left > 0:
                if herd.tally[EVENTS] + LEAP_COST * herd.tally[LEAPS] >= work:
                    return False
                left = leap(herd, random, t, left, work)
            for i in range(n):
                set_count(herd, i, herd.counts[i] * factors[step, 1, i, run])
                path[next_row, i, run] = np.nan if np.isnan(left) else herd.counts[i]
    return True


@model_cache
def transition_rates(system: System) -> Function:
    return Function([undelayed(each.rate) for each in transitions_of(system.model)], system.states, system.params)


@model_cache
def _changes(system: System) -> tuple[Ints, Floats, Floats]:
    transitions, names = transitions_of(system.model), system.model.state_names
    width = max((len(each.changes) for each in transitions), default=1)
    changed, changes = np.zeros((len(transitions), width), np.int64), np.zeros((len(transitions), width))
    effects = np.zeros((len(transitions), len(names)))
    for j, transition in enumerate(transitions):
        for entry, (name, count) in enumerate(transition.changes):
            changed[j, entry], changes[j, entry] = names.index(name), count
            effects[j, names.index(name)] += count
    return changed, changes, effects


class Individuals:
    """`path[node % len(path)]` holds the counts `[state, run]` at the recent nodes of the mesh.

    The runs begin to leap once they have had `exact_events` between them, and stop after `work` events in all.
    """

    def __init__(
        self,
        system: System,
        p: Floats,
        initial: Floats,
        mesh: Mesh,
        runs: int,
        size: float,
        random: np.random.Generator,
        exact_events: int,
        work: int,
    ) -> None:
        self.unit, self._mesh, self._random = size, mesh, random
        self._exact_events, self._work = min(exact_events, work), work
        self._rates = transition_rates(system)
        n, count = system.size, self._rates.shape[0]
        changed, changes, effects = _changes(system)
        self._herd = Herd(
            function=self._rates.address,
            p=np.array(p),
            size=float(size),
            changed=changed,
            changes=changes,
            effects=effects,
            counts=np.zeros(n),
            densities=np.zeros(n),
            rates=np.zeros(count),
            singly=np.ones(count),
            amounts=np.zeros(count),
            trial=np.zeros((5, count)),
            tally=np.zeros(2, np.int64),
        )
        self.path = np.zeros((CHUNK + 1, n, runs))
        self.path[0] = np.floor(initial * size + 0.5)[:, None]

    @property
    def events(self) -> int:
        return int(self._herd.tally[EVENTS])

    @property
    def leaps(self) -> int:
        return int(self._herd.tally[LEAPS])

    def advance(self, first: int, last: int, factors: Floats) -> None:
        """From node `first` to node `last`, under this weather."""
        times = self._mesh.times[first : last + 1]
        if not _take_steps(self._herd, self._random, times, factors, self.path, first, self._exact_events, self._work):
            raise ModelError(
                f"Before t = {times[-1]:.3g} the runs needed more births, deaths and moves than are allowed. "
                "Shorten the time span, or look for a very fast rate or a population that grows without bound."
            )

    def jump(self, node: int, state: int, densities: Floats) -> None:
        """A fraction of an individual is rounded up or down at random, which keeps the mean."""
        counts = np.floor(densities * self.unit + self._random.random(len(densities)))
        self.path[node % len(self.path), state] = counts
