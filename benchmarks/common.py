"""Timing, the release that we compare with, and servers on loopback that stop by themselves."""

import http.client
import io
import os
import shutil
import socket
import struct
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import orjson
import platformdirs
import psutil

RELEASE = "1c5846b"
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


def release() -> Path:
    """The release's files, out of git. They are kept, with their kernels, so only the first call takes a minute."""
    folder = platformdirs.user_cache_path("patchdash", appauthor=False, ensure_exists=True) / f"release-{RELEASE}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(unpacked, filter="data")
        unpacked.rename(folder)
    return folder


def environment_of(tree: Path) -> dict[str, str]:
    """The release keeps its kernels apart from ours."""
    return dict(os.environ) if tree == ROOT else {**os.environ, "NUMBA_CACHE_DIR": str(tree / "kernels")}


def versions() -> Iterator[tuple[str, Path]]:
    """The release and this checkout, each with its kernels compiled. `--ours` leaves the release out."""
    for name in ["ours"] if "--ours" in sys.argv else ["release", "ours"]:
        tree = ROOT if name == "ours" else release()
        command = [sys.executable, "-m", "patchdash.analysis.warm_up", "all"]
        subprocess.run(command, cwd=tree, env=environment_of(tree), check=True)
        yield name, tree


def chosen(*parts: str) -> list[str]:
    """The parts named on the command line, or else all."""
    return [part for part in parts if part in sys.argv[1:]] or list(parts)


def family(pid: int) -> list[psutil.Process]:
    return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]


def cpu_seconds(processes: list[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2])
    return total


@contextmanager
def server(*arguments: str, tree: Path = ROOT, **environment: str) -> Iterator[tuple[int, "subprocess.Popen[bytes]"]]:
    """Runs Python in `tree` with these arguments, in which PORT stands for a free port."""
    port = free_port()
    command = [sys.executable, *(argument.replace("PORT", str(port)) for argument in arguments)]
    process = subprocess.Popen(command, cwd=tree, env=environment_of(tree) | environment, stdout=subprocess.DEVNULL)
    try:
        wait_for(port)
        yield port, process
    finally:
        process.terminate()
        process.wait()


def frames_in(body: bytes) -> list[Any]:
    """The replies in a batch of small frames, without their curves."""
    contents_length, texts_length = struct.unpack_from("<II", body)
    texts, replies = zlib.decompress(body[8 + contents_length :][:texts_length]), []
    for _, length, _ in orjson.loads(body[8 : 8 + contents_length]):
        replies.append(orjson.loads(texts[:length]))
        texts = texts[length:]
    return replies


LAPTOP = ("-m", "patchdash", "serve", "--no-browser", "--port", "PORT")
CLASSROOM = ("-m", "gunicorn", "app:server", "--bind", "127.0.0.1:PORT", "--log-level", "warning")


@contextmanager
def delayed(port: int, seconds: float, heard: list[tuple[str, bytes]]) -> Iterator[int]:
    """A port that passes each request on to `port` this much later. Each path and reply is added to `heard`."""

    class Relay(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            time.sleep(seconds)
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            connection.request(self.command, self.path, body, dict(self.headers))
            reply = connection.getresponse()
            content = reply.read()
            connection.close()
            heard.append((self.path, content))
            head = "".join(f"{name}: {value}\r\n" for name, value in reply.getheaders() if name != "Connection")
            with suppress(OSError):  # the page has closed
                self.wfile.write(f"HTTP/1.0 {reply.status} \r\n{head}\r\n".encode() + content)

        do_GET = do_POST

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        yield relay.server_port
        relay.shutdown()


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
