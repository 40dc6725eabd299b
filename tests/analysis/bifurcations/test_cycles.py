"""Families of cycles, against closed forms and against SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from patchdash import bifurcation_diagram, define_model, simulate

PREDATION = define_model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "c*x*y/(1 + x) - d*y"}, {"K": 4, "c": 1, "d": 0.5})
FOOD_CHAIN = {
    "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
    "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
    "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
}


def values(diagram, kind):
    return [point.value for point in diagram.points if point.kind == kind]


def signed(equations, **params):
    return define_model(equations, params, signed=list(equations))


def at(family, value, column):
    order = np.argsort(family.values)
    return np.interp(value, family.values[order], column[order])


def test_a_canard_is_passed_and_not_called_a_loop():
    """SciPy gives a stable cycle of period 792.988 at K = 5."""
    (family,) = bifurcation_diagram(PREDATION, "K", (0.2, 5), {"c": 0.01, "d": 0.005}).cycles
    assert family.ending == "it leaves the range" and all(family.stable) and not family.points
    assert family.periods[-1] == pytest.approx(792.988, rel=1e-4)


def test_cycles_are_found_when_their_hopf_point_is_out_of_range():
    (whole,), (part,) = (bifurcation_diagram(PREDATION, "K", span).cycles for span in ((2, 6), (4, 6)))
    assert "running the model" in part.origin and np.ptp(part.values) == pytest.approx(2, rel=1e-3)
    assert part.periods == pytest.approx(at(whole, part.values, whole.periods), rel=1e-3)


def test_neutral_cycles_have_no_bifurcations_and_are_not_stable():
    rivals = {"x": "x*(1 - x - a*y - b*z)", "y": "y*(1 - b*x - y - a*z)", "z": "z*(1 - a*x - b*y - z)"}
    (family,) = bifurcation_diagram(define_model(rivals, {"a": 0.8, "b": 1.3}), "b", (0.5, 2)).cycles
    assert family.values == pytest.approx(1.2) and not family.points and not any(family.stable)
    centre = define_model({"x": "x*(a - y)", "y": "y*(x - 1)"}, {"a": 1}, initial={"x": 2})
    assert not bifurcation_diagram(centre, "a", (0.5, 2)).cycles


def test_a_loop_is_named_with_its_saddles():
    allee = define_model({"x": "x*(x - 0.2)*(1 - x) - x*y", "y": "y*(x - m)"}, {"m": 0.5})
    (family,) = bifurcation_diagram(allee, "m", (0.1, 1.2)).cycles
    assert all(words in family.ending for words in ("heteroclinic", "(1, 0)", "(0.2, 0)"))
    lorenz = signed({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}, r=28)
    for family in bifurcation_diagram(lorenz, "r", (10, 26)).cycles[:2]:
        assert family.ending == "it becomes a homoclinic loop through the saddle (0, 0, 0)"
        assert family.values[-1] == pytest.approx(13.9266, abs=1e-3)


def test_a_fold_on_the_cycle_is_not_called_homoclinic():
    circle = signed({"x": "x*(1 - x^2 - y^2) - y*(m - y)", "y": "y*(1 - x^2 - y^2) + x*(m - y)"}, m=2)
    (family,) = bifurcation_diagram(circle, "m", (0.5, 2)).cycles
    assert "at the fold at m = 1" in family.ending and "clinic" not in family.ending
    assert family.periods == pytest.approx(2 * np.pi / np.sqrt(family.values**2 - 1), rel=1e-2)


def test_the_food_chain_doubles_three_times():
    """The first two values are from Fourier collocation; SciPy closes the last cycle, and not its half."""
    diagram = bifurcation_diagram(define_model(FOOD_CHAIN, {"b": 2.2}), "b", (2, 2.392))
    assert values(diagram, "period-doubling")[:2] == pytest.approx([2.290883, 2.378002], rel=3e-6)
    assert [family.peaks.shape[1] for family in diagram.cycles] == [1, 2, 4, 8]
    last = diagram.cycles[-1]
    b, start, period = last.values[-1], last.states[-1], last.periods[-1]

    def rates(_, state):
        x, y, z = state
        grazed, hunted = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
        return x * (1 - x) - grazed, grazed - hunted - 0.4 * y, hunted - 0.01 * z

    half, whole = solve_ivp(rates, (0, period), start, "DOP853", [period / 2, period], rtol=1e-10, atol=1e-13).y.T
    assert whole == pytest.approx(start, rel=1e-4) and half != pytest.approx(start, rel=1e-3)
    assert last.stable[-1]


def test_both_halves_leave_a_pitchfork_of_cycles():
    equations = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x", "z": "z*(x^2 + y^2 - 0.5 - z^2)"}
    diagram = bifurcation_diagram(signed(equations, p=0), "p", (-1, 1))
    assert values(diagram, "cycle-branch") == pytest.approx([0.5], abs=1e-5)
    halves = [family for family in diagram.cycles if "branches off" in family.origin]
    assert sorted(np.sign(family.states[-1, 2]) for family in halves) == [-1, 1]
    for family in halves:
        assert family.states[:, 2] ** 2 == pytest.approx(family.values - 0.5, abs=1e-5) and all(family.stable)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_a_species_invades_a_cycle_where_its_mean_growth_is_zero(unit):
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x) - 0.2*x*z/u", "y": "y*(x/(1 + x) - 0.5)", "z": "z*(0.2*x - 0.3)"}
    model = define_model(equations, {"K": 4, "u": unit}, initial={"z": unit})
    diagram = bifurcation_diagram(model, "K", (1, 5))
    (point,) = (point for point in diagram.points if point.kind == "cycle-branch")
    run = simulate(model, {"K": point.value}, point.state, point.period)
    assert run.values[:-1, 0].mean() == pytest.approx(1.5, rel=1e-4)
    without, invaded = diagram.cycles
    assert not without.maxima[:, 2].any() and invaded.minima[:, 2].min() > 0 and all(invaded.stable)


def test_mackey_glass_doubles_twice():
    """The values are from Fourier collocation."""
    model = define_model({"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"}, {"tau": 10})
    points = [p for p in bifurcation_diagram(model, "tau", (3, 16)).points if p.kind == "period-doubling"]
    found = [number for point in points for number in (point.value, point.period)]
    assert found == pytest.approx([13.24922, 39.1965, 15.79296, 94.86346], rel=2e-5)


def test_a_delayed_rotation_has_its_exact_cycles_and_multipliers():
    """For z' = (p + i - |z(t - 1)|²) z the exponents solve λ = -2p exp(-λ), so a torus is born at p = π/4."""
    radial = "(p - x(t - 1)^2 - y(t - 1)^2)"
    diagram = bifurcation_diagram(signed({"x": f"x*{radial} - y", "y": f"y*{radial} + x"}, p=0), "p", (-0.5, 1))
    family = diagram.cycles[0]
    assert family.maxima[:, 0] ** 2 == pytest.approx(family.values, abs=1e-4)
    assert values(diagram, "torus") == pytest.approx([np.pi / 4], rel=1e-4)
    for p, multipliers in zip(family.values, family.multipliers, strict=True):
        if p < 0.15:
            exponent = brentq(lambda root, p=p: root + 2 * p * np.exp(-root), -1, 0)
            assert multipliers[0] == pytest.approx(np.exp(2 * np.pi * exponent), abs=1e-4)


