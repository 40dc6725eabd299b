"""Redraws a second during a one-way mouse drag in headless Chromium, beside the release and plain Dash wiring.

python benchmarks/drag.py [near] [far] [diagram] [dash] [--ours]
"""

import asyncio
import bisect
import os
import shutil
import statistics
import sys
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from common import LAPTOP, QUIET_BROWSER, chosen, cpu_seconds, delayed, family, frames_in, server, versions
from playwright.async_api import async_playwright
from visitor import Visitor

CASES = [
    ("model=feng&preset=fig3", "K"),
    ("model=liu&preset=fig3.1b", "K1"),
    ("model=apima&preset=anti-phase-cycle", "tau"),
]
DIAGRAM = ("model=feng&preset=fig3&view=bifurcation&bif.x=K", "m")
SECONDS, UNDER_WAY = 3.5, 1.0
NETWORK_DELAY = 0.15
WATCH = """() => {
    window.moves = [];
    const note = ({target}) => moves.push([performance.now(), Number(target.ariaValueText)]);
    addEventListener('input', note);
}"""
FRAMES = "performance.getEntriesByName('patchdash:frame').map(mark => [mark.startTime, mark.detail])"


@dataclass
class Drag:
    shown: int
    per_second: float
    trailing: float  # the median time, in ms, from the finger's reaching a value to that value's frame


async def drag(page: Any, slider: Any, key: str, start: float, end: float) -> Drag:
    """Moves the mouse 60 times a second, from one share of the slider to a higher one."""
    await slider.scroll_into_view_if_needed()
    box, session = await slider.bounding_box(), await page.context.new_cdp_session(page)

    def mouse(kind: str, progress: float) -> "asyncio.Task[Any]":
        x = box["x"] + 7 + (start + progress * (end - start)) * (box["width"] - 14)
        place = {"x": x, "y": box["y"] + box["height"] / 2}
        event = {"type": kind, **place, "button": "left", "buttons": 1, "force": 0.5, "clickCount": 1}
        return asyncio.create_task(session.send("Input.dispatchMouseEvent", event))

    await page.evaluate(WATCH)
    await mouse("mousePressed", 0)
    first, began, sent = await page.evaluate("performance.now()"), time.perf_counter(), []
    for step in range(1, int(60 * SECONDS) + 1):  # like a real mouse, this waits for no answer
        await asyncio.sleep(began + step / 60 - time.perf_counter())
        sent.append(mouse("mouseMoved", step / 60 / SECONDS))
    await asyncio.gather(*sent)
    last, moves, frames = await page.evaluate(f"[performance.now(), moves, {FRAMES}]")
    during = [(at, link) for at, link in frames if first < at <= last]
    reached, lags = [value for _, value in moves], []
    for at, link in during:
        if link and at > first + 1e3 * UNDER_WAY:
            lags.append(at - moves[bisect.bisect_left(reached, float(link[key]))][0])
    return Drag(len(during), 1e3 * len(during) / (last - first), statistics.median(lags or [float("nan")]))


async def opened(browser: Any, port: int, query: str) -> Any:
    page = await browser.new_page(viewport={"width": 1440, "height": 900})
    await page.goto(f"http://127.0.0.1:{port}/?{query}")
    await page.wait_for_selector("body[data-status=ready]", timeout=180_000)
    return page


async def measure(page: Any, name: str, parameter: str, server_pid: int) -> Drag:
    servers = family(server_pid)
    browsers = [process for process in family(os.getpid()) if "chrom" in process.name()]
    before = cpu_seconds(servers), cpu_seconds(browsers)
    slider = page.locator(f'[data-parameter="{parameter}"] [type=range]')
    result = await drag(page, slider, f"p.{parameter}", 0.1, 0.9)
    each = 1e3 / max(result.shown, 1)
    in_server, in_page = each * (cpu_seconds(servers) - before[0]), each * (cpu_seconds(browsers) - before[1])
    print(
        f"{name:58} {result.per_second:4.1f} redraws/s, trailing by {result.trailing:3.0f} ms; CPU ms a redraw: "
        f"server {in_server:.1f}, page {in_page:.1f}",
        flush=True,
    )
    await page.close()
    return result


