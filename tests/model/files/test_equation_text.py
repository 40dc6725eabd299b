import numpy as np
import pytest

from patchdash import ModelError, find_equilibria, load_model, save_model, simulate
from patchdash.model.files.equation_text import equation_text, model_from_equations
from patchdash.model.files.loading import catalog_ids
from patchdash.model.paper import paper_of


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
