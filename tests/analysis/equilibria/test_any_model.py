"""Models unlike the catalog's: other units, functions that are not rational, switches, 0/0, conserved totals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from patchdash import ModelError, define_model, find_equilibria, load_model
from patchdash.analysis.equilibria.census import stable_points, take_census
from patchdash.analysis.equilibria.totals import hold_totals
from patchdash.numerics.compile.system import system_of

seeds = st.integers(0, 10**6)


def table(found):
    return [(pytest.approx(tuple(point.state.values()), rel=1e-8, abs=0), point.stability) for point in found]


ALLEE = define_model(
    {"x": "r*x*(1 - x/K)*(x/A - 1) - a*x^2*y/(h^2 + x^2)", "y": "c*x^2*y/(h^2 + x^2) - d*y"},
    {"r": 0.2, "K": 5, "A": 0.1, "a": 2, "h": 0.5, "c": 0.3, "d": 1.5},
)


def test_no_root_is_lost_to_a_cleared_denominator():
    assert [point.state["x"] for point in find_equilibria(ALLEE)] == pytest.approx([0, 5, 0.1])
    for r, k, threshold, a, h, c, d in 10 ** np.random.default_rng(0).uniform(-1, 1, (300, 7)):
        prey = h * np.sqrt(d / (c - d)) if c > d else np.inf
        expected = [0, k, threshold, *([prey] if (k - prey) * (prey - threshold) > 0 else [])]
        found = find_equilibria(ALLEE, dict(r=r, K=k, A=threshold, a=a, h=h, c=c, d=d))
        assert found.complete
        assert sorted(point.state["x"] for point in found) == pytest.approx(sorted(expected), rel=1e-9)


def test_overflow_is_no_curve_of_equilibria():
    model = define_model({"x": "-x + D*(1 - x)*exp(y)", "y": "-1.74*y + 7.06*D*(1 - x)*exp(y)"}, {"D": 0.16})
    x = brentq(lambda x: 0.16 * (1 - x) * np.exp(7.06 / 1.74 * x) - x, 0, 1, xtol=1e-14)
    found = find_equilibria(model)
    assert found.complete and [point.state["x"] for point in found] == pytest.approx([x])


def chain(response, order):
    equations = {
        "x": f"r*x*(1 - x(t - tau)/K) - a*y*{response}",
        "y": f"c*y*{response} - d*y - b*y*z",
        "z": "e*y*z - f*z",
    }
    return define_model({name: equations[name] for name in order}, dict.fromkeys("r tau K a h c d b e f".split(), 1))


CHAINS = [[chain(response, order) for order in ("xyz", "zxy")] for response in ("x/(h + x)", "(1 - exp(-x/h))")]


@settings(max_examples=14)
@given(seeds, st.sampled_from(CHAINS), st.sampled_from([0, 0.7]))
def test_units_and_the_order_of_the_states_change_nothing(seed, models, tau):
    random = np.random.default_rng(seed)
    r, k, a, h, c, d, b, e, f = 10 ** random.uniform(-0.4, 0.4, 9) * [1, 3, 1, 1, 1, 0.2, 1, 1, 0.3]
    x, y, z, time = 10 ** random.uniform(-9, 9, 4)
    plain = find_equilibria(models[0], dict(r=r, K=k, a=a, h=h, c=c, d=d, b=b, e=e, f=f, tau=tau))
    rates = dict(r=r, a=a * x / y, c=c, d=d, b=b / z, e=e / y, f=f)
    scaled = find_equilibria(
        models[1], {n: v / time for n, v in rates.items()} | dict(K=k * x, h=h * x, tau=tau * time)
    )
    assert plain.complete and scaled.complete and len(plain) == len(scaled)
    for one, other in zip(plain, scaled, strict=True):
        assert [other.state["x"] / x, other.state["y"] / y, other.state["z"] / z] == pytest.approx(
            [*one.state.values()]
        )
        assert (one.stability, one.type) == (other.stability, other.type)
        assert other.eigenvalues[:2] * time == pytest.approx(one.eigenvalues[:2], rel=1e-6)


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "x*(1 - (x/4)^0.5)"}, [((0,), "unstable"), ((4,), "stable")]),
        ({"x": "x*log(4/x)"}, [((0,), "unstable"), ((4,), "stable")]),
        ({"x": "x*(50 - log(x))"}, [((0,), "unstable"), ((np.exp(50),), "stable")]),
        ({"x": "x^(2/3) - x/2"}, [((0,), "unstable"), ((8,), "stable")]),
        ({"x": "x - 2*sqrt(x)"}, [((0,), "stable"), ((4,), "unstable")]),
        (
            {"x": "x*(1 - x) - x*y/(x + y)", "y": "x*y/(x + y) - y/2"},
            [((0, 0), "unstable"), ((1, 0), "unstable"), ((0.5, 0.5), "stable")],
        ),
        (
            {"x": "x*(1 - x)*(x - 0.2) - x*y/(x + y)", "y": "x*y/(x + y) - y/2"},
            [((0, 0), "stable"), ((1, 0), "unstable"), ((0.2, 0), "unstable")],
        ),
        (
            {"x": "x*(1 - x) - if(x + y > 0, x*y/(x + y), 0)", "y": "if(x + y > 0, x*y/(x + y), 0) - y/2"},
            [((0, 0), "unstable"), ((1, 0), "unstable"), ((0.5, 0.5), "stable")],
        ),
        (
            {"x": "x*(1 - x) - y*(x/y)/(1 + x/y)", "y": "y*(x/y)/(1 + x/y) - 2*y"},
            [((0, 0), "unstable"), ((1, 0), "stable")],
        ),
        ({"x": "x*(1 - x) - x*y", "y": "y*(1 - y/x)"}, [((1, 0), "unstable"), ((0.5, 0.5), "stable")]),
    ],
)
def test_stability_at_fractional_powers_and_ratios(equations, expected):
    found = find_equilibria(define_model(equations))
    assert found.complete and expected == table(found)


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "x*(1 - x) - if(x > 0.5, 0.8, 0)*x"}, [((0,), "unstable"), ((0.5,), "stable")]),
        ({"x": "x*(1 - x) - 0.2*x*heaviside(x - 0.5)"}, [((0,), "unstable"), ((0.8,), "stable")]),
        ({"x": "if(x < 1, 0, 3) - x"}, [((0,), "stable"), ((3,), "stable"), ((1,), "unstable")]),
        ({"x": "0.5 - x + if(x > 1, 0.8, 0)"}, [((1.3,), "stable"), ((1,), "unstable"), ((0.5,), "stable")]),
        ({"x": "-if(x > 0, 5, 0)"}, [((0,), "stable")]),
        ({"x": "1 - if(x > 0, 5, 0)"}, [((0,), "stable")]),
        ({"x": "max(0, x)*(1 - x)"}, [((0,), "unstable"), ((1,), "stable")]),
        (
            {"x": "if(x > 1, sqrt(x - 1), 0) + 0.8 - x"},
            [((1.3 + 0.05**0.5,), "stable"), ((1.3 - 0.05**0.5,), "unstable"), ((0.8,), "stable")],
        ),
        (
            {"x": "x*(1 - x/4) - y*min(x, 2)", "y": "y*(min(x, 2) - 1)"},
            [((0, 0), "unstable"), ((4, 0), "unstable"), ((1, 0.75), "stable")],
        ),
    ],
)
def test_each_side_of_a_switch_and_the_threshold_itself_are_searched(equations, expected):
    found = find_equilibria(define_model(equations))
    assert found.complete and expected == table(found)


def test_the_spectrum_on_a_threshold_is_that_of_the_motion_along_it():
    model = define_model({"x": "x*(2 - x - y) - if(x > 1, 3, 0)*x", "y": "y*(x - 0.5 - 4*y)"})
    point = find_equilibria(model)[-1]
    assert point.state == pytest.approx({"x": 1, "y": 0.125})
    assert (point.stability, point.type, point.eigenvalues) == ("stable", "threshold", pytest.approx([-0.5]))


def test_what_cannot_be_enumerated_is_not_called_complete():
    assert not find_equilibria(define_model({"x": "sin(x)"})).complete
    found = find_equilibria(define_model({"x": "1.5 - x - floor(x/4)"}))
    assert not found.complete and [((1.5,), "stable")] == table(found)


def test_events_are_refused():
    with pytest.raises(ModelError, match="events"):
        find_equilibria(define_model({"x": "x"}, events=["when x > 2: x = 1"]))


def test_growing_oscillations_are_no_node():
    model = define_model({"x": "x - y", "y": "x + y", "z": "z/2"}, signed=["x", "y", "z"])
    assert find_equilibria(model)[0].type == "focus"


SIRS = define_model(
    {"S": "-b*S*I/(S + I + R) + w*R", "I": "I*S*b/(R + I + S) - g*I", "R": "g*I - w*R"},
    {"b": 0.3, "g": 0.1, "w": 0.01},
    initial={"S": 999999, "I": 1, "R": 0},
)


@pytest.mark.parametrize("total", [1e-9, 1, 1e9])
def test_equilibria_at_the_total_of_the_start(total):
    found = find_equilibria(SIRS, initial={"S": total / 2, "I": total / 2})
    endemic = (total / 3, 2 * total / 33, 20 * total / 33)
    assert found.complete and [((total, 0, 0), "unstable"), (endemic, "stable")] == table(found)
    assert found[0].eigenvalues == pytest.approx([0.2, -0.01]) and "S + I + R = " in found.message


def test_with_no_start_a_conserved_total_gives_a_curve():
    found = find_equilibria(SIRS)
    assert found.curves and not found.complete and not found.held


@pytest.mark.parametrize(
    ("equations", "params", "sums", "count"),
    [
        ({"N": "(m - N)*A/Y", "A": "N*A - m*A"}, dict(Y=0.5, m=0.2), "N + 2 A = 3", 2),
        ({"x": "x*(y - z)", "y": "y*(z - x)", "z": "z*(x - y)"}, {}, "x + y + z = 3", 4),
        ({"S": "C - S*E + P", "E": "2*C - S*E", "C": "S*E - 2*C", "P": "C - P"}, {}, "S + C + P = 3 and E + C = 2", 1),
        ({"S": "b*(S + I) - d*S - S*I", "I": "S*I - d*I"}, dict(b=0.2, d=0.2), "S + I = 2", 2),
        ({"S": "b*(S + I) - d*S - S*I", "I": "S*I - d*I"}, dict(b=0.3, d=0.2), "", 1),
        ({"x": "y - x - max(0, h - 5)*x", "y": "x - y"}, dict(h=6), "", 1),
    ],
)
def test_totals_are_found_exactly_where_they_are_conserved(equations, params, sums, count):
    found = find_equilibria(define_model(equations, params), initial={})
    assert (found.held, len(found), found.complete) == (sums, count, True)


def test_a_total_is_not_held_if_a_varied_parameter_would_break_it():
    model = define_model({"x": "y - x - d*x", "y": "x - y"}, {"d": 0})
    values = model.parameter_values(), model.initial_values()
    assert hold_totals(model, *values).totals and not hold_totals(model, *values, varying=["d"]).totals


def test_rows_of_a_sweep_hold_their_own_totals():
    rows = [SIRS.parameter_values() | {"S": size, "I": 1, "R": 0} for size in (2, 29)]
    assert [stable[0][1][0] for stable, _ in stable_points(SIRS, rows)] == pytest.approx([1, 10])


@pytest.mark.parametrize(
    ("model_id", "names"), [("feng", ["K", "d"]), ("cheng", ["ayx", "byx"]), ("apima", ["tau", "K"])]
)
def test_a_census_agrees_with_one_search_at_a_time(model_id, names):
    model = load_model(model_id)
    changes = [dict(zip(names, pair, strict=True)) for pair in 10 ** np.random.default_rng(0).uniform(-1, 1.2, (40, 2))]
    system = system_of(model)
    census = take_census(system, np.array([system.vector(model.parameter_values(change)) for change in changes]))
    for row, change in enumerate(changes):
        expected = [np.count_nonzero(point.eigenvalues.real > 0) for point in find_equilibria(model, change)]
        assert sorted(census.unstable[census.owners == row]) == sorted(expected)
