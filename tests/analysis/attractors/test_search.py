import json

import numpy as np
import pytest

from patchdash import define_model, find_attractors, long_run
from patchdash.cli import main

TWO_PATCHES = {
    "u": "u*(1 - u/7) - 1.5*u*v/(1 + u) + 0.03*(w - u)",
    "v": "1.5*u*v/(1 + u) - 0.8*v + 0.01*(x - v)",
    "w": "w*(1 - w/7) - 1.5*w*x/(1 + w) + 0.03*(u - w)",
    "x": "1.5*w*x/(1 + w) - 0.8*x + 0.01*(v - x)",
}


def rests(found):
    return sorted(tuple(each.equilibrium.state.values()) for each in found)


def test_patches_can_cycle_in_step_or_in_turn():
    """The periods are SciPy's."""
    model = define_model(TWO_PATCHES)
    found = find_attractors(model)
    assert [each.period for each in found] == pytest.approx([22.028042, 12.574332], rel=1e-6)
    assert sum(each.share for each in found) == pytest.approx(1) and "may have been missed" in found.message
    assert [long_run(model, None, each.initial).period for each in found] == [each.period for each in found]
    assert len(found.plot().data) >= 2 and list(found.to_frame().kind) == ["periodic"] * 2


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_two_allee_patches_have_four_rests_in_any_units(unit):
    rates = {a: f"{a}*(1 - {a}/K)*({a}/K - 0.3) + 0.01*({b} - {a})" for a, b in ("xy", "yx")}
    low, high = 0.037546914, 0.985977394
    found = np.array(rests(find_attractors(define_model(rates, {"K": unit})))) / unit
    assert found == pytest.approx(np.array([[0, 0], [low, high], [high, low], [1, 1]]))


def test_waves_that_run_opposite_ways_round_a_ring_are_two_attractors():
    """Three oscillators that push each other's phases apart."""
    rates = {}
    for k in range(3):
        radial, others = f"(1 - x{k}^2 - y{k}^2)", [j for j in range(3) if j != k]
        rates[f"x{k}"] = f"x{k}*{radial} - y{k} - 0.1*(x{others[0]} + x{others[1]})"
        rates[f"y{k}"] = f"y{k}*{radial} + x{k} - 0.1*(y{others[0]} + y{others[1]})"
    found = find_attractors(define_model(rates, signed=list(rates)))
    assert [each.period for each in found] == pytest.approx([2 * np.pi] * 2)


def test_one_chaotic_attractor_is_listed_once():
    rates = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    (only,) = find_attractors(define_model(rates, signed=list(rates)))
    assert only.kind == "chaotic" and only.share == 1


def test_a_family_of_neutral_cycles_is_listed_once():
    found = find_attractors(define_model({"x": "x*(1 - y)", "y": "y*(x - 1)"}))
    assert [each.kind for each in found] == ["periodic"] and "one stands for all" in found.message


def test_starts_that_escape_are_counted_and_not_listed():
    found = find_attractors(define_model({"x": "x*(x - 1)"}, initial={"x": 0.5}))
    assert rests(found) == [(0,)] and found[0].share < 1 and "grew without bound" in found.message


def test_every_start_keeps_the_conserved_total():
    model = define_model({"S": "0.1*I - 0.001*S*I", "I": "0.001*S*I - 0.1*I"}, initial={"S": 299, "I": 1})
    assert np.array(rests(find_attractors(model))) == pytest.approx(np.array([[100, 200]]))


def test_delayed_and_forced_models_have_attractors_too():
    delayed = find_attractors(define_model({"x": "x*(1 - x(t - 0.5))*(x - 0.3)"}))
    assert np.ravel(rests(delayed)) == pytest.approx([0, 1])
    forced = find_attractors(define_model({"x": "x*(1 - x)*(x - 0.3) - 0.02*x*(1 + sin(t))"}))
    assert sorted(each.kind for each in forced) == ["equilibrium", "periodic"]


def test_an_unstable_cycle_is_found_between_two_attractors():
    radial = "(-(x^2 + y^2 - 1)*(x^2 + y^2 - 4)/4)"
    found = find_attractors(
        define_model({"x": f"x*{radial} - y", "y": f"y*{radial} + x"}, signed=["x", "y"], initial={"x": 2})
    )
    (cycle,) = found.skeleton.unstable_cycles
    assert np.hypot(*cycle.T) == pytest.approx(1, rel=1e-6) and len(found) == 2


def test_the_separatrix_of_equal_competitors_is_the_diagonal():
    skeleton = find_attractors(define_model({"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"})).skeleton
    incoming = np.concatenate(skeleton.incoming)
    assert incoming[:, 0] == pytest.approx(incoming[:, 1], rel=1e-4) and np.ptp(incoming) > 1
    assert np.array(sorted(curve[-1].tolist() for curve in skeleton.outgoing)) == pytest.approx(1 - np.eye(2), abs=1e-6)


def test_the_command_lists_the_attractors(tmp_path, capsys):
    (path := tmp_path / "allee.txt").write_text("x' = x*(1 - x)*(x - 0.3)\n")
    assert main(["attractors", str(path), "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["attractors"]
    assert sorted(each["maxima"]["x"] for each in listed) == pytest.approx([0, 1])
