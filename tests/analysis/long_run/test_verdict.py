import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchdash import define_model, load_model, long_run
from patchdash.analysis.long_run.follow import BRISK
from patchdash.analysis.long_run.verdict import verdict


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
    assert verdict(HOPF, {"g": 0}, None, BRISK).kind == "undecided"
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


ENRICHED = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}
HUTCHINSON = define_model({"x": "x*(1 - x(t - tau))"}, {"tau": 1}, initial={"x": 0.5})


@pytest.mark.parametrize("tau", [0, 1.55, 1.56, 1.57])
def test_a_delayed_logistic_rests_below_its_hopf_point(tau):
    assert long_run(HUTCHINSON, {"tau": tau}).equilibrium.state == pytest.approx({"x": 1})


@pytest.mark.parametrize(("tau", "period"), [(14, 83.34927), (15, 89.8586), (16, 191.646)])
def test_doubled_delay_cycles_have_their_whole_period(tau, period):
    """The periods are those of a fixed-step RK4."""
    model = define_model({"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"}, {"tau": tau}, initial={"x": 1.2})
    fate = long_run(model)
    assert fate.kind == "periodic" and fate.period == pytest.approx(period, rel=1e-5)


def test_a_delay_of_zero_is_the_ode():
    delayed = define_model(ENRICHED | {"y": "y*(x(t - tau)/(1 + x(t - tau)) - 0.5)"}, {"K": 4, "tau": 0})
    fate, plain = long_run(delayed), long_run(define_model(ENRICHED, {"K": 4}))
    assert fate.period == pytest.approx(plain.period, rel=1e-7) and fate.lyapunov == pytest.approx(plain.lyapunov, 1e-3)


@pytest.mark.parametrize("capacity", [2.99, 4])
@pytest.mark.parametrize(("prey", "predator", "speed"), [(1e-9, 1e9, 1), (1e9, 1e-9, 1e-9), (1e-9, 1e-9, 1e9)])
def test_units_and_the_order_of_states_change_nothing(capacity, prey, predator, speed):
    rates = {"y": "s*y*(x/(u + x) - 0.5)", "x": "s*x*(1 - x/(K*u) - (y/v)/(1 + x/u))"}
    params = {"K": capacity, "u": prey, "v": predator, "s": speed}
    fate = long_run(define_model(rates, params, initial={"x": prey, "y": predator}))
    plain = long_run(define_model(ENRICHED, {"K": capacity}))
    assert fate.kind == plain.kind and (fate.period or 0) * speed == pytest.approx(plain.period or 0, rel=1e-6)
    assert fate.minima["x"] / prey == pytest.approx(plain.minima["x"], rel=1e-5)
    assert np.divide(fate.lyapunov, speed) == pytest.approx(plain.lyapunov, rel=1e-3)


def test_a_tiny_equilibrium_is_not_extinction():
    fate = long_run(define_model({"x": "x*(1e-9 - x)"}))
    assert fate.equilibrium.state["x"] == pytest.approx(1e-9, rel=1e-8, abs=0)


def test_a_neutral_cycle_is_the_one_through_the_start():
    fate = long_run(define_model({"x": "x*(1 - y)", "y": "y*(x - 1)"}, initial={"x": 3, "y": 1}))
    assert fate.kind == "periodic" and "neutral" in fate.message and fate.lyapunov == (0, 0)
    assert fate.maxima["x"] == pytest.approx(3, rel=1e-6)


def test_a_barely_damped_spiral_is_neither_a_cycle_nor_a_torus():
    model = define_model({"x": "x*(1 - y - 1e-7*x)", "y": "y*(x - 1)"}, initial={"x": 3, "y": 1})
    assert verdict(model, None, None, BRISK).kind == "undecided"


def test_a_small_cycle_inside_an_unstable_one_is_told_from_the_equilibrium():
    """The radius obeys r' = -r (r² - 0.0001)(r² - 0.0004): rest within 0.01, and otherwise a cycle of radius 0.02."""
    radial = "(-1e6*(x^2 + y^2 - 1e-4)*(x^2 + y^2 - 4e-4))"
    model = signed({"x": f"x*{radial} - y", "y": f"y*{radial} + x"})
    assert long_run(model, initial={"x": 0.0099, "y": 0}).kind == "equilibrium"
    for radius in (0.0101, 1):
        assert long_run(model, initial={"x": radius, "y": 0}).maxima["x"] == pytest.approx(0.02, rel=1e-5)


def test_a_population_that_dies_out_on_a_cycle_is_zero():
    fate = long_run(define_model(ENRICHED | {"z": "z*(0.1*y - 0.2)"}, {"K": 4}))
    assert fate.period == pytest.approx(long_run(define_model(ENRICHED, {"K": 4})).period, rel=1e-7)
    assert fate.maxima["z"] == 0 and not fate.message


def test_an_absent_invader_makes_a_verdict_fragile():
    model = define_model(ENRICHED | {"z": "z*(0.1*y - 0.01)"}, {"K": 4}, initial={"z": 0})
    for capacity in (2, 4):
        fate = long_run(model, {"K": capacity})
        assert "exact zeros" in fate.message and fate.lyapunov[0] > 0


