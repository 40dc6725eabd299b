"""The routes behind the page. They are its private protocol, not a public interface."""

import gc
import gzip
import logging
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from ...analysis.warm_up import (
    compile_plots_apart,
    is_cold,
    is_compiling,
    start_helper,
    warm_up_first_view,
    warm_up_plots,
)
from ...numerics.compile.deferred import deferring
from ...numerics.processes import cpu_quota
from ..state.library import Library
from ..state.limits import BULKY_IDLE_SECONDS, MAX_BODY_BYTES, WAITING_BULKY_JOBS
from .bulk import Bulk
from .encoding import INTERNAL_FAULT, encode
from .jobs.runner import BusyError, CompilingError, JobRunner
from .live.frames import Frames
from .replies import frame
from .request_body import only, read_body, visitor_of
from .shortcut import add_shortcut

_log = logging.getLogger(__name__)
_COMPILING = "Compiling the solvers. This happens once, and takes some seconds."
_BUSY = "The server is busy with other long computations; this one is waiting."
_JSON, _BINARY = "application/json", "application/octet-stream"
_UNCACHED = {"Cache-Control": "no-store"}
_SWITCH_SECONDS = 0.001  # a frame that leaves a kernel waits this long for a slow one that is running Python
_ALLOCATIONS_PER_COLLECTION = 20_000  # a frame makes thousands of lists, none of them in a cycle
_START_SECONDS = 0.25  # how long a request waits for the warm-up before the page is told why
_JOBS_SHARE_OF_THREADS = 0.8

# What each route's reply depends on. All else is left out, so that equal inputs make equal requests.
_FRAME_INPUTS = ("state", "live", "moving", "have", "playing", "transition")
_LIVE_INPUTS = ("state", "keys", "values", "have", "playing")
_JOB_INPUTS = ("name", "state", "args")


def _reply(body: bytes, status: int = 200, kind: str = _JSON) -> Response:
    return Response(body, status, _UNCACHED, content_type=kind)


def _data() -> bytes:
    if not request.is_json:  # another site's form cannot send this type, so it cannot set a local server to work
        abort(415, "The request must be JSON.")
    return request.get_data()


