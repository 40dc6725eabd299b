from playwright.sync_api import expect


def upload(dashboard, name, content):
    dashboard.page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})


def test_editing_keeps_text_and_plots_through_a_fault_and_travels_in_the_link(dashboard):
    page = dashboard.open("model=lotka-volterra").type("p.a", "1.25").press("Edit this model").page
    box = page.locator("#source")
    good = box.input_value().replace("x' = ", "x' = -harvest*x + ")
    box.fill(good)
    link, before = dashboard.press("Apply").link, dashboard.plot("series")
    assert (link["p.harvest"], link["p.a"]) == ("1", "1.25") and "#source=" in page.url
    box.fill(good + "z' = 2z")
    dashboard.press("Apply")
    expect(page.locator("#error-source")).to_contain_text("Line 3, column 7")
    assert dashboard.type("p.a", "1.25").plot("series") == before and dashboard.link == link
    dashboard.press("Explore").press("Edit")
    expect(box).to_have_value(good + "z' = 2z")
    page.reload()
    assert dashboard.settle().plot("series") == before
    expect(box).to_have_value(good + "z' = 2z")


def test_a_saved_model_opens_again_with_its_values(dashboard):
    page = dashboard.open("model=jansen&view=edit").type("p.K", "3.21").page
    before, saved = dashboard.plot("series"), dashboard.download(".actions summary", "patchdash file")
    dashboard.choose("model", "cheng")
    upload(dashboard, "mine.toml", saved.decode().replace('title = "', 'title = "<img src=x>').encode("utf-16"))
    expect(dashboard.field("p.K")).to_have_value("3.21")
    assert dashboard.settle().plot("series") == before and page.locator("img").count() == 0


def test_xppaut_files(dashboard):
    page = dashboard.open("view=edit").page
    upload(dashboard, "noise.ode", b"x'=w\r\nwiener w\r\n")
    expect(page.locator("#error-source")).to_contain_text("Line 2: wiener")
    upload(dashboard, "decay.ode", b"x'=-k*x\npar k=0.25\ninit x=-2\n@ total=8\ndone")
    expect(dashboard.field("p.k")).to_have_value("0.25")
    assert (dashboard.settle().link["init.x"], dashboard.link["t_end"]) == ("-2", "8")


def test_building_a_network(dashboard):
    page = dashboard.open().press("Network").press("Build a network").type("net.patches", "4").page
    dashboard.choose("net.layout", "star").press("K", ".settings").press("Costly")
    assert {"p.K4", "p.eta", "init.P4"} <= dashboard.link.keys() and "init.N5" not in dashboard.link
    dashboard.type("net.patches", "51")
    expect(page.locator('[data-error="net.patches"]')).to_contain_text("50")
    upload(dashboard, "ponds.csv", "from;to;weight\r\nÅ;B;0,5\r\nB;C;1".encode("utf-8-sig"))
    expect(page.locator(".graph circle")).to_have_count(3)
    assert dashboard.settle().link["net.edges"] == "1-2:0.5,2-3"
    expect(page.locator(".links .legend")).to_contain_text("Å")
    expect(page.locator(".notice")).to_contain_text("Read as")
    upload(dashboard, "either.csv", b"5,1,2\n1,4,3\n2,3,6")
    page.get_by_role("dialog").get_by_role("button", name="matrix").click()
    expect(page.locator(".notice")).to_contain_text("matrix")
    assert "3-2:3" in dashboard.settle().link["net.edges"] and "net.names" not in dashboard.link
