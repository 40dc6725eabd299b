"""The phase portrait."""

from typing import Any

import numpy as np

from ....analysis.nullclines import Plane, isolated_planes
from ....analysis.trajectory import Trajectory
from ....figures.markup import Node, h, labelled, plot_panel, select, toggle
from ....figures.portrait import MARKERS, direction_field, equilibrium_traces, nullcline_traces, orbit_traces
from ....figures.projection import Flat, Layer, Solid, patch_layers
from ....figures.traces import Axis, Trace, colour_of, dot_key, figure, fitted, key, line, markers, packed
from ....figures.words import short, symbol
from ....numerics.compile.jit import Floats
from ....numerics.compile.system import system_of
from ....numerics.thinning import along_curve
from ...sheet import Sheet
from ...state.scene import Scene

# An equilibrium this many times further out than the orbit would squeeze it into a corner.
_FAR = 6


def portrait_panel(
    scene: Scene, sheet: Sheet, selected: int | None, others: list[Trajectory], played: Floats | None
) -> Node:
    """`others` are drawn faintly; `played` holds the states that the play button steps through."""
    fields, model, found = scene.fields, scene.model, scene.equilibria
    if len(model.states) == 1:
        return _phase_line(scene, sheet)
    modes = {"patches": "Patches together"} if len(patch_layers(model)) > 1 else {}
    modes |= {"states": "Two states"} | ({"3d": "3-D"} if len(model.states) > 2 else {})
    mode = fields.choice("portrait", modes)
    log = fields.choice("portrait.scale", ("linear", "log")) == "log"
    names, letters = model.state_names, {"patches": "", "states": "xy", "3d": "xyz"}[mode]
    chosen = tuple(names.index(fields.choice(f"portrait.{axis}", names, names[k])) for k, axis in enumerate(letters))
    layers = [Layer(chosen)] if chosen else patch_layers(model)

    runs = [run.values for run in (scene.run, *others)]
    states = np.array([list(point.state.values()) for point in found or ()]).reshape(-1, len(names))
    near = np.abs(states).max(axis=1) <= _FAR * np.abs(runs[0]).max()
    held = [*runs, states[near | (np.arange(len(states)) == selected)]]
    meta: dict[str, Any] = {}
    view: Flat
    if mode == "3d":
        angles = fields.number("portrait.turn", 30, -360, 360), fields.number("portrait.tilt", 20, -90, 90)
        view, meta = Solid(model, layers, held, log, *angles), {"rotate": ["portrait.turn", "portrait.tilt"]}
    else:
        view = Flat(model, layers, held, log)
        meta["click"] = [
            {
                "keys": [f"init.{names[k]}" for k in layer.states],
                "signed": [model.states[k].signed for k in layer.states],
            }
            for layer in layers
        ]
    zoom = fields.zoom("portrait")
    x, y = view.x.zoomed(zoom[:2]), view.y.zoomed(zoom[2:])

    traces, keys = _background(scene, layers, x, y) if mode != "3d" else (view.frame(), [])
    for run in others:
        traces += orbit_traces(run, view, x, y, faint=True)[0]
    orbit, since = orbit_traces(scene.run, view, x, y)
    traces += orbit + (equilibrium_traces(found, selected, view) if found is not None else [])
    if played is not None:
        meta["cursor"] = [[packed(column) for column in view.project(played, layer).T] for layer in layers[:12]]
    sheet.figures["portrait"] = figure(traces, view.x, view.y, **meta)

    keys = [
        *(key(f"patch {layer.patch}", "@orbit", layer.dash) for layer in layers if 1 < len(layers) <= 4),
        *(dot_key(kind, kind) for kind in dict.fromkeys(["stable", "unstable", *(p.stability for p in found or ())])),
        *keys,
        h("span.key", f"drawn from t = {short(since, 3)}") if since else None,
        h("span.key", f"{np.count_nonzero(~near)} far outside") if not near.all() else None,
        h("span.key.hint", "Drag to turn" if mode == "3d" else "Click to start there"),
    ]
    options = {name: symbol(name) for name in names}
    axes = [labelled(a, select(f"portrait.{a}", f"State on the {a} axis", options)) for a in letters if len(names) > 2]
    tools = (
        select("portrait", "Kind of portrait", modes) if len(modes) > 1 else None,
        toggle("portrait.scale", "Log", log, ("linear", "log"), "Logarithmic densities"),
    )
    return plot_panel("portrait", "Phase portrait", h("div.legend", *axes, *keys), tools=tools)


def _background(scene: Scene, layers: list[Layer], x: Axis, y: Axis) -> tuple[list[Trace], list[Any]]:
    model = scene.model
    planes = {frozenset(plane.axes): plane for plane in isolated_planes(model, scene.params).values()}
    traces: list[Trace] = []
    probe, drawn = (x.value(np.array([0.3, 0.8])), y.value(np.array([0.2, 0.7]))), np.empty(0)
    for layer in layers[: 2 if len(layers) <= 4 else 1]:
        if plane := planes.get(frozenset(layer.states)):
            plane = Plane(model, plane.params, (layer.states[0], layer.states[1]))
            if np.array_equal(drawn, drawn := plane.rates(*probe)):  # equal patches share their nullclines
                continue
            traces += direction_field(plane, x, y) if len(model.states) == 2 else []
            traces += nullcline_traces(plane, layer, x, y)
    if not traces:
        return [], []
    first, second = (key("", colour_of(model, model.states[k])) for k in layers[0].states)
    whose = "a patch" if len(layers) <= 2 else f"patch {layers[0].patch}" if len(layers) > 4 else "patches 1 and 2"
    return traces, [h("span.key", first, second, "nullclines" + f" of {whose} alone" * (len(model.states) > 2))]


def _phase_line(scene: Scene, sheet: Sheet) -> Node:
    """With one state: its rate against its value, or with a delay its past against its present."""
    model, run, system = scene.model, scene.run, system_of(scene.model)
    name, p, values = symbol(model.state_names[0]), system.vector(scene.params), run.values[:, 0]
    rests = [(next(iter(point.state.values())), point.stability) for point in scene.equilibria or ()]
    x = fitted(name, [values, [rest for rest, _ in rests]])
    delay = float(system.delays(p).max(initial=0))
    if delay:
        late = run.t >= delay
        across, up, title = values[late], np.interp(run.t[late] - delay, run.t, values), f"{name}(t − {short(delay)})"
        keep = along_curve(x.fraction(across), x.fraction(up), 6e-4)[-8000:]
        across, up = across[keep], up[keep]
    else:
        across = np.linspace(x.low if model.states[0].signed else 0, x.high, 400)
        up, title = system.steady_rates(across[:, None], p)[:, 0], f"d{name}/dt" + " at t = 0" * (not model.autonomous)
    traces = [line(across, up, "@prey", title)]
    for k, (rest, stability) in enumerate(rests):
        fill, shape = MARKERS[stability]
        pick = {"pick": {"keys": ["eq"], "values": [k + 1]}}
        traces.append(markers([rest], [rest if delay else 0], "@ink", stability, fill=fill, symbol=shape, meta=pick))
    scene.fields.zoom("portrait")
    click = [{"keys": [f"init.{model.state_names[0]}"], "signed": [model.states[0].signed]}]
    sheet.figures["portrait"] = figure(
        traces, x, Axis(title, x.low, x.high) if delay else fitted(title, [up]), click=click
    )
    return plot_panel(
        "portrait", "Phase portrait", h("div.legend", dot_key("stable", "stable"), dot_key("unstable", "unstable"))
    )
