import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchdash import define_model, load_model, long_run


def circle(growth, x="x", y="y", speed="1"):
    """The Hopf normal form: a cycle of radius sqrt(growth), which attracts at the rate 2·growth."""
    radial = f"({growth} - {x}^2 - {y}^2)"
    return {x: f"{x}*{radial} - {speed}*{y}", y: f"{y}*{radial} + {speed}*{x}"}


def signed(equations, **params):
    return define_model(equations, params, signed=list(equations))


HOPF = signed(circle("g", speed="w"), g=1, w=1)


@given(st.floats(0.01, 2), st.floats(0.3, 5))
def test_a_cycle_has_its_closed_form(growth, speed):
    fate = long_run(HOPF, {"g": growth, "w": speed})
    assert fate.kind == "periodic" and fate.period == pytest.approx(2 * np.pi / speed, rel=1e-6)
    assert fate.maxima["x"] == pytest.approx(growth**0.5, rel=1e-4) == -fate.minima["y"]
    assert fate.lyapunov[0] == 0 and fate.lyapunov[1] == pytest.approx(-2 * growth, rel=1e-3)


def test_a_slow_spiral_is_no_cycle():
    assert long_run(HOPF, {"g": -1e-4}).kind == "equilibrium"
    assert long_run(HOPF, {"g": 0}).kind == "undecided"
    assert long_run(load_model("rosenzweig-macarthur"), {"K": 2.999, "m": 2, "e": 1}).kind == "equilibrium"


def test_a_crawl_past_a_saddle_is_no_rest():
    fate = long_run(define_model({"x": "1e-3*x*(1 - x)"}), initial={"x": 1e-200})
    assert fate.equilibrium.state == pytest.approx({"x": 1})


def test_two_frequencies_make_a_torus_or_one_long_cycle():
    model = signed(circle(1) | circle(1, "u", "v", "w"), w=2**0.5)
    assert long_run(model).kind == "quasiperiodic"
    assert long_run(model, {"w": 1.5}).period == pytest.approx(4 * np.pi)


def test_lorenz_has_its_known_exponents():
    fate = long_run(signed({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}))
    assert fate.kind == "chaotic" and fate.lyapunov[:2] == pytest.approx((0.906, 0), abs=0.03)
    assert sum(fate.lyapunov) == pytest.approx(-41 / 3, rel=1e-3)


def test_delays():
    hutchinson = define_model({"x": "x*(1 - x(t - tau))"}, {"tau": 1.58}, initial={"x": 0.5})
    assert long_run(hutchinson).period == pytest.approx(4 * 1.58, rel=0.01)
    mackey_glass = define_model({"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"}, initial={"x": 0.5})
    fate = long_run(mackey_glass)
    assert fate.kind == "chaotic" and 0.003 < fate.lyapunov[0] < 0.008


@pytest.mark.parametrize("rate", ["x^2", "0.01*x"])
def test_growth_without_end(rate):
    assert long_run(define_model({"x": rate})).kind == "unbounded"


@pytest.mark.parametrize(("name", "rhythm"), [("in-phase-cycle", "in phase"), ("anti-phase-cycle", "anti-phase")])
def test_synchrony(name, rhythm):
    preset = (model := load_model("apima")).preset(name)
    assert long_run(model, preset.params, preset.initial).synchrony == rhythm
