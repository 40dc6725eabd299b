"""What a user waits for: starting, applying equations, a map's first picture, and the refusal of a hostile model."""

import gc
import resource
import tempfile
import time

import psutil
from common import HUGE_MODEL, LAPTOP, chromium, server

from patchdash.web.server.replies import frame
from patchdash.web.state.library import Library

FRAME = "performance.getEntriesByName('patchdash:frame').length"
HOSTILE = {
    "9^9^9": "x' = 9^9^9",
    "(x+y+z)^500": "x' = (x+y+z)^500",
    "((x+y+z)^100)^100": "x' = 1 - ((x+y+z)^100)^100\ny' = x - y\nz' = x - z",
    "doubling helpers": "x' = f15(x)\nf0(u) = u*u\n" + "".join(f"f{k + 1}(u) = f{k}(f{k}(u))\n" for k in range(15)),
}


def in_browser() -> None:
    with chromium() as browser, tempfile.TemporaryDirectory() as cache:
        for label, environment in (("First start", {"NUMBA_CACHE_DIR": cache}), ("Later start", {})):
            page, began = browser.new_page(viewport={"width": 1440, "height": 900}), time.perf_counter()
            with server(*LAPTOP, **environment) as (port, _):
                page.goto(f"http://127.0.0.1:{port}/")
                page.wait_for_selector("h1")
                shown = time.perf_counter() - began
                page.wait_for_selector("[data-plot] canvas", state="attached", timeout=120_000)
                print(f"{label}: page after {shown:.1f} s, plots after {time.perf_counter() - began:.1f} s")
            page.close()
        with server(*LAPTOP) as (port, _):
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(f"http://127.0.0.1:{port}/?model=liu&view=edit")
            page.wait_for_selector("body[data-status=ready]", timeout=120_000)
            page.fill("#source", page.input_value("#source").replace("u' = ", "u' = -0.01*u^2/(1 + v) + "))
            page.evaluate("addEventListener('click', () => window.clicked = performance.now(), true)")
            count = page.evaluate(FRAME)
            page.click("[data-action=apply]")
            page.wait_for_selector("body[data-status=ready]")
            wait = page.evaluate(f"performance.getEntriesByName('patchdash:frame')[{count}].startTime - clicked")
            print(f"Apply to plots, four states: {wait:.0f} ms")
            for outcome in ("stability", "long-run"):
                page.goto(f"http://127.0.0.1:{port}/?model=liu&view=map&map={outcome}&map.x=e1&map.y=e2")
                page.wait_for_selector("body[data-status=ready]", timeout=300_000)
                jobs = page.evaluate("performance.getEntriesByType('resource').filter(e => e.name.endsWith('api/job'))")
                first, last = (job["responseEnd"] - jobs[0]["startTime"] for job in (jobs[0], jobs[-1]))
                print(f"The page's {outcome} map: first picture {first / 1e3:.2f} s, fully refined {last / 1e3:.0f} s")


def strangers_models() -> None:
    library, process = Library(), psutil.Process()
    frame({"state": {}}, library)
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    for name, source in HOSTILE.items():
        began = time.perf_counter()
        reply = frame({"state": {"source": source}}, library)
        print(f"{name}: {time.perf_counter() - began:.2f} s under a 1 GB cap; {reply['errors'].get('source', 'drawn')}")
    for k in range(1, 1001):
        frame({"state": {"source": f"x' = x*(1 - x/{k}) - x*y\ny' = y*(x - 0.5)"}}, library)
        if k % 200 == 0:
            gc.collect()
            print(f"After {k} distinct models: {process.memory_info().rss >> 20} MB")
    for k in range(1, 11):
        began = time.perf_counter()
        frame({"state": {"source": f"{HUGE_MODEL}x0(0) = {k}"}}, library)
        print(f"Huge model {k}: {time.perf_counter() - began:.1f} s, {process.memory_info().rss >> 20} MB")


if __name__ == "__main__":
    in_browser()
    strangers_models()
