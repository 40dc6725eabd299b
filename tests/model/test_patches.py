import pytest

from patchdash import define_model, load_model, patch_network
from patchdash.model.files.equation_text import equation_text, model_from_equations
from patchdash.model.formulas.evaluate import evaluate
from patchdash.model.patches import flows_of, tied_parameters


def rates(model):
    values = {name: 0.3 + 0.01 * k for k, name in enumerate(sorted(model.state_names + model.parameter_names))}
    return {(flow.source, flow.target): evaluate(flow.rate, values) for flow in flows_of(model)}


@pytest.mark.parametrize("model_id", ["feng", "jansen", "liu", "liu-symmetric", "yafia", "ring", "apima"])
def test_the_bare_equations_show_the_catalog_s_patches_and_flows(model_id):
    stated = load_model(model_id)
    typed = model_from_equations(equation_text(stated))
    assert [state.patch for state in typed.states] == [state.patch for state in stated.states]
    assert len(typed.species) == 2 and not typed.flows
    if stated.lags:  # the paper's arrivals are not its departures
        assert rates(typed).keys() == rates(stated).keys()
    else:
        assert rates(typed) == pytest.approx(rates(stated))


@pytest.mark.parametrize(
    ("equations", "patches"),
    [
        ({"x": "x*(1 - x) + a*(y - x)", "y": "y*(2 - y) + a*(x - y)"}, [1, 2]),
        ({"Na": "Na - Na*Pa", "Nb": "Nb - Nb*Pb", "Pa": "Na*Pa - a*Pa", "Pb": "Nb*Pb + (1 - b)*a*Pa"}, [1, 2, 1, 2]),
        ({"N1": "N1*(1 - N1)", "N2": "N2*(1 - N2)"}, [1, 2]),
        ({"N1": "N1*(1 - N1 - a*N2)", "N2": "N2*(1 - N2 - b*N1)"}, [0, 0]),
        ({"S": "-b*S*I + R", "I": "b*S*I - a*I", "R": "a*I - R"}, [0, 0, 0]),
        ({"J": "b*A - a*J", "A": "a*J - A"}, [0, 0]),
        ({"A": "b*B - a*A", "B": "a*A - b*B"}, [0, 0]),
        ({"x": "x - x*y", "y": "x*y - y"}, [0, 0]),
    ],
)
def test_patches_are_what_only_migration_joins(equations, patches):
    assert [state.patch for state in define_model(equations, {"a": 1, "b": 2}).states] == patches


def test_tied_parameters_play_the_same_part_in_different_patches():
    pairs = ("r1", "r2"), ("axy", "bxy"), ("ayx", "byx"), ("d1", "d2"), ("m12", "m21"), ("eps12", "eps21")
    assert tied_parameters(load_model("cheng")) == pairs
    assert tied_parameters(load_model("feng")) == ()
    star = patch_network(3, "star", predator="costly", vary=["K", "c", "a", "d"])
    assert set(tied_parameters(star)) == {(f"{name}1", f"{name}2", f"{name}3") for name in "Kcad"}
    assert len(tied_parameters(patch_network(20, "all-to-all", vary=["K"]))[0]) == 20
    shared = model_from_equations("N1' = a1*N1 - a2*N1^2 + m*(N2 - N1)\nN2' = a1*N2 - a2*N2^2 + m*(N1 - N2)")
    assert tied_parameters(shared) == ()
