"""Frames take turns, since threads that share the interpreter lock only slow each other."""

import threading
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from ..usage import Usage

_HALF_LIFE = 1.5  # seconds: long enough to span a few changes, short enough to forgive one slow frame
_DELAY_PER_USE = 0.1  # a visitor who has just used a second queues as if they had come 0.1 s later
_GUESS_DELAY = 0.05  # and so does a frame that nobody needs yet
_SLICE = 0.03  # longer than any usual frame; the next in line then starts beside the slow one
_SHARED_SECONDS = 2.0  # how long the server counts as shared after two visitors met

_COSTLY_SECONDS = 0.03
_REST_AT_LIMIT = 20  # times the work just done
_LONGEST_REST = 1.0


class _Waiter:
    """Its lock is released when it is called."""

    def __init__(self, due: float) -> None:
        self.due, self.call = due, threading.Lock()
        self.call.acquire()


class Turns:
    """First come, first served, except that heavy users and guesses count as having come later."""

    def __init__(self) -> None:
        self._lock, self._usage = threading.Lock(), Usage(_HALF_LIFE)
        self._waiters: list[_Waiter] = []
        self._holder: _Waiter | None = None
        self._taken_at = self._shared_until = 0.0
        self._last_visitor: tuple[Hashable, float] = None, 0.0

    @property
    def waiting(self) -> int:
        return len(self._waiters)

    @contextmanager
    def turn(self, visitor: Hashable, *, guess: bool = False) -> Iterator[None]:
        """`visitor` is None for a client that gave no name."""
        now = time.monotonic()
        me = _Waiter(now + _DELAY_PER_USE * self._usage.of(visitor) + (_GUESS_DELAY if guess else 0))
        with self._lock:
            self._note_company(visitor, now)
            self._waiters.append(me)
            if self._holder is None:
                self._call_next()
        while not me.call.acquire(timeout=_SLICE):
            with self._lock:
                if time.monotonic() - self._taken_at > _SLICE and me in self._waiters:
                    self._call_next()
        began = time.thread_time()
        try:
            yield
        finally:
            if visitor is not None:
                self._usage.charge(visitor, time.thread_time() - began)
            with self._lock:
                if self._holder is me:
                    self._call_next()

    def _call_next(self) -> None:
        self._holder = min(self._waiters, key=lambda waiter: waiter.due, default=None)
        if self._holder is not None:
            self._taken_at = time.monotonic()
            self._waiters.remove(self._holder)
            self._holder.call.release()

    def _note_company(self, visitor: Hashable, now: float) -> None:
        other, seen_at = self._last_visitor
        if self._holder is not None or (other != visitor and now - seen_at < _SHARED_SECONDS):
            self._shared_until = now + _SHARED_SECONDS
        self._last_visitor = visitor, now

    def rest(self, seconds_used: float, hit_limit: bool) -> float:
        """How long to hold back a costly frame's reply. That slows only its sender, and only on a shared server."""
        if time.monotonic() > self._shared_until:
            return 0.0
        if hit_limit:
            return min(_REST_AT_LIMIT * seconds_used, _LONGEST_REST)
        # A frame that is slow without reaching a limit is often just a model's first, so it rests much less.
        return min(seconds_used, _LONGEST_REST) if seconds_used > _COSTLY_SECONDS else 0.0
