"""Share the tiles of a sweep, or of any other divisible work, among local processes."""

import itertools
import pickle
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from ..model.caches import model_cache
from ..model.errors import ModelError
from ..numerics.processes import worker_pool

TILES_PER_WORKER = 3  # handed out at a time: no worker idles, memory is bounded and stopping is quick
GO_ON = "The finished part is kept: run the same command again to go on."

Tiles = Iterator[tuple[int, Any]]
"""Each tile's number and result, in the order in which they finish."""


class Work(Protocol):
    """Anything picklable whose numbered tiles can be computed in any order, in any process, by several threads."""

    def tile(self, number: int) -> Any: ...


def _unpickled(packed: bytes) -> Any:
    return pickle.loads(packed)


_work = model_cache(_unpickled, count=2)


def compute_tile(packed: bytes, number: int) -> tuple[int, Any]:
    """For a worker, which gets the pickled work with every tile but compiles its model once."""
    return number, _work(packed).tile(number)


def local_tiles(work: Work, numbers: list[int], workers: int) -> Tiles:
    """Compute these tiles in `workers` processes."""
    packed = pickle.dumps(work)
    threadpool_limits(1)
    here = numbers if workers == 1 else numbers[:1]  # the first compiles the kernels for all
    for number in here:
        yield compute_tile(packed, number)
    pool = worker_pool(workers, fork=True)
    try:
        queue = (pool.submit(compute_tile, packed, number) for number in numbers[len(here) :])
        running = set(itertools.islice(queue, TILES_PER_WORKER * workers))
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            running |= set(itertools.islice(queue, len(done)))
            yield from (future.result() for future in done)
    except BrokenProcessPool:
        raise ModelError(f"A worker process was killed. {GO_ON}") from None
    finally:
        pool.shutdown(cancel_futures=True)
