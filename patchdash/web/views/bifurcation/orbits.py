"""The simulated peaks and troughs that can be laid over the diagram, a few values at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....analysis.bifurcations.orbit_diagram import VALUES, extrema_of_many
from ....analysis.export import csv_text
from ....figures.markup import h
from ....figures.orbits import orbit_dots
from ....figures.traces import colour_of
from ....model.errors import ModelError
from ...sheet import Sheet
from ...state.scene import Scene
from ..panels.side_column import progress
from .settings import Setup, diagram_layer, read_setup

_VALUES_A_STAGE = 33
_KEPT_TURNS = 100  # at each value


def _coarse_first(count: int) -> list[int]:
    """The numbers below `count`, which is a power of 2 plus 1: the ends, the middle, the quarters and so on."""
    order, stride = [0, count - 1], count - 1
    while stride > 1:
        order += range(stride // 2, count, stride)
        stride //= 2
    return order


def _values(setup: Setup) -> list[float]:
    return list(setup.x.nodes(VALUES)[_coarse_first(VALUES)].tolist())


def _columns(args: Mapping[str, Any]) -> list[list[float]]:
    """For each value so far: 1 if the run settled and else 0, then its peaks and troughs."""
    try:
        return [[float(column[0]), *map(float, column[1:])] for column in args.get("columns", [])[:VALUES]]
    except (TypeError, ValueError, LookupError):
        raise ModelError("The orbit diagram's progress could not be read.") from None


def _dots(setup: Setup, columns: list[list[float]]) -> list[tuple[float, float, bool]]:
    pairs = zip(_values(setup), columns, strict=False)
    return [(value, turn, bool(column[0])) for value, column in pairs for turn in column[1:]]


def orbits_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    setup, model, columns = read_setup(scene), scene.model, _columns(args)
    varied = [{**scene.params, setup.x.name: value} for value in _values(setup)[len(columns) :][:_VALUES_A_STAGE]]
    for turns, settled in extrema_of_many(model, varied, scene.initial, setup.state):
        columns.append([int(settled), *sorted({float(f"{turn:.4g}") for turn in turns[-_KEPT_TURNS:].tolist()})])
    dots, colour = np.array(_dots(setup, columns), float).reshape(-1, 3), colour_of(model, model.states[setup.state])
    words = "simulated peaks and troughs" if model.autonomous else "simulated, once a period"
    words += " (faint: irregular or still settling)"
    if blank := sum(len(column) == 1 for column in columns):
        words += f"; none at {blank} values"
    unfinished = len(columns) < VALUES
    save = h("button", "Peaks CSV", type="button", data_download="extrema.csv", data_job="orbits")
    slots = {
        "orbits-status": progress("Simulating", len(columns) / VALUES) if unfinished else save,
        "orbits-legend": h("span.key", h("span.glyph", "⁘", style=f"color:var(--{colour[1:]})"), words),
    }
    layer = diagram_layer(scene, setup, orbit_dots(dots[:, 0], dots[:, 1], dots[:, 2], colour), [dots[:, 1]])
    so_far = {"columns": columns}
    return Sheet(slots, {"diagram": layer}, next=so_far if unfinished else None, data={"download": so_far})


def extrema_csv(scene: Scene, args: Mapping[str, Any]) -> tuple[str, str]:
    setup = read_setup(scene)
    header = [setup.x.name, scene.model.state_names[setup.state], "settled"]
    return csv_text([header, *sorted(_dots(setup, _columns(args)))]), ""
