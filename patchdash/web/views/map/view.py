"""Two parameters, or two initial values, coloured by what happens there."""

import base64
import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....analysis.export import csv_text
from ....analysis.maps.outcomes import outcomes
from ....analysis.maps.refinement import FULL_STRIDE, SIDE, Cells, survey
from ....figures.map_legend import KINDS, Legend
from ....figures.markup import Node, h, labelled, plot_panel, select, slot
from ....figures.regions import category_image, region_traces
from ....figures.traces import figure, key, markers
from ....model.errors import ModelError
from ....model.paper import paper_of
from ...sheet import Job, Sheet, View
from ...state.scene import Scene
from ..panels.axis_choice import Range, read_range
from ..panels.side_column import beside, progress, unavailable

_FIRST_SECONDS, _SECONDS = 0.15, 0.5  # of one stage


@dataclass(frozen=True)
class Chart:
    kind: str
    x: Range
    y: Range
    controls: Node

    @property
    def outcome(self) -> str:
        return "stability" if self.kind == "stability" else "long-run"


def read_chart(scene: Scene) -> Chart | None:
    model = scene.model
    offered = {
        kind: label
        for kind, label in KINDS.items()
        if len(model.states if kind == "basin" else model.parameters) > 1
        and (kind != "synchrony" or len(model.patches) > 1)
    }
    if not offered or not model.autonomous:
        return None
    kind = scene.fields.choice("map", offered)
    field, names = ("basin", list(model.state_names)) if kind == "basin" else ("map", list(model.parameter_names))
    chosen = scene.fields.raw.get(f"{field}.y")
    x, across = read_range(scene, f"{field}.x", "Across", names, next(name for name in names if name != chosen))
    others = [name for name in names if name != x.name]
    if chosen == x.name:
        scene.fields.forget(key for key in scene.fields.raw if key.startswith(f"{field}.y"))
    y, up = read_range(scene, f"{field}.y", "Up", others, others[0])
    return Chart(kind, x, y, h("div.settings", labelled("Colour by", select("map", "Colour by", offered)), across, up))


def render(scene: Scene) -> Sheet:
    if (chart := read_chart(scene)) is None:
        return unavailable(scene, "A map", "two parameters or two states")
    sheet, x, y = Sheet(), chart.x, chart.y
    values = scene.params | scene.initial
    held = {
        name: value
        for name, value in (scene.params if chart.kind == "stability" else values).items()
        if name not in (x.name, y.name)
    }
    sheet.jobs.append(Job("map", scene.key(chart.kind, x, y, params=held)))
    here = [
        markers([values[x.name]], [values[y.name]], colour, fill="@none", size=size)
        for colour, size in (("@panel", 16), ("@ink", 13))
    ]
    scene.fields.zoom("map")
    click = [{"keys": [x.key, y.key], "signed": [x.low < 0, y.low < 0]}]
    sheet.figures["map"] = figure(here, x.axis, y.axis, click=click)
    panel = plot_panel(
        "map",
        KINDS[chart.kind],
        slot("map-legend", h("div.legend")),
        tools=(slot("map-status", progress("Computing", 0)),),
    )
    sheet.slots["stage"] = beside(scene, sheet, "map", chart.controls, panel)
    return sheet


def _resume(scene: Scene, args: Mapping[str, Any]) -> tuple[Chart, Cells, Legend]:
    """The page holds the work done so far, so that any server can go on with it."""
    if (chart := read_chart(scene)) is None:
        raise ModelError("This model has no map.")
    try:
        raw = (
            zlib.decompressobj().decompress(base64.b64decode(args["cells"]), SIDE**2)
            if "cells" in args
            else bytes(SIDE**2)
        )
        cells = np.frombuffer(raw, np.uint8).reshape(SIDE, SIDE).copy()
        labels, marks = (
            [str(label) for label in args.get("labels", [])],
            [list(map(float, mark)) for mark in args.get("marks", [])],
        )
    except (ValueError, TypeError, zlib.error):
        raise ModelError("The map's progress could not be read.") from None
    if not cells.max() <= len(labels) == len(marks) <= 11:
        raise ModelError("The map's progress does not match its legend.")
    return chart, cells, Legend(scene.model, chart.kind, labels, marks)


def _stage(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    chart, cells, legend = _resume(scene, args)
    x, y, values = chart.x, chart.y, scene.params | scene.initial
    across, up, outcome = x.nodes(SIDE).tolist(), y.nodes(SIDE).tolist(), chart.outcome
    batch = 27 if outcome == "stability" and not scene.model.lags and len(scene.model.states) <= 4 else 1
    deadline = time.monotonic() + (_SECONDS if args else _FIRST_SECONDS)
    missing, picture, share = survey(cells)
    while len(missing):
        for first in range(0, len(missing), batch):
            places = missing[first : first + batch].tolist()
            rows = outcomes(scene.model, outcome, values, [{x.name: across[j], y.name: up[i]} for i, j in places])
            cells[tuple(np.transpose(places))] = list(map(legend.category, rows))
            if late := time.monotonic() > deadline:
                break
        missing, picture, share = survey(cells)
        if late:
            break
    done = {
        "cells": base64.b64encode(zlib.compress(cells.tobytes())).decode(),
        "labels": legend.labels,
        "marks": legend.marks,
    }
    edges = (np.arange(SIDE + 1) - 0.5) / (SIDE - 1)
    regions = region_traces(
        paper_of(scene.model).regions, scene.params, {x.name: np.array(across), y.name: np.array(up)}
    )
    keys = [
        h("span.key", h("span.swatch", style=f"background:var(--{colour[1:]})"), label)
        for label, colour in legend.entries()
    ]
    keys += [
        *[key("the paper's regions", "@ink", "4px,3px")] * bool(regions),
        h("span.key.hint", "Click to go there"),
    ]
    hint = f"Computed at {SIDE // FULL_STRIDE + 1} points a side, and at {SIDE} along the boundaries"
    save = h("button", "CSV", type="button", data_download="map.csv", data_job="map", title=hint)
    return Sheet(
        slots={
            "map-legend": h("div.legend", *keys),
            "map-status": h("div.tools", progress("Refining", share) if len(missing) else None, save),
        },
        figures={
            "map": {
                "data": [
                    *category_image(x.values(edges), y.values(edges), picture, legend.labels, legend.colours()),
                    *regions,
                ],
                "layout": {},
            }
        },
        next=done if len(missing) else None,
        data={"download": done},
    )


def map_csv(scene: Scene, args: Mapping[str, Any]) -> tuple[str, str]:
    """Only the points that were computed, not those filled in between."""
    chart, cells, legend = _resume(scene, args)
    across, up = chart.x.nodes(SIDE).tolist(), chart.y.nodes(SIDE).tolist()
    rows = ([across[j], up[i], legend.labels[cells[i, j] - 1]] for i, j in np.argwhere(cells).tolist())
    return csv_text([[chart.x.name, chart.y.name, chart.kind], *rows]), "The map was not finished yet." * bool(
        len(survey(cells)[0])
    )


MAP = View("Map", render, {"map": _stage})
