import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import lambertw

from patchdash import ModelError, define_model, find_equilibria, load_model
from patchdash.analysis.equilibria.find import equilibria_of
from patchdash.analysis.nullclines import Grid, Plane
from patchdash.numerics.effort import FULL

seeds = st.integers(0, 10**6)


def draw(seed, count):
    return 10 ** np.random.default_rng(seed).uniform(-1, 1, count)


def assert_states(found, expected):
    states = np.array([list(point.state.values()) for point in found])
    assert len(states) == len(expected)
    assert all(np.isclose(states, row, rtol=1e-7, atol=0).all(axis=1).any() for row in expected)


@given(seeds)
def test_jansen_has_exactly_its_closed_forms(seed):
    r, k, b, mu, d = draw(seed, 5) * [1, 3, 1, 0.2, 1]
    star, gain, loss = b * mu / (b - mu), b * k / (b + k), mu * (mu + 2 * d) / (mu + d)

    def h(n):
        return r * (1 - n / k) * (b + n) / b

    expected, pairs = [(0, 0, 0, 0), (k, 0, k, 0)], [(k, 0, 0, 0)]
    if loss < gain:
        n = b * loss / (b - loss)
        pairs.append((n, h(n), 0, d * h(n) / (mu + d)))
    if mu < gain:
        expected.append((star, h(star), star, h(star)))
        s = ((b - mu) * (k + star) - 2 * d * (k - b)) / (b - mu - 2 * d)
        if (square := (2 * k - s) * (s - 2 * star)) > 0 and 0 < (low := (s - square**0.5) / 2) < s - low < k:
            pairs.append((low, h(low), s - low, h(s - low)))
    found = find_equilibria(load_model("jansen"), dict(r=r, K=k, b=b, mu=mu, d=d))
    assert found.complete
    assert_states(found, expected + pairs + [pair[2:] + pair[:2] for pair in pairs])


@given(seeds, st.sampled_from(["feng", "liu", "cheng", "yafia"]))
def test_the_homotopy_and_the_interval_search_agree(seed, model_id):
    model = load_model(model_id)
    params = {p.name: min(value, p.max or value) for p, value in zip(model.parameters, draw(seed, 12), strict=False)}
    found = find_equilibria(model, params)
    listed = np.array([list(point.state.values()) for point in found])
    searched = equilibria_of(model, params, replace(FULL, paths=0))
    assert found.complete and searched.complete
    assert_states(searched, listed)


def test_uncoupled_patches_pair_freely():
    alone = [(0, 0), (3, 0), (1.5, 0.625)]
    found = find_equilibria(load_model("liu-symmetric"), dict(K=3, m=2, e=1.2, a=0, c=0))
    assert_states(found, [a + b for a, b in itertools.product(alone, repeat=2)])


def test_names_and_types():
    found = find_equilibria(load_model("feng"), load_model("feng").preset("fig2").params)
    described = [(point.name, point.stability, point.type) for point in found]
    assert described == [("E1", "unstable", "saddle"), ("E2", "unstable", "saddle"), ("E3", "stable", "focus")]
    assert found.to_frame()["N1"].tolist() == pytest.approx([0, 1.9, 6 / 7])
    with pytest.raises(TypeError):
        found[0].state["N1"] = 1


@pytest.mark.parametrize(
    ("equations", "params", "expected"),
    [
        ({"x": "x*(r - x)"}, {"r": 0}, [(0,)]),
        ({"x": "x*(1 - x) - h"}, {"h": 0.25}, [(0.5,)]),
        ({"x": "x*(a - b - x)"}, {"a": 0.3, "b": 0.3}, [(0,)]),
        ({"x": "x*(1 - x - y)", "y": "y*(x - c)"}, {"c": 1}, [(0, 0), (1, 0)]),
        ({"x": "x*(1 - x)", "y": "y*(x - 1) - y^2"}, {}, [(0, 0), (1, 0)]),
    ],
)
def test_coinciding_roots_are_listed_once_and_never_called_stable(equations, params, expected):
    found = find_equilibria(define_model(equations, params))
    assert_states(found, expected)
    assert found[-1].stability == "nonhyperbolic" and not found.curves


def test_a_tiny_root_is_told_from_zero_and_from_a_negative_one():
    model = define_model({"x": "i - x*(1 - x)"}, {"i": 1e-14})
    assert_states(find_equilibria(model), [(1e-14,), (1,)])
    assert_states(find_equilibria(model, {"i": -1e-14}), [(1,)])


def test_a_root_on_a_pole_is_no_equilibrium():
    assert_states(find_equilibria(define_model({"x": "x*(1 - x)*(2 - x)/(a - x)"}, {"a": 2})), [(0,), (1,)])


