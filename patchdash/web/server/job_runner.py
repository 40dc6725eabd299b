"""Run slow work in a separate process of the lowest priority.

It then uses only the time that live frames leave over, shares no interpreter lock with them, and can be killed.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ..state.library import Library
from ..state.limits import JOB_SECONDS, WAITING_JOBS
from .replies import encode, job

_log = logging.getLogger(__name__)
_TURN_SECONDS = 3.0  # how long a job waits for its turn before the page is told to ask again


class BusyError(Exception):
    """Too many jobs are waiting."""


class JobRunner:
    def __init__(self, library: Library, seconds: float = JOB_SECONDS) -> None:
        self._library, self._seconds = library, seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._places = threading.BoundedSemaphore(1 + WAITING_JOBS)
        self._turn = threading.Lock()

    def start(self) -> None:
        with self._turn:
            self._running()

    def _running(self) -> "subprocess.Popen[bytes]":
        """The process ends by itself when its input closes, so it never outlives the server."""
        if self._process is None or self._process.poll() is not None:
            self.stop()
            paths = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(self._library.folder or "")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
                creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
            )
        return self._process

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.communicate()

    def run(self, request: Mapping[str, Any]) -> bytes:
        if not self._places.acquire(blocking=False):
            raise BusyError
        try:
            if not self._turn.acquire(timeout=_TURN_SECONDS):
                raise BusyError
            try:
                return self._exchange(self._running(), request)
            finally:
                self._turn.release()
        finally:
            self._places.release()

    def _exchange(self, process: "subprocess.Popen[bytes]", request: Mapping[str, Any]) -> bytes:
        assert process.stdin is not None and process.stdout is not None
        timer = threading.Timer(self._seconds, process.kill)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(dict(request), process.stdin)
            process.stdin.flush()
            return bytes(pickle.load(process.stdout))
        except (EOFError, OSError, pickle.UnpicklingError):
            process.kill()
            process.wait()
            return encode({"failure": f"This needs more than the {self._seconds:g} s that the server gives one job."})
        finally:
            timer.cancel()


def _serve_jobs() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, whose end closes our input
    if sys.platform != "win32":
        os.nice(19)
    threadpool_limits(1)
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    library = Library(Path(sys.argv[1]) if sys.argv[1] else None)
    while requests.peek(1):  # type: ignore[union-attr]
        try:
            reply = encode(job(pickle.load(requests), library))
        except Exception:
            _log.exception("A job failed")
            reply = encode({"failure": "The server could not compute this. The fault is in its log."})
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except BrokenPipeError:
            return


if __name__ == "__main__":
    _serve_jobs()
