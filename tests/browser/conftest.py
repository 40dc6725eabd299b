import shutil
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
QUIET += ["--disable-gpu", "--process-per-site"]  # these save time where there is no GPU and few cores
expect.set_options(timeout=30_000)


class Dashboard:
    def __init__(self, page, address):
        self.page, self.address, self.faults, self.requests = page, address, [], []
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", lambda message: "Content Security" in message.text and self.faults.append(message.text))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, query="", address=None):
        self.page.goto(f"{address or self.address}/?{query}")
        return self.settle()

    def settle(self):
        self.page.wait_for_selector("body[data-status=ready]", state="attached")
        return self

    @property
    def link(self):
        parts = urlsplit(self.page.url)
        return dict(parse_qsl(parts.query) + parse_qsl(parts.fragment))

    @property
    def frames(self):
        return self.page.evaluate("performance.getEntriesByName('patchdash:frame').map(mark => mark.detail)")

    def field(self, key):
        return self.page.locator(f'[data-key="{key}"]:not([type=range])')

    def type(self, key, text):
        self.field(key).fill(text)
        self.field(key).press("Enter")
        return self.settle()

    def choose(self, key, value):
        self.field(key).select_option(value)
        return self.settle()

    def press(self, name, within=":root"):
        self.page.locator(within).get_by_role("button", name=name, exact=True).first.click()
        return self.settle()

    def grab(self, parameter):
        """Presses the slider, and returns a function that moves it to a share of its length."""
        slider = self.page.locator(f'[data-parameter="{parameter}"] [type=range]')
        slider.hover()
        box = slider.bounding_box()
        self.page.mouse.down()
        return lambda share, steps=4: self.page.mouse.move(
            box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=steps
        )

    def release(self):
        self.page.mouse.up()
        return self.settle()

    def plot(self, name):
        """What Plotly holds."""
        script = """element => ({
            x: element.layout.xaxis.range, y: element.layout.yaxis.range,
            traces: element.data.map(trace => ({name: trace.name, x: [...trace.x ?? []], y: [...trace.y ?? []]})),
        })"""
        return self.page.locator(f'[data-plot="{name}"] .js-plotly-plot').evaluate(script)

    def pixel(self, name, x, y):
        area = self.page.locator(f'[data-plot="{name}"] .nsewdrag')
        area.scroll_into_view_if_needed()
        box, plot = area.bounding_box(), self.plot(name)
        (left, right), (bottom, top) = plot["x"], plot["y"]
        return box["x"] + box["width"] * (x - left) / (right - left), box["y"] + box["height"] * (top - y) / (
            top - bottom
        )

    def click(self, name, x, y):
        self.page.mouse.click(*self.pixel(name, x, y))
        return self.settle()

    def download(self, menu, item):
        self.page.locator(menu).click()
        with self.page.expect_download() as download:
            self.page.locator(".menu[open]").get_by_role("button", name=item).click()
        return download.value.path().read_bytes()


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    """Starts a browser with a profile on disk. Its cache of compiled scripts halves the time that a page takes."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        launch = playwright.chromium.launch_persistent_context
        yield lambda **screen: launch(tmp_path_factory.mktemp("profile"), executable_path=path, args=QUIET, **screen)


@pytest.fixture(scope="session")
def site(shared_servers):
    return shared_servers.dashboard()


@pytest.fixture(scope="session")
def desktop(chromium):
    return chromium(viewport={"width": 1440, "height": 900})


@pytest.fixture(scope="session")
def handheld(chromium):
    return chromium(viewport={"width": 375, "height": 740}, is_mobile=True, has_touch=True, color_scheme="dark")


def _visit(browser, site):
    board = Dashboard(browser.new_page(), site)
    yield board
    board.page.close()
    assert not board.faults


@pytest.fixture
def dashboard(desktop, site):
    yield from _visit(desktop, site)


@pytest.fixture
def phone(handheld, site):
    yield from _visit(handheld, site)
