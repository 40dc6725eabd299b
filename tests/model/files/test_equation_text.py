import numpy as np
import pytest

from patchdash import ModelError, find_equilibria, load_model, save_model, simulate
from patchdash.model.files.equation_text import equation_text, model_from_equations
from patchdash.model.files.loading import catalog_ids
from patchdash.model.paper import paper_of
from patchdash.model.templates import TEMPLATES


@pytest.mark.parametrize(
    "text",
    [
        "x1' = alpha*x1*(1 - x1/K)",
        "dx1/dt = alpha*x1 - alpha*x1**2/K  # logistic",
        "ẋ₁ = α·x₁ × (1 − x₁/K),",
        "d/dt x1(t) = α⋅x₁(t)\n   − α⋅x₁²/K",
        "x1′ = alpha*f(x1)\r\nf(u) = u*room\r\nroom = 1 - x1/K",
    ],
)
def test_spellings_of_one_equation(text):
    model = model_from_equations(text + "\nx1(0) = 0,5")
    assert set(model.parameter_names) == {"alpha", "K"}
    assert simulate(model, {"K": 2}, times=[1]).values[0, 0] == pytest.approx(2 / (1 + 3 / np.e), rel=1e-8)


@pytest.mark.parametrize(
    ("text", "line", "column", "hint"),
    [
        ("x' = 2x", 1, 7, "2*x"),
        ("y' = -y\nx' = r(1-x)", 2, 6, "r*("),
        ("\n\nx' = r*(1 - x", 3, 8, "never closed"),
        ("x' = f(x)\nf(u) = u +\n  3u", 3, 4, "3*u"),
        ("x' = 1\nx' = 2", 2, 1, "line 1"),
        ("x' = -x\nx(0) = -1", 2, 1, "signed x"),
        ("x' = x(t - x)", 1, 1, "constant"),
        ("x' = a\na = b\nb = a", 2, 1, "itself"),
    ],
)
def test_errors_give_line_column_and_a_likely_fix(text, line, column, hint):
    with pytest.raises(ModelError) as caught:
        model_from_equations(text)
    assert (caught.value.line, caught.value.column) == (line, column) and hint in caught.value.cause


def test_history_time_and_aux():
    model = model_from_equations("x' = -x(t - pi/2)\nhistory x = sin(t)\nx(0) = 0\nsigned x\naux past = x(t - 2)")
    run = simulate(model, t_end=10)
    assert run.values[:, 0] == pytest.approx(np.sin(run.t), abs=1e-7)
    assert run.aux["past"] == pytest.approx(np.sin(run.t - 2), abs=1e-7)
    forced = model_from_equations("x' = cos(t)")
    assert simulate(forced, times=[1]).values[0, 0] == pytest.approx(1 + np.sin(1))
    with pytest.raises(ModelError, match="autonomous"):
        find_equilibria(forced)


@pytest.mark.parametrize("model_id", catalog_ids())
def test_a_model_survives_the_editor_and_its_file(model_id, tmp_path):
    model = load_model(model_id)
    edited = model_from_equations(equation_text(model), model)
    save_model(model, tmp_path / "saved.toml")
    saved = load_model(tmp_path / "saved.toml")
    for copy in (edited, saved):
        assert (copy.states, copy.parameters, copy.equations) == (model.states, model.parameters, model.equations)
    for part in ("title", "citation", "t_end", "presets", "flows", "equilibrium_names", "isolated"):
        assert getattr(saved, part) == getattr(model, part)
    assert paper_of(saved) == paper_of(model)


@pytest.mark.parametrize(
    "text",
    [
        "x' = ifelse(t %% 7 < 2, a, b)*x\na <- 2; b <- 3",
        "% logistic\nx' = a.*x.^1./1;  % growth\na = 2, b = 3",
        "x' = min(a, b, 7, 9)*x + ...\n  0*pmax(1, 2, 3)\na = 2 b = 3",
        "dx/dt <- if(!(a ~= 2), a, b)*np.abs(x)\na = 2,0, b = 3, x(0) = 1",
        "x' = (5 %/% a)*pow(x, 1); a = 2; b = 3",
    ],
)
def test_habits_of_r_and_matlab_work(text):
    model = model_from_equations(text)
    assert model.parameter_values() == {"a": 2, "b": 3}
    assert simulate(model, times=[1]).values[0, 0] == pytest.approx(np.exp(2))


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("dN <- r*N", "write N' ="),
        ("dxdt = r*x", "write x' ="),
        ("x' = t % 7", "mod(a, b)"),
        ("x' = if (x > 1) 0 else 1", "if(test, a, b)"),
        ("x' = 1 if x > 1 else 0", "if(test, a, b)"),
        ("x' = x > 1 ? 0 : 1", "if(test, a, b)"),
        ("x' = r*y[1]", "such as y1"),
        ("dy(1) = y(1)", "Give each state a name"),
        ("x' = r.max*x", "use _"),
        ("x' = log(x, 2)", "log(x)/log(base)"),
        ("x' = r*x\nparms <- c(r = 1, K = 2)", "Leave out c("),
        ("x' = r*x\npar r=1", "no word before"),
        ("x' = f(x)\nf <- function(u) u^2", "f(u) ="),
        ("x' = x\nx <- 3", "x(0) ="),
        ("x' = r*x\nr = 1 [3, 0]", "low < high"),
    ],
)
def test_other_habits_get_the_right_hint(text, hint):
    with pytest.raises(ModelError) as caught:
        model_from_equations(text)
    assert hint in str(caught.value)


def test_a_text_gives_its_title_meanings_and_ranges():
    model = model_from_equations(
        'title: Pond #2, a = b\nN\' = r*N - m*N "fish, #1"  # not this\nr = 0,5 [0; 2,5] "births"\nm = 1 [1e-3, 10] log'
    )
    assert (model.title, model.states[0].meaning) == ("Pond #2, a = b", "fish, #1")
    described = [(p.default, p.range, p.log, p.meaning) for p in model.parameters]
    assert described == [(0.5, (0, 2.5), False, "births"), (1, (1e-3, 10), True, "")]


def test_new_equations_keep_the_old_values_but_none_of_the_old_words():
    feng = load_model("feng")
    model = model_from_equations("N1' = r - b*N1*P1\nP1' = b*N1*P1 - mu*P1 - K", feng)
    assert (model.title, model.citation, model.paper) == ("Custom model", "", {})
    assert not any(p.meaning or p.group for p in model.parameters)
    assert not any(state.species or state.patch for state in model.states)
    assert model.parameter_values() == {"r": 0.7, "K": 2.7, "b": 0.75, "mu": 0.4}


def test_an_edit_keeps_the_meanings_that_still_apply():
    feng = load_model("feng")
    text = equation_text(feng).replace("N1/K", "(N1/K)^theta").replace("m*(N2 - N1)", "m").replace("m*(N1 - N2)", "m")
    model = model_from_equations(text, feng)
    assert (model.title, model.citation, model.states) == ("Feng, Rock & Hinson, edited", "", feng.states)
    assert [p.name for p in model.parameters if not p.meaning] == ["m", "theta"]


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_runs_and_explains_itself(name):
    model = model_from_equations(TEMPLATES[name].text, load_model("feng"))
    assert all(entry.meaning for entry in (*model.states, *model.parameters)) and "Feng" not in model.title
    assert all(p.range[0] <= p.default <= p.range[1] for p in model.parameters)
    assert simulate(model).outcome == "complete"
