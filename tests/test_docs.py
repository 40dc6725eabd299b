"""The manual's examples work as printed."""

import re
import runpy
from pathlib import Path

import pytest

import patchdash
from patchdash.model.files.equation_text import model_from_equations
from patchdash.model.files.toml_reader import model_from_toml
from patchdash.model.paper import paper_of
from patchdash.papers.claims import judge
from patchdash.papers.evidence import Evidence
from patchdash.papers.lesson import lesson_from_toml
from patchdash.web.server import replies
from patchdash.web.state.library import Library
from patchdash.web.views import VIEWS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


def example(page, language):
    return examples(page, language)[0]


def run_examples(page, folder):
    """The names that a page's Python examples define, when run one after another."""
    script = folder / "examples.py"
    script.write_text("\n".join(examples(page, "python")), "utf-8")
    return runpy.run_path(str(script))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_typed_equations():
    model = model_from_equations(example("your-models.md", "text"))
    assert model.parameter_values() == {"tau": 0.5, "mu": 0.4, "r": 1, "K": 1}
    assert patchdash.find_equilibria(model)[-1].state["N"] == pytest.approx(0.4 / 0.6)


def test_the_model_file_and_its_claim():
    model = model_from_toml(example("model-files.md", "toml") + example("papers.md", "toml"))
    assert [point.name for point in patchdash.find_equilibria(model)] == ["empty", "full"]
    (claim,) = paper_of(model).claims
    statuses = [
        judge(claim.printed, Evidence(model, at.params, at.initial, at.t_end)).status
        for at in (model.preset("slow"), claim.example)
    ]
    assert statuses == ["confirmed", "contradicted"]


def test_the_lesson():
    model = patchdash.load_model("rosenzweig-macarthur")
    (step,) = lesson_from_toml(example("lessons.md", "toml"), {model.id: model}).steps
    evidence = Evidence(model, step.values.params, step.values.initial, step.values.t_end)
    assert [evidence.holds(fact) for fact in step.facts] == [True, True]


def test_adding_an_analysis_and_a_view(tmp_path, monkeypatch):
    view = run_examples("architecture.md", tmp_path)["PEAKS"]
    monkeypatch.setitem(VIEWS, "peaks", view)
    monkeypatch.setitem(replies._JOBS, "peaks", view.jobs["peaks"])  # read from VIEWS on import
    reply = replies.frame({"state": {"view": "peaks", "source": "x' = 3 - x", "t_end": "30"}}, Library())
    (job,) = reply["sheet"].jobs
    sheet = replies.job({"name": job.name, "state": reply["link"]}, Library())["sheet"]
    assert reply["link"]["view"] == "peaks" and "x reaches 3." in str(sheet.slots["peaks"])


def test_the_python_pages(tmp_path, capsys):
    run_examples("../README.md", tmp_path)
    assert "unstable" in capsys.readouterr().out
    run_examples("python-and-cli.md", tmp_path)
    assert "hopf 1.57079" in capsys.readouterr().out
