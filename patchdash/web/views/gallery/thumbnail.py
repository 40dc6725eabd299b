"""A preset's main plot in miniature, as SVG."""

from functools import lru_cache

import numpy as np

from ....analysis.bifurcations.diagram import bifurcation_diagram
from ....analysis.maps.outcomes import outcomes
from ....figures.diagram import diagram_traces
from ....figures.map_legend import Legend
from ....figures.markup import Node, h
from ....figures.traces import Axis, Trace, fitted, unpacked
from ....model.errors import ModelError
from ....numerics.thinning import along_curve
from ...sheet import Sheet
from ...state.library import Library
from ...state.scene import Scene
from ..bifurcation.view import read_setup
from ..map.view import Chart, read_chart
from ..panels.series import series_panel

_WIDTH, _HEIGHT, _CELLS = 200, 110, 24


def _paths(traces: list[Trace], x: Axis, y: Axis) -> list[Node]:
    paths = []
    for trace in (trace for trace in traces if "line" in trace):
        with np.errstate(all="ignore"):
            across, up = (np.clip(axis.fraction(unpacked(trace[k])), -1, 2) for k, axis in (("x", x), ("y", y)))
        text = ""
        for piece in np.split(np.arange(len(up)), np.flatnonzero(np.isnan(across + up))):
            if len(piece := piece[~np.isnan((across + up)[piece])]) > 1:
                piece = piece[along_curve(across[piece], up[piece], 3e-3)]
                text += "M" + " ".join(f"{_WIDTH * across[k]:.1f},{_HEIGHT * (1 - up[k]):.1f}" for k in piece)
        style = trace["line"]
        dash = None if style["dash"] == "solid" else "3 2"
        paths.append(
            h(
                "path",
                d=text,
                stroke=f"var(--{style['color'][1:]})",
                stroke_dasharray=dash,
                opacity=trace.get("opacity"),
            )
        )
    return paths


def _cells(scene: Scene, chart: Chart) -> list[Node]:
    legend, centres = Legend(scene.model, chart.kind, [], []), (np.arange(_CELLS) + 0.5) / _CELLS
    points = [{chart.x.name: x, chart.y.name: y} for y in chart.y.values(centres) for x in chart.x.values(centres)]
    kinds = [legend.category(row) for row in outcomes(scene.model, chart.outcome, scene.params | scene.initial, points)]
    width, height = _WIDTH / _CELLS, _HEIGHT / _CELLS
    square = f"h{width + 0.3:.1f}v-{height + 0.3:.1f}h-{width + 0.3:.1f}z"  # overlapping, so that no seams show
    squares = [f"M{k % _CELLS * width:.1f},{_HEIGHT - k // _CELLS * height:.1f}{square}" for k in range(len(kinds))]
    return [
        h(
            "path",
            d="".join(square for square, kind in zip(squares, kinds, strict=True) if kind == number),
            style=f"fill:var(--{colour[1:]})",
        )
        for number, colour in enumerate(legend.colours(), 1)
    ]


def _shapes(scene: Scene) -> list[Node]:
    view = scene.fields.raw.get("view")
    if view == "map" and (chart := read_chart(scene)):
        return _cells(scene, chart)
    if view == "bifurcation":
        setup = read_setup(scene)
        diagram = bifurcation_diagram(
            scene.model, setup.x.name, (setup.x.low, setup.x.high), scene.params, cycles=setup.cycles
        )
        traces, heights = diagram_traces(scene.model, diagram, setup.state)
        return _paths(traces, setup.x.axis, fitted("", heights).zoomed(scene.fields.zoom("diagram")[2:]))
    series_panel(scene, sheet := Sheet(), None)
    drawn = sheet.figures["series"]
    x, y = (
        Axis("", axis["range"][0], axis["range"][1], log=axis["type"] == "log")
        for axis in map(drawn["layout"].get, ("xaxis", "yaxis"))
    )
    return _paths(drawn["data"], x, y)


@lru_cache(maxsize=256)
def thumbnail(library: Library, model: str, preset: str) -> Node:
    try:
        shapes = _shapes(Scene({"model": model, "preset": preset}, library, patient=True))
    except ModelError as error:
        return h("span.thumbnail.note", str(error))
    return h("svg.thumbnail", *shapes, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", aria_hidden="true")
