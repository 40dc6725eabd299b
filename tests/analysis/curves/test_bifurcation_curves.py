import json

import numpy as np
import pytest

from patchdash import ModelError, bifurcation_curves, bifurcation_diagram, define_model, find_equilibria, load_model
from patchdash.analysis.curves import cycle_curves, equilibrium_curves
from patchdash.analysis.curves.telling_pair import by_effect
from patchdash.cli import main


def of_kind(found, kind, phase=None):
    return [curve for curve in found.curves if curve.kind == kind and phase in (None, curve.phase)]


def special(found, kind):
    return [point.values for point in found.points if point.kind == kind]


BUDWORM = define_model({"x": "r*x*(1 - x/K) - B*x^2/(A^2 + x^2)"}, dict(r=0.5, K=10, A=1, B=1))


@pytest.mark.parametrize(("size", "rate"), [(1, 1), (1e-9, 1e6), (1e9, 1e-6)])
def test_the_budworms_cusp_in_any_units(size, rate):
    ranges = {"r": (0.1 * rate, rate), "K": (2 * size, 30 * size)}
    found = bifurcation_curves(BUDWORM, ranges, {"A": size, "B": size * rate})
    (fold,) = found.curves
    x = fold.states[:, 0] / size
    exact = np.column_stack([2 * x**3 / (1 + x**2) ** 2 * rate, 2 * x**3 / (x**2 - 1) * size])
    assert found.complete and fold.values == pytest.approx(exact, rel=1e-7)
    assert special(found, "cusp") == [pytest.approx((27**0.5 / 8 * rate, 27**0.5 * size), rel=1e-8)]


