"""A short Python program that reproduces a view. Every name and value in it is a `repr`, so none can become code."""

from .figures.series import curves_of, series_modes
from .scene import Scene


def python_script(scene: Scene) -> str:
    model, fields = scene.model, scene.fields
    names = model.state_names
    lines = [
        "import plotly.express as px",
        "",
        "import patchdash",
        "",
        f"model = patchdash.load_model({model.id!r})",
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
    if (mode := fields.choice("series", series_modes(model))) != "patches":
        curves = curves_of(model, mode)
        lines += [f"frame[{c.label!r}] = frame[{list(names)!r}] @ {c.weights.tolist()!r}" for c in curves]
        shown = [curve.label for curve in curves]
    log = fields.choice("scale", ("linear", "log")) == "log"
    lines += ["", f"px.line(frame, x='t', y={shown!r}, log_y={log}).show()"]
    if len(names) > 1:
        letters = "xyz" if fields.raw.get("portrait") == "3d" and len(names) > 2 else "xy"
        axes = ", ".join(f"{a}={fields.choice(f'portrait.{a}', names, names[k])!r}" for k, a in enumerate(letters))
        lines.append(f"px.line{'_3d' * (len(letters) == 3)}(frame, {axes}).show()")
    return "\n".join(lines) + "\n"
