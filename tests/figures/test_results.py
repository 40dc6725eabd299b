"""`.plot()` and the display in Jupyter."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas
import pytest

import patchdash
from patchdash import ModelError
from patchdash.figures.palette import LIGHT
from patchdash.web.server.static import ASSETS

MODEL = patchdash.load_model("rosenzweig-macarthur")
CYCLING = {"K": 4, "e": 1}


def named(figure):
    return {trace.name: trace for trace in figure.data if trace.name}


def test_importing_loads_neither_dash_nor_plotly():
    check = "import sys, patchdash; sys.exit(any(name in sys.modules for name in ('dash', 'plotly', 'flask')))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_palette_is_the_light_theme():
    light = (ASSETS / "1-theme.css").read_text("utf-8").partition(":root {")[2].partition("}")[0]
    colours = dict(re.findall(r"--([\w-]+): ([^;]+);", light))
    assert {name: colours[name] for name in LIGHT} == LIGHT


def test_a_series_holds_the_solution():
    model = patchdash.define_model({"N": "-N/2"})
    (trace,) = patchdash.simulate(model, t_end=10).plot(log=True).data
    assert trace.name == "N" and trace.y == pytest.approx(np.exp(-trace.x / 2), rel=1e-7)


def test_a_fast_cycle_is_not_aliased_by_the_reported_times():
    model = patchdash.define_model({"x": "2*pi*y", "y": "-2*pi*x"}, initial={"x": 1, "y": 0}, signed=["x", "y"])
    run = patchdash.simulate(model, t_end=2000)  # reported once a period
    assert run.values[:, 0].min() > 0.99 and run.plot().data[0].y.min() < -0.9


def test_a_portrait_names_its_parts():
    traces = named(patchdash.simulate(MODEL, CYCLING).plot("portrait"))
    assert {"orbit", "start", "u nullcline", "v nullcline", "unstable equilibrium"} == set(traces)
    assert (1, 0.75) in [
        pytest.approx(point) for point in zip(*(traces["unstable equilibrium"][k] for k in "xy"), strict=True)
    ]


def test_a_colour_bar_is_in_densities():
    run = patchdash.simulate(patchdash.patch_network(4), t_end=20)
    (image,) = run.plot("space", species="prey").data
    assert image.showscale and image.z.max() == pytest.approx(run.values[:, ::2].max(), rel=0.02)


def test_why_a_run_ended_is_on_its_figure_and_in_its_display():
    run = patchdash.simulate(patchdash.define_model({"x": "x^2"}), t_end=2)
    assert run.message and run.message == run.plot().layout.title.subtitle.text.replace("<br>", " ")
    assert run.message in run._repr_html_()


def test_a_diagram_marks_its_hopf_point():
    figure = patchdash.bifurcation_diagram(MODEL, "K", (0.2, 5), {"e": 1}).plot(state="v")
    (hopf,) = (trace for name, trace in named(figure).items() if "Hopf" in name)
    assert (hopf.x[0], hopf.y[0]) == pytest.approx((3, 2 / 3))
    assert figure.layout.yaxis.title.text.startswith("v")


@pytest.mark.parametrize("model", ["feng", "apima", "ring"])
def test_every_figure_of_a_model_can_be_drawn(model):
    model = patchdash.load_model(model)
    run, found = patchdash.simulate(model, t_end=30), patchdash.find_equilibria(model)
    figures = [run.plot(kind) for kind in ("series", "portrait", "space")]
    figures += [run.plot("portrait", states=model.state_names[:3]), found.plot(), found.plot("eigenvalues")]
    assert all(figure.data and '"@' not in figure.to_json() for figure in figures)


def test_the_long_run_draws_returns_or_eigenvalues():
    assert "returns" in named(patchdash.long_run(MODEL, CYCLING).plot())
    resting = patchdash.long_run(MODEL, {"K": 2, "e": 1})
    assert "decaying" in named(resting.plot()) and "equilibrium" in resting._repr_html_()


def test_a_sweep_is_a_frame_that_draws_a_map():
    table = patchdash.sweep(MODEL, {"K": [0.5, 2, 4], "e": [1, 1.01]})
    image, *keys = pickle.loads(pickle.dumps(table)).plot().data
    assert image.z.tolist() == [[1, 2, 3], [1, 2, 3]] and len(keys) == 3
    assert type(table[table.K > 1]) is pandas.DataFrame
    assert table.plot(x="K", y="stable_count", backend="plotly").data[0].y.tolist() == [1, 1, 1, 1, 0, 0]


def test_an_orbit_diagram_draws_its_rows():
    model = patchdash.define_model({"N": "N*(K - N)"}, {"K": 1})
    (dots,) = patchdash.orbit_diagram(model, "K", (1, 2), "N").plot().data
    assert dots.y == pytest.approx(dots.x)


@pytest.mark.parametrize(
    ("args", "options", "words"),
    [(["phase"], {}, "series, portrait"), ([], {"logy": True}, "'log'"), (["portrait"], {"states": ["u", "w"]}, "'w'")],
)
def test_a_wrong_option_names_the_choices(args, options, words):
    with pytest.raises(ModelError, match=words):
        patchdash.simulate(MODEL, t_end=1).plot(*args, **options)


def test_a_title_stays_text():
    found = patchdash.find_equilibria(replace(MODEL, title="<a href='x'>b</a>"))
    assert "<a" not in found._repr_html_() and "<a" not in found.plot().layout.title.text
