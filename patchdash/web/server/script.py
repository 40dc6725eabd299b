"""A short Python program that draws a view's figure. Every name and value is a `repr`, so none can become code."""

import math
from collections.abc import Callable
from dataclasses import replace

from ...analysis.equilibria.totals import hold_totals
from ...figures.projection import patch_layers
from ...figures.risk import run_modes
from ...model.files.loading import catalog_ids, catalog_model
from ...model.files.toml_writer import toml_text
from ...model.numbers import read_number
from ..state.library import NETWORK
from ..state.model_source import CUSTOM_LAYOUT, read_recipe, rules_text
from ..state.scene import Scene
from ..views.bifurcation.settings import read_setup
from ..views.data.settings import read_settings
from ..views.map.view import read_chart
from ..views.panels.series import all_modes
from ..views.risk.settings import read_options

_MAP_SIDE = 65  # points a side, as the page computes before it refines the boundaries


def python_script(scene: Scene) -> str:
    lines = VIEW_SCRIPTS.get(scene.fields.raw.get("view", ""), _explore)(scene) or _explore(scene)
    imports = [line for line in lines if line.startswith("import ")]
    body = [line for line in lines if line not in imports]
    values = [f"params = {dict(scene.params)!r}", f"initial = {dict(scene.initial)!r}"]
    return "\n".join([*_loading(scene, imports), *values, "", *body, ""])


def call(function: str, *args: object, **options: object) -> str:
    """The text of a call. Options that are None or False are left out."""
    given = [f"{name}={value!r}" for name, value in options.items() if value is not None and value is not False]
    return f"{function}({', '.join([*map(repr, args), *given])})"


def _loading(scene: Scene, imports: list[str]) -> list[str]:
    model, link = scene.model, scene.fields.link
    imports = [*imports, "import patchdash", ""]
    if model.id in catalog_ids() and model is catalog_model(model.id):
        return [*imports, f"model = patchdash.load_model({model.id!r})"]
    if link.get("model") == NETWORK and not link.keys() & {"source", "tie"} and link.get("net.layout") != CUSTOM_LAYOUT:
        recipe = read_recipe(scene.fields)
        options = {"growth": recipe.growth, "response": recipe.response, "vary": list(recipe.vary) or None}
        options |= {"prey": rules_text(recipe.prey), "predator": rules_text(recipe.predator)}
        making = call("patchdash.patch_network", recipe.patches, recipe.layout, **options, seed=recipe.seed or None)
        return [*imports, f"model = {making}"]
    text = toml_text(replace(model, presets=(), paper=model.paper if _series(scene).startswith("paper.") else {}))
    return [
        *("import tempfile", "from pathlib import Path", "", *imports),
        "MODEL = (",
        *(f"    {line!r}" for line in text.splitlines(keepends=True)),
        ")",
        "with tempfile.TemporaryDirectory() as folder:",
        "    Path(folder, 'model.toml').write_text(MODEL, encoding='utf-8')",
        "    model = patchdash.load_model(Path(folder, 'model.toml'))",
    ]


def _shown(scene: Scene, plot: str, figure: str) -> str:
    """The line that shows a figure, zoomed as the page's plot is."""
    if ends := scene.fields.zoom(plot):
        figure += f".update_layout(xaxis_range={ends[:2]!r}, yaxis_range={ends[2:]!r}, yaxis_autorange=False)"
    return f"{figure}.show()"


def _simulation(scene: Scene) -> str:
    return f"run = patchdash.simulate(model, params, initial, t_end={scene.t_end!r})"


def _series(scene: Scene) -> str:
    return scene.fields.choice("series", all_modes(scene.model))


def _explore(scene: Scene) -> list[str]:
    fields, model, names = scene.fields, scene.model, scene.model.state_names
    show = _series(scene)
    series = call("plot", show=None if show == "patches" else show, log=fields.raw.get("scale") == "log")
    options: dict[str, object] = {"log": fields.raw.get("portrait.scale") == "log"}
    mode = fields.raw.get("portrait", "patches" if len(patch_layers(model)) > 1 else "states")
    letters = {"states": "xy", "3d": "xyz"}.get(mode, "")
    if 0 < len(letters) <= len(names):
        options["states"] = [fields.choice(f"portrait.{axis}", names, names[k]) for k, axis in enumerate(letters)]
    if mode == "3d":
        options |= {"turn": fields.number("portrait.turn", 30), "tilt": fields.number("portrait.tilt", 20)}
    portrait = "run." + call("plot", "portrait", **options)
    lines, figure = [_simulation(scene)], f"run.{series}"
    pinned = fields.raw.get("pin", "").split("~")
    if all(pinned) and len(pinned) == len(scene.params) + len(names):
        numbers = list(map(read_number, pinned))
        params = dict(zip(scene.params, numbers, strict=False))
        initial = dict(zip(names, numbers[len(params) :], strict=True))
        lines += [
            f"pinned = patchdash.simulate(model, {params!r}, {initial!r}, t_end={scene.t_end!r})",
            f"faint = pinned.{series}.update_traces(opacity=0.3, showlegend=False).data",
        ]
        figure += ".add_traces(faint).update_yaxes(autorange=True)"
    return [*lines, _shown(scene, "series", figure), _shown(scene, "portrait", portrait)]


