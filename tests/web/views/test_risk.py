"""The Risk view and its jobs, without a browser."""

import math
import re

import pytest

import patchdash

DYING = {"view": "risk", "source": "x' = -d*x\nd = 1 [0.1, 2]", "t_end": "1", "risk.size": "1"}


def risks(page, sheet):
    """The headline's risk and the two ends of its interval, as shares."""
    return [float(number) / 100 for number in re.findall(r"([\d.]+)%", page.text(sheet["slots"]["risk-headline"]))[:3]]


def test_the_stages_add_up_to_the_ensemble_that_python_gives(page, monkeypatch):
    monkeypatch.setattr("patchdash.web.views.risk.stages._STAGE_WORK", 50_000)
    _, _, survival, _ = page.finished(DYING | {"risk.seed": "7", "risk.runs": "500"})
    model = patchdash.define_model({"x": "-d*x"}, {"d": 1})
    ensemble = patchdash.simulate_ensemble(model, t_end=1, size=1, runs=500, seed=7)
    assert survival["data"]["download"]["present"][-1][-1] == (ensemble.final.x > 0).sum()
    risk, low, high = risks(page, survival)
    assert low < risk < high and risk == pytest.approx((ensemble.final.x == 0).mean(), abs=0.005)
    assert abs(risk - (1 - math.exp(-1))) < high - low  # four standard errors


def test_the_transitions_are_listed_and_their_source_is_named(page):
    assert "Read off the terms" in page.text(page.frame(DYING)["sheet"])
    assert "As the model states" in page.text(page.frame({"model": "feng", "view": "risk"})["sheet"])


def test_a_delay_opens_with_weather_and_refuses_a_size(page):
    state = {"model": "apima", "view": "risk"}
    assert page.frame(state)["link"]["risk"] == "weather"
    assert "Use noise" in page.text(page.job("risk-survival", state | {"risk": "births"}, {})["sheet"])


@pytest.mark.parametrize("args", [{"tiles": -1}, {"tiles": 1, "present": [[1]]}, {"tiles": "many"}])
def test_progress_that_makes_no_sense_is_refused(page, args):
    assert "The runs so far" in page.text(page.job("risk-survival", DYING, args)["sheet"])
