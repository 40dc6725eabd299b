"""Equilibria in a diagram: nothing lost, nothing invented, whatever the range, the units or the order of the states."""

import numpy as np
import pytest

from patchdash import ModelError, bifurcation_diagram, define_model, find_equilibria
from patchdash.analysis.bifurcations.survey import Survey

PREDATION = {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "c*a*x*y/(h + x) - d*y"}
VALUES = {"r": 1, "K": 4, "a": 1, "h": 1, "c": 1, "d": 0.5}
ENRICHMENT = define_model(PREDATION, VALUES)


def equilibria(model, name, span, params=None, **more):
    return bifurcation_diagram(model, name, span, params, cycles=False, **more)


def listed(diagram):
    return [(point.kind, pytest.approx(point.value, rel=1e-6)) for point in diagram.points]


@pytest.mark.parametrize("span", [(0.5, 4), (0.1, 1e6), (0, 1e6), (1e-9, 1e9), (0.999, 3.001)])
def test_the_range_changes_no_point(span):
    diagram = equilibria(ENRICHMENT, "K", span)
    assert listed(diagram) == [("branch", 1), ("hopf", 3)] and diagram.complete
    assert diagram.points[1].state == pytest.approx({"x": 1, "y": 4 / 3})


@pytest.mark.parametrize("seed", range(6))
def test_units_and_the_order_of_the_states_change_nothing(seed):
    prey, predator, rate = (1e-9, 1e9, 1) if seed == 0 else 10.0 ** np.random.default_rng(seed).integers(-9, 10, 3)
    model = define_model(dict(reversed(PREDATION.items())), VALUES) if seed % 2 else ENRICHMENT
    params = {"r": rate, "a": rate * prey / predator, "h": prey, "c": predator / prey, "d": rate / 2}
    diagram = equilibria(model, "K", (0.2 * prey, 8 * prey), params)
    assert [(point.kind, point.value / prey) for point in diagram.points] == [
        ("branch", pytest.approx(1)),
        ("hopf", pytest.approx(3)),
    ]
    assert diagram.points[1].criticality == "supercritical" and diagram.complete
    assert diagram.points[1].period * rate == pytest.approx(2 * np.pi * 6**0.5)


def test_a_branch_in_the_first_of_many_decades_is_found_and_drawn():
    diagram = equilibria(define_model({"x": "x*(x/(x + A) - 0.5 - 4*x)"}, {"A": 0.02}), "A", (0.01, 100))
    assert listed(diagram) == [("fold", (12 - 128**0.5) / 32)]
    origin = next(branch for branch in diagram.branches if not branch.states.any())
    assert np.abs(np.diff(np.log10(origin.values))).max() < 0.2


def test_two_branches_that_nearly_cross_are_kept_apart():
    """With any immigration the transcritical point is gone."""
    model = define_model({"x": "x*(p - 1 - (x - 5)) - 5*(p - 1 - (x - 5)) + 1e-6"}, {"p": 1}, signed=["x"])
    diagram = equilibria(model, "p", (0.5, 2))
    assert not diagram.points and diagram.complete
    assert sorted(set(branch.stability).pop() for branch in diagram.branches) == ["stable", "unstable"]


def test_a_point_on_two_branches_is_listed_once():
    model = define_model({"x": "0.2*x*(1 - lost - x) - 0.1*x"}, {"lost": 0}, signed=["x"])
    assert listed(equilibria(model, "lost", (0, 1))) == [("branch", 0.5)]


def test_a_pole_brings_no_swarm_of_points():
    f, g = "u/(2.5 + u*n)", "(1 - u)/(2.5 + (1 - u)*n)"
    equations = {
        "x": f"(0.04*{f}*n*(1 - (x + 0.4*y)/50) - 0.01)*x",
        "y": f"(0.04*{g}*n*(1 - (y + 0.4*x)/50) - 0.01)*y",
        "n": f"(0.08*{f}*x + 0.04*{g}*y - 0.1)*n",
    }
    points = equilibria(define_model(equations, {"u": 0.5}, signed=list(equations)), "u", (0, 1)).points
    assert points and sum(point.value < 1e-3 for point in points) <= 2


