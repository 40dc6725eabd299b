from playwright.sync_api import expect


def test_a_family_is_selected_from_the_list_and_shown_alone(dashboard):
    page = dashboard.open("model=rosenzweig-macarthur&view=bifurcation").page
    expect(page.locator(".families li")).to_contain_text("is born at the Hopf point")
    dashboard.press("Family 1")
    dashboard.press("Hide other cycles")
    link = dashboard.settle().link
    assert (link["bif.curve"], link["bif.alone"]) == ("c1", "1")
    expect(page.locator(".panel.branch")).to_contain_text("Floquet multipliers")
