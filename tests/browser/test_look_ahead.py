"""The frames that a drag fetches ahead, keeps and shows."""

import re

import numpy as np
import pytest

IMPORT = "name => import(new URL(`${name}.js`, document.querySelector('link[href$=\"js/main.js\"]').href))"
# A finger, a network and a server on a clock of their own, so the outcome does not depend on this machine.
SIMULATION = """async ([delay, cost, speed]) => {
    const {LookAhead} = await (IMPORT)('live/look-ahead');
    const [planner, cache, lags] = [new LookAhead(400), new Set(), []];
    const fingerAt = time => Math.round(Math.floor(speed * time / 1000 / 1.45) * 1.45);  // a mouse moves by pixels
    let [flight, shown, finger] = [null, 0, 0];
    for (let time = 0; time < 380000 / speed; time++) {
        if (time % 17 === 0) {
            planner.moved(finger = fingerAt(time), time);
            const nearest = Math.max(...[...cache].filter(position => position <= finger));
            if (nearest > shown) lags.push([time, 1000 * (finger - (shown = nearest)) / speed]);
        }
        if (flight && time >= flight.due) {
            flight.got.forEach(position => cache.add(position));
            planner.answered(flight.asked, flight.got.length, time - flight.sent);
            flight = null;
        } else if (flight || time % 17) continue;
        const asked = planner.plan(finger, time, position => cache.has(position));
        const got = asked.slice(0, Math.ceil(100 / cost));
        if (got.length) flight = {sent: time, due: time + delay + cost * got.length, asked: asked.length, got};
    }
    const underWay = lags.filter(([time]) => time > 700);
    return {
        rate: underWay.length / (380 / speed - 0.7),
        lag: Math.max(...underWay.map(([, lag]) => lag)),
        fetchedPerShown: cache.size / lags.length,
    };
}""".replace("IMPORT", IMPORT)


def test_a_steady_drag_is_followed_closely_with_few_wasted_guesses(dashboard):
    page = dashboard.open().page
    cases = [
        (3, 4, 100, 50),
        (3, 4, 250, 50),
        (150, 4, 100, 30),
        (150, 8, 100, 30),
        (150, 4, 250, 30),
        (3, 50, 100, 10),
    ]
    for delay, cost, speed, least_rate in cases:
        outcome = page.evaluate(SIMULATION, [delay, cost, speed])
        assert outcome["rate"] > least_rate and outcome["lag"] < 100 and outcome["fetchedPerShown"] < 2, outcome

    held = page.evaluate(f"""async () => {{
        const cache = new (await ({IMPORT})('live/frame-cache')).FrameCache(1000);
        const frame = {{text: new Uint8Array(60), curves: new Uint8Array(40)}};
        for (let k = 0; k < 50; k++) cache.put(`track ${{k >> 4}}`, String(k), frame);
        return [cache.bytes, Boolean(cache.get('track 0', '0')), Boolean(cache.get('track 3', '49'))];
    }}""")
    assert held == [1000, False, True]


def test_frames_once_fetched_need_no_network_and_at_rest_every_digit_returns(dashboard):
    page, move, values = dashboard.open().page, dashboard.grab("K"), {}

    def shows(value):
        page.wait_for_function(
            "v => performance.getEntriesByName('patchdash:frame').at(-1).detail['p.K'] === v", arg=value
        )
        assert value in page.locator(".equilibria tbody tr").nth(1).inner_text()

    for share in (0.6, 0.7, 0.8):
        move(share, steps=1)
        values[share] = dashboard.field("p.K").input_value()
        shows(values[share])
    page.context.route(re.compile("/api/live$"), lambda route: route.abort())
    for share in (0.7, 0.6):
        move(share, steps=1)
        shows(values[share])
    page.context.unroute(re.compile("/api/live$"))

    exact = dashboard.release().plot("series")
    assert exact == dashboard.open(page.url.partition("?")[2]).plot("series")
    small = page.evaluate(
        f"""async state => {{
            const [{{readBatch, expand}}, {{post}}] = await Promise.all(['live/packing', 'post'].map({IMPORT}));
            const {{bytes}} = await post('api/live', {{state}}, 60000);
            const {{x, y}} = expand((await readBatch(bytes)).get(0)).sheet.figures.series.data[0];
            return [[...x.values], [...y.values]];
        }}""",
        dashboard.link,
    )
    trace, height = exact["traces"][0], exact["y"][1] - exact["y"][0]
    assert np.interp(small[0], trace["x"], trace["y"]) == pytest.approx(small[1], abs=0.02 * height)
