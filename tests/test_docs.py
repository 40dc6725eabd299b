"""The manual's examples work as printed."""

import re
from pathlib import Path

import pytest

import patchdash
from patchdash.model.files.equation_text import model_from_equations
from patchdash.model.files.toml_reader import model_from_toml
from patchdash.model.paper import paper_of
from patchdash.papers.claims import judge
from patchdash.papers.evidence import Evidence
from patchdash.papers.lesson import lesson_from_toml

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[1]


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
