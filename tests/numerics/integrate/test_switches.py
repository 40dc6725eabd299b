"""Switches and pulses in time, and thresholds on states, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from patchdash import define_model, load_model, simulate
from patchdash.analysis.trajectory import start

UNITS = [(1, 1), (1e-9, 1e9), (1e9, 1e-9)]


def at(equations, times, params=None, **options):
    run = simulate(define_model(equations, params or {}, **options), times=times)
    assert run.outcome == "complete", run.message
    return run.values


def close(expected, rel=1e-8):
    return pytest.approx(np.array(expected), rel=rel, abs=0)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("if(t > 700 and t < 700.001, 1, 0)", 0.001),
        ("heaviside(t - 700)*heaviside(700.5 - t)", 0.5),
        ("abs(t - 700) < 0.01", 0.02),
        ("(t - 700)^2 < 1e-6", 0.002),
        ("(t - 700)*(701 - t) >= 0", 1),
        ("(t - 500)*(t - 501)*(t - 510)*(t - 511) < 0", 2),
        ("atan(1e9*(t - 700)) - atan(1e9*(t - 701))", math.pi),
        ("max(0, 1 - abs(t - 700))", 1),
        ("1 - min(1, abs(t - 700))", 1),
        ("sign(t - 700) - sign(t - 701)", 2),
        ("floor(t) == 700", 1),
        ("ceil(t/2) == 350", 2),
        ("not(mod(floor(t), 100))", 10),
        ("mod(t, 0.7) < 0.01", 14.29),
        ("t - floor(t) > 0.999", 1),
        ("sin(2*pi*t/100) > 0.999999", 1000 * math.acos(0.999999) / math.pi),
        ("cos(2*pi*t) >= 1", 0),
        ("sqrt(max(0, 1 - (t - 700)^2))", math.pi / 2),
    ],
)
def test_every_switch_in_time_is_met(rate, total):
    assert at({"x": rate}, [1000], initial={"x": 0})[0, 0] == pytest.approx(total, rel=1e-7, abs=0 if total else 1e-4)


@pytest.mark.parametrize(("centre", "width"), [(321, 1), (3e5, 1e-3), (5e-7, 1e-11)])
@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ("exp(-((t - T)/w)^2)", math.sqrt(math.pi)),
        ("exp(-((t - T)/w)^n)", 2 * math.gamma(1.25)),
        ("1/cosh((t - T)/w)^2", 2),
        ("tanh((t - T)/w) - tanh((t - T)/w - 3)", 6),
        ("1/(1 + exp((T - t)/w))/(1 + exp((t - T)/w))", 1),
        ("1/(1 + ((t - T)/w)^8)", math.pi / 4 / math.sin(math.pi / 8)),
        ("exp(-((c - T)/w)^2)", math.sqrt(math.pi)),
    ],
)
def test_no_smooth_pulse_is_too_narrow_or_too_late(shape, area, centre, width):
    equations = {"x": f"({shape})/w", "y": f"-y*({shape})/w"} | ({"c": "1"} if "c -" in shape else {})
    starts = dict.fromkeys(equations, 0) | {"y": 1}
    end = at(equations, [3 * centre], dict(T=centre, w=width, n=4), initial=starts)[0]
    assert end[:2] == close([area, math.exp(-area)], 1e-5)


@pytest.mark.parametrize(
    ("shape", "one_year"),
    [
        ("(sin(pi*t/365)^100)^20", lambda t: math.sin(math.pi * t / 365) ** 2000),
        ("exp(3000*(-cos(2*pi*t/365) - 1))", lambda t: math.exp(3000 * (-math.cos(2 * math.pi * t / 365) - 1))),
        ("exp(-(mod(t, 365) - 182.5)^2)", lambda t: math.exp(-((t - 182.5) ** 2))),
    ],
)
def test_every_yearly_pulse_counts(shape, one_year):
    area = quad(one_year, 140, 225, points=[182.5], epsabs=1e-13)[0]
    assert at({"x": shape}, [3650])[0] == close([1 + 10 * area], 1e-7)


@pytest.mark.parametrize(("time", "size"), UNITS)
def test_a_seasonal_harvest_is_the_same_in_any_units_and_at_any_output_times(time, size):
    def logistic(x, r, capacity, span):
        return capacity / (1 + (capacity / x - 1) * math.exp(-r * span))

    exact = [1.0]
    for _ in range(20):
        exact.append(logistic(logistic(exact[-1], 0.01, 1, 358), -0.09, -9, 7))
    rate, params = "r*x*(1 - x/K) - 10*r*x*(mod(t, Y) > Y - w)", dict(r=0.01 / time, K=size, Y=365 * time, w=7 * time)
    dense = at({"x": rate}, np.linspace(0, 7300 * time, 4001), params, initial={"x": size})[:, 0] / size
    assert dense[::200] == close(exact) and dense.max() <= 1
    assert at({"x": rate}, [7300 * time], params, initial={"x": size})[0] / size == close(exact[-1:])


@pytest.mark.parametrize("depth", [0, 1e-9, 1e-200, 1e-275])
@pytest.mark.parametrize("stiffness", [0, 1e6])
def test_a_release_fills_a_chain_of_patches_that_are_nearly_empty(depth, stiffness):
    equations = {"x0": "(t > 100) - x0"} | {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, 12)} | {"z": "m*(2 - z)"}
    end = at(equations, [105], {"m": stiffness}, initial=dict.fromkeys(equations, depth))[0]
    assert end[:12] == close(1 - np.cumsum([math.exp(-5) * 5**k / math.factorial(k) for k in range(12)]), 1e-6)


def test_a_pulse_reaches_a_lost_population_in_whatever_order_the_terms_are_written():
    pulse = "tanh(t - 900) - tanh(t - 901)"
    exact = quad(lambda s: math.exp(s - 4) * (math.tanh(s) - math.tanh(s - 1)), -20, 4, epsabs=1e-13)[0]
    assert at({"x": f"{pulse} - x", "y": f"-y + {pulse}"}, [904])[0] == close([exact, exact])


def test_a_switch_on_an_angle_is_met_at_every_turn():
    end = at({"x": "2 + 0*z", "z": "sin(x) > 0.9"}, [100 * math.pi], initial={"x": 0, "z": 0})[0]
    assert end[1] == close(100 * math.acos(0.9), 1e-7)


def test_a_stiff_state_is_right_between_the_steps_too():
    times = np.linspace(1, 200, 999)
    values = at({"x": "1e9*(2 + sin(y) - x)", "y": "1 + 0*x"}, times)
    assert values[:, 0] == close(2 + np.sin(1 + times), 1e-7)


@pytest.mark.parametrize(("time", "size"), UNITS)
@pytest.mark.parametrize(
    "harvest", ["if(N > T, 5, 0)", "5*heaviside(N/T - 1)", "2.5*(1 + sign(N - T))", "5*floor(N/T)"]
)
def test_a_harvest_above_a_level_holds_the_level(harvest, time, size):
    params, times = {"r": 0.1 / time, "T": 100 * size}, np.array([0.5, 50, 1e9]) * time
    values = at({"N": f"r*N*(1 - {harvest})"}, times, params, initial={"N": 150 * size})[:, 0]
    assert values / size == close([150 * math.exp(-0.2), 100, 100])


@pytest.mark.parametrize("signed", [[], ["S"]])
def test_removal_stops_at_zero_and_then_takes_only_what_comes_in(signed):
    equations = {"S": "2*(t > 30) + 4*(t > 40) - if(S > 0, 5, 0)", "taken": "if(S > 0, 5, 0)"}
    values = at(equations, [10, 25, 35, 50], initial={"S": 100, "taken": 0}, signed=signed)
    assert values == close([[50, 50], [0, 100], [0, 110], [10, 170]])


def test_sliding_mixes_the_two_sides_even_where_the_switch_acts_nonlinearly():
    values = at({"x": "1 - 3*(x > 2)", "y": "1/(1 + (x > 2))"}, [10], initial={"y": 0})
    assert values[0] == close([2, 1 + 9 * (2 / 3 + 1 / 3 / 2)])


def test_sliding_follows_a_moving_threshold_and_leaves_it_when_outrun():
    values = at({"x": "-sign(x - t^2/2)"}, [0.4, 0.9, 3], initial={"x": 0.5})
    assert values[:, 0] == close([0.1, 0.405, 2.5])


def test_each_patch_slides_on_its_own_threshold_and_equal_patches_stay_equal():
    equations = {x: f"{x}*(1 - {x}/4) + 0.1*({y} - {x}) - 2*({x} > T{x})*{x}" for x, y in ("ab", "ba")}
    equations["catch"] = "2*(a > Ta)*a + 2*(b > Tb)*b"
    early, late = at(equations, [20, 30], dict(Ta=2, Tb=3))
    assert late - [0, 0, early[2]] == close([2, 3, 17.5])
    values = at(equations, np.linspace(0, 5, 50), dict(Ta=2, Tb=2))
    assert (values[:, 0] == values[:, 1]).all() and values[-1, 0] == close(2)


def test_the_catch_while_sliding_is_what_holds_the_level(tmp_path):
    path = tmp_path / "model.txt"
    path.write_text("N' = 0.1*N(t - 1) - if(N > 100, 0.5, 0)*N\naux catch = if(N > 100, 0.5, 0)*N\nN(0) = 150\n")
    assert simulate(load_model(path), times=[0, 10, 20]).aux["catch"] == close([75, 10, 10])


def test_two_thresholds_at_one_level_act_as_one():
    assert at({"x": "1 - 0.6*(x > A) - 0.7*(x > B)"}, [9], dict(A=2, B=2))[0] == close([2])


def test_sliding_on_a_circle_stays_on_it():
    equations = {"x": "x*sign(1 - x^2 - y^2) - y", "y": "y*sign(1 - x^2 - y^2) + x"}
    end = at(equations, [300], initial={"x": 0.1, "y": 0}, signed=["x", "y"])[0]
    assert end == close([math.cos(300), math.sin(300)], 1e-6)


def test_a_state_that_grazes_a_threshold_is_seen():
    end = at({"x": "v", "v": "-x", "z": "x > 0.99999"}, [100], initial={"x": 0, "z": 0}, signed=["x", "v"])[0]
    assert end[2] == close(16 * 2 * math.acos(0.99999), 1e-3)


def test_an_orbit_that_only_tends_to_a_threshold_never_crosses_it():
    assert at({"x": "x*(1 - x) + 5*(x > 1)", "y": "mod(t, 7) < 1"}, [500], initial={"x": 0.1})[0, 0] == close(1)


@pytest.mark.parametrize(("test", "time_on"), [(">", 0), (">=", 7), ("<", 3)])
def test_a_switch_that_holds_another_at_its_threshold_is_read_as_written(test, time_on):
    end = at({"x": "1", "z": f"min(x, 4) {test} 4"}, [10], initial={"z": 0})[0]
    assert end[1] == pytest.approx(time_on, abs=1e-9)


def test_a_state_can_serve_as_a_flag():
    events = ["when x > 3: on = 1", "when x < 2: on = 0"]
    assert at({"x": "1 - 3*(on > 0)", "on": "0"}, [3.25], initial={"on": 0}, events=events)[0] == close([2.75, 0])


def test_kinks_agree_with_scipy():
    def rates(t, z):
        x, y = z
        eaten = min(x, 1.0) * y
        return [x * (1 - x / 5) - eaten + 0.1 * abs(x - y), eaten - 0.5 * y - max(y - 1.2, 0) ** 1.5]

    equations = {"x": "x*(1 - x/5) - min(x, 1)*y + 0.1*abs(x - y)", "y": "min(x, 1)*y - 0.5*y - max(y - 1.2, 0)^1.5"}
    peer = solve_ivp(rates, (0, 20), [3, 0.2], "DOP853", rtol=1e-13, atol=1e-14)
    assert at(equations, [20], initial={"x": 3, "y": 0.2})[0] == close(peer.y[:, -1], 1e-7)


def test_a_relay_with_a_delay_makes_its_exact_triangle_wave():
    values = at({"x": "-sign(x(t - 1))"}, [2, 402.5, 404], signed=["x"])
    assert values[:, 0] == close([-1, -0.5, 1])


@pytest.mark.parametrize("pulse", ["1000*(t > 50)*(t < 50.001)", "1000*exp(-pi*(1000*(t - 50))^2)"])
def test_a_pulse_is_not_lost_on_its_way_through_two_delays(pulse):
    equations = {"x": f"{pulse} - 100*x", "y": "100*x(t - 30) - 100*y", "z": "100*y(t - 47)"}
    assert at(equations, [300], initial={"x": 0, "y": 0})[0, 2] == close(2, 1e-7)


def test_a_switch_in_the_history_is_met(tmp_path):
    path = tmp_path / "model.txt"
    path.write_text("x' = 0\ny' = x(t - 100)\nhistory x = abs(t + 30) < 0.01\nx(0) = 1\ny(0) = 0\n")
    model = load_model(path)
    assert simulate(model, times=[101]).values[0, 1] == close(1.02)


@pytest.mark.parametrize("equations", [{"x": "v", "v": "-sign(x) - v"}, {"x": "-sign(x(t - 1e-7))", "v": "0"}])
def test_endless_chattering_ends_quickly_with_its_cause(equations):
    integrator = start(define_model(equations, {}, signed=["x", "v"]), None, None)
    integrator.sample(np.array([1000.0]))
    outcome, message = integrator.ending()
    assert outcome == "chatter" and "sign(x" in message and integrator.cost < 3_000_000


def test_a_thermostat_with_next_to_no_slack_is_said_to_chatter():
    events = ["when x > 1.000001: u = 1", "when x < 1: u = 0"]
    integrator = start(define_model({"x": "1 - 2*u", "u": "0"}, initial={"u": 0}, events=events), None, None)
    integrator.sample(np.array([100.0]))
    assert integrator.ending()[0] == "chatter" and integrator.cost < 3_000_000


def test_sliding_that_the_equations_leave_open_is_refused():
    equations = {"x": "1 - 2*(x > 2)", "y": "1 - 2*(y > 3)", "z": "(x > 2)*(y > 3)"}
    run = simulate(define_model(equations), t_end=5)
    assert run.outcome == "chatter" and run.t[-1] == pytest.approx(2)
