"""The time series, or one of the curves that a paper or a model derives from it."""

from ....analysis.trajectory import horizon, with_aux
from ....figures.markup import Node, h, plot_panel, select, toggle
from ....figures.overlays import Drawing, aux_drawing, overlay_drawing
from ....figures.series import curves_of, legend, series_modes, series_traces
from ....figures.traces import Axis, band, figure, fitted
from ....figures.words import short
from ....model.errors import ModelError
from ....model.model import Model
from ....model.paper import paper_of
from ....numerics.effort import TooSlowError
from ...sheet import Sheet
from ...state.scene import Scene
from .comparison_runs import Companions


def all_modes(model: Model) -> dict[str, str]:
    overlays = {f"paper.{name}": overlay.title for name, overlay in paper_of(model).overlays.items()}
    return series_modes(model) | ({"aux": "Auxiliary quantities"} if model.aux else {}) | overlays


def _states(scene: Scene, mode: str, others: Companions | None, time: Axis, window: Axis) -> Drawing:
    curves = curves_of(scene.model, mode)
    traces, shown = series_traces(scene.run, curves, window)
    keys = legend(scene.model, curves)
    if others and others.runs:
        for run in others.runs:
            faint, values = series_traces(run, curves, window, faint=len(others.runs))
            traces, shown = faint + traces, shown + values
        keys.append(h("span.key", f"faint: {'; '.join(others.labels)}"))
    return Drawing(traces, shown, keys, time)


def _derived(scene: Scene, mode: str, time: Axis) -> Drawing:
    if mode == "aux":
        return aux_drawing(with_aux(scene.model, scene.params, scene.initial, scene.run, scene.work // 4), time)
    try:
        return overlay_drawing(paper_of(scene.model).overlays[mode.partition(".")[2]], scene.orbit_evidence(), time)
    except TooSlowError:
        scene.unfinished = True
        return Drawing([], [], [h("span.key", "Computing…")], time)
    except ModelError as error:
        return Drawing([], [], [h("span.key.warning", str(error))], time)


def series_panel(scene: Scene, sheet: Sheet, others: Companions | None) -> Node:
    fields, model, run = scene.fields, scene.model, scene.run
    modes = all_modes(model)
    mode = fields.choice("series", modes)
    log = fields.choice("scale", ("linear", "log")) == "log"
    time = Axis("time", 0, scene.t_end)
    window = time.zoomed(fields.zoom("series")[:2])
    plain = mode in series_modes(model)
    drawing = _states(scene, mode, others, time, window) if plain else _derived(scene, mode, time)
    keys, shapes, in_time = drawing.keys, [], drawing.x is time
    if log and any((values < 0).any() for values in drawing.shown):
        keys.append(h("span.key", "values below 0 are not shown"))
    if in_time and run.outcome != "complete":
        shapes.append(band(float(run.t[-1]), None, "@shade"))
    elif (
        in_time
        and not scene.live
        and (until := horizon(model, scene.params, scene.initial, run, scene.work)) is not None
    ):
        shapes.append(band(until, None, "@shade"))
        keys.append(h("span.key.warning", f"shaded: after t ≈ {short(until, 2)} rounding decides the details"))
    quantity = "density" if plain and not any(state.signed for state in model.states) else "value"
    sheet.figures["series"] = figure(
        drawing.traces, drawing.x, fitted(quantity, drawing.shown, log=log), shapes, time=in_time
    )
    tools = (
        select("series", "What to plot", modes) if len(modes) > 1 else None,
        toggle("scale", "Log", log, ("linear", "log"), "A logarithmic axis"),
        *(others.tools if others else ()),
    )
    return plot_panel("series", "Time series" if in_time else "Curves", h("div.legend", *keys), tools=tools)
