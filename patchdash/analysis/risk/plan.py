"""An ensemble as numbered tiles that any process can compute, in any order, with the same result."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...model.files.toml_fields import read_time_span
from ...model.model import Model
from ...model.numbers import checked_number
from ...numerics.compile.jit import Floats, Ints
from ...numerics.stochastic.individuals import LEAP_COST
from ...numerics.stochastic.jumps import CROWD
from ..records import Inputs
from ..trajectory import Given, require_model
from .chance import MAX_RUNS, MAX_SEED, read_chance, species_members
from .runs import TILE, Setup, require_finite, run_tile
from .steps import STEP_COST, checked_setup

DEFAULT_WORK = 4_000_000_000  # events of a tile: about two minutes
KEPT_TILES = 8  # whose whole runs are kept, for the sample runs and the bands
_NOTICEABLE_ROUNDING = 0.05


@dataclass(frozen=True, eq=False)
class Tile:
    """`final` is `[run, state]`. `present` counts runs, as `[time, each state and then each species]`."""

    final: Floats
    present: Ints
    paths: Floats  # [run, time, state]; empty beyond the first few tiles
    events: int
    leaps: int
    cost: int  # all the work, in events


@dataclass(frozen=True, eq=False)
class Plan:
    setup: Setup
    runs: int
    seed: int
    step_is_checked: bool

    @property
    def tiles(self) -> range:
        return range(-(-self.runs // TILE))

    def runs_in(self, number: int) -> int:
        return min(TILE, self.runs - number * TILE)

    def tile(self, number: int) -> Tile:
        """The last tile is computed whole too, so that more runs only add to the earlier ones."""
        runs, used = run_tile(self.setup, self.seed, number), self.runs_in(number)
        require_finite(self.setup, runs)
        paths = np.moveaxis(runs.densities, 2, 0)[:used]
        kept = paths[: used if number < KEPT_TILES else 0].copy()
        present = runs.present[:, :, :used].sum(axis=2)
        stepping = int(STEP_COST * TILE * self.setup.mesh.steps * paths.shape[2])
        cost = runs.events + LEAP_COST * runs.leaps + stepping
        return Tile(paths[:, -1].copy(), present, kept, runs.events, runs.leaps, cost)

    def sketch(self, count: int) -> Floats:
        """A few runs of individuals, as `[run, time, state]`, to look at until the first tile is done."""
        runs = run_tile(self.setup, self.seed, 0, runs=count)
        require_finite(self.setup, runs)
        return np.moveaxis(runs.densities, 2, 0)

    def method(self, leaps: int) -> str:
        if self.setup.chance.size is None:
            return "noise"
        if leaps:
            return "leaping"
        return "exact"

    def message(self, leaps: int) -> str:
        """What ran, and any reservation."""
        setup, sentences = self.setup, []
        step = np.diff(setup.mesh.times).max()
        if setup.chance.size is not None:
            sentences += self._about_individuals(leaps)
        if setup.chance.weather.groups or setup.chance.size is None:
            sentences.append(f"The noise acts on growth per head, in Itô's sense, in steps of at most {step:.2g}.")
        elif step < 0.99 * setup.times[1]:
            sentences.append(f"The season is held constant over steps of at most {step:.2g}.")
        if not self.step_is_checked:
            sentences.append("Halving that step still changed the runs, so do not rely on these figures.")
        if setup.chance.size is None:
            levels = zip(species_members(setup.inputs.model), setup.chance.thresholds, strict=True)
            listed = ", ".join(f"{name} {level:.3g}" for name, level in list(levels)[:6])
            sentences.append(f"A species is gone once its total has been below its threshold ({listed}).")
        return " ".join(sentences)

    def _about_individuals(self, leaps: int) -> list[str]:
        size = self.setup.chance.size or 1.0
        if leaps:
            sentences = [
                "Approximate: frequent births, deaths and moves were counted in bulk; "
                f"those of populations below {CROWD:g} were simulated one by one."
            ]
        else:
            sentences = ["Every birth, death and move was simulated, one by one."]
        for name, density in self.setup.inputs.initial.items():
            count = np.floor(density * size + 0.5)
            if abs(count - density * size) > _NOTICEABLE_ROUNDING * density * size and len(sentences) < 4:
                sentences.append(f"{name} starts at {count:g}, rounded from {density * size:.2g} individuals.")
        return sentences


def plan_ensemble(
    model: Model,
    params: Given,
    initial: Given,
    t_end: float | None,
    *,
    size: float | None = None,
    noise: Mapping[str, float] | None = None,
    correlation: float = 0,
    threshold: float | None = None,
    runs: int = 1000,
    seed: int = 0,
    work: int = DEFAULT_WORK,
) -> Plan:
    """Check the arguments of `simulate_ensemble`, and choose the steps."""
    require_model(model)
    inputs = Inputs.of(model, params, initial)
    span = read_time_span(model.t_end if t_end is None else t_end)
    runs = int(checked_number("runs", runs, 1, MAX_RUNS, whole=True))
    seed = int(checked_number("seed", seed, 0, MAX_SEED, whole=True))
    chance = read_chance(model, inputs.initial, size, noise, correlation, threshold)
    setup, step_is_checked = checked_setup(inputs, chance, span, work)
    return Plan(setup, runs, seed, step_is_checked)
