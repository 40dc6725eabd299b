"""Redraws a second during a mouse drag in headless Chromium, beside plain Dash wiring."""

import asyncio
import itertools
import shutil
import sys
import time
from typing import Any

from common import LAPTOP, QUIET_BROWSER, delayed, server
from playwright.async_api import async_playwright

CASES = [
    ("model=feng&preset=fig3", "K"),
    ("model=liu&preset=fig3.1b", "K1"),
    ("model=apima&preset=anti-phase-cycle", "tau"),
    ("model=ring", "K"),
]
SECONDS = 5.0
FRAMES = "performance.getEntriesByName('patchdash:frame').map(mark => mark.startTime)"


async def drag(page: Any, slider: Any, start: float) -> tuple[float, float, float]:
    """Redraws a second, the longest gap between two, and the wait for the last one after release (both in ms)."""
    await slider.scroll_into_view_if_needed()
    box, session = await slider.bounding_box(), await page.context.new_cdp_session(page)
    x, y = box["x"] + 7 + start * (box["width"] - 14), box["y"] + box["height"] / 2

    def mouse(kind: str, elapsed: float) -> "asyncio.Task[Any]":
        at = x + 0.2 * box["width"] * (1 - abs(1 - elapsed % 2))
        event = {"type": kind, "x": at, "y": y, "button": "left", "buttons": 1, "force": 0.5, "clickCount": 1}
        return asyncio.create_task(session.send("Input.dispatchMouseEvent", event))

    await page.evaluate("addEventListener('pointerup', () => window.released = performance.now(), true)")
    await page.mouse.move(x, y)
    await mouse("mousePressed", 0)
    first, began, moves = await page.evaluate("performance.now()"), time.perf_counter(), []
    while (elapsed := time.perf_counter() - began) < SECONDS:  # like a real mouse, this waits for no answer
        moves.append(mouse("mouseMoved", elapsed))
        await asyncio.sleep(1 / 60)
    await asyncio.gather(*moves, mouse("mouseReleased", elapsed))
    await asyncio.sleep(4)
    released, frames = await page.evaluate("window.released"), await page.evaluate(FRAMES)
    during = [first, *(frame for frame in frames if first < frame <= released), released]
    gap = max(after - before for before, after in itertools.pairwise(during))
    return 1e3 * (len(during) - 2) / (released - first), gap, frames[-1] - released


def report(name: str, figures: tuple[float, float, float]) -> None:
    print("{:62} {:5.1f} redraws/s, longest gap {:4.0f} ms, final {:4.0f} ms after release".format(name, *figures))


async def main() -> None:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
        with server(*LAPTOP) as (port, _):
            for query, parameter, delay in [*((*case, 0) for case in CASES), (*CASES[0], 150)]:
                page = await browser.new_page(viewport={"width": 1440, "height": 900})
                with delayed(port, delay / 1000) as reachable:
                    await page.goto(f"http://127.0.0.1:{reachable}/?{query}")
                    await page.wait_for_selector("body[data-status=ready]", timeout=120_000)
                    await asyncio.sleep(2)
                    slider = page.locator(f'[data-parameter="{parameter}"] [type=range]')
                    figures = await drag(page, slider, int(await slider.input_value()) / 400)
                    report(query + f", {delay} ms away" * bool(delay), figures)
                    await page.close()
        with server(__file__, "PORT") as (port, _):
            page = await browser.new_page(viewport={"width": 1440, "height": 900})
            await page.goto(f"http://127.0.0.1:{port}/")
            await asyncio.sleep(8)
            report(
                "plain Dash: slider, callback, figures (feng fig3)",
                await drag(page, page.locator(".dash-slider-track"), 0.32),
            )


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
    plain_dash(int(sys.argv[1])) if sys.argv[1:] else asyncio.run(main())
