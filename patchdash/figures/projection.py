"""Ways to lay a model's states out on a plane."""

import itertools
from typing import NamedTuple

import numpy as np

from ..model.caches import model_cache
from ..model.model import Model
from ..numerics.compile.jit import Floats
from ..numerics.thinning import column_ranges
from .traces import Axis, Trace, axis_over, dash_of, joined, line, markers, xy
from .words import state_label

_LABEL_REACH = 1.08  # an axis's label stands just beyond the cube


class Layer(NamedTuple):
    """The states on the axes, for one patch or for the whole system."""

    states: tuple[int, ...]
    patch: int = 0
    dash: str = "solid"


@model_cache
def patch_layers(model: Model) -> list[Layer]:
    """The first two species in each patch that has them."""
    where = {(state.species, state.patch): k for k, state in enumerate(model.states)}
    cells = {patch: [(species, patch) for species in model.species[:2]] for patch in model.patches}
    return [
        Layer(tuple(where[cell] for cell in pair), patch, dash_of(model, patch))
        for patch, pair in cells.items()
        if len(pair) == 2 and all(cell in where for cell in pair)
    ]


class Flat:
    """Two states on the axes, which are fitted to `points`: arrays with a column for each state."""

    def __init__(self, model: Model, layers: list[Layer], points: list[Floats], log: bool) -> None:
        self.model, self.layers = model, layers
        self.axes = []
        ranges = column_ranges(np.concatenate([rows.T for rows in points], axis=1).T)
        for k, first in enumerate(layers[0].states):
            lows, highs, positives = zip(*[ranges[layer.states[k]] for layer in layers], strict=True)
            state = model.states[first]
            title, is_log = state.species if len(layers) > 1 else state_label(model, state), log and not state.signed
            self.axes.append(axis_over(title, min(positives if is_log else lows), max(highs), log=is_log))
        self.x, self.y = self.axes[:2]

    def project(self, states: Floats, layer: Layer) -> Floats:
        return states.T.take(layer.states, axis=0).T  # so that each column lies together

    def frame(self) -> list[Trace]:
        return []


class Solid(Flat):
    """Three states in a unit cube, seen from afar. It needs no WebGL, and exports as vector graphics."""

    def __init__(
        self, model: Model, layers: list[Layer], points: list[Floats], log: bool, turn: float, tilt: float
    ) -> None:
        super().__init__(model, layers, points, log)
        a, b = np.radians([turn, tilt])
        self._screen = np.array(
            [[np.cos(a), -np.sin(a), 0], [np.sin(a) * np.sin(b), np.cos(a) * np.sin(b), np.cos(b)]]
        ).T
        self.x, self.y = Axis("", -0.95, 0.95), Axis("", -0.9, 0.9)

    def project(self, states: Floats, layer: Layer) -> Floats:
        cube = np.column_stack([axis.fraction(states[:, k]) for axis, k in zip(self.axes, layer.states, strict=True)])
        return np.asarray((np.where(cube > -0.5, cube, np.nan) - 0.5) @ self._screen)

    def frame(self) -> list[Trace]:
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
        pairs = [np.array(pair) for pair in itertools.combinations(corners, 2) if np.abs(pair[0] - pair[1]).sum() == 1]
        ends = (np.eye(3) * _LABEL_REACH - 0.5) @ self._screen
        tops = [float(axis.value(np.array([1.0]))[0]) for axis in self.axes]
        labels = [f"{axis.title.split()[0]} = {top:.2g}" for axis, top in zip(self.axes, tops, strict=True)]
        return [
            line(*xy(joined(pair @ self._screen for pair in pairs[3:])), "@grid", width=1),
            line(*xy(joined(pair @ self._screen for pair in pairs[:3])), "@muted", width=1.2),
            markers(*xy(ends), "@muted", size=0, text=labels, textposition="top center"),
        ]
