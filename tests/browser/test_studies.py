import re

import pytest
from playwright.sync_api import expect


def test_a_diagram_marks_the_slider_and_a_click_goes_there(dashboard):
    page = dashboard.open("lesson=enrichment&step=3").page
    expect(page.locator('[data-slot="marks-K"] [data-mark]')).to_have_count(2)
    link = dashboard.click("diagram", 2, 1).link
    assert (float(link["p.K"]), float(link["init.u"])) == pytest.approx((2, 1), abs=0.05)
    expect(page.locator(".headline")).to_contain_text("Settles")


def test_a_click_on_the_map_sets_both_parameters(dashboard):
    link = dashboard.open("model=cheng&preset=fig2.1").click("map", 1.2, 0.2).link
    assert (float(link["p.ayx"]), float(link["p.byx"])) == pytest.approx((1.2, 0.2), abs=0.02)


def test_a_map_that_is_still_growing_goes_to_plotly_only_when_pointed_at(dashboard):
    page, held = dashboard.open("model=liu").page, []
    page.mouse.move(0, 0)
    page.route(
        "**/api/job", lambda route: held.append(route) if route.request.post_data_json["stage"] else route.fallback()
    )
    page.goto(page.url.partition("?")[0] + "?model=liu&view=map&map=long-run")
    plot = page.locator('[data-plot="map"]')
    expect(page.locator('[data-slot="map-status"]')).to_contain_text("Refining", timeout=60_000)
    expect(page.locator('[data-plot="spectrum"]')).not_to_have_class(re.compile("moving"), timeout=60_000)
    expect(plot).to_have_class(re.compile("moving"))
    plot.hover()
    expect(plot).not_to_have_class(re.compile("moving"), timeout=60_000)


def test_show_me_opens_a_counterexample(dashboard):
    page = dashboard.open("model=feng&view=paper").page
    expect(page.locator(".claim").first).to_have_attribute("data-status", "contradicted")
    card = page.locator(".claim", has_text="fails elsewhere").first
    name = card.get_attribute("data-claim")
    card.locator("summary").click()
    card.get_by_role("button", name="Show me").click()
    expect(page.locator(f'[data-claim="{name}"]')).to_have_attribute("data-status", "contradicted")


def test_a_lesson_from_its_card_and_back(dashboard):
    page = dashboard.open().press("Lessons").page
    page.get_by_role("button", name="The paradox of enrichment").click()
    assert dashboard.settle().press("Next").type("p.K", "3.1").link["step"] == "2"
    page.reload()
    expect(page.locator(".lesson")).to_contain_text("step 2 of 4")
    assert dashboard.settle().link["p.K"] == "3.1" and dashboard.press("Restore").link["p.K"] == "2.5"
    page.get_by_role("button", name="Leave the lesson").click()
    expect(page.locator(".lesson")).to_have_count(0)


def test_the_gallery_opens_a_figure_in_its_view(dashboard):
    dashboard.page.goto(f"{dashboard.address}/?view=gallery")
    dashboard.page.get_by_role("button", name="Fig 3.4: migration both ways").click()
    expect(dashboard.page.locator("[data-plot=diagram]")).to_be_visible()
    assert dashboard.settle().link["bif.x"] == "m12"


OVERFLOWING = """() => [
    ...[...document.querySelectorAll('html, main, aside')].filter(box => box.scrollWidth > box.clientWidth),
    ...[...document.querySelectorAll('.panel, .settings')]
        .filter(box => box.scrollHeight > box.clientHeight + 2 || box.scrollWidth > box.clientWidth + 2),
].map(box => box.tagName + '.' + box.className)"""
VIEWS = {
    "explore": "model=rosenzweig-macarthur",
    "bifurcation": "model=feng",
    "map": "model=rosenzweig-macarthur",
    "network": "model=network&net.patches=3",
    "risk": "model=feng&t_end=20&risk=both&risk.runs=32",
    "data": "model=lotka-volterra&data=hare-lynx",
    "paper": "model=feng",
    "edit": "model=feng",
    "lessons": "model=feng",
}


@pytest.mark.parametrize("view", VIEWS)
def test_nothing_spills_over_its_neighbour_on_a_phone_or_a_desktop(phone, view):
    page = phone.open(f"{VIEWS[view]}&view={view}").page
    assert page.locator(".panel, .card").count() and page.evaluate(OVERFLOWING) == []
    page.set_viewport_size({"width": 1440, "height": 900})
    page.wait_for_function(f"innerWidth === 1440 && ({OVERFLOWING})().length === 0", timeout=5000)
