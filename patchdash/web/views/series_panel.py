"""The time series, with a pinned run beside it."""

from dataclasses import dataclass

from ...analysis.trajectory import Trajectory, horizon
from ...model.errors import ModelError
from ...model.numbers import number_text
from ..figures.series import curves_of, legend, series_modes, series_traces
from ..figures.traces import Axis, band, figure, fitted
from ..markup import Node, h, plot_panel, select, setter, toggle
from ..scene import Scene
from ..sheet import Sheet
from ..words import short, symbol


@dataclass(frozen=True)
class Pinned:
    run: Trajectory
    label: str


def _pin_text(scene: Scene) -> str:
    return "~".join(map(number_text, [*scene.params.values(), *scene.initial.values()]))


def pinned_run(scene: Scene) -> Pinned | None:
    """The link holds a pinned run's parameters and start, in the model's order."""
    model = scene.model
    entries = [*model.parameters, *model.states]

    def parse(text: str) -> list[float]:
        if len(parts := text.split("~")) != len(entries):
            raise ModelError(f"The pinned run needs {len(entries)} values, not {len(parts)}, so it was left out.")
        return [entry.check(part) for entry, part in zip(entries, parts, strict=True)]

    numbers: list[float] = scene.fields.read("pin", [], parse, lambda values: "~".join(map(number_text, values)))
    if not numbers:
        return None
    params = dict(zip(model.parameter_names, numbers, strict=False))
    initial = dict(zip(model.state_names, numbers[len(params) :], strict=True))
    now = {**scene.params, **scene.initial}
    changes = [
        f"{symbol(name)} = {short(value)}" for name, value in {**params, **initial}.items() if value != now[name]
    ]
    return Pinned(
        scene.run_from(params, initial), ", ".join(changes[:3]) + ", …" * (len(changes) > 3) or "the same values"
    )


def series_panel(scene: Scene, sheet: Sheet, pinned: Pinned | None, *, compact: bool = False) -> Node:
    fields, model, run = scene.fields, scene.model, scene.run
    modes = series_modes(model)
    mode = fields.choice("series", modes)
    log = fields.choice("scale", ("linear", "log")) == "log"
    time = Axis("time", 0, scene.t_end)
    window = time.zoomed(fields.zoom("series")[:2])
    curves = curves_of(model, mode)
    traces, shown = series_traces(run, curves, window)
    keys, shapes = legend(model, curves), []
    if pinned:
        earlier, values = series_traces(pinned.run, curves, window, faint="pinned")
        traces, shown = earlier + traces, shown + values
        keys.append(h("span.key", f"faint: {pinned.label}"))
    if log and (mode == "difference" or any(state.signed for state in model.states)):
        keys.append(h("span.key", "values below 0 are not shown"))
    if run.outcome != "complete":
        shapes.append(band(float(run.t[-1]), None, "@shade"))
    elif not scene.live and (until := horizon(model, scene.params, scene.initial, run, scene.work)) is not None:
        shapes.append(band(until, None, "@shade"))
        keys.append(h("span.key.warning", f"shaded: after t ≈ {short(until, 2)} rounding decides the details"))
    quantity = "value" if any(state.signed for state in model.states) else "density"
    sheet.figures["series"] = figure(traces, time, fitted(quantity, shown, log=log), shapes, time=True)
    tools = (
        select("series", "What to plot", modes) if len(modes) > 1 else None,
        toggle("scale", "Log", log, ("linear", "log"), "Logarithmic densities"),
        setter(
            "Pin",
            {"pin": None if pinned else _pin_text(scene)},
            aria_pressed=str(bool(pinned)).lower(),
            title="Keep this run to compare it with the next",
        ),
    )
    return plot_panel("series", "Time series", h("div.legend", *keys), tools=tools[: 2 if compact else None])
