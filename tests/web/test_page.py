"""What the page shows for a state, and for the way in which it came to it."""

import numpy as np
import pytest

from patchdash import load_model, simulate
from patchdash.figures.glossary import EXPLANATIONS, explained
from patchdash.figures.traces import unpacked
from patchdash.model.files.loading import catalog_ids
from patchdash.model.templates import TEMPLATES
from patchdash.web.state.scene import Scene
from patchdash.web.state.ties import families
from patchdash.web.views.editor import template_state

SIR = "S' = w*R - b*S*I\nI' = b*S*I - g*I\nR' = g*I - w*R"


def choice(view):
    return {"kind": "choice", "before": {"view": view}}


@pytest.mark.parametrize(
    ("state", "before", "after"),
    [
        ({"model": "ring"}, "bifurcation", "bifurcation"),
        ({"model": "ring"}, "explore", "explore"),
        ({"model": "feng"}, "gallery", "explore"),
        ({"model": "network"}, "explore", "network"),
        ({"model": "cheng", "preset": "fig2.1"}, "explore", "map"),
        ({"model": "cheng", "preset": "fig2.1", "view": "explore"}, "explore", "explore"),
    ],
)
def test_a_choice_stays_in_its_view_unless_the_preset_is_a_picture_in_another(page, state, before, after):
    assert page.frame(state, transition=choice(before))["link"]["view"] == after


def test_a_file_brings_its_values_and_an_edit_changes_only_those_it_restates(page):
    before = {"syntax": "equations", "source": "x' = a - b*x\na = 1\nb = 2"}
    after = before | {"source": "x' = a - b*x\na = 1\nb = 3", "p.a": "5", "p.b": "6"}
    for kind, values in (("edit", ("5", "3")), ("file", ("1", "3")), ("link", ("5", "6"))):
        link = page.frame(after, transition={"kind": kind, "before": before})["link"]
        assert (link["p.a"], link["p.b"]) == values


def test_a_parameter_varied_by_patch_spreads_around_its_slider(page):
    state = {"model": "network", "net.patches": "4", "net.vary": "K", "p.K": "20"}
    link = page.frame(state, transition={"kind": "edit"})["link"]
    values = [float(link[f"p.K{patch}"]) for patch in range(1, 5)]
    assert np.mean(values) == pytest.approx(20, rel=1e-3) and len(set(values)) == 4


@pytest.mark.parametrize("transition", ["edit", {"kind": "leap"}, {"kind": "edit", "before": {"source": 1}}])
def test_a_malformed_transition_is_refused(page, transition):
    assert "transition" in page.frame({}, transition=transition)["failure"]


def test_a_presets_own_fields_draw_no_warning(page):
    assert page.frame({"model": "liu", "view": "map"}, opening=True)["errors"] == {}


def test_an_embedded_page_names_an_unknown_plot_or_slider_and_shows_the_rest(page):
    reply = page.frame({"embed": "1", "plots": "phase", "sliders": "K,Q"}, opening=True)
    assert "'phase'" in reply["errors"]["plots"] and "portrait" in reply["errors"]["plots"]
    assert "'Q'" in reply["errors"]["sliders"]
    assert "plots" not in reply["link"] and reply["link"]["sliders"] == "K"


@pytest.mark.parametrize("model_id", [name for name in catalog_ids() if families(load_model(name))])
def test_a_tied_model_runs_as_the_model_does_at_equal_values(page, model_id):
    model = load_model(model_id)
    leaders = ",".join(dict.fromkeys(family[-1] for family in families(model).values()))
    reply = page.frame({"model": model_id, "tie": leaders, "t_end": "10"}, opening=True)
    assert not reply["errors"] and page.frame(reply["link"], opening=True)["link"] == reply["link"]
    scene = Scene(reply["link"], page.library)
    params = {name: float(reply["link"][f"p.{name}"]) for name in model.parameter_names}
    assert len(scene.params) < len(params)
    assert scene.run.values[-1] == pytest.approx(simulate(model, params, scene.initial, 10).values[-1], rel=1e-6)


def test_a_diagram_follows_a_tie_and_an_edit_may_end_one(page):
    link = page.frame({"model": "liu", "view": "bifurcation", "bif.x": "K2", "tie": "K1"})["link"]
    assert link["bif.x"] == "K1"
    tied = Scene({"model": "apima", "tie": "alpha1"}, page.library).model
    assert "patch" not in tied.parameters[tied.parameter_names.index("alpha1")].meaning
    assert "Unknown parameter to tie" in page.frame({"tie": "K"})["errors"]["tie"]
    reply = page.frame({"model": "liu", "tie": "K1", "source": "x' = -x"}, transition={"kind": "edit"})
    assert not reply["errors"] and "tie" not in reply["link"]


def test_equilibria_are_those_at_the_starts_total_and_say_so(page):
    for susceptible, total in (("99", "100"), ("49", "50")):
        state = {"source": SIR, "init.S": susceptible, "init.I": "1", "init.R": "0"}
        text = page.text(page.frame(state)["sheet"])
        assert f"With S + I + R = {total}, as at the start, there are 2 equilibria" in text


def test_events_are_shown_with_the_equations_and_drawn_as_jumps(page):
    state = {"source": "x' = x*(1 - x)\nx(0) = 1\nat 5: x = x/4", "t_end": "10"}
    reply = page.frame(state)
    assert "at" in page.text(reply["fixed"]["equations"]) and "This model has events" in page.text(reply["sheet"])
    curve = reply["sheet"]["figures"]["series"]["data"][0]
    at_event = unpacked(curve["y"])[np.isclose(unpacked(curve["x"]), 5, rtol=1e-6)]
    assert at_event == pytest.approx([1, 0.25])


def test_a_typed_model_shows_its_migration(page):
    source = "N1' = N1*(1 - N1) + m*(N2 - N1)\nN2' = N2*(2 - N2) + m*(N1 - N2)"
    picture = page.frame({"source": source})["sheet"]["data"]["patches"]
    assert sorted(picture["links"]) == [[0, 1], [1, 0]] and min(picture["flows"]) > 0


def test_patches_keep_their_names(page):
    state = {"model": "network", "net.layout": "custom", "net.edges": "1-2", "net.names": '["Lake","Pond"]'}
    assert "2 Pond" in page.text(page.frame(state)["sheet"])
    assert page.frame(state | {"net.patches": "3"})["link"]["net.names"] == '["Lake","Pond","patch 3"]'
    assert "list of names" in page.frame(state | {"net.names": "[1"})["errors"]["net.names"]


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_opens_as_a_model_of_its_own(page, name):
    reply = page.frame(template_state(name))
    assert not reply["errors"] and not reply["failure"] and "Feng" not in reply["title"]


def test_the_glossary_marks_whole_terms_and_loses_no_text():
    text = "An unstable saddle-focus, a Hopf point and a dispatch."
    pieces = explained(text)
    entries = [piece[1]["data-term"] for piece in pieces if not isinstance(piece, str)]
    assert entries == ["unstable", "saddle-focus", "hopf"] and set(entries) <= EXPLANATIONS.keys()
    assert "".join(piece if isinstance(piece, str) else piece[2] for piece in pieces) == text
