"""The two routes behind the page. They are its private protocol, not a public interface."""

import gc
import logging
import threading
import time
from typing import Any

import orjson
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from ...analysis.warm_up import is_cold, warm_up
from ..state.library import Library
from ..state.limits import MAX_BODY_BYTES, MAX_FIELDS
from ..state.model_source import is_bulky
from .job_runner import BusyError, JobRunner
from .pacing import Pacing
from .replies import encode, frame

_log = logging.getLogger(__name__)


def _json(body: bytes, status: int = 200) -> Response:
    return Response(body, status, {"Cache-Control": "no-store"}, mimetype="application/json")


def _body() -> dict[str, Any]:
    if not request.is_json:  # another site's form cannot send this type, so it cannot set a local server to work
        abort(415, "The request must be JSON.")
    try:
        body = orjson.loads(request.get_data())
    except orjson.JSONDecodeError:
        abort(400, "The request is not valid JSON.")
    state = body.get("state") if isinstance(body, dict) else None
    if not isinstance(state, dict) or not all(isinstance(value, str) for value in state.values()):
        abort(400, "The request needs a state whose values are all text.")
    if len(state) > MAX_FIELDS or not isinstance(body.get("args", {}), dict):
        abort(400, f"A state may have at most {MAX_FIELDS} fields, and args must be an object.")
    return dict(body)


class Api:
    def __init__(self, server: Flask, library: Library) -> None:
        self._library, self._pacing = library, Pacing()
        self.jobs = JobRunner(library)
        self._ready, self._started = threading.Event(), threading.Lock()
        server.extensions["patchdash"] = self
        server.config["MAX_CONTENT_LENGTH"] = MAX_BODY_BYTES
        server.add_url_rule("/api/frame", "frame", self._frame, methods=["POST"])
        server.add_url_rule("/api/job", "job", self._job, methods=["POST"])
        server.register_error_handler(Exception, _error)

    def warm_up(self) -> None:
        """Begin compiling in the background, so that the page can show meanwhile."""
        if self._started.acquire(blocking=False):
            threading.Thread(target=self._warm_up, daemon=True).start()

    def _warm_up(self) -> None:
        try:
            warm_up()
            frame({"state": {}}, self._library)
            gc.freeze()  # the libraries' objects would otherwise be scanned again and again
            gc.set_threshold(20_000)
        finally:
            self._ready.set()
        self.jobs.start()

    def _not_ready(self) -> Response | None:
        self.warm_up()
        if self._ready.is_set() or self._ready.wait(0.5 if is_cold() else 10):
            return None
        return _json(encode({"wait": "Compiling the solvers. This happens once and takes about half a minute."}), 503)

    def _frame(self) -> Response:
        body = _body()
        if waiting := self._not_ready():
            return waiting
        if self._pacing.crowded and is_bulky(body["state"], self._library, body.get("transition")):
            return self._in_job_process(body | {"name": "frame"})
        with self._pacing.turn():
            began = time.thread_time()
            reply = frame(body, self._library)
            response = _json(encode(reply))
        if rest := self._pacing.rest(time.thread_time() - began, reply["exhausted"]):
            time.sleep(rest)
        return response

    def _job(self) -> Response:
        body = _body()
        return self._not_ready() or self._in_job_process(body)

    def _in_job_process(self, body: dict[str, Any]) -> Response:
        try:
            return _json(self.jobs.run(body))
        except BusyError:
            return _json(encode({"wait": "The server is busy with other long computations; this one is waiting."}), 429)


def _error(error: Exception) -> Response:
    if not isinstance(error, HTTPException):
        _log.error("A request failed", exc_info=error)
        return _json(encode({"failure": "The server could not compute this. The fault is in its log."}), 500)
    cause = f"A request may have at most {MAX_BODY_BYTES // 1000} kB." if error.code == 413 else error.description
    return _json(encode({"failure": cause}), error.code or 500)
