"""A tile of runs: the unit of work, whose random numbers depend only on the seed and the tile's number."""

from dataclasses import dataclass

import numpy as np

from ...model.errors import ModelError
from ...model.formulas.evaluate import evaluate
from ...model.model import Event
from ...numerics.compile.jit import Bools, Floats
from ...numerics.compile.system import system_of
from ...numerics.stochastic.densities import Densities
from ...numerics.stochastic.individuals import Individuals
from ...numerics.stochastic.mesh import Mesh
from ..records import Inputs
from .chance import Chance, species_members

TILE = 32  # runs: a multiple of every processor's lanes, and few enough for a quick first picture


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a tile needs, but for its random numbers."""

    inputs: Inputs
    chance: Chance
    times: Floats  # at which the runs are recorded
    mesh: Mesh
    jumps: tuple[tuple[float, Event], ...]  # in the order in which they act
    exact_events: int  # of a tile, before its runs may leap
    work: int  # the most events of a tile
    expected_events: float  # of one run, going by the run without chance


@dataclass(frozen=True, eq=False)
class Runs:
    """`densities` is `[time, state, run]`. `present` has a row for each state and then one for each species."""

    densities: Floats
    present: Bools
    events: int
    leaps: int


def _solver(setup: Setup, random: np.random.Generator, runs: int) -> Densities | Individuals:
    system = system_of(setup.inputs.model)
    p, initial = system.vector(setup.inputs.params), np.array(list(setup.inputs.initial.values()))
    if setup.chance.size is None:
        return Densities(system, p, initial, setup.mesh, runs)
    return Individuals(system, p, initial, setup.mesh, runs, setup.chance.size, random, setup.exact_events, setup.work)


def _apply(event: Event, setup: Setup, solver: Densities | Individuals, node: int) -> None:
    model = setup.inputs.model
    before = solver.path[node % len(solver.path)] / solver.unit
    values = {**setup.inputs.params, "t": setup.mesh.times[node], **dict(zip(model.state_names, before, strict=True))}
    for name, formula in event.changes:
        i = model.state_names.index(name)
        after = np.broadcast_to(evaluate(formula, values), before.shape[1])
        may_be_negative = model.states[i].signed and setup.chance.size is None
        solver.jump(node, i, after if may_be_negative else np.maximum(after, 0))


class _Presence:
    """Under noise alone, a species is gone for good once its total has fallen below its threshold."""

    def __init__(self, setup: Setup, runs: int) -> None:
        self._chance = setup.chance
        self._members = list(species_members(setup.inputs.model).values())
        self._arrived = np.zeros((len(self._members), runs), bool)
        self._gone = np.zeros_like(self._arrived)

    def at_nodes(self, densities: Floats, lengths: Floats) -> Bools:
        """`lengths` are those of the steps that end at these nodes."""
        nodes, n, runs = densities.shape
        present = np.empty((nodes, n + len(self._members), runs), bool)
        for k, members in enumerate(self._members):
            if self._chance.size is None:
                alive = self._never_below(k, densities, lengths)
                present[:, members] = (densities[:, members] >= self._chance.thresholds[k]) & alive[:, None]
                present[:, n + k] = alive
            else:
                present[:, members] = densities[:, members] > 0
                present[:, n + k] = present[:, members].any(axis=1)
        return present

    def _never_below(self, k: int, densities: Floats, lengths: Floats) -> Bools:
        above = self._chance.weather.lowest_totals(self._members[k], densities, lengths) >= self._chance.thresholds[k]
        arrived = self._arrived[k] | np.logical_or.accumulate(above)  # a species may be released after the start
        gone = self._gone[k] | np.logical_or.accumulate(arrived & ~above)
        self._arrived[k], self._gone[k] = arrived[-1], gone[-1]
        return np.asarray(arrived & ~gone)


def run_tile(setup: Setup, seed: int, number: int, *, pieces: int = 1, runs: int = TILE) -> Runs:
    """With `pieces=2` the weather is that of the same tile on the halved mesh. A run that breaks down becomes NaN."""
    weather_random, birth_random = np.random.default_rng([seed, number]).spawn(2)
    solver, presence, mesh = _solver(setup, birth_random, runs), _Presence(setup, runs), setup.mesh
    jump_nodes = mesh.nodes_at(np.array([time for time, _ in setup.jumps]))
    recorded = mesh.nodes_at(setup.times)
    densities, present = [], []
    with np.errstate(all="ignore"):
        for first, last in mesh.chunks(jump_nodes):
            lengths = np.diff(mesh.times[first : last + 1])
            solver.advance(first, last, setup.chance.weather.factors(weather_random, lengths, runs, pieces))
            for k in range(*np.searchsorted(jump_nodes, [last, last + 1])):
                _apply(setup.jumps[k][1], setup, solver, last)
            reached = solver.path[np.arange(first, last + 1) % len(solver.path)] / solver.unit
            wanted = recorded[(recorded <= last) & ((recorded > first) | (first == 0))] - first
            densities.append(reached[wanted])
            present.append(presence.at_nodes(reached, np.append(0.0, lengths))[wanted])
    return Runs(np.concatenate(densities), np.concatenate(present), solver.events, solver.leaps)


def require_finite(setup: Setup, runs: Runs) -> None:
    broken = np.argwhere(~np.isfinite(runs.densities))
    if len(broken):
        time, state, _ = broken[0]
        raise ModelError(
            f"In one of the runs {setup.inputs.model.state_names[state]} had no finite value by "
            f"t = {setup.times[time]:.3g}: a population grew without bound, or a rate has no value there."
        )
