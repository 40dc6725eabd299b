"""The kinds of chance that a caller asked for, checked against the model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...model.errors import ModelError, quoted, unknown
from ...model.formulas.tokens import canonical_name
from ...model.model import Model, Values
from ...model.numbers import checked_number
from ...numerics.compile.jit import Floats
from ...numerics.stochastic.weather import Weather

MAX_RUNS = 10_000_000
MAX_SEED = 2**53  # every whole number up to here survives a link or a JSON file
DEFAULT_THRESHOLD = 1e-3  # of a species' total at the start


@dataclass(frozen=True, eq=False)
class Chance:
    """`size` is None if only the weather is random. Only then is a species gone when below its `thresholds` entry."""

    size: float | None
    weather: Weather
    thresholds: Floats


def species_members(model: Model) -> dict[str, list[int]]:
    """The positions of each species' states."""
    return {
        species: [i for i, state in enumerate(model.states) if (state.species or state.name) == species]
        for species in model.species
    }


def _sigmas(model: Model, noise: Mapping[str, float] | None) -> Floats:
    if noise is not None and not hasattr(noise, "items"):
        raise ModelError(f"Give noise as a dict of states and their sigmas, not {quoted(noise)}.")
    places = species_members(model) | {name: [i] for i, name in enumerate(model.state_names)}
    sigmas = np.zeros(len(model.states))
    for typed, sigma in (noise or {}).items():
        name = typed if typed in places else canonical_name(str(typed))
        if name not in places:
            raise unknown("state or species", typed, places)
        sigmas[places[name]] = checked_number(f"The noise of {name}", sigma, 0, 1e100)
    return sigmas


def _weather(model: Model, noise: Mapping[str, float] | None, correlation: float) -> Weather:
    """A species shares its weather across the patches. In a model without patches, all the noisy states share it."""
    sigmas = _sigmas(model, noise)
    sharing = list(species_members(model).values()) if len(model.patches) > 1 else [list(range(len(sigmas)))]
    groups = [tuple(i for i in group if sigmas[i]) for group in sharing]
    correlation = checked_number("The correlation", correlation, -1, 1)
    largest = max(map(len, groups))
    if 1 + (largest - 1) * correlation < 0:
        raise ModelError(f"{largest} noises cannot all have a correlation below {-1 / (largest - 1):.3g}.")
    return Weather(sigmas, tuple(group for group in groups if group), correlation)


def default_thresholds(model: Model, initial: Values) -> Floats:
    """A species that is absent at the start takes its threshold from the most abundant one."""
    start = np.abs(list(initial.values()))
    totals = np.array([start[members].sum() for members in species_members(model).values()])
    return DEFAULT_THRESHOLD * np.where(totals > 0, totals, totals.max() or 1.0)


def read_chance(
    model: Model,
    initial: Values,
    size: float | None,
    noise: Mapping[str, float] | None,
    correlation: float,
    threshold: float | None,
) -> Chance:
    """See `simulate_ensemble` for the arguments."""
    if size is None and not noise:
        raise ModelError("Nothing is left to chance. Give size, for births and deaths, or noise, for the weather.")
    if any(event.condition is not None for event in model.events):
        raise ModelError(
            "Runs with chance cannot have an event on a condition, which noise would cross again and again. "
            "Events at given times work, and so does a rate with if(...) in it."
        )
    if size is not None:
        size = checked_number("size", size, 1e-100, 1e100)
        if threshold is not None:
            raise ModelError("With a size, a population is gone when nobody is left, so leave out the threshold.")
        for name, value in initial.items():
            if value < 0:
                raise ModelError(f"{name} starts below zero, so it cannot be a count. Use noise, not a size.")
    thresholds = default_thresholds(model, initial)
    if threshold is not None:
        thresholds[:] = checked_number("The threshold", threshold, 1e-100, 1e100)
    return Chance(size, _weather(model, noise, correlation), thresholds)
