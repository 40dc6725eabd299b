import pytest

from patchdash.figures.traces import unpacked

ENRICHMENT = {"model": "rosenzweig-macarthur", "view": "bifurcation", "bif.x": "K"}
LOOP = {"model": "liu-symmetric", "preset": "fig2.3", "bif.x.from": "0.11", "bif.x.to": "0.21"}


def traces(sheet):
    return {trace["name"]: trace for trace in sheet["figures"]["diagram"]["data"]}


def test_a_drag_of_another_parameter_brings_its_own_equilibria(page):
    link = page.frame(ENRICHMENT)["link"] | {"p.m": "2", "p.e": "1.2"}
    drawn = traces(page.frame(link, live=True, moving=["p.e"])["sheet"])
    assert unpacked(drawn["Hopf point"]["x"]) == pytest.approx([4], rel=1e-3)  # (m + e)/(m - e)
    assert {"stable equilibrium", "unstable equilibrium"} <= set(drawn)
    assert not traces(page.frame(link, live=True, moving=["p.K"])["sheet"])


def test_a_delay_model_follows_a_drag_too(page):
    link = page.frame({"model": "apima", "view": "bifurcation", "bif.x": "tau", "bif.x.to": "10"})["link"]
    stable = unpacked(traces(page.frame(link, live=True, moving=["p.K"])["sheet"])["stable equilibrium"]["x"])
    stable = stable[stable > 0]
    assert 3.41 < stable.min() < 3.7 and 4.6 < stable.max() < 4.89


def test_the_selected_family_stands_out_and_the_rest_can_be_hidden(page):
    link = page.frame(LOOP)["link"] | {"bif.curve": "c1"}
    sheet = page.finished(link)[1]
    drawn = traces(sheet)
    assert drawn["stable cycle of another family"]["opacity"] < drawn["stable cycle"]["opacity"]
    assert "shrinks into the Hopf point at e = 0.1487" in page.text(sheet)
    assert not any("another" in name for name in traces(page.finished(link | {"bif.alone": "1"})[1]))


def test_a_new_start_does_not_ask_for_the_diagram_again(page):
    link = page.frame(ENRICHMENT)["link"]
    first, second = (page.frame(link | {"init.u": u, "p.K": u})["sheet"]["jobs"][0] for u in "12")
    assert first == second
