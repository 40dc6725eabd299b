"""Draw a model from a seed, and give it to patchdash in other units, another order and some file format."""

import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import patchdash
from patchdash.model.caches import cached_property

from . import parts as kinds
from .formula import Formula
from .parts import DIMENSIONS, Parts, Values, rates

GRID = 0.05  # delays and seasons are multiples of this, so that fixed steps end on every switch and kink


@dataclass(frozen=True)
class Case:
    """`values` and `start` are near 1. patchdash sees them multiplied by powers of `units`."""

    seed: int
    parts: Parts
    values: Values
    start: np.ndarray
    units: np.ndarray  # of prey, predator, top predator and time
    order: np.ndarray  # in which the states are written
    file_format: str

    @property
    def names(self):
        return [
            f"{'xyz'[level]}{patch + 1}" for patch in range(self.parts.patches) for level in range(self.parts.levels)
        ]

    @property
    def columns(self):
        """Picks the states of one of patchdash's rows in the order of `start`."""
        return [self.model.state_names.index(name) for name in self.names]

    @property
    def state_units(self):
        return np.tile(self.units[: self.parts.levels], self.parts.patches)

    @property
    def time_unit(self):
        return float(self.units[3])

    @property
    def forced(self):
        return self.parts.season != kinds.NO_SEASON or self.parts.harvest in (kinds.OPEN_SEASON, kinds.CULL)

    @property
    def delay(self):
        return self.values.tau if self.parts.delay else 0.0

    def unit_of(self, parameter):
        return float(np.prod(self.units ** np.array(DIMENSIONS[parameter])))

    def with_values(self, **changes):
        return replace(self, values=self.values._replace(**{name: float(value) for name, value in changes.items()}))

    def plain_state(self, state):
        """One of patchdash's dicts, in the order and units of `start`."""
        return np.array([state[name] for name in self.names]) / self.state_units

    @cached_property
    def arguments(self):
        """Those of `define_model`."""
        switch = "(mod(t, year) < width)" if self.parts.harvest == kinds.OPEN_SEASON else "(x1 > level)"
        states = [Formula(name) for name in self.names]
        past = [Formula(f"{name}(t - tau)") for name in self.names]
        written = [None] * len(states)
        rates(self.parts, Values(*map(Formula, DIMENSIONS)), Formula("t"), states, past, Formula(switch), written)
        equations = {self.names[k]: str(written[k]) for k in self.order}
        events = ["every year: x1 = kept*x1"] if self.parts.harvest == kinds.CULL else []
        used = set(re.findall(r"\w+", " ".join([*equations.values(), *events])))
        params = {name: value * self.unit_of(name) for name, value in self.values._asdict().items() if name in used}
        initial = dict(zip(self.names, (self.start * self.state_units).tolist(), strict=True))
        return {"equations": equations, "params": params, "initial": initial, "events": events}

    @cached_property
    def model(self):
        model = patchdash.define_model(**self.arguments)
        if not self.file_format:
            return model
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"model.{self.file_format}")
            patchdash.save_model(model, path)
            return patchdash.load_model(path)


def _draw_parts(random):
    def one_of(options, weights):
        return int(random.choice(options, p=np.array(weights) / sum(weights)))

    levels, patches = [(1, 1), (2, 1), (3, 1), (1, 2), (2, 2), (3, 2)][one_of(range(6), [10, 38, 20, 7, 23, 2])]
    growth = one_of(kinds.GROWTHS, [8, 4, 2, 2, 2, 1])
    delay = one_of(kinds.DELAYS, [8, 1, 1 if levels > 1 else 0])
    season = one_of(kinds.SEASONS, [20, 2, 1])
    may_slide = patches == 1 and not delay and not season
    return Parts(
        levels,
        patches,
        kinds.LOGISTIC if (growth, delay) == (kinds.CHEMOSTAT, kinds.CROWDING) else growth,
        one_of(kinds.RESPONSES, [2, 7, 3, 3, 2, 1]),
        one_of(kinds.RESPONSES, [2, 5, 2, 1, 0, 0]),
        delay,
        season,
        one_of(kinds.HARVESTS, [20, 2, 3, 2, 2 if may_slide else 0, 1]),
    )


def _draw_values(random, parts):
    def between(low, high):
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")

    def on_grid(low, high):
        return GRID * round(between(low, high) / GRID)

    capacity, year = between(1, 8), on_grid(2, 15)
    switched = parts.harvest in (kinds.OPEN_SEASON, kinds.THRESHOLD)
    return Values(
        r=between(0.4, 2),
        K=capacity,
        K2=capacity if random.random() < 0.4 else between(1, 8),
        A=between(0.02, 0.6),
        theta=between(0.4, 3),
        a1=between(0.6, 3),
        h1=between(0.4, 2.5),
        w1=between(0.7, 20),
        c1=between(0.3, 1),
        d1=between(0.08, 0.7),
        a2=between(0.1, 0.8),
        h2=between(0.3, 2),
        w2=between(1, 20),
        c2=between(0.4, 1),
        d2=between(0.015, 0.15),
        m0=between(0.002, 0.5),
        m1=between(0.002, 0.5),
        tau=0.0 if random.random() < 0.08 else on_grid(0.2, 3),
        eps=between(0.05, 1),
        year=year,
        width=on_grid(0.05, 0.4 * year),
        centre=between(5, 35),
        E=between(0.2, 3) if switched else between(0.03, 0.8),
        level=between(0.2, 2),
        kept=between(0.3, 0.95),
    )


def draw(seed):
    random = np.random.default_rng(seed)
    parts = _draw_parts(random)
    values = _draw_values(random, parts)
    size = parts.levels * parts.patches
    start = np.round(random.uniform(0.1, 1.5, size), 2) + 0.001 * np.arange(size)  # no two patches start equal
    units = 10.0 ** np.append(random.integers(-9, 10, 3), random.integers(-3, 4))
    file_format = str(random.choice(["", "toml", "ode"], p=[0.7, 0.15, 0.15]))
    return Case(seed, parts, values, start, units if seed % 2 else np.ones(4), random.permutation(size), file_format)