async def far_away(browser: Any, port: int, name: str, query: str, parameter: str, server_pid: int) -> None:
    heard: list[tuple[str, bytes]] = []
    with delayed(port, NETWORK_DELAY, heard) as far_port:
        page = await opened(browser, far_port, query)
        heard.clear()
        result = await measure(page, f"{name}, 150 ms away", parameter, server_pid)
    counts = [len(frames_in(body)) if path.endswith("live") else 1 for path, body in heard]
    kilobytes = sum(len(body) for _, body in heard) / 1e3
    print(f"{'':58} {kilobytes / sum(counts):.1f} kB a value computed, {kilobytes / result.shown:.1f} a value shown")


async def main() -> None:
    parts = chosen("near", "far", "diagram", "dash")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
        for version, tree in versions():
            for part in [part for part in parts if part != "dash"]:
                with server(*LAPTOP, tree=tree) as (port, process):  # a new one, whose caches are empty
                    for query, parameter in [DIAGRAM] if part == "diagram" else CASES:
                        name = f"{version}: {query.removeprefix('model=')}"
                        if part == "far":
                            await far_away(browser, port, name, query, parameter, process.pid)
                        else:
                            await measure(await opened(browser, port, query), name, parameter, process.pid)
                    if part == "diagram":
                        print(f"{'':58} the diagram is in {branches_in_frames(port)} of these frames")
        if "dash" in parts:
            with server(__file__, "--serve-dash", "PORT") as (port, _):
                page = await browser.new_page(viewport={"width": 1440, "height": 900})
                await page.goto(f"http://127.0.0.1:{port}/")
                await page.wait_for_function(f"{FRAMES}.length > 0", timeout=60_000)
                result = await drag(page, page.locator(".dash-slider-track"), "", 0.32, 0.9)
                print(f"{'plain Dash: slider, callback, figures (feng)':58} {result.per_second:4.1f} redraws/s")


def branches_in_frames(port: int) -> str:
    """Asks for frames as a drag does, and looks at whether they hold the diagram's branches."""
    visitor = Visitor(port, dict(parse_qsl(DIAGRAM[0])), f"p.{DIAGRAM[1]}")
    drawn = [bool(visitor.change(live=True)["sheet"]["figures"]["diagram"]["data"]) for _ in range(10)]
    return f"{10 * sum(drawn)}%"


def plain_dash(port: int) -> None:
    """The usual wiring, with the same solvers behind it."""
    import plotly.graph_objects as go
    import waitress
    from dash import Dash, Input, Output, dcc, html

    import patchdash

    model, app, names = (
        patchdash.load_model("feng"),
        Dash(__name__, health_endpoint="healthz"),
        ("series", "portrait", "spectrum"),
    )
    slider = dcc.Slider(0.2, 8, 0.01, value=2.7, marks=None, updatemode="drag", id="K")
    app.layout = html.Div(
        [html.Div(slider, style={"width": 340}), *(dcc.Graph(id=n, style={"height": 270}) for n in names)]
    )

    @app.callback([Output(name, "figure") for name in names], Input("K", "value"))
    def draw(capacity: float) -> list[go.Figure]:
        run, roots = (
            patchdash.simulate(model, {"K": capacity}),
            patchdash.find_equilibria(model, {"K": capacity})[-1].eigenvalues,
        )
        return [
            go.Figure([go.Scatter(x=run.t[::2], y=column[::2]) for column in run.values.T]),
            go.Figure([go.Scatter(x=run.values[::2, k], y=run.values[::2, k + 1]) for k in (0, 2)]),
            go.Figure(go.Scatter(x=roots.real, y=roots.imag, mode="markers")),
        ]

    app.clientside_callback("() => { performance.mark('patchdash:frame'); }", Input("series", "figure"))
    waitress.serve(app.server, host="127.0.0.1", port=port, threads=16)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve-dash"]:
        plain_dash(int(sys.argv[2]))
    else:
        asyncio.run(main())
