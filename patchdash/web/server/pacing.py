"""Keep one visitor's costly frames from crowding out everyone else's."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_COSTLY_SECONDS = 0.08
_REST = 20  # times the work just done
_LONGEST_REST = 1.0
_CROWDED_SECONDS = 2.0
_LONGEST_WAIT = 0.4


class Pacing:
    """A page has one frame in flight, so two at once mean that the server is shared.

    Only then, a costly frame's reply is held back, which costs no processor time and slows its sender's next request.
    """

    def __init__(self) -> None:
        self._busy = threading.Lock()
        self._crowded_until = self._taken_at = 0.0

    @property
    def crowded(self) -> bool:
        return time.monotonic() < self._crowded_until

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Frames take turns, since threads sharing the GIL slow each other; but none waits long for a slow one."""
        if not (mine := self._busy.acquire(blocking=False)):
            self._crowded_until = time.monotonic() + _CROWDED_SECONDS
            if time.monotonic() < self._taken_at + _LONGEST_WAIT:
                mine = self._busy.acquire(timeout=_LONGEST_WAIT)
        if mine:
            self._taken_at = time.monotonic()
        try:
            yield
        finally:
            if mine:
                self._busy.release()

    def rest(self, seconds_used: float, hit_limit: bool) -> float:
        if not self.crowded:
            return 0.0
        # A frame that is slow without reaching a limit is usually just a model's first.
        return (
            min(_REST * seconds_used, _LONGEST_REST)
            if hit_limit
            else min(seconds_used, _LONGEST_REST) * (seconds_used > _COSTLY_SECONDS)
        )
