import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import lambertw

from patchdash import define_model, load_model, simulate
from patchdash.analysis.trajectory import DEFAULT_WORK, drawable, horizon, samples, start
from patchdash.numerics.thinning import along_curve, envelope

rates = st.floats(0.2, 3)
LOGISTIC = define_model({"x": "r*x*(1 - x/K)"}, {"r": 1, "K": 1})


@given(rates, rates, st.floats(-240, 1))
def test_logistic_growth_from_any_depth(r, capacity, decades):
    x0, times = 10**decades, np.linspace(0, 600 / r, 13)
    exact = capacity / (1 + (capacity / x0 - 1) * np.exp(-r * times))
    run = simulate(LOGISTIC, {"r": r, "K": capacity}, {"x": x0}, times=times)
    assert run.values[:, 0] == pytest.approx(exact, rel=1e-6, abs=0)


def test_lotka_volterra_keeps_its_invariant_through_a_trough_below_1e_200():
    run = simulate(load_model("lotka-volterra"), dict(a=1, f=0, b=1, c=1, d=1), {"x": 500, "y": 1}, t_end=1200)
    x, y = run.values.T
    assert 0 < x.min() < 1e-200 and (x[1000:] > 1e-3).any()
    assert x - np.log(x) + y - np.log(y) == pytest.approx(501 - math.log(500), rel=1e-8)


@given(st.lists(rates, min_size=8, max_size=8))
def test_agrees_with_scipy_in_logarithms(values):
    k1, m1, e1, k2, m2, e2, a, c = values

    def per_head(t, z):
        u, v, w, x = np.exp(z)
        return [
            1 - u / k1 - m1 * v / (1 + u) + a * (w / u - 1),
            m1 * u / (1 + u) - e1 + c * (x / v - 1),
            1 - w / k2 - m2 * x / (1 + w) + a * (u / w - 1),
            m2 * w / (1 + w) - e2 + c * (v / x - 1),
        ]

    model, times = load_model("liu"), [1, 7, 20]
    peer = solve_ivp(per_head, (0, 20), np.log([0.95, 0.05, 0.2, 0.5]), "DOP853", times, rtol=1e-11, atol=1e-11)
    run = simulate(model, dict(zip(model.parameter_names, values, strict=True)), times=times)
    assert run.values == pytest.approx(np.exp(peer.y.T), rel=1e-7, abs=0)


def test_equal_patches_and_zeros_stay_exact_even_where_unstable():
    model = load_model("liu-symmetric")
    run = simulate(model, model.preset("fig3.3b").params, dict(u=1, v=0.1, w=1, x=0.1), t_end=3000)
    assert (run.values[:, :2] == run.values[:, 2:]).all()
    assert not simulate(load_model("jansen"), initial={"N2": 0}).to_frame()["N2"].any()


@pytest.mark.parametrize("speed", [1e3, 1e6, 1e9])
def test_stiff_exchange_is_right_and_cheap(speed):
    model = define_model({"x": "m*(y - x) - x", "y": "m*(x - y)"}, {"m": speed}, initial={"x": 2, "y": 0})
    integrator = start(model, None, None)
    run = samples(integrator, np.array([1 / speed, 1, 100]))
    slow = -speed / (speed + 0.5 + math.hypot(speed, 0.5))
    assert run.values[0] == pytest.approx(expm(np.array([[-1 - 1 / speed, 1], [1, -1]])) @ [2, 0], rel=1e-7)
    assert run.values[2] / run.values[1] == pytest.approx(math.exp(99 * slow), rel=1e-6, abs=0)
    assert integrator.cost < 100_000


@given(st.floats(0.3, 2))
def test_delay_agrees_with_the_method_of_steps(tau):
    model, times = define_model({"x": "-x(t - tau)"}, {"tau": tau}, signed=["x"]), np.linspace(0, 6, 7)
    exact = [sum((-1) ** k * max(t - (k - 1) * tau, 0) ** k / math.factorial(k) for k in range(25)) for t in times]
    assert simulate(model, times=times).values[:, 0] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("tau", [0, 1e-12, 1e-6, 1e-3, 0.1])
