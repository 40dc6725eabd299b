"""The phase portrait."""

from typing import Any

import numpy as np

from ....analysis.trajectory import Trajectory
from ....figures.glossary import term
from ....figures.markup import Node, h, labelled, number_box, plot_panel, select, slot, toggle
from ....figures.portrait import FAR, background, equilibrium_traces, orbit_traces, phase_line
from ....figures.projection import Flat, Layer, Solid, patch_layers
from ....figures.traces import DASHES, colour_of, figure, key, packed
from ....figures.words import short, symbol
from ....model.caches import model_cache
from ....model.model import Model
from ....numerics.compile.jit import Floats
from ...sheet import Sheet
from ...state.scene import Scene
from .equilibria import stability_sentence

_AXES = {"patches": "", "states": "xy", "3d": "xyz"}  # those for which the user picks a state
_MAX_CURSORS = 12
_TITLE = "Phase portrait"


@model_cache
def _modes(model: Model) -> dict[str, str]:
    modes = {"patches": "Patches together"} if len(patch_layers(model)) > 1 else {}
    modes["states"] = "Two states"
    if len(model.states) > 2:
        modes["3d"] = "3-D"
    return modes


@model_cache
def _mode_chooser(model: Model) -> Node | None:
    modes = _modes(model)
    return select("portrait", "Kind of portrait", modes) if len(modes) > 1 else None


def _read_layers(scene: Scene, mode: str) -> list[Layer]:
    if mode == "patches":
        return patch_layers(scene.model)
    names = scene.model.state_names
    chosen = [scene.fields.choice(f"portrait.{axis}", names, names[k]) for k, axis in enumerate(_AXES[mode])]
    return [Layer(tuple(map(names.index, chosen)))]


@model_cache
def _click_targets(model: Model, layers: tuple[Layer, ...]) -> list[dict[str, Any]]:
    pairs = ([model.states[k] for k in layer.states] for layer in layers)
    return [{"keys": [f"init.{s.name}" for s in pair], "signed": [s.signed for s in pair]} for pair in pairs]


def _near_equilibria(scene: Scene, selected: int | None) -> list[list[float]]:
    """The selected one, and those that are not so far out as to squeeze the orbit into a corner."""
    points, reach = [list(point.state.values()) for point in scene.equilibria or ()], FAR * scene.largest
    return [point for k, point in enumerate(points) if k == selected or max(map(abs, point)) <= reach]


def portrait_view(scene: Scene, selected: int | None, others: list[Trajectory]) -> Flat:
    """The projection that the fields ask for, of a model with two states or more. Its axes hold every run."""
    fields, model = scene.fields, scene.model
    mode = fields.choice("portrait", _modes(model))
    log = fields.choice("portrait.scale", ("linear", "log")) == "log"
    layers = _read_layers(scene, mode)
    near = np.array(_near_equilibria(scene, selected)).reshape(-1, len(model.states))
    held = [*(run.values for run in (scene.run, *others)), near]
    if mode != "3d":
        return Flat(model, layers, held, log)
    turn, tilt = fields.number("portrait.turn", 30, -360, 360), fields.number("portrait.tilt", 20, -90, 90)
    return Solid(model, layers, held, log, turn, tilt)


