"""The examples, `patchdash.dashboard` and the downloaded script run as they are."""

import json
import re
import runpy
from dataclasses import replace
from pathlib import Path

import dash
import plotly.graph_objects as go
import pytest

import patchdash
from patchdash.web.server.script import python_script
from patchdash.web.state.library import Library
from patchdash.web.state.scene import Scene

ROOT = Path(__file__).parent.parent


def test_the_notebook_and_its_dashboard(monkeypatch):
    monkeypatch.setattr(dash.Dash, "run", lambda *args, **options: None)
    names, shown = {}, []
    for cell in json.loads((ROOT / "examples/tour.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = cell["source"]
            exec("".join(statements), names)  # noqa: S102
            shown.append(eval(last, names))  # noqa: S307
    assert [isinstance(each, go.Figure) for each in shown] == [True, True, False, False, True, False]
    assert shown[2]._repr_html_().count("<td>unstable</td>") == 3 and "periodic" in shown[3]._repr_html_()

    client = names["app"].server.test_client()
    assert client.get("/").location == "?model=custom"
    reply = client.post("/api/frame", json={"state": {"model": "custom"}})
    assert reply.status_code == 200 and client.get("/?model=custom").status_code == 200


def test_the_dashboard_keeps_a_changed_model_apart_from_its_namesake():
    changed = replace(patchdash.load_model("feng"), title="Mine")
    assert patchdash.dashboard(changed).server.test_client().get("/").location == "?model=my-feng"


def test_the_dash_app_answers_its_callback():
    client = runpy.run_path(str(ROOT / "examples/dash_app.py"))["app"].server.test_client()
    (callback,) = client.get("/_dash-dependencies").json
    outputs = [("series", "figure"), ("portrait", "figure"), ("verdict", "children")]
    request = {
        "output": callback["output"],
        "outputs": [{"id": name, "property": part} for name, part in outputs],
        "inputs": [given | {"value": value} for given, value in zip(callback["inputs"], (4, "log"), strict=True)],
    }
    reply = client.post("/_dash-update-component", json=request).json["response"]
    assert reply["series"]["figure"]["layout"]["yaxis"]["type"] == "log"
    assert reply["verdict"]["children"] == "In the long run: periodic."


def manual_example(page):
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[1], names)  # noqa: S102
    return names


def test_the_manual_s_examples():
    assert manual_example("figures.md")["figure"].layout.xaxis.type == "log"
    assert manual_example("data.md")["found"].params["K"] == pytest.approx(270, rel=0.1)


@pytest.mark.parametrize(
    ("state", "trace"),
    [
        ({"model": "feng", "series": "totals", "portrait": "3d", "zoom.series": "1~2~0~3"}, "prey, total"),
        ({"model": "rosenzweig-macarthur", "view": "bifurcation"}, "stable equilibrium"),
        ({"model": "rosenzweig-macarthur", "view": "map", "map": "stability"}, "stable: coexistence"),
        ({"model": "network", "net.patches": "3", "view": "network", "t_end": "10"}, None),
        ({"source": "x' = -x", "pin": "2"}, "x"),
        ({"model": "lotka-volterra", "view": "data", "data": "t,a\n0,4\n1,\n2,5", "data.free": "x"}, "x (a), counted"),
    ],
    ids=["explore", "bifurcation", "map", "network", "typed", "data"],
)
def test_the_script_shows_the_figure_on_screen(state, trace, monkeypatch):
    shown = []
    monkeypatch.setattr(go.Figure, "show", lambda figure: shown.append(figure))
    monkeypatch.setattr("patchdash.web.server.script._MAP_SIDE", 9)
    script = python_script(Scene(state, Library()))
    exec(script, {})  # noqa: S102
    assert trace in [each.name for each in shown[0].data]
    assert "pin" not in state or [each.y[0] for each in shown[0].data] == [1, 2]
    assert "source" in state or len(script.splitlines()) <= 12


def test_the_risk_view_s_script_draws_the_runs_and_the_survival(monkeypatch):
    shown, names = [], {}
    monkeypatch.setattr(go.Figure, "show", lambda figure: shown.append(figure))
    state = {"model": "feng", "view": "risk", "risk": "weather", "risk.runs": "8", "t_end": "5"}
    exec(python_script(Scene(state, Library())), names)  # noqa: S102
    assert len(shown) == 2 and len(names["ensemble"].final) == 8
