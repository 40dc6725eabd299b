import pytest

from patchdash import ModelError, define_model, load_model, simulate
from patchdash.model.files.loading import catalog_ids

FILE = """format = 1
title = "Logistic"
[equations]
x = "growth(x)"
[definitions]
"growth(n)" = "r*n*(1 - n/K)"
[states]
x = { initial = 0.1 }
[parameters]
r = 1
K = { default = 2, range = [1, 5], positive = true }
[presets.rich]
params = { K = 4 }
"""


def test_a_file_of_format_1_opens_whole(tmp_path):
    (path := tmp_path / "logistic.toml").write_text(FILE)
    model = load_model(path)
    assert (model.id, model.title, model.initial_values()) == ("logistic", "Logistic", {"x": 0.1})
    assert simulate(model, model.preset("rich").params, t_end=50).values[-1, 0] == pytest.approx(4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "reads format 1"),
        ("initial = 0.1", "initial = -1", "cannot be negative"),
        ("initial", "intial", "Did you mean 'initial'"),
        ("r = 1\n", "", "uses r"),
        ("[1, 5]", "[5, 1]", "low < high"),
        ("K = 4", "k = 4", "Did you mean 'K'"),
        ('"Logistic"', "Logistic", "Line 2"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, cause):
    (path := tmp_path / "bad.toml").write_text(FILE.replace(old, new))
    with pytest.raises(ModelError, match=cause):
        load_model(path)


@pytest.mark.parametrize("model_id", catalog_ids())
def test_catalog_models_are_described_and_open_with_unequal_patches(model_id):
    model = load_model(model_id)
    assert model.summary and model.citation and all(parameter.meaning for parameter in model.parameters)
    start = list(model.presets[0].initial.values())
    assert len(model.patches) < 2 or start[:2] != start[2:4]
    assert (
        simulate(model, model.presets[0].params, model.presets[0].initial, model.presets[0].t_end).outcome == "complete"
    )


def test_bad_input_is_a_model_error():
    feng = load_model("feng")
    for call, cause in (
        (lambda: load_model("fneg"), "Did you mean 'feng'"),
        (lambda: load_model("missing.toml"), "Cannot read"),
        (lambda: simulate(feng, {"Q": 1}), "Unknown parameter 'Q'"),
        (lambda: simulate(feng, {"K": 0}), "greater than 0"),
        (lambda: simulate(feng, initial={"N1": -1}), "cannot be negative"),
        (lambda: simulate(feng, times=[2, 1]), "ascending"),
        (lambda: simulate(feng, t_end=-1), "greater than 0"),
        (lambda: simulate("feng"), "load_model"),
        (lambda: define_model({"x": "r*x"}), "uses r"),
        (lambda: simulate(define_model({"x": "x(t - d)"}, {"d": -1})), "delay d is -1"),
    ):
        with pytest.raises(ModelError, match=cause):
            call()
