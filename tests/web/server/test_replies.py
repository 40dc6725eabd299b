import contextlib
import runpy

import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchdash import load_model, simulate
from patchdash.model.files.loading import catalog_ids

LINK = {"v": "1", "model": "feng", "p.K": "2.123456789012345", "init.N1": "1e-7", "t_end": "50", "view": "explore"}


@pytest.mark.parametrize("model_id", catalog_ids())
def test_every_preset_gives_a_link_that_lists_every_value_and_repeats_exactly(page, model_id):
    model = load_model(model_id)
    for preset in model.presets:
        first = page.frame({"model": model_id, "preset": preset.name}, opening=True)
        assert not first["errors"] and not first["failure"]
        assert {name: float(first["link"][f"p.{name}"]) for name in model.parameter_names} == preset.params
        assert page.frame(first["link"], opening=True) == first


def test_a_link_of_format_1_keeps_its_digits_and_takes_defaults_for_the_rest(page):
    link = page.frame(LINK, opening=True)["link"]
    assert link.items() >= {**LINK, "p.r": "0.7"}.items()


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("p.r", "", "empty"),
        ("p.r", "NaN", "not a number"),
        ("p.r", "1e", "not a number"),
        ("init.P1", "-1", "cannot be negative"),
        ("p.Q", "1", "Unknown parameter 'Q'"),
        ("model", "../catalog/feng.toml", "Unknown model"),
        ("t_end", "1e9", "1,000,000"),
        ("t_en", "", "Did you mean 't_end'"),
        ("pin", "1~2", "needs 10 values"),
        ("zoom.series", "5~1~0~1", "four numbers"),
        ("v", "2", "v=1"),
    ],
)
def test_a_bad_field_is_named_and_the_rest_stays(page, key, text, cause):
    reply = page.frame({**LINK, key: text}, opening=True)
    assert list(reply["errors"]) == [key] and cause in reply["errors"][key]
    assert reply["link"]["p.K"] == LINK["p.K"] and reply["sheet"]["figures"]


def test_a_link_cut_between_values_is_noticed(page):
    cut = dict(list(page.frame({})["link"].items())[:6])
    assert "cut short" in page.frame(cut, opening=True)["errors"]["link"]


values = st.sampled_from(["0", "1", "1e-300", "1e-12", "1e12", "1e300", "0.5", "7"])


@given(st.sampled_from(catalog_ids()), st.data())
def test_extreme_values_give_a_view_or_a_message(page, model_id, data):
    link = page.frame({"model": model_id})["link"]
    keys = [key for key in link if key.startswith(("p.", "init.", "t_end"))]
    changes = data.draw(st.dictionaries(st.sampled_from(keys), values, min_size=1, max_size=3))
    scale = data.draw(st.sampled_from(["linear", "log"]))
    reply = page.frame({**link, **changes, "view": "explore", "scale": scale, "portrait.scale": scale})
    assert reply["failure"] or set(reply["sheet"]["figures"]) == {"series", "portrait", "spectrum"}


def test_a_frame_hands_a_long_run_to_a_job_and_claims_nothing_meanwhile(page):
    quick, finished, *_ = page.finished({"model": "apima", "preset": "fig8", "t_end": "60"})
    assert "the rest follows" in page.text(quick) and "the rest follows" not in page.text(finished)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (
            {"model": "cheng", "preset": "fig2.2"},
            "predators are present in both patches; prey are present in patch 2 only",
        ),
        ({"model": "feng", "preset": "fig2"}, "There are 3 equilibria, and one is stable: E3."),
        ({"model": "apima-difference", "preset": "fig7"}, "ends at t = 2.32206, at a pole"),
        ({"model": "lotka-volterra", "p.a": "0", "p.f": "0"}, "form a curve"),
    ],
)
def test_the_summary_says_what_the_figures_show(page, state, words):
    assert words in page.text(page.frame(state)["sheet"])


def test_the_script_reproduces_the_run(page, tmp_path, monkeypatch):
    monkeypatch.setattr(go.Figure, "show", lambda figure: None)
    script = page.job("download", {**LINK, "series": "totals"}, {"file": "script.py"})["sheet"]["data"]["file"]["text"]
    (tmp_path / "view.py").write_text(script, encoding="utf-8")
    with contextlib.chdir(tmp_path):
        frame = runpy.run_path("view.py")["run"].to_frame()
    expected = simulate(load_model("feng"), {"K": 2.123456789012345}, {"N1": 1e-7}, 50).to_frame()
    assert frame.equals(expected)