def test_zero_and_tiny_delays_decay_at_lamberts_rate_in_few_steps(tau):
    integrator = start(define_model({"x": "-x(t - tau)"}, {"tau": tau}), None, None)
    early, late = samples(integrator, np.array([10.0, 60.0])).values[:, 0]
    assert math.log(late / early) / 50 == pytest.approx(lambertw(-tau).real / tau if tau else -1, rel=1e-8)
    assert integrator.cost < 60_000


def test_a_long_delay_run_keeps_little_history():
    integrator = start(load_model("apima"), None, None)
    run = samples(integrator, np.array([10_000, 10_000 + 16.496]))
    assert run.values[0] == pytest.approx(run.values[1], rel=1e-3)
    assert len(integrator.past().steps) <= 2048


@pytest.mark.parametrize(
    ("rate", "outcome", "end"),
    [
        ("x^2", "blow-up", 1),
        ("exp(x)", "blow-up", math.exp(-1)),
        ("x", "blow-up", 150 * math.log(10)),
        ("1/(2 - x)", "pole", 0.5),
        ("1/(2 - x)^2", "pole", 1 / 3),
        ("-1", "negative", 1),
        ("sqrt(2 - t)", "undefined", 2),
        ("log(x - 2)", "undefined", 0),
    ],
)
def test_a_run_that_ends_says_why_and_keeps_its_beginning(rate, outcome, end):
    run = simulate(define_model({"x": rate}), t_end=1000)
    assert (run.outcome, run.values[0, 0]) == (outcome, 1)
    assert run.t[-1] == pytest.approx(end, rel=2e-3)
    assert "t = " in run.message and np.isfinite(run.values).all() and (run.values >= 0).all()


def test_extinction_reads_as_zero_but_a_return_from_beyond_the_floats_is_refused():
    decay = simulate(define_model({"x": "-x"}), t_end=1e6)
    assert (decay.outcome, decay.values[-1, 0]) == ("complete", 0)
    deep = simulate(load_model("lotka-volterra"), dict(a=1, f=0, b=1, c=1, d=1), {"x": 1000, "y": 1}, t_end=3000)
    assert deep.outcome == "underflow"


@pytest.mark.parametrize(("preset", "end"), [("fig7", 2.322059), ("fig10", 0.425243)])
def test_the_difference_system_ends_at_its_pole(preset, end):
    model = load_model("apima-difference")
    run = simulate(model, model.preset(preset).params, t_end=10)
    assert run.outcome == "pole" and "B^2 - u2^2" in run.message
    assert (run.t[-1], run.values[-1, 0]) == pytest.approx((end, 3), rel=1e-5)


def test_a_spent_budget_returns_the_part_computed():
    run = drawable(start(load_model("feng"), None, None, work=8000), 1000)
    assert run.outcome == "budget" and 0 < run.t[-1] < 1000
    assert run.values[-1] == pytest.approx(simulate(load_model("feng"), times=run.t[-1:]).values[0], rel=1e-7)


def test_only_chaos_has_a_horizon():
    model = load_model("liu")
    chaos, calm = (model.preset(name).params for name in ("chaos", "fig3.1b"))
    ends = [horizon(model, p, None, drawable(start(model, p, None), 2000), DEFAULT_WORK) for p in (chaos, calm)]
    assert 100 < ends[0] < 1500 and ends[1] is None


@given(st.integers(0, 10**6))
def test_thinning_keeps_every_peak_and_trough(seed):
    random = np.random.default_rng(seed)
    t, y = np.sort(random.random(5000)), random.normal(size=5000)
    keep = envelope(t, y, 50)
    bucket = np.minimum((t - t[0]) / (t[-1] - t[0]) * 50, 49).astype(int)
    assert len(keep) <= 104 and (np.diff(keep) > 0).all()
    assert all({y[bucket == b].max(), y[bucket == b].min()} <= set(y[keep]) for b in range(50))


def test_a_thinned_circle_stays_within_tolerance():
    angles = np.linspace(0, 2 * np.pi, 20_000)
    keep = along_curve(np.cos(angles), np.sin(angles), 1e-3)
    assert len(keep) < 120 and 1 - np.cos(np.diff(angles[keep]).max() / 2) <= 1e-3