@pytest.mark.parametrize(
    ("equations", "params", "isolated", "level"),
    [
        ({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, {"a": 1, "b": 1}, [(0, 0)], lambda x, y: x + y - 1),
        ({"x": "-b*x*y", "y": "b*x*y - y"}, {"b": 2}, [], lambda x, y: y),
        ({"x": "m*(y - x)", "y": "m*(x - y)"}, {"m": 1}, [], lambda x, y: x - y),
    ],
)
def test_curves_of_equilibria_are_reported_as_such(equations, params, isolated, level):
    found = find_equilibria(define_model(equations, params))
    assert [tuple(point.state.values()) for point in found] == isolated
    assert found.curves and not found.complete and "curve" in found.message
    assert all(level(*curve.T) == pytest.approx(0, abs=1e-9) for curve in found.curves)


def test_a_transcendental_model_has_a_complete_list():
    found = find_equilibria(define_model({"N": "P*N*exp(-N/400) - N"}, {"P": 50}))
    assert_states(found, [(0,), (400 * np.log(50),)])
    assert found.complete


def test_signed_states():
    lorenz = define_model({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 3*z"}, signed=["x", "y", "z"])
    assert_states(find_equilibria(lorenz), [(0, 0, 0), (9, 9, 27), (-9, -9, 27)])
    with pytest.raises(ModelError, match="autonomous"):
        find_equilibria(define_model({"x": "sin(t) - x"}))


LINEAR = define_model({"x": "a*x + b*x(t - tau)"}, dict(a=0, b=1, tau=1))


@given(st.floats(-3, 1), st.floats(-4, 2), st.floats(-3, 1.3))
def test_delay_spectrum_is_lamberts_w(a, b, decades):
    assume(abs(b) > 0.05 and abs(a + b) > 1e-3)
    tau = 10**decades
    exact = np.array([a + lambertw(b * tau * np.exp(-a * tau), k) / tau for k in range(-60, 61)])
    assume(np.isfinite(exact).all())
    roots = find_equilibria(LINEAR, dict(a=a, b=b, tau=tau))[0].eigenvalues
    assert len(roots) >= 6
    assert roots.real == pytest.approx(np.sort(exact.real)[::-1][: len(roots)], rel=1e-7, abs=1e-9)
    assert np.abs(roots[:, None] - exact).min(axis=1) == pytest.approx(0, abs=1e-6 / tau)


def test_hutchinsons_threshold():
    model = define_model({"x": "x*(1 - x(t - tau))"}, {"tau": 1})
    verdicts = [find_equilibria(model, {"tau": np.pi / 2 + shift})[1].stability for shift in (-1e-6, 0, 1e-6)]
    assert verdicts == ["stable", "nonhyperbolic", "unstable"]


def test_remembered_nullclines_follow_the_parameters_that_move_them():
    model, grid = load_model("liu"), Grid(np.linspace(0, 9, 90), np.linspace(0, 9, 90))
    before = model.parameter_values() | model.isolated
    for changes in ({}, {"K1": 3.0}, {"K2": 3.0}, {"K1": 3.0, "K2": 7.0}, {}):
        values = before | changes
        for axes, capacity in (((0, 1), values["K1"]), ((2, 3), values["K2"])):
            prey = Plane(model, values, axes).nullclines(grid)[0]
            assert np.nanmax(prey[:, 0]) == pytest.approx(capacity, rel=1e-3)


def test_nullclines_include_the_axes_and_skip_poles():
    model, grid = load_model("rosenzweig-macarthur"), np.linspace(0, 3.2, 60)
    prey, predator = Plane(model, model.parameter_values(), (0, 1)).nullclines(Grid(grid, grid))
    u, v = prey[prey[:, 0] > 0].T
    assert v == pytest.approx((1 - u / 3) * (1 + u) / 2, abs=2e-3) and (prey[:, 0] == 0).any()
    assert predator[predator[:, 1] > 0, 0] == pytest.approx(0.9 / 1.1, abs=2e-3) and (predator[:, 1] == 0).any()
    assert not len(Plane(define_model({"x": "1/(1 - x)", "y": "1"}), {}, (0, 1)).nullclines(Grid(grid, grid))[0])


def test_decaying_roots_too_far_out_to_be_listed_still_make_a_saddle():
    fed_back = define_model({"x": "0.5*(x - 1) + 1e-4*(x(t - 1) - 1)"})
    passed_on = define_model({"x": "0.5*(x - 1)", "y": "y - x(t - 1)"})
    types = [equilibria_of(model, None, listed=1)[0].type for model in (fed_back, passed_on)]
    assert types[0].startswith("saddle") and types[1] == "node"