def test_a_delay_of_zero_gives_the_cycles_of_the_ode():
    delayed = define_model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x(t - s)*y/(1 + x) - y/2"}, {"K": 4, "s": 0})
    (ours,), (ode,) = (bifurcation_diagram(model, "K", (2, 4)).cycles for model in (delayed, PREDATION))
    assert ours.periods[-1] == pytest.approx(ode.periods[-1], rel=1e-5)
    assert ours.multipliers[-1, 0] == pytest.approx(ode.multipliers[-1, 0], abs=1e-4)


def test_a_periodic_cull_gives_its_exact_cycle_and_the_extinction_threshold():
    model = define_model({"N": "N*(1 - N)"}, {"T": 1}, events=["every T: N = N/2"])
    diagram = bifurcation_diagram(model, "T", (0.2, 3))
    assert values(diagram, "cycle-branch") == pytest.approx([np.log(2)], rel=1e-5)
    assert not diagram.complete and "cycles only" in diagram.message
    (living,) = (family for family in diagram.cycles if family.maxima.any())
    decay = np.exp(-living.values)
    assert living.maxima[:, 0] == pytest.approx((1 - 2 * decay) / (1 - decay), abs=1e-5)
    assert living.multipliers[:, 0] == pytest.approx(2 * decay, rel=1e-5)


