"""Run slow work in a separate process of the lowest priority.

It then uses only the time that frames leave over, shares no interpreter lock with them, and can be killed.
"""

import gzip
import itertools
import logging
import threading
import time
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ...state.library import Library
from ...state.limits import JOB_SECONDS, SHARED_JOB_BYTES, WAITING_JOBS
from ..encoding import encode
from ..shared_results import SharedResults, key_of
from .order import Order, Task
from .process import JobProcess, cause_of_death

_log = logging.getLogger(__name__)
_TICK = 0.05  # seconds between two looks at the running jobs
_QUEUE_SECONDS = 5.0  # how long a request waits for its job to start, before the page is told to ask again
_REQUEST_SECONDS = 40.0  # and how long in all; the page gives up at 45
_COMPILING_SECONDS = 0.5  # and how long while a solver is being compiled, so that the page can say so
_UNCLAIMED_SECONDS = 60.0  # how long a failure is kept for a page that was between two requests
# Under a quota jobs are paused for frames, but never in the first part of each period, so that they cannot starve.
_PAUSE_PERIOD, _NEVER_PAUSED = 0.1, 0.015


class BusyError(Exception):
    """The job has not finished; the same request may succeed later."""


class CompilingError(BusyError):
    """The job is waiting for a solver that is being compiled."""


def _failure(cause: str) -> bytes:
    return gzip.compress(encode({"failure": cause}))