def test_an_invasion_is_seen_beside_a_neutral_centre():
    model = define_model({"x": "x*(1 - y)", "y": "y*(x - 1)", "z": "z*(b*x - 1 - z)"}, {"b": 1})
    assert listed(equilibria(model, "b", (0.5, 2))) == [("branch", 1)]


def test_a_hopf_point_is_known_beside_a_slow_real_root():
    model = define_model(PREDATION | {"z": "-z/10000"}, VALUES)
    assert listed(equilibria(model, "K", (2, 4))) == [("hopf", 3)]


def test_a_conserved_total_is_held_at_the_start_and_named():
    model = define_model({"S": "-b*S*I + w*R", "I": "b*S*I - g*I", "R": "g*I - w*R"}, {"b": 0.3, "g": 0.1, "w": 0.01})
    diagram = equilibria(model, "b", (1e-5, 1), initial={"S": 999, "I": 1, "R": 0})
    assert listed(diagram) == [("branch", 1e-4)] and diagram.complete
    assert "S + I + R = 1000" in diagram.message
    assert all(branch.states.sum(axis=1) == pytest.approx(1000) for branch in diagram.branches)


def test_a_harvest_threshold_holds_its_level_between_two_corners():
    model = define_model({"x": "x*(1 - x/K) - if(x > 1, 0.5, 0)*x"}, {"K": 3})
    diagram = equilibria(model, "K", (0.5, 4))
    assert diagram.complete and "K = 1, 2" in diagram.message
    for branch in (branch for branch in diagram.branches if branch.states.any()):
        expected = np.maximum(np.minimum(branch.values, 1), branch.values / 2)
        assert branch.states[:, 0] == pytest.approx(expected, rel=1e-5) and set(branch.stability[1:-1]) == {"stable"}
    assert sum(np.ptp(branch.values) for branch in diagram.branches) == pytest.approx(7, rel=1e-3)


def test_the_branches_at_a_value_are_the_equilibria_there():
    allee = {"x": "x*(x - 0.3)*(1 - x) + m*(y - x)", "y": "y*(y - 0.31)*(1 - y) + m*(x - y)"}
    model = define_model(allee, {"m": 0.01})
    diagram = equilibria(model, "m", (1e-6, 1e3))
    for value in (3e-6, 0.011, 0.05, 0.2, 700):
        crossing = sum(np.count_nonzero(np.diff(branch.values > value)) for branch in diagram.branches)
        assert crossing == len(find_equilibria(model, {"m": value}))


def test_a_branch_that_the_list_of_equilibria_lacks_is_reported(monkeypatch):
    audit = Survey.audit

    def with_a_branch_twice(survey):
        survey.paths.append(survey.paths[0])
        audit(survey)

    monkeypatch.setattr(Survey, "audit", with_a_branch_twice)
    diagram = equilibria(ENRICHMENT, "K", (0.5, 4))
    assert not diagram.complete and "disagree" in diagram.message


@pytest.mark.parametrize(("cubic", "expected"), [(-0.4, "supercritical"), (0.4, "subcritical"), (0, "degenerate")])
def test_criticality_with_a_delay_follows_the_cubic_term(cubic, expected):
    """Negative feedback that saturates gives stable small cycles, and one that steepens gives unstable ones."""
    model = define_model({"x": "-x(t - tau) - b*x(t - tau)^3"}, {"tau": 1, "b": cubic}, signed=["x"])
    (point,) = (point for point in equilibria(model, "tau", (1, 2)).points if point.state["x"] == 0)
    assert (point.value, point.criticality) == (pytest.approx(np.pi / 2), expected)


@pytest.mark.parametrize(
    ("rate", "events", "cause"),
    [
        ("r*x", ["when x > 2: x = x/2"], "a state triggers"),
        ("r*x*(1 - x)", ["at 10: x = x/2"], "one-off events"),
        ("r*x*(1 - x) - t*x", [], "does not repeat"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(rate, events, cause):
    with pytest.raises(ModelError, match=cause):
        bifurcation_diagram(define_model({"x": rate}, {"r": 1}, events=events), "r", (0.5, 2))
