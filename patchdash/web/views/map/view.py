"""Two parameters, or two initial values, coloured by what happens there, under the curves where that changes.

One job colours the map. On a map of stability it then follows the curves, and fills in the colours along them. On the
slower maps of the long run a second job follows the curves meanwhile.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....analysis.curves.records import Curves
from ....analysis.export import csv_text
from ....analysis.maps.refinement import SIDE
from ....figures.curves import curve_keys, curve_traces
from ....figures.glossary import explained
from ....figures.map_legend import KINDS
from ....figures.markup import Node, h, plot_panel, slot
from ....figures.regions import OUTLINE, category_image, region_traces
from ....figures.traces import Trace, figure, key, markers
from ....figures.words import listing, symbol
from ....model.errors import ModelError
from ....model.paper import paper_of
from ....numerics.compile.jit import Floats
from ...sheet import Job, Sheet, View
from ...state.scene import Scene
from ..panels.side_column import beside, progress, unavailable
from .chart import Chart, read_chart
from .colouring import Colouring
from .curve_stages import curves_so_far

__all__ = ["MAP", "Chart", "map_csv", "read_chart"]

_REGION_NODES = 129


def render(scene: Scene) -> Sheet:
    if (chart := read_chart(scene)) is None:
        return unavailable(scene, "A map", "two parameters or two states")
    sheet, x, y = Sheet(), chart.x, chart.y
    values = scene.params | scene.initial
    at_rest = values if scene.held.totals else scene.params  # all that equilibria depend on

    def job(name: str, inputs: Mapping[str, float], *more: object) -> Job:
        fixed = {name: value for name, value in inputs.items() if name not in (x.name, y.name)}
        return Job(name, scene.key(x, y, chart.paper, *more, params=fixed))

    if chart.kind == "stability":
        sheet.jobs.append(job("map", at_rest, chart.kind, chart.curves))
    else:
        sheet.jobs.append(job("map", values, chart.kind))
        if chart.curves != "none":
            sheet.jobs.append(job("map-curves", at_rest, chart.curves))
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
        h("div.legend", slot("map-legend"), slot("map-curves"), h("span.key.hint", "Click to go there")),
        slot("map-note"),
        tools=(
            *chart.tools,
            slot("map-status", progress("Computing", 0)),
        ),
        summary=f"A map over {symbol(x.name)} and {symbol(y.name)}, still being computed.",
    )
    sheet.slots["stage"] = beside(scene, sheet, "map", chart.controls, panel)
    return sheet


def _chart_of(scene: Scene) -> Chart:
    if (chart := read_chart(scene)) is None:
        raise ModelError("This model has no map.")
    return chart


def _regions(scene: Scene, chart: Chart) -> tuple[list[Trace], Floats]:
    regions = paper_of(scene.model).regions if chart.paper else {}
    return region_traces(regions, scene.params, {axis.name: axis.nodes(_REGION_NODES) for axis in (chart.x, chart.y)})


def _map_stage(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    chart = _chart_of(scene)
    colouring, (regions, taken) = Colouring(scene, chart, args), _regions(scene, chart)
    with_curves = chart.kind == "stability" and chart.curves != "none"
    sheet, curves, following = Sheet(), list[Trace](), None
    if len(colouring.missing) and "curves" not in args:
        colouring.advance()
        status = progress("Refining", colouring.share) if len(colouring.missing) else None
        if status is None and with_curves:
            following, status = 0, progress("Following the curves")
    elif with_curves:
        found, following = curves_so_far(scene, chart, args)
        if following is None:
            colouring.fill_along(_bounding(found))
        curves, sheet.slots = _curve_layer(chart, found, taken, following)
        status = None if following is None else progress("Following the curves")
    else:
        status = None

    legend, edges = colouring.legend, (np.arange(SIDE + 1) - 0.5) / (SIDE - 1)
    image = category_image(
        chart.x.values(edges), chart.y.values(edges), colouring.picture, legend.labels, legend.colours()
    )
    sheet.figures["map"] = {"data": [*image, *regions, *curves], "layout": {}}
    keys = [
        h("span.key", h("span.swatch", style=f"background:var(--{colour[1:]})"), h("span", *explained(label)))
        for label, colour in legend.entries()
    ]
    if regions:
        keys.append(key("the paper's regions", "@ink", OUTLINE))
    sheet.slots["map-legend"] = h("div", *keys)
    hint = f"Computed at {SIDE // colouring.stride + 1} points a side, and at {SIDE} along the boundaries"
    save = h("button", "CSV", type="button", data_download="map.csv", data_job="map", title=hint)
    sheet.slots["map-status"] = h("div.tools", status, save)
    saved = colouring.saved()
    if status is not None:
        sheet.next = saved if following is None else saved | {"curves": following}
    summary = f"Over {symbol(chart.x.name)} and {symbol(chart.y.name)}, the regions are: {listing(legend.labels)}."
    sheet.data = {"download": saved | {"finished": status is None}, "summaries": {"map": summary}}
    return sheet


def _curves_stage(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    chart = _chart_of(scene)
    if "curves" not in args:  # everyone's first stage goes ahead of all others, so it must be short
        return Sheet(next={"curves": 0})
    found, following = curves_so_far(scene, chart, args)
    traces, slots = _curve_layer(chart, found, _regions(scene, chart)[1], following)
    return Sheet(
        slots=slots,
        figures={"map": {"data": traces, "layout": {}}},
        next=None if following is None else {"curves": following},
    )


def _bounding(found: Curves) -> list[Floats]:
    """The stretches on which the stable equilibria change."""
    stretches = []
    for curve in found.curves:
        if curve.kind in ("fold", "branch", "hopf"):
            stable = np.flatnonzero(curve.stable)
            runs = np.split(stable, np.flatnonzero(np.diff(stable) > 1) + 1)
            stretches += [curve.values[run] for run in runs if len(run)]
    return stretches


def _curve_layer(
    chart: Chart, found: Curves, taken: Floats, following: int | None
) -> tuple[list[Trace], dict[str, Node]]:
    faint = chart.curves == "all"
    keys = curve_keys(found, faint=faint)
    if following is None and not keys:
        keys.append(h("span.key", "No bifurcation here changes what is stable."))
    if following is not None and chart.kind != "stability":
        keys.append(progress("Following the curves"))
    note = h("p.note", *explained(found.message)) if found.message else None
    traces = curve_traces(found, chart.x.axis, chart.y.axis, faint=faint, taken=taken)
    return traces, {"map-curves": h("div", *keys), "map-note": h("div", note)}


def map_csv(scene: Scene, args: Mapping[str, Any]) -> tuple[str, str]:
    """The points that were computed, without those filled in between; and a warning or ""."""
    chart = _chart_of(scene)
    colouring = Colouring(scene, chart, args)
    across, up, cells = colouring.across.tolist(), colouring.up.tolist(), colouring.cells
    rows = ([across[j], up[i], colouring.legend.labels[cells[i, j] - 1]] for i, j in np.argwhere(cells).tolist())
    unfinished = len(colouring.missing) and not args.get("finished")
    return csv_text(
        [[chart.x.name, chart.y.name, chart.kind], *rows]
    ), "The map was not finished yet." if unfinished else ""


MAP = View("Map", render, {"map": _map_stage, "map-curves": _curves_stage})
