import re
import shutil
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]


def test_plots_redraw_during_a_drag_in_order_and_end_on_the_final_value(dashboard):
    move = dashboard.open().grab("K")
    for share in (0.55, 0.65, 0.75, 0.85):
        move(share)
        value = dashboard.field("p.K").input_value()
        dashboard.page.wait_for_function(
            "v => performance.getEntriesByName('patchdash:frame').at(-1).detail['p.K'] === v", arg=value
        )
        expect(dashboard.page.locator(".equilibria tbody tr").nth(1)).to_contain_text(value)
        expect(dashboard.page.locator("[data-plot=series] canvas")).to_be_visible()
    drawn = [float(frame["p.K"]) for frame in dashboard.release().frames]
    assert drawn == sorted(drawn) and drawn[-1] == float(value) == float(dashboard.link["p.K"])


def test_a_held_request_builds_no_backlog_and_a_lost_one_is_repeated(dashboard):
    page, held = dashboard.open().page, []
    page.context.route(re.compile("/api/(frame|live)$"), lambda route: held.append(route))
    dashboard.grab("K")(0.9, steps=15)
    page.mouse.up()
    page.wait_for_timeout(300)
    assert len(held) == 1
    held[0].abort()
    expect(page.locator("#notices")).to_contain_text("not answering")
    page.context.unroute(re.compile("/api/(frame|live)$"))
    assert dashboard.settle().link["p.K"] == dashboard.field("p.K").input_value() != "2.7"
    expect(page.locator("#notices")).to_be_empty()


def test_the_page_outlives_a_server_restart(dashboard, servers):
    port = servers.free_port()
    dashboard.open("p.r=0.9", servers.dashboard(port=port))
    servers.stop(port)
    dashboard.field("p.K").fill("3.5")
    expect(dashboard.page.locator("#notices")).to_contain_text("not answering")
    servers.dashboard(port=port)
    assert dashboard.settle().frames[-1].items() >= {"p.K": "3.5", "p.r": "0.9"}.items()


def test_play_buttons(dashboard):
    page = dashboard.open().page
    page.get_by_role("button", name="Sweep K").click()
    page.wait_for_function("() => performance.getEntriesByName('patchdash:frame').length > 5")
    assert dashboard.press("Sweep K").link["p.K"] == dashboard.field("p.K").input_value() != "2.7"
    dashboard.press("Play the orbit")
    expect(page.locator(".cursors .spot")).to_have_count(2)
    expect(page.locator("#patch-picture path")).to_have_count(4)
    expect(page.locator("#patch-picture")).not_to_have_text(page.locator("#patch-picture").text_content())


def test_first_plots_do_not_wait_for_plotly(dashboard):
    dashboard.page.route("**/plotly.min.js", lambda route: route.abort())
    dashboard.page.goto(dashboard.address)
    for name in ("series", "portrait", "spectrum"):
        expect(dashboard.page.locator(f"[data-plot={name}] canvas")).to_be_visible()


def test_embedding_shows_only_what_was_chosen(dashboard, servers, tmp_path):
    source = f"{dashboard.address}/?model=feng&embed=1&sliders=K,m&plots=series,portrait"
    (tmp_path / "index.html").write_text(f'<iframe src="{source}" width="760" height="420"></iframe>')
    port = servers.free_port()
    dashboard.page.goto(
        servers.start([sys.executable, "-m", "http.server", "-b", "127.0.0.1", str(port)], port, "/", tmp_path)
    )
    frame = dashboard.page.frame_locator("iframe")
    expect(frame.locator("[data-parameter]:visible")).to_have_count(2)
    expect(frame.locator('[data-parameter="m"]')).to_be_in_viewport(ratio=1)
    expect(frame.locator(".plot:visible")).to_have_count(2)
    expect(frame.locator(".top")).to_be_hidden()
    assert frame.locator("main").evaluate("main => main.scrollHeight <= main.clientHeight")


@pytest.mark.skipif(not shutil.which("nginx") or sys.platform == "win32", reason="needs nginx")
def test_two_replicas_behind_nginx_survive_losing_one_mid_drag(dashboard, servers, tmp_path):
    one, two, front = (servers.free_port() for _ in range(3))
    for port in (one, two):
        command = [sys.executable, "-m", "gunicorn", "app:server", "--bind", f"127.0.0.1:{port}"]
        servers.start(command, port, PATCHDASH_PREFIX="/class/", WEB_CONCURRENCY="1")
    site = (ROOT / "deploy/nginx.conf").read_text().replace("listen 80", f"listen 127.0.0.1:{front}")
    site = site.replace("patchdash:8050", "both").replace("resolver ", "# ")  # tests/deploy/ covers the look-up
    site += f"upstream both {{ server 127.0.0.1:{one}; server 127.0.0.1:{two}; }}"
    folders = "".join(
        f"{kind}_temp_path {tmp_path}/{kind};" for kind in ("client_body", "fastcgi", "uwsgi", "scgi", "proxy")
    )
    http = f"access_log off; proxy_max_temp_file_size 0; {folders} {site}"
    (tmp_path / "nginx.conf").write_text(f"daemon off; pid {tmp_path}/pid; events {{}} http {{ {http} }}")
    address = servers.start(["nginx", "-e", "stderr", "-c", str(tmp_path / "nginx.conf")], front, "/class/healthz")
    move = dashboard.open("model=feng", f"{address}/class").grab("K")
    move(0.6)
    servers.processes[one].terminate()
    move(0.9, steps=20)
    assert dashboard.release().frames[-1]["p.K"] == dashboard.field("p.K").input_value()
    assert servers.processes[one].wait(30) == 0
    assert all(url.startswith(f"{address}/class/") for url in dashboard.requests)


def test_script_units(dashboard):
    results = dashboard.open().page.evaluate("""async () => {
        const base = document.querySelector('link[href$="js/main.js"]').href;
        const load = name => import(new URL(`${name}.js`, base));
        const [axes, link, scale] = await Promise.all(['axes', 'link', 'scale'].map(load));
        const state = {model: 'custom', 'p.K': '1e+3', source: "x' = a + b & #%"};
        const slider = {low: 0.001, high: 30, log: true, zero: true};
        return {
            ticks: axes.ticks({range: [-0.05, 1.05]}, 300, 50).map(tick => tick.text),
            held: [axes.heldRange([0, 4], [1, 2]), axes.heldRange([0, 4], [1, 8])],
            link: link.fromAddress(new URL(link.toAddress(state), location.href)),
            ends: [0, 6, 400].map(position => scale.valueAt(slider, position)),
            back: Math.round(scale.positionOf(slider, scale.valueAt(slider, 200))),
        };
    }""")
    assert results == {
        "ticks": ["0", "0.2", "0.4", "0.6", "0.8", "1"],
        "held": [[0, 4], [0, 10]],
        "link": {"model": "custom", "p.K": "1e+3", "source": "x' = a + b & #%"},
        "ends": [0, 0.001, 30],
        "back": 200,
    }


def test_an_embedded_page_says_why_a_run_ended(dashboard):
    page = dashboard.open("model=apima-difference&preset=fig7&embed=1&plots=series").page
    expect(page.locator(".headline.warning")).to_be_in_viewport(ratio=1)
    assert page.locator(".panel.series").bounding_box()["width"] > 0.9 * page.viewport_size["width"]
