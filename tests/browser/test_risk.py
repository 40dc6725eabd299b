"""Runs with chance in them, on the page."""

from playwright.sync_api import expect

TWO_PATCHES = "model=liu-symmetric&view=risk&p.K=3&p.m=2&p.e=0.8&p.a=0.03&p.c=0.03&t_end=60&risk.size=30&risk.runs=128"


def test_a_link_gives_the_same_runs_and_another_seed_gives_others(dashboard):
    page = dashboard.open(TWO_PATCHES).page
    expect(page.locator(".subline")).to_contain_text("From 128 runs")
    first = dashboard.plot("survival")["traces"]
    page.reload()
    assert dashboard.settle().plot("survival")["traces"] == first
    assert dashboard.press("Draw again").link["risk.seed"] == "1"
    assert dashboard.plot("survival")["traces"] != first


def test_a_click_on_the_risk_curve_sets_the_parameter(dashboard):
    dashboard.open(TWO_PATCHES + "&risk.x=c&risk.x.from=0&risk.x.to=1&risk.x.log=0")
    assert 0.45 < float(dashboard.click("risk", 0.5, 0.5).link["p.c"]) < 0.55


def test_the_lesson_has_a_slider_for_shared_weather(dashboard):
    page = dashboard.open("lesson=risk&step=4").page
    before = page.locator(".headline").inner_text()
    page.locator('[type=range][data-key="risk.correlation"]').press("End")
    expect(page.locator(".headline")).not_to_have_text(before)
    assert dashboard.settle().link["risk.correlation"] == "1"
    expect(page.locator(".subline")).to_contain_text("Itô")
