"""Compute frames in turn, or find them already computed."""

import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from ...state.library import Library
from ...state.limits import SHARED_FRAME_BYTES
from ..encoding import encode
from ..jobs.runner import JobRunner
from ..replies import frame
from ..shared_results import SharedResults, key_of
from .packing import SmallFrame, batch, small_frame
from .turns import Turns

_BATCH_SECONDS = 0.1  # no guess is begun after this, since the whole reply waits for it
_MOST_WAITING_FOR_GUESSES = 1  # with more in line the server is loaded, and guesses are dropped

Request = Mapping[str, Any]


def _values(request: Request) -> list[str | None]:
    """None stands for the state as it is."""
    return list(request.get("values") or [None])


def live_request(request: Request, value: str | None) -> dict[str, Any]:
    """The request for one frame, with `value` given to every field in `keys`."""
    keys, playing = request.get("keys", []), bool(request.get("playing"))
    state = request["state"] if value is None else request["state"] | dict.fromkeys(keys, value)
    return {"state": state, "live": True, "moving": keys, "have": request.get("have"), "playing": playing}


def first_live_request(request: Request) -> dict[str, Any]:
    return live_request(request, _values(request)[0])


@dataclass
class _Cost:
    seconds: float = 0.0
    hit_limit: bool = False


class Frames:
    """`runners` make way for as long as a request waits or works."""

    def __init__(self, library: Library, runners: Sequence[JobRunner]) -> None:
        self._library, self._runners = library, runners
        self._small = SharedResults[SmallFrame](SHARED_FRAME_BYTES // 2)
        self._whole = SharedResults[bytes](SHARED_FRAME_BYTES // 2)
        self.turns = Turns()

    @property
    def is_loaded(self) -> bool:
        return self.turns.waiting > _MOST_WAITING_FOR_GUESSES

    @contextmanager
    def _paced(self) -> Iterator[_Cost]:
        cost = _Cost()
        with ExitStack() as stack:
            for runner in self._runners:
                if runner.under_quota:
                    stack.enter_context(runner.making_way())
            yield cost
        if rest := self.turns.rest(cost.seconds, cost.hit_limit):
            time.sleep(rest)

    def whole(self, request: Request, visitor: Hashable) -> bytes:
        """One frame as JSON, at full precision."""
        key = key_of(request)
        with self._paced() as cost:
            if (body := self._whole.get(key)) is None:
                with self.turns.turn(visitor):
                    body = self._whole.get(key) or self._compute_whole(key, request, cost)
        return body

    def _compute_whole(self, key: bytes, request: Request, cost: _Cost) -> bytes:
        began = time.thread_time()
        reply = frame(request, self._library)
        body = encode(reply)
        self._whole.put(key, body, len(body))
        cost.seconds, cost.hit_limit = time.thread_time() - began, reply["exhausted"]
        return body

    def live(self, request: Request, visitor: Hashable) -> bytes:
        """A batch of small frames. The first is always there. The others are guesses, made while there is time."""
        frames: dict[int, SmallFrame] = {}
        deadline, may_guess = time.monotonic() + _BATCH_SECONDS, True
        values = _values(request)
        track = key_of(live_request(request, None if values == [None] else ""))  # all but the dragged value
        with self._paced() as cost:
            for place, value in enumerate(values):
                key = track, value
                found = self._small.get(key)
                if found is None and (place == 0 or may_guess):
                    with self.turns.turn(visitor, guess=place > 0):
                        found = self._small.get(key) or self._compute_small(key, live_request(request, value), cost)
                if found is not None:
                    frames[place] = found
                may_guess = may_guess and not self.is_loaded and not cost.hit_limit and time.monotonic() < deadline
            return batch(frames)

    def _compute_small(self, key: tuple[bytes, str | None], request: Request, cost: _Cost) -> SmallFrame:
        began = time.thread_time()
        small = small_frame(frame(request, self._library))
        self._small.put(key, small, small.size + 4 * len(key[1] or ""))  # a stranger's value may be any length
        cost.seconds, cost.hit_limit = max(cost.seconds, time.thread_time() - began), small.exhausted
        return small
