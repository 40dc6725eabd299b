"""Keep one visitor's costly frames from crowding out everyone else's."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_COSTLY_SECONDS = 0.05
_REST = 20  # times the work just done
_LONGEST_REST = 1.0
_CROWDED_SECONDS = 2.0


class Pacing:
    """A page has one frame in flight, so two at once mean that the server is shared.

    Only then, a costly frame's reply is held back, which costs no processor time and slows its sender's next request.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._in_flight = 0
        self._crowded_until = 0.0

    @contextmanager
    def frame(self) -> Iterator[None]:
        with self._lock:
            self._in_flight += 1
            if self._in_flight > 1:
                self._crowded_until = time.monotonic() + _CROWDED_SECONDS
        try:
            yield
        finally:
            with self._lock:
                self._in_flight -= 1

    def rest(self, seconds_used: float, hit_limit: bool) -> float:
        costly = hit_limit or seconds_used > _COSTLY_SECONDS
        return min(_REST * seconds_used, _LONGEST_REST) if costly and time.monotonic() < self._crowded_until else 0.0
