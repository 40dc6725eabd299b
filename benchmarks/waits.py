"""What a lone user waits for, beside the release: starting, the gallery, applying equations, and maps.

python benchmarks/waits.py [start] [gallery] [edit] [maps] [--ours]
python benchmarks/waits.py strangers     hostile and huge models, and the memory that they leave behind
"""

import gc
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import psutil
from common import HUGE_MODEL, LAPTOP, ROOT, chosen, chromium, cpu_seconds, family, server, versions

from patchdash.web.server.replies import frame
from patchdash.web.state.library import Library
from patchdash.web.views.gallery.shelf import folder as gallery_folder

LONGEST = 180_000
SCREEN = {"width": 1440, "height": 900}
JOBS = "performance.getEntriesByType('resource').filter(entry => entry.name.endsWith('api/job'))"
FRAME = "performance.getEntriesByName('patchdash:frame').length"
HOSTILE = {
    "9^9^9": "x' = 9^9^9",
    "(x+y+z)^500": "x' = (x+y+z)^500",
    "((x+y+z)^100)^100": "x' = 1 - ((x+y+z)^100)^100\ny' = x - y\nz' = x - z",
    "doubling helpers": "x' = f15(x)\nf0(u) = u*u\n" + "".join(f"f{k + 1}(u) = f{k}(f{k}(u))\n" for k in range(15)),
}


@contextmanager
def visiting(browser: Any, tree: Path, query: str = "") -> Iterator[tuple[Any, int]]:
    """A page that has settled on a new server, and that server's process id."""
    with server(*LAPTOP, tree=tree) as (port, process), closing(browser.new_page(viewport=SCREEN)) as page:
        page.set_default_timeout(LONGEST)
        page.goto(f"http://127.0.0.1:{port}/?{query}")
        page.wait_for_selector("body[data-status=ready]")
        yield page, process.pid


def go(page: Any, query: str) -> None:
    page.goto(f"{page.url.partition('?')[0]}?{query}")


def start(browser: Any, tree: Path) -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label, environment in (("A later start", {}), ("The very first start", {"NUMBA_CACHE_DIR": cache})):
            page, began = browser.new_page(viewport=SCREEN), time.perf_counter()
            with server(*LAPTOP, tree=tree, **environment) as (port, _):
                page.goto(f"http://127.0.0.1:{port}/")
                page.wait_for_selector("h1")
                shown = time.perf_counter() - began
                page.wait_for_selector("[data-plot] canvas", state="attached", timeout=LONGEST)
                print(f"  {label}: page after {shown:.1f} s, plots after {time.perf_counter() - began:.1f} s")
            page.close()


def gallery(browser: Any, tree: Path) -> None:
    shutil.rmtree(gallery_folder(), ignore_errors=True)
    for label in ("a new installation's", "a later server's") if tree == ROOT else ("a server's",):
        with visiting(browser, tree) as (page, _):
            began = time.perf_counter()
            go(page, "view=gallery")
            page.wait_for_selector(".card")
            page.wait_for_selector(".card:not(:has(svg))", state="detached", strict=False)
            drawn = time.perf_counter() - began
            page.wait_for_selector("body[data-status=ready]")
            took = time.perf_counter() - began
            print(f"  The gallery for {label} first visitor: every picture after {drawn:.1f} s, finished {took:.1f} s")


def edit(browser: Any, tree: Path) -> None:
    with visiting(browser, tree, "model=liu&view=edit") as (page, _):
        page.fill("#source", page.input_value("#source").replace("u' = ", "u' = -0.01*u^2/(1 + v) + "))
        page.evaluate("addEventListener('click', () => window.clicked = performance.now(), true)")
        count = page.evaluate(FRAME)
        page.click("[data-action=apply]")
        page.wait_for_selector("body[data-status=ready]")
        wait = page.evaluate(f"performance.getEntriesByName('patchdash:frame')[{count}].startTime - clicked")
        print(f"  Apply to plots, four states: {wait:.0f} ms")


def maps(browser: Any, tree: Path) -> None:
    with visiting(browser, tree, "model=liu") as (page, pid):
        for outcome in ("stability", "long-run"):
            used = cpu_seconds(family(pid))
            go(page, f"model=liu&view=map&map={outcome}&map.x=e1&map.y=e2")
            page.wait_for_selector("body[data-status=ready]")
            jobs = page.evaluate(JOBS)
            first, last = ((job["responseEnd"] - jobs[0]["startTime"]) / 1e3 for job in (jobs[0], jobs[-1]))
            cores = (cpu_seconds(family(pid)) - used) / last
            print(f"  The {outcome} map: first picture {first:.2f} s, fully refined {last:.1f} s, on {cores:.1f} cores")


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


def main() -> None:
    parts = {"start": start, "gallery": gallery, "edit": edit, "maps": maps}
    with chromium() as browser:
        for version, tree in versions():
            print(f"{version}:", flush=True)
            for name in chosen(*parts):
                parts[name](browser, tree)


if __name__ == "__main__":
    if "strangers" in sys.argv:
        strangers_models()
    else:
        main()
