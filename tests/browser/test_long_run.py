import pytest
from playwright.sync_api import expect

TWO_RHYTHMS = "model=liu-symmetric&p.K=7&p.m=1.5&p.e=0.8&p.a=0.03&p.c=0.01"


def test_the_headline_says_when_the_plot_ends_too_soon_and_skips_ahead(dashboard):
    headline = dashboard.open("model=ring").page.locator(".headline")
    expect(headline).to_contain_text("In the long run Cycles")
    expect(headline).to_contain_text("The plot ends before this.")
    dashboard.press("Skip ahead")
    expect(headline).to_contain_text("In the long run Cycles")
    expect(headline).not_to_contain_text("The plot ends before this.")


def test_a_delay_model_skips_ahead_in_time_since_its_state_is_a_history(dashboard):
    dashboard.open("model=apima&preset=anti-phase-cycle&t_end=20").press("Skip ahead")
    left, right = dashboard.plot("series")["x"]
    assert left > 20 and right == pytest.approx(float(dashboard.link["t_end"]))
    expect(dashboard.page.locator(".headline")).not_to_contain_text("The plot ends before this.")


def test_another_outcome_is_listed_drawn_and_a_click_away(dashboard):
    page = dashboard.open(TWO_RHYTHMS).page
    expect(page.locator(".headline")).to_contain_text("period 22.03, in phase")
    assert "2. Cycles with period 12.57, in anti-phase" in [t["name"] for t in dashboard.plot("portrait")["traces"]]
    dashboard.press("Other starts end otherwise.")
    expect(page.locator("section.attractors")).to_be_in_viewport()
    expect(page.locator("section.attractors")).to_contain_text("may have been missed")
    dashboard.press("Go to outcome 2")
    expect(page.locator(".headline")).to_contain_text("period 12.57, in anti-phase")
    expect(page.locator(".attractors tr[data-selected]")).to_contain_text("12.57")


def test_a_seasonal_model_has_a_verdict_and_a_stroboscopic_plot(dashboard):
    page = dashboard.open("model=seasons&preset=two-year").page
    expect(page.locator(".headline")).to_contain_text("Repeats every 2 rounds of the seasons")
    expect(page.locator("section.returns h2")).to_have_text("Stroboscopic plot")
    (dots,) = dashboard.plot("returns")["traces"]
    assert len({round(x, 4) for x in dots["x"]}) == 2
