"""Many runs with chance in them, and how often each population survives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...model.model import Model
from ...numerics.compile.jit import Floats, Ints
from ..records import Result, frozen
from ..trajectory import Given
from .chance import species_members
from .plan import Plan, Tile, plan_ensemble

if TYPE_CHECKING:
    import pandas

_Z = 1.959964  # standard deviations either side that hold 95%


def wilson_interval(count: ArrayLike, runs: ArrayLike) -> tuple[Floats, Floats]:
    """The 95% interval of a probability (Wilson, 1927). Unlike ±2 standard errors, it has a width at 0 and at 1."""
    count, runs = np.asarray(count, float), np.asarray(runs, float)
    centre = (count + _Z**2 / 2) / (runs + _Z**2)
    reach = _Z * np.sqrt(count * (runs - count) / runs + _Z**2 / 4) / (runs + _Z**2)
    return np.where(count == 0, 0.0, centre - reach), np.where(count == runs, 1.0, centre + reach)


def populations(model: Model) -> dict[str, int]:
    """Each species overall, then each state of those in several patches, with its column in a tile's `present`."""
    members, n = species_members(model), len(model.states)
    columns = {species: n + k for k, species in enumerate(members)}
    for species, states in members.items():
        if len(states) > 1:
            for i in states:
                name = model.state_names[i]
                columns[name if name not in members else f"{name} ({species} in one patch)"] = i
    return columns


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result):
    """The outcome of `simulate_ensemble`.

    Attributes:
        final: A DataFrame of the densities at the end, with a row for each run and a column for each state.
        survival: A DataFrame with the columns t, population, probability, low and high (its 95% interval). A
            population is a species in all the patches together, or one state of a species that has several.
        method: "exact" or "leaping" with a size, and "noise" without one.
        message: What ran, and any reservation.
    """

    method: str
    message: str
    times: Floats
    paths: Floats  # the first runs, as [run, time, state]
    ends: Floats  # [run, state]
    present: Ints  # counts of runs, as in a tile
    events: int  # that were simulated one by one
    model: Model = field(kw_only=True)

    def __repr__(self) -> str:
        return f"<Ensemble of {len(self.ends)} runs to t = {self.times[-1]:g}, {self.method}>"

    @property
    def final(self) -> "pandas.DataFrame":
        import pandas  # slow to import, and the page never needs it

        return pandas.DataFrame(self.ends.copy(), columns=list(self.model.state_names))

    @property
    def survival(self) -> "pandas.DataFrame":
        import pandas

        header, *rows = survival_rows(self.model, self.times, self.present, len(self.ends))
        return pandas.DataFrame(rows, columns=header)


def survival_rows(model: Model, times: Floats, present: Ints, runs: int) -> list[list[object]]:
    """A header, then a row for each population and time."""
    rows: list[list[object]] = [["t", "population", "probability", "low", "high"]]
    for name, column in populations(model).items():
        counts = present[:, column]
        figures = np.column_stack([times, counts / runs, *wilson_interval(counts, runs)])
        rows += [[t, name, *probabilities] for t, *probabilities in figures.tolist()]
    return rows


def gather(plan: Plan, tiles: Iterable[tuple[int, Tile]]) -> Ensemble:
    """The ensemble of these numbered tiles, whatever their order."""
    finals, paths, events, leaps = {}, {}, 0, 0
    model = plan.setup.inputs.model
    present = np.zeros((len(plan.setup.times), len(model.states) + len(model.species)), np.int64)
    for number, tile in tiles:
        finals[number], paths[number] = tile.final, tile.paths
        present += tile.present
        events += tile.events
        leaps += tile.leaps
    return Ensemble(
        method=plan.method(leaps),
        message=plan.message(leaps),
        times=frozen(plan.setup.times.copy()),
        paths=frozen(np.concatenate([paths[number] for number in sorted(paths)])),
        ends=frozen(np.concatenate([finals[number] for number in sorted(finals)])),
        present=frozen(present),
        events=events,
        model=model,
        inputs=plan.setup.inputs,
    )


def simulate_ensemble(
    model: Model,
    params: Given = None,
    initial: Given = None,
    t_end: float | None = None,
    *,
    size: float | None = None,
    noise: Mapping[str, float] | None = None,
    correlation: float = 0,
    runs: int = 1000,
    seed: int = 0,
    threshold: float | None = None,
) -> Ensemble:
    """Run a model many times, with the chance of births and deaths, of the weather, or of both.

    Births, deaths and moves are simulated exactly, by Gillespie's direct method, unless the numbers are large.
    They are the model's own transitions, or else the terms of its equations. The weather is Itô noise on growth per
    head, dx = f(x) dt + σ x dW, at a step that is checked by halving. See docs/methods/risk.md.

    Args:
        model: From `load_model`, `define_model` or `patch_network`.
        params: Parameter values that replace the model's defaults.
        initial: Initial densities that replace the model's defaults.
        t_end: The time span; by default the model's.
        size: The number of individuals to a unit of density. A model with a delay cannot have one.
        noise: The σ of each noisy state. A species' name stands for its state in every patch.
        correlation: Between a species' noises in any two patches. In a model without patches, between any two.
        runs: How many runs to make. More runs leave the earlier ones as they were.
        seed: A whole number that fixes all the chance.
        threshold: Without a size, the density below which a species counts as gone. By default it is a thousandth
            of the species' total at the start. The run itself goes on.

    Returns:
        An `Ensemble`, with the `final` densities and the `survival` of each population against time.

    >>> import patchdash
    >>> model = patchdash.define_model({"x": "-x"})
    >>> ensemble = patchdash.simulate_ensemble(model, t_end=1, size=1)  # one individual, which may die
    >>> end = ensemble.survival.iloc[-1]
    >>> ensemble.method, bool(end.low < 1 / 2.71828 < end.high)
    ('exact', True)
    """
    plan = plan_ensemble(
        model,
        params,
        initial,
        t_end,
        size=size,
        noise=noise,
        correlation=correlation,
        threshold=threshold,
        runs=runs,
        seed=seed,
    )
    return gather(plan, ((number, plan.tile(number)) for number in plan.tiles))
