"""Saved images, and the double click."""

import itertools

import pytest
from playwright.sync_api import expect

TEXTS = """() => [...document.querySelectorAll('svg text')].filter(text => text.textContent)
    .map(text => ({words: text.textContent, ...text.getBoundingClientRect().toJSON()}))"""


def test_an_image_has_its_chosen_size_on_white_with_all_its_words(dashboard):
    page = dashboard.page
    page.emulate_media(color_scheme="dark")
    dashboard.open("model=feng&p.K=2.7").press("Pin").type("p.K", "2.2")
    page.locator(".portrait .menu summary").click()
    dashboard.press("Size and caption…", ".portrait").press("One column")
    page.get_by_label("Height").fill("120")
    page.get_by_label("Caption with the parameters").check()
    with page.expect_download() as download:
        dashboard.press("Save as SVG", "dialog")
    page.evaluate("localStorage.clear()")
    image = download.value.path().read_text("utf-8")
    assert 'width="321" height="454"' in image and "rgb(255, 255, 255)" in image
    assert "rgb(26, 31, 37)" not in image and "rgb(102, 70, 184)" not in image  # the dark panel; the selection's ring

    page.goto("about:blank")
    page.set_content(f"<body style='margin:0'>{image}")
    texts = page.evaluate(TEXTS)
    words = " ".join(text["words"] for text in texts).replace("\xa0", " ")
    assert all(part in words for part in ("unstable equilibrium", "K = 2.7 in place of 2.2", "μ = 0.4"))
    assert all(text["left"] >= 0 and text["right"] <= 321 and text["bottom"] <= 454 for text in texts)
    for a, b in itertools.combinations(texts, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert across <= 0 or min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) <= 1, (a, b)


def test_a_double_click_undoes_a_zoom_and_leaves_the_start(dashboard):
    start = dashboard.open("model=rosenzweig-macarthur&zoom.portrait=0.5~2~0.1~0.9").link["init.u"]
    for _ in ("zoomed", "whole"):
        dashboard.page.mouse.dblclick(*dashboard.pixel("portrait", 1.8, 0.2), delay=30)
        expect(dashboard.page.locator(".portrait.zoomed")).to_have_count(0)
        assert "zoom.portrait" not in dashboard.settle().link and dashboard.link["init.u"] == start
    assert float(dashboard.click("portrait", 1.5, 0.3).link["init.u"]) == pytest.approx(1.5, abs=0.03)
