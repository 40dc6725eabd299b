"""How much of the server each visitor has used lately, so that those who used least can go first.

A visitor is a random name that a page gives itself. Only the order of work depends on it, never a reply.
"""

import threading
import time
from collections.abc import Hashable

_MOST_VISITORS = 2_000  # ten times a large class; those heard from longest ago are forgotten


class Usage:
    """Seconds of work by visitor, fading with this half-life."""

    def __init__(self, half_life: float) -> None:
        self._half_life, self._lock = half_life, threading.Lock()
        self._accounts: dict[Hashable, tuple[float, float]] = {}  # the seconds, and when that was their number

    def of(self, visitor: Hashable) -> float:
        with self._lock:
            return self._faded(visitor)

    def charge(self, visitor: Hashable, seconds: float) -> None:
        with self._lock:
            total = self._faded(visitor) + seconds
            self._accounts.pop(visitor, None)
            self._accounts[visitor] = total, time.monotonic()
            if len(self._accounts) > _MOST_VISITORS:
                del self._accounts[next(iter(self._accounts))]

    def _faded(self, visitor: Hashable) -> float:
        if visitor not in self._accounts:
            return 0.0
        seconds, then = self._accounts[visitor]
        return float(seconds * 0.5 ** ((time.monotonic() - then) / self._half_life))
