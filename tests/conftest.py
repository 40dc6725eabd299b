import os
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from patchdash.analysis.warm_up import warm_up

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile(
    "long", settings.get_profile("quick"), derandomize=False, max_examples=int(os.environ.get("EXAMPLES", 20_000))
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

ROOT = Path(__file__).parent.parent


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """When tests run side by side, those of the page share one worker, and so one browser and one server."""
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    threadpool_limits(1)
    warm_up()


class Servers:
    """Processes that listen on loopback."""

    def __init__(self):
        self.processes = {}

    @staticmethod
    def free_port():
        with socket.create_server(("127.0.0.1", 0)) as probe:
            return probe.getsockname()[1]

    def start(self, command, port, path="/healthz", cwd=ROOT, **environment):
        process = self.processes[port] = subprocess.Popen(command, cwd=cwd, env={**os.environ, **environment})
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while True:
            try:
                direct.open(f"http://127.0.0.1:{port}{path}", timeout=60).close()
                return f"http://127.0.0.1:{port}"
            except OSError:
                assert process.poll() is None, "the server stopped"
                time.sleep(0.1)

    def dashboard(self, *options, port=None):
        port = port or self.free_port()
        return self.start(
            [sys.executable, "-m", "patchdash", "serve", "--no-browser", "--port", str(port), *options], port
        )

    def stop(self, port):
        process = self.processes.pop(port)
        process.terminate()
        return process.wait(30)


def _servers():
    running = Servers()
    yield running
    for port in list(running.processes):
        running.stop(port)


servers = pytest.fixture(_servers, name="servers")
shared_servers = pytest.fixture(_servers, name="shared_servers", scope="session")
