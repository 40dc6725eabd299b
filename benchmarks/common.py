"""Timing, and servers on loopback that stop by themselves."""

import http.client
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
HUGE_MODEL = "".join(f"x{k}' = {'+'.join(f'x{j}*x{k}' for j in range(70))}\n" for k in range(150))


def best(function: Callable[[], Any], repeats: int = 7) -> tuple[float, Any]:
    """The shortest time in milliseconds, after one call to warm up, and the result."""
    result, times = function(), []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return 1e3 * min(times), result


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def wait_for(port: int, path: str = "/healthz", seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=5)
            connection.request("GET", path)
            if connection.getresponse().status == 200:
                return
        except OSError:
            pass
        time.sleep(0.03)
    raise TimeoutError(f"nothing answers on port {port}")


@contextmanager
def server(*arguments: str, **environment: str) -> Iterator[tuple[int, "subprocess.Popen[bytes]"]]:
    """Runs Python with these arguments, in which PORT stands for a free port."""
    port = free_port()
    command = [sys.executable, *(argument.replace("PORT", str(port)) for argument in arguments)]
    process = subprocess.Popen(command, cwd=ROOT, env={**os.environ, **environment}, stdout=subprocess.DEVNULL)
    try:
        wait_for(port)
        yield port, process
    finally:
        process.terminate()
        process.wait()


LAPTOP = ("-m", "patchdash", "serve", "--no-browser", "--port", "PORT")
CLASSROOM = ("-m", "gunicorn", "app:server", "--bind", "127.0.0.1:PORT", "--log-level", "warning")


@contextmanager
def delayed(port: int, seconds: float) -> Iterator[int]:
    """A port that passes each request on to `port` this much later."""

    class Relay(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            time.sleep(seconds)
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            connection.request(self.command, self.path, body, dict(self.headers))
            reply = connection.getresponse()
            head = "".join(f"{name}: {value}\r\n" for name, value in reply.getheaders())
            self.wfile.write(f"HTTP/1.0 {reply.status} \r\n{head}\r\n".encode() + reply.read())

        do_GET = do_POST

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        yield relay.server_port if seconds else port
        relay.shutdown()


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