class JobRunner:
    """Identical requests are computed once, whether they come together or one after the other.

    Attributes:
        places: How many requests may wait. Each holds a thread of the web server, and frames need some too.
        cores: How many cores a job may use. It takes effect when the process next starts.
        under_quota: Whether frames should have it make way. A CPU quota ignores priorities.
        idle_seconds: How long an unused process is kept.
    """

    def __init__(self, library: Library, seconds: float = JOB_SECONDS) -> None:
        self.places, self.cores, self.under_quota, self.idle_seconds = WAITING_JOBS, 1, False, float("inf")
        self._library, self._seconds = library, seconds
        self._results, self._order, self._numbers = SharedResults[bytes](SHARED_JOB_BYTES), Order(), itertools.count()
        self._changed = threading.Condition()  # guards everything below, and the fields of tasks and of the process
        self._tasks: dict[bytes, Task] = {}
        self._process: JobProcess | None = None
        self._supervising = False
        self._frames = 0

    def start(self) -> None:
        """Start the process ahead of need."""
        with self._changed:
            self._process = self._process or JobProcess(self._library.folder, self.cores, self._hear)

    def stop(self) -> None:
        """End the process. A later job starts another."""
        with self._changed:
            self._kill()
            for task in list(self._tasks.values()):
                self._dismiss(task)

    def run(self, request: Mapping[str, Any], visitor: Hashable = None, *, is_first_stage: bool = True) -> bytes:
        """The reply, gzipped. A client that gave no name counts as a new visitor each time."""
        key = key_of(request)
        with self._changed:
            if (known := self._results.get(key)) is not None:
                return known
            number = next(self._numbers)
            task = self._tasks.get(key) or Task(key, request, visitor or number, is_first_stage, number)
            self._admit(task)
        try:
            return self._wait_for(task)
        finally:
            with self._changed:
                task.waiters -= 1
                if not task.waiters and not task.running:
                    self._dismiss(task)

    @contextmanager
    def making_way(self) -> Iterator[None]:
        """Pause the jobs for the time that a frame, or other urgent work, waits or works."""
        self._count_frames(+1)
        try:
            yield
        finally:
            self._count_frames(-1)

    def _count_frames(self, change: int) -> None:
        with self._changed:
            self._frames += change
            self._pause_for_frames()

    def _pause_for_frames(self) -> None:
        if self._process is not None:
            may_pause = time.monotonic() % _PAUSE_PERIOD > _NEVER_PAUSED
            self._process.pause(self._frames > 0 and may_pause and bool(self._tasks))

    def _running(self) -> list[Task]:
        return [task for task in self._tasks.values() if task.running]

    def _queued(self) -> list[Task]:
        return [task for task in self._tasks.values() if not task.running and not task.ended.is_set()]

    def _admit(self, task: Task) -> None:
        """When every place is taken, the last in line loses theirs."""
        if sum(each.waiters for each in self._tasks.values()) >= self.places:
            last = max([task, *self._queued()], key=self._order.rank)
            if last is task:
                raise BusyError
            self._dismiss(last)
        task.waiters += 1
        self._tasks[task.key] = task
        if not self._supervising:
            self._supervising = True
            threading.Thread(target=self._supervise, daemon=True).start()
        self._changed.notify()

    def _dismiss(self, task: Task) -> None:
        if self._tasks.get(task.key) is task:
            del self._tasks[task.key]
        task.ended.set()

    def _wait_for(self, task: Task) -> bytes:
        began = time.monotonic()
        while not task.ended.wait(_COMPILING_SECONDS):
            with self._changed:
                process = self._process
                if process and process.compiling:
                    raise CompilingError
                is_next = task.running or not (process and process.ready)
                if time.monotonic() - began > (_REQUEST_SECONDS if is_next else _QUEUE_SECONDS):
                    raise BusyError
        if task.reply is None:
            raise BusyError
        return task.reply

    def _finish(self, task: Task, reply: bytes, seconds: float) -> None:
        self._order.usage.charge(task.visitor, seconds)
        task.reply, task.running, task.ended_at = reply, False, time.monotonic()
        task.ended.set()

    def _hear(self, process: JobProcess, message: tuple[Any, ...]) -> None:
        kind, *details = message
        with self._changed:
            if process is not self._process:  # we ended it ourselves
                return
            if kind == "ready":
                process.ready = True
            elif kind == "compiling":
                process.compiling = details[0]
            elif kind == "ended":
                self._mourn(process, details[0])
            else:
                number, reply, seconds = details
                task = next(task for task in self._running() if task.number == number)
                self._finish(task, reply, seconds)
                if kind == "done":
                    self._results.put(task.key, reply, len(reply))
                    self._dismiss(task)
            self._changed.notify()

    def _mourn(self, process: JobProcess, status: int) -> None:
        self._process, cause = None, cause_of_death(status)
        victims = self._running() if process.ready else self._queued()  # a start that fails would fail again
        names = ", ".join(repr(str(task.request.get("name"))[:40]) for task in victims) or "none"
        _log.error("The job process (pid %d) %s. Jobs lost: %s", process.pid, cause, names)
        for task in victims:
            self._finish(task, _failure(f"The process that was computing this {cause}."), task.seconds)

    def _kill(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
        for task in self._running():  # they start again in the next process
            task.running, task.seconds = False, 0.0

    def _supervise(self) -> None:
        """Starts and times the jobs. Only this thread writes to the process, and never while it holds the lock."""
        looked_at = busy_at = time.monotonic()
        while True:
            with self._changed:
                now = time.monotonic()
                self._time_jobs(now - looked_at)
                looked_at = now
                if self._tasks:
                    busy_at = now
                elif self._process is None or now - busy_at > self.idle_seconds:
                    self._kill()
                    self._supervising = False
                    return
                task, process = self._next_task(), self._process
                self._pause_for_frames()
                if task is None:
                    self._changed.wait(_TICK if self._tasks else min(self.idle_seconds, _UNCLAIMED_SECONDS))
            if task is not None and process is not None:
                process.send(task.number, task.request)

    def _time_jobs(self, elapsed: float) -> None:
        process = self._process
        for task in self._running():
            if process and not process.compiling and not process.paused:
                task.seconds += elapsed
            if task.seconds > self._seconds:
                _log.warning("The job %r was stopped after %g s", str(task.request.get("name"))[:40], self._seconds)
                cause = f"This needs more than the {self._seconds:g} s that the server gives one job."
                self._finish(task, _failure(cause), task.seconds)
                self._kill()
        for task in list(self._tasks.values()):
            if task.ended.is_set() and time.monotonic() - task.ended_at > _UNCLAIMED_SECONDS:
                self._dismiss(task)

    def _next_task(self) -> Task | None:
        if not (queued := self._queued()):
            return None
        try:
            self.start()
        except OSError as error:
            _log.error("The job process could not be started: %s", error)
            for each in queued:
                self._finish(each, _failure("The server could not start a process for this. See its log."), 0)
        if self._process is None or not self._process.ready:
            return None
        task = self._order.next(queued, self._running())
        if task is not None:
            task.running = True
        return task
