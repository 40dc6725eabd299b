import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchdash import ModelError, load_model, patch_network
from patchdash.model.files.equation_text import equation_text, model_from_equations
from patchdash.model.files.loading import catalog_ids
from patchdash.model.files.toml_reader import model_from_toml
from patchdash.model.files.toml_writer import toml_text
from patchdash.model.formulas.evaluate import evaluate
from patchdash.model.transitions import check_mean, derived_transitions, transition_text, transitions_of


def listed(text):
    return sorted(map(transition_text, transitions_of(model_from_equations(text))))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = (b - d)*x - c*x^2", ["b*x: x += 1", "c*x^2: x -= 1", "d*x: x -= 1"]),
        ("x' = r*x*(1 - x/K)", ["r*x: x += 1", "r*x^2/K: x -= 1"]),
        ("x' = x - 0.5*x", ["0.5*x: x -= 1", "x: x += 1"]),
        ("x' = m*(y - x)\ny' = m*(x - y)", ["m*x: x -= 1, y += 1", "m*y: y -= 1, x += 1"]),
        ("x' = -a*x*y/(1 + x)\ny' = y*(x*a/(x + 1) - d)", ["a*x*y/(1 + x): x -= 1, y += 1", "y*d: y -= 1"]),
        ("x' = -a*x*y\ny' = 0.5*a*x*y", ["0.5*a*x*y: y += 1", "a*x*y: x -= 1"]),
        ("x' = -0.1*x\ny' = 0.5*x", ["0.1*x: x -= 1", "0.5*x: y += 1"]),
        ("a' = b\nb' = -2*b\nc' = b", ["b: b -= 1, a += 1", "b: b -= 1, c += 1"]),
        ("x' = -m*x\ny' = (1 - e)*m*x", ["e*m*x: x -= 1", "m*x - e*m*x: x -= 1, y += 1"]),
        ("x' = -m*x\ny' = 0.75*m*x", ["0.25*m*x: x -= 1", "0.75*m*x: x -= 1, y += 1"]),
    ],
)
def test_multiplying_out_gives_gains_losses_and_moves(text, expected):
    assert listed(text) == expected


FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "a", "b", "2", "0.5", "t", "x(t - a)"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}({})".format, st.sampled_from(["-", "sin", "abs"]), inner)
        | st.builds("({})^{}".format, inner, st.sampled_from("123"))
    ),
    max_leaves=8,
)


@given(FORMULAS, FORMULAS)
def test_the_mean_of_derived_transitions_is_the_equations(first, second):
    model = model_from_equations(f"x' = {first} - {second}\ny' = {second} + y")
    assert transitions_of(model)  # which checks the mean


def test_multiplying_out_is_bounded():
    product = "*".join(f"(x + a{k})" for k in range(60))
    assert len(transitions_of(model_from_equations(f"x' = {product}"))) < 500


@pytest.mark.parametrize("model_id", catalog_ids())
def test_the_catalog_states_transitions_that_never_take_from_an_empty_state(model_id):
    model = load_model(model_id)
    assert bool(model.transitions) != any(state.signed for state in model.states)
    check_mean(model, derived_transitions(model))
    assert model_from_toml(toml_text(model)).transitions == model.transitions
    for transition in model.transitions:
        for name in (name for name, count in transition.changes if count < 0):
            values = {**model.parameter_values(), **model.initial_values(), name: 0, "t": 1}
            assert evaluate(transition.rate, values) == 0


@pytest.mark.parametrize("rules", ["none", "one-way", "costly,density", "costly,delayed,density"])
def test_the_builder_s_transitions_are_its_equations(rules):
    for growth, response in itertools.product(("logistic", "allee"), ("I", "III")):
        links = [(1, 2, 0.5), (2, 3), (3, 2, 2)]
        model = patch_network(4, links, growth=growth, response=response, prey=rules, predator=rules, vary=["a"])
        assert transitions_of(model) is model.transitions


def test_costly_migrants_move_whole_or_die():
    for model in (load_model("cheng"), patch_network(2, prey="none", predator="costly")):
        first, second = model.state_names[1::2]
        leaving = [each.changes for each in model.transitions if "from patch 1" in each.meaning]
        assert leaving == [((first, -1), (second, 1)), ((first, -1),)]


def test_stated_transitions_replace_the_derived_ones_and_must_have_the_right_mean():
    text = 'N\' = r*N\ntransition (r + d)*N/2: N += 2 "twins"\ntransition d*N: N -= 1'
    assert listed(text) == ["(r + d)*N/2: N += 2", "d*N: N -= 1"]
    assert model_from_equations(text).transitions[0].meaning == "twins"
    with pytest.raises(ModelError, match=r"Line 2.*equation of N"):
        model_from_equations(text.replace("+= 2", "+= 1"))
    with pytest.raises(ModelError, match=r"Line 2.*whole number"):
        model_from_equations(text.replace("+= 2", "+= 0.5"))
    with pytest.raises(ModelError, match="equation of y1"):  # although m12 is 0 by default
        model_from_toml(toml_text(load_model("cheng")).replace("m12*eps12*y1", "m12*eps21*y1"))


def test_an_edit_keeps_the_transitions_only_while_they_are_true():
    feng = load_model("feng")
    assert model_from_equations(equation_text(feng), feng).transitions == feng.transitions
    assert not model_from_equations(equation_text(feng).replace("mu*P1", "2*mu*P1"), feng).transitions