def test_bazykins_diagram():
    model = define_model({"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "-y + x*y/(1 + a*x) - d*y^2"}, {"a": 0.3, "d": 0.2})
    found = bifurcation_curves(model, {"a": (0.01, 1), "d": (0.001, 0.6)}, cycles=False)
    assert found.complete and sorted(curve.kind for curve in found.curves) == ["branch", "fold", "hopf", "hopf"]
    expected = [(0.4536243278, 0.175127593), (0.8607044593, 0.006058794394), (0.9012326919, 0.003568419361)]
    assert [point.kind for point in found.points] == ["bogdanov-takens", "bogdanov-takens", "cusp"]
    assert np.array([point.values for point in found.points]) == pytest.approx(np.array(expected), rel=1e-6)


def test_weakly_coupled_patches_keep_their_two_hopf_curves_apart():
    found = bifurcation_curves(
        load_model("liu-symmetric"), {"K": (2, 8), "e": (0.5, 1.3)}, dict(m=2, a=1e-4, c=1e-4), cycles=False
    )
    for phase, trace in (("in-phase", 0), ("anti-phase", 4e-4)):
        (curve,) = [each for each in of_kind(found, "hopf", phase) if np.ptp(each.states[:, ::2], axis=1).max() == 0]
        k, e = curve.values.T
        u = e / (2 - e)
        assert u * (k - 1 - 2 * u) / (k * (1 + u)) == pytest.approx(trace, abs=1e-9)
        assert all(curve.stable) == (phase == "in-phase")


def test_chengs_figure_is_bounded_by_exact_lines():
    model = load_model("cheng")
    params = model.preset("fig2.1").params
    found = bifurcation_curves(model, {"ayx": (0, 1.5), "byx": (0, 1.5)}, params)
    levels = {round(float(column[0]), 9) for c in found.curves for column in c.values.T if np.ptp(column) < 1e-9}
    assert found.complete and {params["d1"], round(params["d2"] + params["m21"], 9)} <= levels
    # Three equilibria are invaded along that last line. Whichever is stable must have its curve.
    bounding = np.concatenate([c.values[list(c.stable)] for c in found.curves if np.ptp(c.values[:, 1]) < 1e-9])
    assert (bounding[:, 0].min(), bounding[:, 0].max()) == pytest.approx((0, 1.5), abs=1e-3)


def test_a_delay_models_hopf_curve_is_exact():
    model = define_model({"x": "-a*x - x(t - tau)"}, {"a": 0.2, "tau": 1}, signed=["x"])
    (curve,) = bifurcation_curves(model, {"a": (0, 0.9), "tau": (0, 7)}).curves
    a, tau = curve.values.T
    assert tau == pytest.approx(np.arccos(-a) / np.sqrt(1 - a**2), rel=1e-9)
    assert curve.periods == pytest.approx(2 * np.pi / np.sqrt(1 - a**2), rel=1e-9)


def test_apimas_chart_has_both_rhythms_and_their_crossings():
    found = bifurcation_curves(load_model("apima"), {"tau": (12, 14), "alpha0": (0.001, 0.06)})
    assert found.complete and sorted(curve.phase for curve in found.curves) == ["anti-phase", "in-phase"]
    expected = [(13.12528072, 0.03196228761), (13.23796369, 0.00695146648)]
    assert np.array(special(found, "double-hopf")) == pytest.approx(np.array(expected), rel=1e-5)


@pytest.fixture
def two_lines(monkeypatch):
    """Each further line would only meet the same curves again."""
    monkeypatch.setattr(cycle_curves, "_LINES", cycle_curves._LINES[:1])


def test_bautins_normal_form_has_a_parabola_of_cycle_folds(two_lines):
    growth = "(a + b*(x^2 + y^2) - (x^2 + y^2)^2)"
    model = define_model({"x": f"x*{growth} - y", "y": f"y*{growth} + x"}, {"a": 0.1, "b": 0.1}, signed=["x", "y"])
    found = bifurcation_curves(model, {"a": (-0.08, 0.05), "b": (-0.2, 0.5)})
    assert found.complete and special(found, "bautin") == [pytest.approx((0, 0), abs=1e-6)]
    (fold,) = of_kind(found, "cycle-fold")
    a, b = fold.values.T
    assert a == pytest.approx(-(b**2) / 4, abs=1e-5) and b.min() < 0.01 and b.max() > 0.499


def test_a_curve_of_period_doublings_agrees_with_a_diagram(two_lines):
    model = define_model({"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"}, dict(a=0.2, c=3), signed=["x", "y"])
    found = bifurcation_curves(model, {"a": (0.19, 0.2), "c": (2.8, 3.0)})
    curve = min(of_kind(found, "period-doubling"), key=lambda curve: curve.periods[0])
    a, c = curve.values[len(curve.values) // 3]
    points = bifurcation_diagram(model, "a", (a - 0.004, a + 0.004), {"c": c}).points
    assert [point.value for point in points if point.kind == "period-doubling"] == [pytest.approx(a, rel=1e-4)]


def test_zero_hopf():
    model = define_model(
        {"x": "(b + z)*x - y", "y": "x + (b + z)*y", "z": "a - z^2 - x^2 - y^2"}, dict(a=0, b=0), signed=["x", "y", "z"]
    )
    found = bifurcation_curves(model, {"a": (-1, 1.1), "b": (-0.7, 0.9)}, cycles=False)
    assert special(found, "zero-hopf") == [pytest.approx((0, 0), abs=1e-6)]


def test_two_equilibria_that_cross_without_a_symmetry():
    found = bifurcation_curves(define_model({"x": "x*(x - A)*(K - x)"}, dict(A=1, K=2)), {"A": (1, 2), "K": (0.5, 3)})
    (curve,) = of_kind(found, "branch")
    assert found.complete and curve.values[:, 0] == pytest.approx(curve.values[:, 1], rel=1e-6)


def test_curves_are_those_at_the_total_of_the_start():
    model = define_model({"S": "g*I - b*S*I", "I": "b*S*I - g*I"}, {"b": 0.5, "g": 1})
    found = bifurcation_curves(model, {"b": (0.01, 1), "g": (0.1, 3)}, initial={"S": 9, "I": 1})
    (curve,) = found.curves
    assert curve.values[:, 1] == pytest.approx(10 * curve.values[:, 0]) and "S + I = 10" in found.message


def test_a_fold_of_two_unstable_equilibria_of_a_delay_model():
    model = define_model({"x": "x*(1 - x(t - 2)/K)*(x - 1) - h*x"}, {"K": 3, "h": 0.2})
    (fold,) = of_kind(bifurcation_curves(model, {"K": (1.5, 4), "h": (0.1, 0.3)}), "fold")
    k, h = fold.values.T
    assert h == pytest.approx((k - 1) ** 2 / (4 * k))


def test_the_grid_finds_curves_that_no_line_meets(monkeypatch):
    monkeypatch.setattr(equilibrium_curves, "_LINES", [])
    found = bifurcation_curves(BUDWORM, {"r": (0.1, 1), "K": (2, 30)})
    assert found.complete and len(special(found, "cusp")) == 1


def test_a_change_of_stability_with_no_curve_is_reported():
    model = define_model({"x": "a - x + if(x > 1, b, 0)"}, {"a": 0.5, "b": 0.5})
    assert [len(find_equilibria(model, {"b": b})) for b in (0.2, 0.8)] == [1, 3]
    found = bifurcation_curves(model, {"a": (0.2, 0.8), "b": (0.1, 1)})
    assert not found.complete and "missing" in found.message


@pytest.mark.parametrize(
    ("ranges", "words"),
    [
        ({"r": (0, 1)}, "two parameters"),
        ({"r": (0, 1), "k": (1, 2)}, "Did you mean 'K'"),
        ({"r": 1, "K": 2}, "two num"),
    ],
)
def test_bad_ranges_are_named(ranges, words):
    with pytest.raises(ModelError, match=words):
        bifurcation_curves(BUDWORM, ranges)


def test_the_figure_and_the_table_name_what_they_hold():
    found = bifurcation_curves(BUDWORM, {"r": (0.1, 1), "K": (2, 30)})
    assert {"fold", "cusp"} <= {trace.name for trace in found.plot(log_y=True).data}
    assert found.to_frame().kind.value_counts().to_dict() == {"fold": len(found.curves[0].values), "cusp": 1}


def test_the_command(capsys):
    assert main(["curves", "rosenzweig-macarthur", "--vary", "K=1:8", "e=0.3:1.3", "--no-cycles", "--json"]) == 0
    assert sorted(curve["kind"] for curve in json.loads(capsys.readouterr().out)["curves"]) == ["branch", "hopf"]


def test_a_map_opens_on_parameters_that_change_stability():
    idle = define_model({"x": "r*s*x*(K - d - x)"}, {"s": 1, "r": 1, "K": 2, "d": 1.5})
    assert set(by_effect(idle)[:2]) == {"K", "d"}