def _network(scene: Scene) -> list[str]:
    placed = list(dict.fromkeys(state.species for state in scene.model.states if state.patch and state.species))
    if not placed:
        return []
    figure = call("run.plot", "space", species=scene.fields.choice("space", placed))
    return [_simulation(scene), _shown(scene, "space", figure)]


def _bifurcation(scene: Scene) -> list[str]:
    if not scene.model.parameters:
        return []
    setup = read_setup(scene)
    x, state = setup.x, scene.model.state_names[setup.state]
    case = f"model, {x.name!r}, {(x.low, x.high)!r}"
    options = "" if setup.cycles else ", cycles=False"
    if hold_totals(scene.model, scene.params, scene.initial, varying=(x.name,)).totals:
        options += ", initial=initial"
    lines = [
        f"diagram = patchdash.bifurcation_diagram({case}, params{options})",
        "figure = " + call("diagram.plot", state=state, log=setup.log, log_x=x.log),
    ]
    if setup.orbits:
        lines.append(f"figure.add_traces(patchdash.orbit_diagram({case}, {state!r}, params, initial).plot().data)")
    return [*lines, _shown(scene, "diagram", "figure")]


def _map(scene: Scene) -> list[str]:
    chart = read_chart(scene)
    if chart is None:
        return []
    axes = (
        f"{axis.name!r}: " + call("numpy.geomspace" if axis.log else "numpy.linspace", axis.low, axis.high, _MAP_SIDE)
        for axis in (chart.x, chart.y)
    )
    drawn, more = call("table.plot", show=chart.kind), []
    if chart.curves != "none":
        ranges = {axis.name: (axis.low, axis.high) for axis in (chart.x, chart.y)}
        cycles = chart.curves == "cycles"
        more = [f"curves = patchdash.bifurcation_curves(model, {ranges!r}, params, initial, cycles={cycles})"]
        lines = call("curves.plot", log_x=chart.x.log, log_y=chart.y.log, unstable=chart.curves == "all")
        drawn += f".add_traces({lines}.data)"
    return [
        "import numpy",
        f"grid = {{{', '.join(axes)}}}",
        f"table = patchdash.sweep(model, grid, params, initial, outcome={chart.outcome!r})",
        *more,
        _shown(scene, "map", drawn),
    ]


def _risk(scene: Scene) -> list[str]:
    options = read_options(scene)[0]
    given = vars(options) | {"noise": dict(options.noise) or None, "correlation": options.correlation or None}
    chance = ", ".join(f"{name}={value!r}" for name, value in given.items() if value is not None)
    show, log = scene.fields.choice("risk.show", run_modes(scene.model)), scene.fields.flag("risk.log")
    return [
        f"ensemble = patchdash.simulate_ensemble(model, params, initial, {scene.t_end!r}, {chance})",
        _shown(scene, "risk-runs", call("ensemble.plot", show=show, log=log)),
        _shown(scene, "survival", "ensemble.plot('survival')"),
    ]


def _data(scene: Scene) -> list[str]:
    settings = read_settings(scene)
    observed = settings.observed
    if observed is None or not settings.free:
        return []
    table = {observed.counts.time_name: (observed.counts.origin + observed.t).tolist()}
    for column, target, values in zip(observed.columns, observed.targets, observed.values.T.tolist(), strict=True):
        table[f"{'+'.join(target)} ({column})"] = [None if math.isnan(value) else value for value in values]
    return [
        "import pandas",
        f"counts = pandas.DataFrame({table!r})",
        f"found = patchdash.fit(model, counts, {list(settings.free)!r}, params, initial, scale={observed.scale!r})",
        "print(found.to_frame(), found.message, sep='\\n')",
        _shown(scene, "counts", call("found.plot", log=scene.fields.raw.get("counts.log") == "1")),
    ]


# For a view, the lines that follow `model`, `params` and `initial`. With none, the script is Explore's.
VIEW_SCRIPTS: dict[str, Callable[[Scene], list[str]]] = {
    "network": _network,
    "bifurcation": _bifurcation,
    "map": _map,
    "risk": _risk,
    "data": _data,
}
