"""What a student, a teacher and a researcher must be able to do."""

import html
import re

import pytest
from playwright.sync_api import expect

CLIPPED = """cell => {
    const [inner, outer] = [cell, cell.closest('.scroll')].map(element => element.getBoundingClientRect());
    return inner.left < outer.left - 1 || inner.right > outer.right + 1;
}"""


def test_small_screens_show_the_equations_a_plot_and_a_slider_and_clip_no_eigenvalue(dashboard):
    page = dashboard.open("model=liu").page
    for width, height in ((1366, 650), (1280, 720), (911, 433), (375, 667)):
        page.set_viewport_size({"width": width, "height": height})
        page.locator("main").evaluate("main => main.scrollTop = 0")
        for selector in (".equation", "[data-plot=series]", "[type=range]"):
            expect(page.locator(selector).first).to_be_in_viewport(ratio=0.9)
        for tab in page.locator("nav button:visible").all():
            expect(tab).to_be_in_viewport(ratio=1)
        assert not page.locator("td.eigenvalue").last.evaluate(CLIPPED)


def test_a_slider_lights_its_terms_widens_and_is_undone_by_back(dashboard):
    page = dashboard.open().page
    slider = page.locator('[data-parameter="K"] [type=range]')
    slider.hover()
    expect(page.locator(".lit")).to_have_count(2)
    dashboard.type("p.K", "50")
    for _ in range(3):
        slider.press("ArrowRight")
    nudged = dashboard.settle().link["p.K"]
    assert 50 < float(nudged) < 52
    dashboard.grab("K")(0.1, steps=6)
    dashboard.release()
    for earlier in (nudged, "50", "2.7"):
        page.go_back()
        expect(dashboard.field("p.K")).to_have_value(earlier)


def test_tied_parameters_move_together(dashboard):
    dashboard.open("model=liu&p.K1=2").press("Tie K1 across the patches")
    assert dashboard.link["p.K2"] == "2" and dashboard.field("p.K2").count() == 0
    dashboard.grab("K1")(0.6)
    link = dashboard.release().link
    assert link["p.K1"] == link["p.K2"] != "2"
    expect(dashboard.press("Tie K1 across the patches").field("p.K2")).to_have_value(link["p.K1"])


def test_a_swipe_over_a_slider_scrolls_and_a_sideways_one_slides(phone):
    page = phone.open().page
    touch = page.context.new_cdp_session(page)

    def swipe(right, down):
        slider = page.locator('[data-parameter="r"] [type=range]')
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()
        x, y = box["x"] + 0.7 * box["width"], box["y"] + box["height"] / 2
        for step in range(6):
            point = {"x": x + right * step, "y": y + down * step}
            touch.send(
                "Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": [point]}
            )
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return float(phone.settle().link["p.r"])

    # Taps come first, since one that stops a scroll is not passed on to the page.
    page.locator(".series .term").first.tap()
    expect(page.get_by_role("tooltip")).to_contain_text("against time")
    phone.press("Field", "nav").press("Data", "nav")
    expect(page.locator(".tab-group > .current")).to_have_text("Data")
    assert swipe(10, 1) > 1.5
    phone.press("Reset all")
    assert swipe(1, -12) == 0.7 and page.locator("aside").evaluate("aside => aside.scrollTop") > 0


def test_the_keyboard_keeps_its_place_and_results_are_put_in_words(dashboard):
    page = dashboard.open("lesson=enrichment").page
    address = page.url
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_be_focused()
    assert page.url == address
    page.get_by_role("button", name="Next", exact=True).press("Enter")
    assert dashboard.settle().link["step"] == "2"
    expect(page.get_by_role("button", name="Next", exact=True)).to_be_focused()
    page.get_by_role("button", name="Leave the lesson").press("Enter")
    dashboard.settle()
    page.locator("summary", has_text="Compare").press("Enter")
    page.get_by_role("button", name="Many starts").press("Enter")
    expect(dashboard.settle().page.locator("summary", has_text="Compare")).to_be_focused()
    page.locator('.portrait [data-term="nullcline"]').focus()
    expect(page.get_by_role("tooltip")).to_contain_text("neither grows nor shrinks")
    assert page.locator("#announcer").text_content() in page.locator(".headline").text_content()
    expect(page.locator("#announcer")).to_contain_text("prey")
    expect(page.locator("[data-plot=series]")).to_have_attribute("aria-label", re.compile(r"starts at .* ends at"))
    dashboard.field("model").press("ArrowDown")
    assert dashboard.settle().link["model"] == "feng"
    expect(dashboard.field("model")).to_be_focused()


def test_an_enlarged_plot_has_large_text_and_live_sliders(dashboard):
    page = dashboard.open("model=rosenzweig-macarthur").page
    small = page.locator("[data-plot=portrait] .xtick text").first.bounding_box()["height"]
    dashboard.press("Enlarge: Phase portrait")
    expect(page.locator(".panel:visible")).to_have_count(1)
    expect(page.locator("[data-plot=portrait]")).to_be_in_viewport(ratio=0.999)
    assert page.locator("[data-plot=portrait] .xtick text").first.bounding_box()["height"] > 1.6 * small
    assert float(dashboard.click("portrait", 2.5, 1.2).link["init.u"]) == pytest.approx(2.5, abs=0.03)
    dashboard.grab("K")(0.8)
    assert dashboard.release().link["p.K"] != "3"
    page.keyboard.press("Escape")
    expect(page.locator("[data-plot=series]")).to_be_visible()


def test_the_embed_code_opens_what_was_ticked(dashboard):
    page = dashboard.open("p.K=3.1").press("Embed in a web page").page
    for label in ("Phase portrait", "r", "b", "mu", "d"):
        page.get_by_role("checkbox", name=label, exact=True).uncheck()
    page.get_by_role("checkbox", name="Equations").check()
    page.goto(html.unescape(re.search(r'src="(.*?)"', page.get_by_label("The code to embed").input_value())[1]))
    expect(dashboard.settle().page.locator(".panel:visible h2")).to_have_text(["Time series", "Equations"])
    expect(page.locator("[data-parameter]:visible")).to_have_count(2)
    expect(dashboard.field("p.K")).to_have_value("3.1")
    expect(page.locator(".notice")).to_have_count(0)


def test_a_new_model_from_a_template_and_a_draft_that_outlives_a_reload(dashboard):
    page = dashboard.open("view=edit").page
    page.get_by_text("New model", exact=True).click()
    page.locator(".menu[open] button", has_text=re.compile("food chain", re.IGNORECASE)).click()
    assert "Feng" not in dashboard.settle().page.title()
    draft = page.locator("#source").input_value() + "\nunfinished = "
    page.locator("#source").fill(draft)
    page.reload()
    expect(dashboard.settle().page.locator("#source")).to_have_value(draft)
    expect(page.get_by_text("Not applied yet")).to_be_visible()
    dashboard.press("Discard changes")
    expect(page.locator("#source")).to_have_value(dashboard.link["source"])


def test_only_an_old_browser_is_told_so(dashboard):
    def unknown_unit(route):
        route.fulfill(body=route.fetch().text().replace("1rlh", "1unknown"), content_type="text/css")

    expect(dashboard.open("view=lessons").page.locator(".old-browser")).to_be_hidden()
    dashboard.page.route("**/1-theme.css", unknown_unit)
    expect(dashboard.open("view=lessons").page.locator(".old-browser")).to_be_in_viewport()
