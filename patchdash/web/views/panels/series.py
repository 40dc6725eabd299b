"""The time series, or one of the curves that a paper or a model derives from it."""

from ....analysis.trajectory import horizon, with_aux
from ....figures.glossary import term
from ....figures.markup import Node, h, plot_panel, select, toggle
from ....figures.overlays import Drawing, aux_drawing, overlay_drawing
from ....figures.series import curves_of, legend, series_modes, series_traces
from ....figures.traces import Axis, band, figure, fitted
from ....figures.words import short
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model
from ....model.paper import paper_of
from ....numerics.effort import TooSlowError
from ...sheet import Sheet
from ...state.scene import Scene
from .comparison_runs import Companions

_SPOKEN = 6  # curves in the plot's summary


@model_cache
def all_modes(model: Model) -> dict[str, str]:
    overlays = {f"paper.{name}": overlay.title for name, overlay in paper_of(model).overlays.items()}
    return series_modes(model) | ({"aux": "Auxiliary quantities"} if model.aux else {}) | overlays


@model_cache
def _mode_chooser(model: Model) -> Node | None:
    modes = all_modes(model)
    return select("series", "What to plot", modes) if len(modes) > 1 else None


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
    mode = fields.choice("series", all_modes(model))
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
    elif in_time and not scene.live:
        until = horizon(model, scene.params, scene.initial, run, scene.work)
        if until is not None:
            shapes.append(band(until, None, "@shade"))
            words = f"shaded: after t ≈ {short(until, 2)}, tiny rounding errors change the details"
            keys.append(h("span.key.warning", words))
    if model.events and plain:
        keys.append(h("span.key", h("span", "each jump is an ", term("event"))))
    quantity = "density" if plain and not any(state.signed for state in model.states) else "value"
    sheet.figures["series"] = figure(
        drawing.traces, drawing.x, fitted(quantity, drawing.shown, log=log), shapes, time=in_time
    )
    tools = (
        _mode_chooser(model),
        toggle("scale", "Log", log, ("linear", "log"), "A logarithmic axis"),
        *(others.tools if others else ()),
    )
    title, summary = "Time series" if in_time else "Curves", "" if scene.live or not plain else _summary(scene, mode)
    return plot_panel("series", title, h("div.legend", *keys), tools=tools, summary=summary)


def _summary(scene: Scene, mode: str) -> str:
    sentences = [f"From t = 0 to {short(scene.run.t[-1], 3)}."]
    for curve in curves_of(scene.model, mode)[:_SPOKEN]:
        values = scene.run.values @ curve.weights
        first, low, high, last = (short(value, 3) for value in (values[0], values.min(), values.max(), values[-1]))
        sentences.append(f"{curve.label} starts at {first}, stays between {low} and {high}, and ends at {last}.")
    return " ".join(sentences)
