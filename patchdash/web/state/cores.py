"""Let a job use the other cores, when the computer is its user's own."""

import pickle
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from functools import lru_cache
from typing import Any, TypeVar

from ...model.model import Model
from ...numerics.processes import worker_pool

_IDLE_SECONDS = 300  # after which the helpers end, and give their memory back

_Chunk = TypeVar("_Chunk")
_Result = TypeVar("_Result")


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Any:
    return pickle.loads(packed)


def _in_helper(function: Callable[[Model, Any], Any], packed_model: bytes, chunk: Any) -> Any:
    return function(_unpacked(packed_model), chunk)


class _Helper:
    """One other process. It takes chunks only once it has done a trial one, so no job waits for it to start."""

    def __init__(self) -> None:
        self.pool: ProcessPoolExecutor = worker_pool(1, fork=False)
        self._rehearsed: object = None
        self._rehearsal: Future[Any] | None = None

    def is_ready(self, function: Callable[..., Any], packed_model: bytes, chunk: Any) -> bool:
        kind = (getattr(function, "func", function), packed_model)
        if self._rehearsal is None or (self._rehearsal.done() and self._rehearsed != kind):
            self._rehearsed, self._rehearsal = kind, self.pool.submit(_in_helper, function, packed_model, chunk)
        return self._rehearsal.done()


class _Cores:
    def __init__(self) -> None:
        self.count = 1
        self.in_use = threading.Lock()
        self._helpers: list[_Helper] = []
        self._idle: threading.Timer | None = None

    def ready_helpers(self, function: Callable[..., Any], packed_model: bytes, chunk: Any) -> list[_Helper]:
        if self._idle:
            self._idle.cancel()
        self._idle = threading.Timer(_IDLE_SECONDS, self._dismiss)
        self._idle.daemon = True
        self._idle.start()
        self._helpers = self._helpers or [_Helper() for _ in range(self.count - 1)]
        try:
            return [helper for helper in self._helpers if helper.is_ready(function, packed_model, chunk)]
        except BrokenExecutor:  # one was killed; the next call starts new ones
            self._helpers = []
            return []

    def _dismiss(self) -> None:
        with self.in_use:
            for helper in self._helpers:
                helper.pool.shutdown(wait=False)
            self._helpers = []


_cores = _Cores()


def allow_cores(count: int) -> None:
    """Let `spread` use this many cores. A job process calls it once, as it starts."""
    _cores.count = count


def core_count() -> int:
    """How many cores `spread` may use."""
    return _cores.count


def spread(function: Callable[[Model, _Chunk], _Result], model: Model, chunks: Sequence[_Chunk]) -> list[_Result]:
    """`[function(model, chunk) for chunk in chunks]`, shared among the cores that this process may use.

    `function` and the chunks must be picklable. A chunk should take 10 ms or more, to outweigh its journey.
    """
    if _cores.count == 1 or len(chunks) < 2 or not _cores.in_use.acquire(blocking=False):
        return [function(model, chunk) for chunk in chunks]
    try:
        packed_model = pickle.dumps(model)
        helpers = _cores.ready_helpers(function, packed_model, chunks[0])
        waiting: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        for item in [*range(len(chunks)), *[None] * (len(helpers) + 1)]:
            waiting.put(item)
        results: dict[int, _Result] = {}

        def feed(helper: _Helper) -> None:
            for k in iter(waiting.get, None):
                try:
                    results[k] = helper.pool.submit(_in_helper, function, packed_model, chunks[k]).result()
                except Exception:  # the chunk is done again below, where its error can reach the caller
                    return

        feeders = [threading.Thread(target=feed, args=(helper,), daemon=True) for helper in helpers]
        for feeder in feeders:
            feeder.start()
        for k in iter(waiting.get, None):
            results[k] = function(model, chunks[k])
        for feeder in feeders:
            feeder.join()
        return [results[k] if k in results else function(model, chunk) for k, chunk in enumerate(chunks)]
    finally:
        _cores.in_use.release()


def spread_evenly(
    function: Callable[[Model, list[_Chunk]], list[_Result]], model: Model, items: list[_Chunk], fewest: int
) -> list[_Result]:
    """`function(model, items)`, for a function with one result an item, in a chunk of at least `fewest` for each core.

    The items are dealt out like cards, so that neighbours, which tend to cost alike, go to different cores.
    """
    hands = max(1, min(_cores.count, len(items) // fewest))
    results = spread(function, model, [items[hand::hands] for hand in range(hands)])
    return [results[k % hands][k // hands] for k in range(len(items))]
