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
from ....numerics.compile.jit import Floats
from ....numerics.thinning import along_curve
from ...sheet import Sheet
from ...state.library import Library
from ...state.scene import Scene
from ..bifurcation.view import read_setup
from ..map.view import Chart, read_chart
from ..panels.series import series_panel

_WIDTH, _HEIGHT = 200, 110
_STRAY = 3e-3  # of a side, by which a line may stray where points are left out: about half a pixel
_CELLS, _SKETCH_CELLS = 24, 8  # along a side of a map
_OVERLAP = 0.3  # of a pixel, between a map's cells, so that no seams show


def _outline(across: Floats, up: Floats) -> str:
    """SVG path data for a curve in shares of the picture's sides, with NaN where the pen lifts."""
    is_gap, text = np.isnan(across + up), ""
    for stretch in np.split(np.arange(len(up)), np.flatnonzero(is_gap)):
        piece = stretch[~is_gap[stretch]]
        if len(piece) > 1:
            piece = piece[along_curve(across[piece], up[piece], _STRAY)]
            text += "M" + " ".join(f"{_WIDTH * across[k]:.1f},{_HEIGHT * (1 - up[k]):.1f}" for k in piece)
    return text


def _paths(traces: list[Trace], x: Axis, y: Axis) -> list[Node]:
    paths = []
    for trace in traces:
        if "line" not in trace:
            continue
        with np.errstate(all="ignore"):
            across = np.clip(x.fraction(unpacked(trace["x"])), -1, 2)
            up = np.clip(y.fraction(unpacked(trace["y"])), -1, 2)
        colour, dash = trace["line"]["color"], trace["line"]["dash"]
        style = {"stroke": f"var(--{colour[1:]})", "stroke_dasharray": None if dash == "solid" else "3 2"}
        paths.append(h("path", d=_outline(across, up), opacity=trace.get("opacity"), **style))
    return paths


def _map(scene: Scene, chart: Chart, side: int) -> list[Node]:
    legend, centres = Legend(scene.model, chart.kind, [], []), (np.arange(side) + 0.5) / side
    points = [{chart.x.name: x, chart.y.name: y} for y in chart.y.values(centres) for x in chart.x.values(centres)]
    kinds = [legend.category(row) for row in outcomes(scene.model, chart.outcome, scene.params | scene.initial, points)]
    width, height = _WIDTH / side, _HEIGHT / side
    square = f"h{width + _OVERLAP:.1f}v-{height + _OVERLAP:.1f}h-{width + _OVERLAP:.1f}z"
    squares = [f"M{k % side * width:.1f},{_HEIGHT - k // side * height:.1f}{square}" for k in range(len(kinds))]
    return [
        h(
            "path",
            d="".join(square for square, kind in zip(squares, kinds, strict=True) if kind == number),
            style=f"fill:var(--{colour[1:]})",
        )
        for number, colour in enumerate(legend.colours(), 1)
    ]


def _diagram(scene: Scene) -> list[Node]:
    setup = read_setup(scene)
    span, cycles = (setup.x.low, setup.x.high), setup.cycles and scene.patient
    diagram = bifurcation_diagram(scene.model, setup.x.name, span, scene.params, cycles=cycles)
    traces, heights = diagram_traces(scene.model, diagram, setup.state)
    return _paths(traces, setup.x.axis, fitted("", heights).zoomed(scene.fields.zoom("diagram")[2:]))


def _series(scene: Scene) -> list[Node]:
    sheet = Sheet()
    series_panel(scene, sheet, None)
    drawn = sheet.figures["series"]
    axes = [drawn["layout"]["xaxis"], drawn["layout"]["yaxis"]]
    x, y = (Axis("", axis["range"][0], axis["range"][1], log=axis["type"] == "log") for axis in axes)
    return _paths(drawn["data"], x, y)


@lru_cache(maxsize=128)
def thumbnail(library: Library, model: str, preset: str, patient: bool) -> tuple[Node, bool]:
    """The picture, and whether it is finished. Unless `patient`, a slow one is only sketched, and drawn faintly."""
    try:
        scene = Scene({"model": model, "preset": preset}, library, patient=patient)
        view = scene.fields.raw.get("view")
        if view == "map" and (chart := read_chart(scene)):
            shapes, is_finished = _map(scene, chart, _CELLS if patient else _SKETCH_CELLS), patient
        elif view == "bifurcation":
            shapes, is_finished = _diagram(scene), patient
        else:
            shapes = _series(scene)
            is_finished = patient or not scene.unfinished
    except ModelError as error:
        return h("span.thumbnail.note", str(error)), True
    frame = {"viewBox": f"0 0 {_WIDTH} {_HEIGHT}", "aria_hidden": "true", "opacity": None if is_finished else 0.5}
    return h("svg.thumbnail", *shapes, **frame), is_finished
