"""A student takes a lesson and hands it in; a teacher builds one."""

from playwright.sync_api import expect


def together(page):
    for part in (".question", '[data-parameter="K"] [type=range]', '[data-plot="spectrum"]'):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_a_phone_shows_the_question_its_slider_and_its_plot(phone):
    together(phone.open("lesson=enrichment&step=2").page)


def test_answers_stay_in_the_browser_and_are_handed_in_as_one_file(dashboard):
    page, sent = dashboard.page, []
    page.set_viewport_size({"width": 1366, "height": 650})
    page.on("request", lambda request: sent.append(f"{request.url} {request.post_data}"))
    together(dashboard.open("lesson=enrichment&step=2").page)
    page.get_by_label("Your answer").fill("At <i>three</i>")
    dashboard.type("p.K", "3.125").press("Next")
    expect(page.get_by_role("button", name="Next")).to_be_focused()
    expect(page.get_by_label("Your answer")).to_have_value("")
    assert dashboard.press("Back").link["p.K"] == "3.125"
    expect(page.get_by_label("Your answer")).to_have_value("At <i>three</i>")

    dashboard.open("lesson=enrichment&step=4").press("Hand in")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the file").click()
    assert dashboard.settle().link["step"] == "4" and "three" not in " ".join(sent)
    page.evaluate("localStorage.clear()")
    page.goto("about:blank")
    page.set_content(download.value.path().read_text("utf-8"))
    step = page.locator("section").nth(1)
    expect(step).to_contain_text("At <i>three</i>")
    assert "p.K=3.125" in step.get_by_role("link").get_attribute("href") and "3.125" in step.inner_text()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 300)") == [True] * 5


def test_a_teacher_captures_a_view_and_shares_it(dashboard):
    page = dashboard.open("model=rosenzweig-macarthur&view=lessons").press("Build a lesson").page
    dashboard.type("p.K", "4.25").press("Add this view")
    page.get_by_label("Question").fill("Why <b>cycles</b>?")
    page.get_by_role("checkbox", name="Time series").check()
    dashboard.press("Add the step").press("Edit and share")
    page.get_by_label("Title").fill("Mine")
    with page.expect_download() as download:
        dashboard.press("Save as a file")
    dashboard.press("Copy the link")
    expect(page.get_by_label("The lesson's link")).to_be_visible()
    link = page.get_by_label("The lesson's link").input_value()
    page.evaluate("localStorage.clear()")

    page.goto(link)
    expect(page.locator(".question")).to_have_text("Why <b>cycles</b>?")
    assert dashboard.settle().link["p.K"] == "4.25"
    expect(page.locator(".panel:visible")).to_have_count(1)
    dashboard.press("Show all")
    expect(page.locator('[data-plot="portrait"]')).to_be_visible()
    dashboard.open("view=lessons").page.get_by_label("Open a lesson file").set_input_files(download.value.path())
    expect(page.locator(".lesson")).to_contain_text("Shared lesson: Mine")