class Api:
    """The server's working parts, which `create_app` leaves in `server.extensions["patchdash"]`."""

    def __init__(self, server: Flask, library: Library) -> None:
        self._library = library
        self.jobs, self._bulky_jobs = JobRunner(library), JobRunner(library)
        self._bulky_jobs.places, self._bulky_jobs.idle_seconds = WAITING_BULKY_JOBS, BULKY_IDLE_SECONDS
        self.jobs.under_quota = self._bulky_jobs.under_quota = cpu_quota() is not None
        self.frames = Frames(library, [self.jobs, self._bulky_jobs])
        self._bulk = Bulk(library, self.frames.turns)
        self._ready, self._started = threading.Event(), threading.Lock()
        server.extensions["patchdash"] = self
        server.config["MAX_CONTENT_LENGTH"] = MAX_BODY_BYTES
        server.add_url_rule("/api/frame", "frame", self._frame, methods=["POST"])
        server.add_url_rule("/api/live", "live", self._live, methods=["POST"])
        server.add_url_rule("/api/job", "job", self._job, methods=["POST"])
        server.add_url_rule("/api/status", "status", self._status)
        server.register_error_handler(Exception, _error)

    def take_shortcut(self, server: Flask) -> None:
        """Call this once `server` has all of our own hooks."""
        add_shortcut(server, "/api/live", self._live_answer, _error, _UNCACHED | {"X-Content-Type-Options": "nosniff"})

    def use_threads(self, count: int) -> None:
        """Say how many threads the web server has. With more, a whole class can wait in the jobs' fair queue."""
        self.jobs.places = max(1, int(_JOBS_SHARE_OF_THREADS * count) - WAITING_BULKY_JOBS)

    def warm_up(self, wait_for_helper: Callable[[], object] | None = None) -> None:
        """Begin compiling in the background, so that the page can show meanwhile."""
        if self._started.acquire(blocking=False):
            threading.Thread(target=self._warm_up, args=(wait_for_helper,), daemon=True).start()

    def wait_until_warm(self) -> None:
        """Return once the first view can be drawn."""
        self._ready.wait()

    def _warm_up(self, wait_for_helper: Callable[[], object] | None) -> None:
        gc.freeze()  # the libraries' objects would otherwise be scanned again and again
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        sys.setswitchinterval(_SWITCH_SECONDS)
        with ExitStack() as stack:
            try:
                if wait_for_helper is None and is_cold():
                    wait_for_helper = start_helper()
                if wait_for_helper is not None:
                    stack.enter_context(deferring())
                warm_up_first_view(wait_for_helper)
                frame({"state": {}}, self._library)
                gc.freeze()
            finally:
                self._ready.set()
            self.jobs.start()
            if wait_for_helper is not None:
                compile_plots_apart()
        warm_up_plots()

    def _wait_until_ready(self) -> None:
        if self._ready.is_set():
            return
        self.warm_up()
        while not self._ready.wait(_START_SECONDS):
            if is_compiling():
                raise CompilingError

    def _status(self) -> Response:
        """The page asks this when a frame is slow to come."""
        return _reply(encode({"wait": _COMPILING if is_compiling() else ""}))

    def _frame(self) -> Response:
        body = read_body(_data())
        self._wait_until_ready()
        inputs = only(body, _FRAME_INPUTS)
        if self._bulk.is_bulky(inputs, visitor_of(body)):
            return _unzipped_if_need_be(self._bulky_jobs.run(inputs | {"name": "frame"}, visitor_of(body)))
        return _reply(self.frames.whole(inputs, visitor_of(body)))

    def _live(self) -> Response:
        body, kind = self._live_answer(_data())
        return _reply(body, kind=kind)

    def _live_answer(self, data: bytes) -> tuple[bytes, str]:
        body = read_body(data)
        self._wait_until_ready()
        inputs = only(body, _LIVE_INPUTS)
        if not all(key.startswith(("p.", "init.")) for key in inputs.get("keys", [])):
            inputs = _first_value_only(inputs)
        if self._bulk.is_bulky(inputs, visitor_of(body)):
            answer = gzip.decompress(self._bulky_jobs.run(inputs | {"name": "live"}, visitor_of(body)))
            return answer, _JSON if answer.startswith(b'{"failure"') else _BINARY
        return self.frames.live(inputs, visitor_of(body)), _BINARY

    def _job(self) -> Response:
        body = read_body(_data())
        self._wait_until_ready()
        inputs = only(body, _JOB_INPUTS)
        is_bulky = self._bulk.is_bulky(inputs, visitor_of(body))
        runner = self._bulky_jobs if is_bulky else self.jobs
        is_first_stage = body["stage"] == 0 if "stage" in body else not body.get("args")
        goes_first = is_first_stage and runner.under_quota and not is_bulky
        with self._bulky_jobs.making_way() if goes_first else nullcontext():
            return _unzipped_if_need_be(runner.run(inputs, visitor_of(body), is_first_stage=is_first_stage))


def _first_value_only(inputs: dict[str, Any]) -> dict[str, Any]:
    """A slider on a setting may change the model, and each model must be weighed before it is drawn."""
    values = inputs.get("values", [])[:1]
    moved = {key: value for key in inputs["keys"] for value in values}
    return inputs | {"state": inputs["state"] | moved, "values": values}


def _unzipped_if_need_be(gzipped: bytes) -> Response:
    if not request.accept_encodings["gzip"]:
        return _reply(gzip.decompress(gzipped))
    response = _reply(gzipped)
    response.content_encoding = "gzip"
    return response


def _error(error: Exception) -> Response:
    if isinstance(error, CompilingError):
        return _reply(encode({"wait": _COMPILING, "compiling": True}), 503)
    if isinstance(error, BusyError):
        return _reply(encode({"wait": _BUSY}), 429)
    if not isinstance(error, HTTPException):
        _log.error("A request failed", exc_info=error)
        return _reply(encode({"failure": INTERNAL_FAULT}), 500)
    cause = f"A request may have at most {MAX_BODY_BYTES // 1000} kB." if error.code == 413 else error.description
    return _reply(encode({"failure": cause}), error.code or 500)