def portrait_panel(
    scene: Scene, sheet: Sheet, selected: int | None, others: list[Trajectory], played: Floats | None
) -> Node:
    """`others` are drawn faintly; `played` holds the states that the play button steps through."""
    fields, model, found = scene.fields, scene.model, scene.equilibria
    if len(model.states) == 1:
        fields.zoom("portrait")
        sheet.figures["portrait"] = phase_line(model, scene.params, scene.run, found)
        keys = map(_equilibrium_key, _stabilities(scene))
        return plot_panel("portrait", _TITLE, h("div.legend", *keys, slot("portrait-key")))
    view = portrait_view(scene, selected, others)
    mode, log, layers = fields.link["portrait"], fields.link["portrait.scale"] == "log", tuple(view.layers)
    meta: dict[str, Any] = {"click": _click_targets(model, layers)}
    if mode == "3d":
        meta = {"rotate": ["portrait.turn", "portrait.tilt"]}
    far = len(found or ()) - len(_near_equilibria(scene, selected))
    zoom = fields.zoom("portrait")
    x, y = view.x.zoomed(zoom[:2]), view.y.zoomed(zoom[2:])

    traces = view.frame() if mode == "3d" else background(model, scene.params, view.layers, x, y)
    has_nullclines = mode != "3d" and bool(traces)
    for run in others:
        traces += orbit_traces(run, view, x, y, faint=True)[0]
    orbit, since = orbit_traces(scene.run, view, x, y)
    traces += orbit
    if found is not None:
        traces += equilibrium_traces(found, selected, view)
    if played is not None:
        projected = (view.project(played, layer) for layer in layers[:_MAX_CURSORS])
        meta["cursor"] = [[packed(column) for column in path.T] for path in projected]
    sheet.figures["portrait"] = figure(traces, view.x, view.y, **meta)

    remarks = (f"drawn from t = {short(since, 3)}" if since else "", f"{far} far outside the plot" if far else "")
    legend = _legend(model, mode, layers, _stabilities(scene), has_nullclines, remarks)
    tools = (
        _mode_chooser(model),
        toggle("portrait.scale", "Log", log, ("linear", "log"), "Logarithmic densities"),
    )
    return plot_panel("portrait", _TITLE, legend, tools=tools, summary="" if scene.live else _summary(scene, layers[0]))


@model_cache
def _legend(
    model: Model,
    mode: str,
    layers: tuple[Layer, ...],
    stabilities: tuple[str, ...],
    has_nullclines: bool,
    remarks: tuple[str, ...],
) -> Node:
    styled = layers if 1 < len(layers) <= len(DASHES) else ()
    return h(
        "div.legend",
        *_axis_choosers(model, mode),
        *(key(model.patch_label(layer.patch), "@orbit", layer.dash) for layer in styled),
        *map(_equilibrium_key, stabilities),
        _nullcline_key(model, layers) if has_nullclines else None,
        slot("portrait-key"),  # for a job that draws here too
        *(h("span.key", remark) for remark in remarks if remark),
        h("span.key.hint", "Drag to turn" if mode == "3d" else "Click to start there"),
    )


def _axis_choosers(model: Model, mode: str) -> list[Node]:
    if len(model.states) == 2:
        return []
    options = {name: symbol(name) for name in model.state_names}
    choosers = [
        labelled(axis, select(f"portrait.{axis}", f"State on the {axis} axis", options)) for axis in _AXES[mode]
    ]
    angles = ("turn", "tilt") if mode == "3d" else ()  # for those who cannot drag
    return choosers + [labelled(name, number_box(f"portrait.{name}", f"The {name}, in degrees")) for name in angles]


def _stabilities(scene: Scene) -> tuple[str, ...]:
    """Those that the legend explains."""
    if not scene.has_equilibria:
        return ()
    return tuple(dict.fromkeys(["stable", "unstable", *(point.stability for point in scene.equilibria or ())]))


def _equilibrium_key(kind: str) -> Node:
    return h("span.key", h(f"span.dot.{kind}"), term(kind))


def _nullcline_key(model: Model, layers: tuple[Layer, ...]) -> Node:
    if len(model.states) == 2:
        whose = ""
    elif len(layers) <= 2:
        whose = " of a patch alone"
    elif len(layers) <= len(DASHES):
        whose = f" of {model.patch_label(layers[0].patch)} and {model.patch_label(layers[1].patch)}, each alone"
    else:
        whose = f" of {model.patch_label(layers[0].patch)} alone"
    lines = (key("", colour_of(model, model.states[k])) for k in layers[0].states)
    return h("span.key", *lines, h("span", term("nullclines"), whose))


def _summary(scene: Scene, layer: Layer) -> str:
    def place(values: Floats) -> str:
        return ", ".join(f"{symbol(scene.model.state_names[k])} = {short(values[k], 3)}" for k in layer.states)

    return (
        f"The run goes from {place(scene.run.values[0])} to {place(scene.run.values[-1])}. {stability_sentence(scene)}"
    )