def test_an_algebraic_approach_reaches_its_equilibrium():
    assert long_run(define_model({"x": "-x^2"})).equilibrium.state == {"x": 0}
    at_the_threshold = long_run(define_model(ENRICHED, {"K": 1})).equilibrium
    assert at_the_threshold.state == pytest.approx({"x": 1, "y": 0}) and at_the_threshold.stability == "nonhyperbolic"
    assert long_run(define_model({"x": "-(x - 1)^2"}, initial={"x": 2})).equilibrium.stability == "nonhyperbolic"


def test_a_slow_passage_is_no_rest():
    assert long_run(define_model({"x": "-x*((x - 1)^2 + 1e-12)"}, initial={"x": 2})).equilibrium.state == {"x": 0}


def test_a_ratio_dependent_collapse_ends_in_extinction():
    model = define_model({"R": "R*(1 - R/10) - 3*R*C/(C + 0.3*R)", "C": "0.3*R*C/(C + 0.3*R) - 0.1*C"})
    assert long_run(model).equilibrium.state == {"R": 0, "C": 0}


def test_an_epidemic_rests_at_the_total_of_its_start():
    rates = {"S": "-0.3*S*I/(S + I + R) + w*R", "I": "0.3*S*I/(S + I + R) - 0.1*I", "R": "0.1*I - w*R"}
    model = define_model(rates, {"w": 0.01}, initial={"S": 899, "I": 1, "R": 0})
    point = long_run(model).equilibrium
    assert point.stability == "stable" and point.state == pytest.approx({"S": 300, "I": 600 / 11, "R": 6000 / 11})
    final = long_run(model, {"w": 0}).equilibrium.state  # with lasting immunity, the final-size equation holds
    assert final["I"] == 0 and np.log(final["S"] / 899) == pytest.approx(-3 * final["R"] / 900, rel=1e-6)


def test_a_closed_nutrient_cycle_has_the_period_of_its_reduced_form():
    uptake, grazing = "N*P/(1 + N)", "P*Z/(0.5 + P)"
    rates = {"P": f"{uptake} - {grazing}", "Z": f"{grazing} - 0.5*Z"}
    closed = define_model(rates | {"N": f"0.5*Z - {uptake}"}, initial={"P": 1, "Z": 1, "N": 3})
    reduced = long_run(define_model({name: rate.replace("N", "(5 - P - Z)") for name, rate in rates.items()}))
    fate = long_run(closed)
    assert fate.period == pytest.approx(reduced.period, rel=1e-7) and not fate.message
    assert fate.lyapunov == pytest.approx(reduced.lyapunov, rel=1e-3)


def test_harvest_above_a_level_holds_the_level():
    rates = {"x": "x*(1 - x) - if(x > 0.5, 0.8, 0)*x", "y": "0.3*(x - y)"}
    fate = long_run(define_model(rates, initial={"x": 0.2}))
    assert fate.equilibrium.state == pytest.approx({"x": 0.5, "y": 0.5}) and "threshold" in fate.message
    assert fate.equilibrium.stability == "stable" and fate.lyapunov == pytest.approx((-0.3,), rel=1e-3)


def test_exponents_are_right_across_a_switch():
    """The slope of the return map, by SciPy."""
    model = define_model({"x": "x*(1 - x/6) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5) - if(y > 2, 0.1, 0)*y"})
    assert long_run(model).lyapunov == pytest.approx((0, -0.14508), rel=1e-3)


@pytest.mark.parametrize(("rate", "event"), [("x", "when x > 2: x = x/2"), ("-x", "when x < 1: x = 2*x")])
def test_a_reset_at_a_threshold_makes_a_cycle(rate, event):
    fate = long_run(define_model({"x": rate}, initial={"x": 1.5}, events=[event]))
    assert fate.period == pytest.approx(np.log(2)) and (fate.minima["x"], fate.maxima["x"]) == pytest.approx((1, 2))


def test_the_long_run_waits_for_a_late_cull():
    model = define_model({"x": "x*(1 - x)*(x - 0.3)"}, initial={"x": 0.9}, events=["at 5000: x = x/10"])
    assert long_run(model).equilibrium.state == {"x": 0}


def test_a_heteroclinic_cycle_is_named_with_its_saddles():
    rates = {"x": "x*(1 - x - a*y - b*z)", "y": "y*(1 - b*x - y - a*z)", "z": "z*(1 - a*x - b*y - z)"}
    model = define_model(rates, {"a": 0.8, "b": 1.3}, initial={"x": 0.6, "y": 0.2, "z": 0.1})
    fate = long_run(model)
    assert fate.kind == "undecided" and "heteroclinic" in fate.message
    assert all(f"{name} = 1" in fate.message for name in "xyz")
    assert "neutral" in long_run(model, {"b": 1.2}).message
    assert "heteroclinic" in long_run(model, {"a": 0.5, "b": 2.5}).message


def test_a_deep_trough_is_not_called_heteroclinic():
    fate = long_run(define_model({"x": "x*(1 - y)", "y": "y*(x - 1)"}, initial={"x": 900, "y": 1}))
    assert fate.kind == "undecided" and "heteroclinic" not in fate.message


def test_a_relay_with_a_delay_has_four_times_its_period():
    assert long_run(signed({"x": "-sign(x(t - 1))"})).period == pytest.approx(4)
