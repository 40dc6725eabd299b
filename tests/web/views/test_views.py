"""Every view, with its jobs run to the end."""

import csv

import numpy as np
import pytest

from patchdash import find_equilibria, load_model
from patchdash.model.files.loading import catalog_ids
from patchdash.model.paper import paper_of
from patchdash.web.views import VIEWS
from patchdash.web.views.panels.series import all_modes

TYPED = {
    "one state": "x' = r*x*(1 - x)",
    "no parameters": "x' = y\ny' = -x - y\nsigned x, y",
    "delay": "x' = r*x*(1 - x(t - tau))\nx(0) = 0.5",
    "forced": "x' = a*sin(t) - x\nsigned x\naux twice = 2*x",
    "patches": "N1' = r*N1*(1 - N1) + m*(N2 - N1)\nN2' = r*N2*exp(-N2) - N2/2 + m*(N1 - N2)",
}


def first_stages(page, state):
    reply = page.frame(state, opening=True)
    assert not reply["errors"] and not reply["failure"]
    again = page.frame(reply["link"], opening=True)
    assert again["link"] == reply["link"] and not again["errors"]
    for job in reply["sheet"]["jobs"]:
        assert "sheet" in page.job(job["name"], reply["link"], job["args"])
    return reply


@pytest.mark.parametrize("view", [name for name, view in VIEWS.items() if view.stays])
@pytest.mark.parametrize(
    "state", [*({"source": text} for text in TYPED.values()), {"model": "ring"}], ids=[*TYPED, "ring"]
)
def test_any_model_works_in_any_view_and_travels_in_the_link(page, view, state):
    assert first_stages(page, state | {"view": view})["link"].get("source") == state.get("source")


@pytest.mark.parametrize("model_id", catalog_ids())
def test_overlays_and_the_paper_view(page, model_id):
    for mode in all_modes(model := load_model(model_id)):
        assert page.frame({"model": model_id, "series": mode, "view": "explore"})["sheet"]["figures"]["series"]
    text = page.text(page.finished({"model": model_id, "view": "paper"})[-1])
    assert "being checked" not in text and all(claim.printed.says in text for claim in paper_of(model).claims)


def test_every_lesson_step_opens(page):
    for name, lesson in page.library.lessons.items():
        for number, step in enumerate(lesson.steps, 1):
            reply = page.frame({"lesson": name, "step": str(number)}, opening=True)
            assert not reply["errors"] and step.question.replace(" ", "") in page.text(reply["sheet"]).replace(" ", "")
            assert {key: float(reply["link"][f"p.{key}"]) for key in step.values.params} == step.values.params


def test_the_gallery_draws_every_figure(page):
    pictures = page.finished({"view": "gallery"})[-1]["slots"]
    assert len(pictures) == sum(len(paper_of(model).figures) for model in page.library.models.values()) == 41
    assert all(node[0] == "svg" and any(path[1]["d"] for path in node[2:]) for node in pictures.values())


def test_a_map_downloads_what_the_engine_finds_at_each_point(page):
    state = {"model": "cheng", "preset": "fig2.1"}
    data = next(sheet["data"]["download"] for sheet in page.finished(state) if "download" in sheet["data"])
    link = page.frame(state)["link"]
    text = page.job("download", link, data | {"file": "map.csv"})["sheet"]["data"]["file"]["text"]
    rows, model = list(csv.DictReader(text.splitlines())), load_model("cheng")
    for row in np.random.default_rng(0).choice(rows, 40):
        found = find_equilibria(model, model.preset("fig2.1").params | {name: row[name] for name in ("ayx", "byx")})
        assert all(point.name in str(row) for point in found if point.stability == "stable")


def test_an_edit_keeps_the_sliders_and_a_fault_keeps_the_last_good_model(page):
    good = page.frame({"source": "x' = r*x*(1 - x/K)", "p.r": "0.3"}, transition={"kind": "edit"})["link"]
    assert (good["p.r"], good["p.K"]) == ("0.3", "1")
    reply = page.frame(
        good
        | {
            "source": "x' = r(1 - x)",
        },
        transition={"kind": "edit", "before": good},
    )
    assert reply["errors"]["source"].startswith("Line 1, column 6") and reply["link"] == good
