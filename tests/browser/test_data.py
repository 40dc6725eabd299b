"""Counts over the model, and the fit to them."""

import pytest
from playwright.sync_api import expect

COUNTS = "Zählung\nJahr;prey;predator\n2000;4;1\n2002;3,2;2,4\n2004;1,9;1,4\n2006;3,1;\n2008;3,5;1,6\n"


def test_a_file_is_shown_fitted_undone_and_kept_in_the_link(dashboard):
    page = dashboard.open("model=lotka-volterra&view=data").page
    file = {"name": "counts.csv", "mimeType": "text/csv", "buffer": COUNTS.encode("cp1252")}
    page.get_by_label("Open a file").set_input_files(file)
    expect(page.locator(".headline")).to_contain_text("Misfit")
    dots = {trace.get("name"): trace for trace in dashboard.settle().plot("counts")["traces"]}["predator, counted"]
    assert (dots["x"], dots["y"]) == ([2000, 2002, 2004, 2008], [1, 2.4, 1.4, 1.6])

    before = page.locator(".headline").inner_text()
    dashboard.type("p.a", "2")
    expect(page.locator(".headline")).not_to_have_text(before)
    for name in ("f", "b", "d", "x", "y"):
        page.get_by_role("checkbox", name=name, exact=True).click()
    dashboard.press("Fit")
    expect(page.locator(".fit-result tbody tr")).to_have_count(2)
    assert dashboard.settle().link["p.a"] != "2" and dashboard.link["p.b"] == "0.5"
    assert dashboard.press("Undo").link["p.a"] == "2"
    page.reload()
    expect(page.get_by_label("Table of counts")).to_have_value(COUNTS)


def test_the_pelts_are_fitted_and_a_fit_can_be_stopped(dashboard):
    page = dashboard.open("lesson=hare-and-lynx&step=3").page
    held = []
    page.route("**/api/job", lambda route: held.append(route))
    dashboard.press("Fit")
    expect(page.get_by_role("progressbar")).to_be_visible()
    dashboard.press("Stop")
    expect(page.locator(".fit-result")).to_contain_text("Stopped")
    page.unroute("**/api/job")
    dashboard.press("Fit")
    expect(page.locator(".headline")).to_contain_text("Misfit 2.019")
    assert float(dashboard.settle().link["p.c"]) == pytest.approx(0.7964, abs=1e-4)
