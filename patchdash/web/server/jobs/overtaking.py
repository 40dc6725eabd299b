"""Within the job process, let a short job pass a long one instead of sharing the interpreter lock with it.

Python can interrupt only its main thread. So that runs the job that came first, and others get threads of their own.
"""

import _thread
import queue
import signal
import threading
import time
from collections.abc import Callable
from typing import NoReturn

_HEAD_START = 0.2  # seconds for which a newcomer has the process to itself; most need a tenth of that
_LEAST_SHARE = 0.3  # of the time, which the first job keeps however many pass it
_POLL = 0.002  # a signal's handler cannot safely wait on a lock


class Overtaking:
    """Make this on the main thread. It takes over SIGINT, which then no longer ends the process."""

    def __init__(self) -> None:
        self._next: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._main_is_taken = threading.Lock()
        self._passing: dict[object, float] = {}  # when each one's head start ends
        self._is_waiting, self._waited, self._began = False, 0.0, 0.0
        signal.signal(signal.SIGINT, lambda number, frame: self._make_way())

    def start(self, work: Callable[[], Callable[[], None]]) -> None:
        """`work` returns a function that reports its result, which is called once the thread counts as free."""
        if self._main_is_taken.acquire(blocking=False):
            self._next.put(lambda: self._run_first(work))
        else:
            threading.Thread(target=self._pass, args=(work,), daemon=True).start()

    def serve(self) -> NoReturn:
        """Lend the main thread for good."""
        while True:
            self._next.get()()

    def _run_first(self, work: Callable[[], Callable[[], None]]) -> None:
        self._waited, self._began = 0.0, time.monotonic()
        report = work()
        self._main_is_taken.release()
        report()

    def _pass(self, work: Callable[[], Callable[[], None]]) -> None:
        self._passing[work] = time.monotonic() + _HEAD_START
        _thread.interrupt_main()
        report = work()
        del self._passing[work]
        report()

    def _make_way(self) -> None:
        if self._is_waiting:
            return
        self._is_waiting = True
        while (now := time.monotonic()) < max(self._passing.copy().values(), default=0):
            if self._waited > _HEAD_START + (1 - _LEAST_SHARE) * (now - self._began):
                break
            time.sleep(_POLL)
            self._waited += time.monotonic() - now
        self._is_waiting = False