def test_a_removable_singularity_is_no_pole():
    def ending(rate):
        return simulate(define_model({"x": rate}, {"k": 2}), t_end=5).outcome

    assert ending("3*(2 - x)/(exp((2 - x)/k) - 1)") == "complete"
    assert ending("3*(2.5 - x)/(exp((2 - x)/k) - 1)") == ending("3*(k + 1 - x)/(exp((2 - x)/k) - 1)") == "pole"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_signed_state_that_keeps_its_sign_keeps_its_digits(sign):
    model = define_model({"x": "x*(1 - s*y)", "y": "y*(s*x - 1)"}, {"s": sign}, signed=["x", "y"])
    x, y = sign * simulate(model, initial={"x": 60 * sign, "y": sign}, t_end=200).values.T
    assert 0 < x.min() < 1e-20
    assert x - np.log(x) + y - np.log(y) == pytest.approx(61 - math.log(60), rel=1e-8)


@pytest.mark.parametrize(
    ("equations", "params", "free"),
    [
        ({"x": "x*(1 - x) + m*(y - x)", "y": "m*(x(t - 1) - y)*(1 + 0.5*sin(t))"}, {"m": 1}, ""),
        ({"x": "x*(1 - x) + m*(y - x)", "y": "-y"}, {"m": -1}, "x"),
        ({"x": "y", "y": "-x"}, {}, "xy"),
        ({"x": "x*log(2/x) - x^h*y", "y": "y*cos(x) - 0.1"}, {"h": 1.5}, "y"),
    ],
)
def test_only_states_that_cannot_change_sign_count_as_densities(equations, params, free):
    integrator = start(define_model(equations, params, signed=["x", "y"]), None, None)
    assert integrator.signed.tolist() == [name in free for name in "xy"]


def test_a_signed_state_is_accurate_in_its_own_units():
    model = define_model({"big": "0", "x": "v", "v": "-x"}, initial={"big": 1e9, "x": 0, "v": 1e-9}, signed=["x", "v"])
    assert simulate(model, times=[100]).values[0, 1] == pytest.approx(1e-9 * math.sin(100), rel=1e-7, abs=0)


def test_a_state_made_of_rounding_errors_does_not_hold_up_the_run():
    model = define_model({"x": "x*(2 - x)", "y": "2*y - y^2", "z": "x - y"}, initial={"z": 0}, signed=["z"])
    integrator = start(model, None, None)
    assert abs(samples(integrator, np.array([100.0])).values[0, 2]) < 1e-9 and integrator.cost < 20_000


@pytest.mark.parametrize(
    ("response", "late_rates"),
    [("R*C/(C + 0.3*R)", [-2, -0.1]), ("R*C^2/(C^2 + 0.3*R^2)", [-2, -0.1])],
)
def test_ratio_dependent_collapse_runs_to_its_end(response, late_rates):
    model = define_model({"R": f"R*(1 - R/10) - 3*{response}", "C": f"0.3*{response} - 0.1*C"})
    run = simulate(model, times=[249, 250, 20_000])
    assert run.outcome == "complete" and not run.values[-1].any()
    assert np.log(run.values[1] / run.values[0]) == pytest.approx(late_rates, rel=1e-6)


@pytest.mark.parametrize("response", ["1 - exp(-x)", "exp(x) - 1", "log(1 + x)", "1 - (1 + x/k)^(-k)"])
def test_a_saturating_response_keeps_its_digits_when_prey_are_rare(response):
    run = simulate(define_model({"x": f"-({response})", "c": "k"}, {"k": 2}), initial={"x": 1e-12}, times=[100])
    assert run.values[0, 0] == pytest.approx(1e-12 * math.exp(-100), rel=1e-7, abs=0)


def test_a_density_that_reaches_zero_in_finite_time_stays_there():
    run = simulate(define_model({"x": "-sqrt(x)"}), times=[1, 5])
    assert run.values[:, 0] == pytest.approx([0.25, 0], rel=1e-9, abs=0)
