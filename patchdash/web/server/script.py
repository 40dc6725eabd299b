"""A short Python program that reproduces a view. Every name and value in it is a `repr`, so none can become code."""

from dataclasses import replace

from ...figures.series import curves_of, series_modes
from ...model.files.loading import catalog_ids, catalog_model
from ...model.files.toml_writer import toml_text
from ...model.model import Model
from ..state.scene import Scene
from ..views.bifurcation.view import read_setup
from ..views.map.view import read_chart


def _loading(model: Model) -> list[str]:
    imports = ["import plotly.express as px", "", "import patchdash", ""]
    if model.id in catalog_ids() and model is catalog_model(model.id):
        return [*imports, f"model = patchdash.load_model({model.id!r})"]
    text = toml_text(replace(model, presets=(), paper={}))
    return [
        *("import tempfile", "from pathlib import Path", "", *imports),
        "MODEL = (",
        *(f"    {line!r}" for line in text.splitlines(keepends=True)),
        ")",
        "with tempfile.TemporaryDirectory() as folder:",
        "    Path(folder, 'model.toml').write_text(MODEL, encoding='utf-8')",
        "    model = patchdash.load_model(Path(folder, 'model.toml'))",
    ]


def python_script(scene: Scene) -> str:
    model, fields = scene.model, scene.fields
    names = model.state_names
    lines = [
        *_loading(model),
        f"params = {scene.params!r}",
        f"initial = {scene.initial!r}",
        "",
        f"run = patchdash.simulate(model, params, initial, t_end={scene.t_end!r})",
        "print(run.message or run.outcome)",
        "frame = run.to_frame()",
    ]
    if model.autonomous:
        lines += [
            "equilibria = patchdash.find_equilibria(model, params)",
            "for point in equilibria:",
            "    print(point.name, point.state, point.stability, point.eigenvalues)",
        ]
    shown = list(names)
    if (mode := fields.raw.get("series", "")) in series_modes(model) and mode != "patches":
        curves = curves_of(model, mode)
        lines += [f"frame[{c.label!r}] = frame[{list(names)!r}] @ {c.weights.tolist()!r}" for c in curves]
        shown = [curve.label for curve in curves]
    elif mode == "aux" and model.aux:
        lines.append("frame = frame.assign(**run.aux)")
        shown = list(model.aux)
    log = fields.choice("scale", ("linear", "log")) == "log"
    lines += ["", f"px.line(frame, x='t', y={shown!r}, log_y={log}).show()"]
    if len(names) > 1:
        letters = "xyz" if fields.raw.get("portrait") == "3d" and len(names) > 2 else "xy"
        axes = ", ".join(f"{a}={fields.choice(f'portrait.{a}', names, names[k])!r}" for k, a in enumerate(letters))
        lines.append(f"px.line{'_3d' * (len(letters) == 3)}(frame, {axes}).show()")
    return "\n".join(lines + _study(scene)) + "\n"


def _study(scene: Scene) -> list[str]:
    """The large plot of the bifurcation and map views."""
    view = scene.fields.raw.get("view")
    if view == "bifurcation" and scene.model.autonomous and scene.model.parameters:
        setup = read_setup(scene)
        x = setup.x
        return [
            "",
            f"span = {(x.low, x.high)!r}",
            f"diagram = patchdash.bifurcation_diagram(model, {x.name!r}, span, params, cycles={setup.cycles})",
            "for point in diagram.points:",
            "    print(point.kind, point.value, point.state)",
            "figure = px.scatter()",
            "for branch in diagram.branches:",
            f"    figure.add_scatter(x=branch.values, y=branch.states[:, {setup.state}], text=branch.stability)",
            "for family in diagram.cycles:",
            "    for ends in (family.minima, family.maxima):",
            f"        figure.add_scatter(x=family.values, y=ends[:, {setup.state}], text=family.stable)",
            "figure.show()",
        ]
    if view == "map" and (chart := read_chart(scene)):
        x, y = chart.x, chart.y
        grid = ", ".join(
            f"{a.name!r}: numpy.{'geomspace' if a.log else 'linspace'}({a.low!r}, {a.high!r}, 65)" for a in (x, y)
        )
        colour = {"stability": "stable", "synchrony": "synchrony", "long-run": "kind"}.get(chart.kind)
        colour = colour or f"{'max' if chart.kind == 'basin' else 'min'}_{scene.model.state_names[0]}"
        return [
            "",
            "import numpy",
            "",
            f"table = patchdash.sweep(model, {{{grid}}}, params, initial, outcome={chart.outcome!r})",
            f"px.scatter(table, x={x.name!r}, y={y.name!r}, color={colour!r}, log_x={x.log}, log_y={y.log}).show()",
        ]
    return []