@pytest.mark.parametrize("event", ["every 1: N = N/2", "every 1 from 0: N = N/2", "every 1 from 0.3: N = N/2"])
def test_a_run_from_a_forced_cycles_point_follows_it(event):
    model = define_model({"N": "N*(1 - N/K)"}, {"K": 1}, events=[event])
    (family,) = bifurcation_diagram(model, "K", (1, 2)).cycles
    run = simulate(model, {"K": family.values[0]}, {"N": family.states[0, 0]}, times=[0.5, 30.5])
    assert run.values[0] == pytest.approx(run.values[1], rel=1e-5)


def test_a_forced_cycle_is_found_while_a_species_is_still_dying_out():
    model = define_model({"x": "x*(1 + sin(6*t)/2 - x/K)", "z": "-z/100"}, {"K": 1})
    (family,) = bifurcation_diagram(model, "K", (1, 2)).cycles
    assert not family.maxima[:, 1].any() and family.multipliers[:, 0] == pytest.approx(np.exp(-np.pi / 300))


def test_the_length_of_a_season_can_be_the_parameter():
    model = define_model({"x": "x*(1 - x) - 2*x*(mod(t, 1) < w)"}, {"w": 0.2})
    diagram = bifurcation_diagram(model, "w", (0.4, 0.6))
    assert values(diagram, "cycle-branch") == pytest.approx([0.5], rel=1e-5)
    (living,) = (family for family in diagram.cycles if family.maxima.any())
    assert living.multipliers[:, 0] == pytest.approx(np.exp(2 * living.values - 1), rel=1e-5)


def test_a_seasonal_death_rate_doubles_the_period():
    """The value is from Fourier collocation."""
    equations = {"x": "x*(1 - x) - 2*x*y/(0.42 + x)", "y": "2*x*y/(0.42 + x) - (1 + e*sin(t))*y"}
    diagram = bifurcation_diagram(define_model(equations, {"e": 0.05}), "e", (0, 0.6))
    assert values(diagram, "period-doubling") == pytest.approx([0.2614564], rel=1e-5)
    assert [family.periods[0] / np.pi for family in diagram.cycles] == pytest.approx([2, 4])


def test_cycles_keep_a_conserved_total_and_gain_no_multiplier_from_it():
    uptake, grazing = "N*P/(0.1 + N)", "g*P*Z/(1 + P)"
    equations = {"N": f"0.1*P + 0.2*Z - {uptake}", "P": f"{uptake} - 0.1*P - {grazing}", "Z": f"{grazing} - 0.2*Z"}
    (family,) = bifurcation_diagram(define_model(equations, {"g": 1}), "g", (0.4, 0.7)).cycles
    assert family.states.sum(axis=1) == pytest.approx(3, rel=1e-5)
    assert family.multipliers.shape[1] == 1 and family.multipliers[0, 0] == pytest.approx(1, abs=1e-2)


def test_a_family_stops_at_a_threshold_and_says_so():
    model = define_model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5) - if(y > 2, 0.1, 0)*y"}, {"K": 3})
    (family,) = bifurcation_diagram(model, "K", (2, 4)).cycles
    assert "threshold" in family.ending and family.maxima[-1, 1] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("slowness", [0.12, 0.08, 0.02])
def test_a_fold_within_a_canard_is_no_branch_point(slowness):
    """FitzHugh and Nagumo's model, which the reflection I → 1.75 − I maps onto itself."""
    equations = {"v": "v - v^3/3 - w + I", "w": f"{slowness}*(v + 0.7 - 0.8*w)"}
    diagram = bifurcation_diagram(define_model(equations, {"I": 0}, signed=["v", "w"]), "I", (0, 2))
    assert [point.kind for point in diagram.points] == ["cycle-fold", "hopf", "hopf", "cycle-fold"]
    assert diagram.points[0].value + diagram.points[-1].value == pytest.approx(1.75) and len(diagram.cycles) == 1
