import gzip
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numba.core.event
import pytest

from patchdash import load_model
from patchdash.analysis import warm_up
from patchdash.figures.traces import unpacked
from patchdash.numerics.compile.system import system_of
from patchdash.web.server import create_app, routes
from patchdash.web.server.live import frames


@pytest.fixture(scope="module")
def client():
    app, api = create_app("/class/")
    client = app.server.test_client()
    while client.post("/api/frame", json={"state": {}}).status_code == 503:
        pass
    yield client
    api.jobs.stop()


def test_a_proxy_may_keep_or_strip_the_prefix(client):
    assert [client.get(path).status_code for path in ("/class/healthz", "/healthz")] == [200, 200]
    assert all(path.startswith("/class/") for path in re.findall(r'(?:src|href)="([^"]+)"', client.get("/class/").text))


def test_the_policy_allows_no_foreign_or_evaluated_script(client):
    scripts = re.search("script-src ([^;]*)", client.get("/").headers["Content-Security-Policy"])[1].split()
    assert all(source == "'self'" or source.startswith("'sha256-") for source in scripts)


def test_files_are_compressed_and_cached(client):
    for path in re.findall(r'(?:src|href)="([^"]+\.js)"', client.get("/").text):
        response = client.get(path, headers={"Accept-Encoding": "gzip"})
        assert gzip.decompress(response.data) == client.get(path).data
        assert response.cache_control.max_age >= 31536000
    assert client.get("/files/x/../../pyproject.toml").status_code == 404


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"{", 400),
        (b"[]", 400),
        (b'{"state": {"p.K": 1}}', 400),
        (b'{"state": {}, "args": 1}', 400),
        (b'{"state": {}, "values": [1]}', 400),
        (b'{"state": {}, "keys": "p.K"}', 400),
        (b" " * 600_000, 413),
    ],
    ids=range(7),
)
def test_malformed_requests_are_refused_with_a_cause(client, body, status):
    response = client.post("/api/frame", data=body, content_type="application/json")
    assert response.status_code == status and response.json["failure"]


def test_no_traceback_reaches_a_visitor(client, monkeypatch):
    monkeypatch.setattr(frames, "frame", lambda *_: {}["secret"])
    response = client.post("/api/frame", json={"state": {"p.K": "1.2345"}})
    assert response.status_code == 500 and "secret" not in response.text and "Traceback" not in response.text


def test_ten_visitors_opening_one_new_model_at_once_are_all_served(client):
    source = "u' = u*(1 - u/K) - 1.37*u*v/(1 + u)\nv' = v*(1.37*u/(1 + u) - 0.61)\nK = 2"
    together = threading.Barrier(10)

    def visit(k):
        together.wait()
        body = {"state": {"source": source, "p.K": str(1 + k / 10)}, "visitor": str(k)}
        return client.application.test_client().post("/api/frame", json=body).json

    with ThreadPoolExecutor(10) as pool:
        replies = list(pool.map(visit, range(10)))
    for k, reply in enumerate(replies):
        assert not reply["failure"] and not reply["errors"] and float(reply["link"]["p.K"]) == 1 + k / 10
        assert unpacked(reply["sheet"]["figures"]["series"]["data"][0]["y"])[-1] == pytest.approx(0.61 / 0.76, rel=0.1)


def test_a_short_text_that_expands_is_drawn_elsewhere_and_displaces_no_model(client):
    state = {"model": "network", "net.patches": "24", "net.layout": "all-to-all", "t_end": "5"}
    usual = system_of(load_model("feng"))
    with mock.patch.object(frames, "frame", side_effect=AssertionError("drawn in the worker")):
        while (response := client.post("/api/frame", json={"state": state})).status_code == 503:
            pass
        moved = client.post("/api/live", json={"state": response.json["link"], "keys": ["p.K"], "values": ["3", "4"]})
    assert len(response.json["sheet"]["figures"]["series"]["data"]) == 48
    assert moved.mimetype == "application/octet-stream" and system_of(load_model("feng")) is usual


def test_the_page_is_told_when_a_solver_is_being_compiled(client):
    assert client.get("/api/status").json == {"wait": ""}
    with numba.core.event.trigger_event("numba:compile"):
        assert "Compiling" in client.get("/api/status").json["wait"]


def test_a_server_with_no_kernels_for_this_processor_says_that_it_is_compiling(monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(warm_up, "is_cached", lambda kernel: False)
    monkeypatch.setattr(routes, "start_helper", lambda: compiled.wait)
    monkeypatch.setattr(routes, "compile_plots_apart", lambda: None)
    app, api = create_app()
    monkeypatch.setattr(api.jobs, "start", lambda: None)
    first = app.server.test_client().post("/api/frame", json={"state": {}})
    compiled.set()
    assert first.status_code == 503 and "Compiling" in first.json["wait"]
    while (later := app.server.test_client().post("/api/frame", json={"state": {}})).status_code == 503:
        pass
    assert later.json["sheet"]["figures"]


def test_a_drag_gets_the_same_answers_with_and_without_the_shortcut(client):
    for body in (b'{"state": {"model": "feng"}, "keys": ["p.K"], "values": ["3"]}', b"{", b'{"state": {"v": 1}}'):
        kinds = ("application/json", "application/json; charset=utf-8")
        short, usual = (client.post("/class/api/live", data=body, content_type=kind) for kind in kinds)
        assert (short.status, short.content_type, short.data) == (usual.status, usual.content_type, usual.data)
        assert (short.headers["Cache-Control"], short.headers["X-Content-Type-Options"]) == ("no-store", "nosniff")


def test_a_login_added_to_the_server_guards_a_drag_too():
    server = create_app()[0].server
    server.before_request(lambda: ("Log in first.", 401))
    assert server.test_client().post("/api/live", json={"state": {}}).status_code == 401
