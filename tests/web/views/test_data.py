"""The Data view and its fit, without a browser."""

import pytest

from patchdash.web.views.data.settings import MAX_TABLE

DOUBLING = {"view": "data", "source": "N' = r*N\nr = 1", "data": "year;<b>voles</b>\n2000;1\n2001;2\n2002;4\n2003;0"}


def test_the_misfit_follows_the_sliders_and_zeros_are_explained(page):
    text = page.text(page.frame(DOUBLING | {"p.r": "0"})["sheet"])
    assert "Misfit 2.883" in text  # 0 + ln²2 + ln²4 + ln²(1/0.5)
    assert "A count of 0" in text and "<b>voles</b> as N" in text


def test_a_table_that_cannot_be_read_stays_in_the_link(page):
    reply = page.frame(DOUBLING | {"data": "t,N\n0,1\n1,2\n2,many"})
    assert "Line 4" in page.text(reply["sheet"]) and reply["link"]["data"].endswith("many")
    assert "at most 12,000" in page.frame(DOUBLING | {"data": "1" * (MAX_TABLE + 1)})["errors"]["data"]


def test_a_run_that_ends_early_has_no_misfit(page):
    assert "so it has no misfit" in page.text(page.frame(DOUBLING | {"source": "N' = N^2"})["sheet"])


def test_the_fit_can_go_on_from_any_stage(page, monkeypatch):
    monkeypatch.setattr("patchdash.web.views.data.fitting._STAGE_SECONDS", 0.002)
    state, sheet, shares = DOUBLING | {"data": "t,N\n0,3\n1,6\n2,12\n3,24"}, {"next": {}}, []
    while sheet["next"] is not None:
        sheet = page.job("fit", state, sheet["next"])["sheet"]
        shares.append(sheet["data"].get("share", 1))
    assert len(shares) > 5 and shares == sorted(shares)
    assert {key: float(text) for key, text in sheet["data"]["fields"].items()} == pytest.approx(
        {"p.r": 0.693147, "init.N": 3}, rel=1e-5
    )


@pytest.mark.parametrize("args", [{"attempts": [[1]]}, {"attempts": [[1, 1, -1]]}, {"best": [1, 1]}, {"limits": "x"}])
def test_progress_that_makes_no_sense_is_refused(page, args):
    assert "could not be read" in page.job("fit", DOUBLING, args)["failure"]
