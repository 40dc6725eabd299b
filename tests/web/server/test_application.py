import gzip
import re
import threading

import orjson
import pytest

from patchdash.web.server import create_app, job_runner
from patchdash.web.server import routes as api_module
from patchdash.web.server.job_runner import BusyError, JobRunner
from patchdash.web.server.pacing import Pacing
from patchdash.web.state.library import Library

DOWNLOAD = {"name": "download", "state": {}, "args": {"file": "equilibria.csv"}}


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
        (b" " * 600_000, 413),
    ],
    ids=range(5),
)
def test_malformed_requests_are_refused_with_a_cause(client, body, status):
    response = client.post("/api/frame", data=body, content_type="application/json")
    assert response.status_code == status and response.json["failure"]


def test_no_traceback_reaches_a_visitor(client, monkeypatch):
    monkeypatch.setattr(api_module, "frame", lambda *_: {}["secret"])
    response = client.post("/api/frame", json={"state": {}})
    assert response.status_code == 500 and "secret" not in response.text and "Traceback" not in response.text


@pytest.mark.parametrize(
    "bulky",
    [
        {"source": "x' = 1 - x\n" + "# a remark\n" * 2000},
        {"model": "network", "net.patches": "24", "net.layout": "all-to-all"},
    ],
    ids=["text", "terms"],
)
def test_a_shared_server_draws_a_bulky_model_elsewhere_and_alike(client, monkeypatch, bulky):
    monkeypatch.setattr(Pacing, "crowded", False)
    alone = client.post("/api/frame", json={"state": bulky}).json
    drawn_here = []
    monkeypatch.setattr(Pacing, "crowded", True)
    monkeypatch.setattr(api_module, "frame", lambda body, _: drawn_here.append(body["state"]) or {"exhausted": False})
    assert client.post("/api/frame", json={"state": bulky}).json == alone and alone["sheet"]["figures"]
    client.post("/api/frame", json={"state": {"model": "ring"}})
    assert drawn_here == [{"model": "ring"}]


def test_a_job_past_its_time_is_killed_and_the_next_one_runs():
    runner = JobRunner(Library(), seconds=0.01)
    assert "more than" in orjson.loads(runner.run(DOWNLOAD))["failure"]
    runner._seconds = 120
    assert "E3" in orjson.loads(runner.run(DOWNLOAD))["sheet"]["data"]["file"]["text"]
    runner.stop()


def test_a_full_queue_refuses_at_once(monkeypatch):
    monkeypatch.setattr(job_runner, "WAITING_JOBS", 0)
    runner, entered, release = JobRunner(Library()), threading.Event(), threading.Event()
    monkeypatch.setattr(runner, "_running", lambda: None)
    monkeypatch.setattr(runner, "_exchange", lambda *_: entered.set() or release.wait())
    threading.Thread(target=runner.run, args=(DOWNLOAD,)).start()
    entered.wait()
    with pytest.raises(BusyError):
        runner.run(DOWNLOAD)
    release.set()


def test_costly_frames_rest_only_on_a_shared_server():
    pacing = Pacing()
    assert pacing.rest(0.02, hit_limit=True) == 0
    with pacing.turn(), pacing.turn():
        pass
    assert pacing.rest(0.02, hit_limit=True) > 0.2 and pacing.rest(0.02, hit_limit=False) == 0
