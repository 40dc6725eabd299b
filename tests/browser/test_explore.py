import pytest
from playwright.sync_api import expect

from patchdash import find_equilibria, load_model, simulate
from patchdash.model.files.loading import catalog_ids


def skip_the_search_for_attractors(route):
    if route.request.post_data_json["name"] == "attractors":
        route.fulfill(json={"sheet": {"slots": {}, "figures": {}, "jobs": [], "next": None, "data": {}}})
    else:
        route.continue_()


def test_every_model_follows_its_slider_and_shows_the_engines_answer(dashboard):
    page = dashboard.open().page
    page.route("**/api/job", skip_the_search_for_attractors)
    for model_id in catalog_ids():
        model = load_model(model_id)
        name = model.parameter_names[0]
        dashboard.choose("model", model_id).press("Explore", "nav").grab(name)(0.3)
        link = dashboard.release().link
        params = {key: float(link[f"p.{key}"]) for key in model.parameter_names}
        initial = {key: float(link[f"init.{key}"]) for key in model.state_names}
        assert params[name] != model.presets[0].params[name]
        expect(dashboard.field(f"p.{name}")).to_have_value(link[f"p.{name}"])
        curve = next(trace for trace in dashboard.plot("series")["traces"] if "(compared)" not in trace["name"])
        assert curve["y"][-1] == pytest.approx(
            simulate(model, params, initial, float(link["t_end"])).values[-1, 0], rel=1e-5
        )
        rows = len(find_equilibria(model, params)) if model.autonomous else 0
        expect(dashboard.page.locator(".equilibria tr[data-set]")).to_have_count(rows)
    assert all(url.startswith((dashboard.address, "blob:", "data:")) for url in dashboard.requests)


def test_everything_fits_a_laptop_and_is_labelled(dashboard):
    page = dashboard.open().page
    for selector in (
        "[data-plot=series]",
        "[data-plot=portrait]",
        "[data-plot=spectrum]",
        ".equilibria",
        ".equations",
        ".setup",
        ".headline",
    ):
        expect(page.locator(selector)).to_be_in_viewport(ratio=0.99)
    unlabelled = "all => all.filter(e => !e.ariaLabel && !e.labels?.length && !e.textContent.trim()).length"
    assert page.locator("input, select, button").evaluate_all(unlabelled) == 0
    expect(page.locator(".equation mfrac").first).to_be_visible()


def test_a_phone_shows_plot_and_slider_together(phone):
    page = phone.open("model=liu").page
    page.locator('[data-parameter="a"] [type=range]').tap()
    assert phone.settle().link["p.a"] != "0.1"
    expect(page.locator("[data-plot=series]")).to_be_in_viewport(ratio=0.6)
    assert page.evaluate(
        "[...document.querySelectorAll('html, main, aside')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


def test_typing_is_exact_and_bad_input_loses_nothing(dashboard):
    dashboard.open().type("p.m", "1e-7").type("p.K", "12,345678901")
    assert (dashboard.link["p.m"], dashboard.link["p.K"]) == ("1e-7", "12.345678901")
    before = dashboard.plot("series")
    for key, text, cause in (("p.K", "", "empty"), ("init.N1", "-2", "negative"), ("p.K", "NaN", "not a number")):
        dashboard.type(key, text)
        expect(dashboard.page.locator(f'[data-error="{key}"]')).to_contain_text(cause)
        assert dashboard.plot("series") == before
    dashboard.type("p.r", "0.9")
    expect(dashboard.field("p.K")).to_have_value("NaN")
    assert (dashboard.link["p.r"], dashboard.link["p.K"]) == ("0.9", "12.345678901")


def test_a_bad_link_still_opens_and_its_text_stays_text(dashboard):
    page = dashboard.open("model=liu&p.K1=4&p.e1=x&p.<img src%3Dx>=1").page
    expect(page.locator('[data-error="p.e1"]')).to_contain_text("not a number")
    expect(page.locator("#notices")).to_contain_text("<img src=x>")
    assert dashboard.link["p.K1"] == "4" and page.locator("img").count() == 0


def test_keyboard_reaches_exact_zero_on_a_log_slider(dashboard):
    slider = dashboard.open().page.locator('[data-parameter="m"] [type=range]')
    slider.press("Home")
    assert dashboard.settle().link["p.m"] == "0"
    for _ in range(8):
        slider.press("ArrowRight")
    assert float(dashboard.settle().link["p.m"]) > 0


def test_zoom_pin_and_selection_survive_updates_and_a_reload(dashboard):
    page = dashboard.open("model=jansen").page
    entries = page.evaluate("history.length")
    dashboard.press("Pin").press("E2").press("Jacobian")
    page.mouse.move(*dashboard.pixel("series", 50, 1.5))
    page.mouse.down()
    page.mouse.move(*dashboard.pixel("series", 100, 0.5), steps=4)
    page.mouse.up()
    expect(page.get_by_role("button", name="Reset zoom")).to_be_visible()
    dashboard.settle().grab("r")(0.6)
    before = dashboard.release().plot("series")
    assert before["x"] == pytest.approx([50, 100], abs=2) and len(before["traces"]) == 8
    assert page.evaluate("history.length") == entries + 1  # for the whole drag, and none for the rest
    page.reload()
    assert dashboard.settle().plot("series") == before
    expect(page.locator(".equilibria tr[data-selected]")).to_contain_text("E2")
    expect(page.locator(".jacobian")).to_be_visible()


def test_clicking_the_portrait_starts_an_orbit_or_selects_an_equilibrium(dashboard):
    link = dashboard.open("model=rosenzweig-macarthur").click("portrait", 2.5, 1.2).link
    assert (float(link["init.u"]), float(link["init.v"])) == pytest.approx((2.5, 1.2), abs=0.03)
    dashboard.click("portrait", 3, 0)
    expect(dashboard.page.locator(".spectrum .legend")).to_contain_text("prey only")
    assert sorted(x for trace in dashboard.plot("spectrum")["traces"] for x in trace["x"]) == pytest.approx([-1, 0.6])
    assert dashboard.press("Reset all").link["init.u"] == "0.95"
    dashboard.page.go_back()
    expect(dashboard.field("init.u")).to_have_value(link["init.u"])


def test_the_3d_portrait_turns(dashboard):
    page = dashboard.open("model=liu").choose("portrait", "3d").page
    page.locator("[data-plot=portrait]").hover()
    page.mouse.down()
    page.mouse.move(1300, 300, steps=3)
    assert dashboard.release().link["portrait.turn"] != "30"


def test_downloads_and_copying(dashboard):
    page = dashboard.open().page
    assert dashboard.download(".actions summary", "The run").startswith(b"t,N1,P1,N2,P2\n0.0,1.0,0.6,1.6,0.8\n")
    assert b"\nE3," in dashboard.download(".actions summary", "The equilibria")
    assert b"prey, patch 1" in dashboard.download(".series summary[title]", "SVG")
    assert dashboard.download(".spectrum summary", "PNG").startswith(b"\x89PNG")
    page.evaluate("delete Navigator.prototype.clipboard; addEventListener('copy', e => window.copied = e.target.value)")
    dashboard.press("Copy link")
    assert page.evaluate("window.copied") == page.url
