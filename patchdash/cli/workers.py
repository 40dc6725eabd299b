"""Share a sweep's tiles among local processes or the workers of a Dask cluster."""

import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from threadpoolctl import threadpool_limits

from ..analysis.maps.sweep import Plan, packed_tile
from ..model.errors import ModelError

Tiles = Iterator[tuple[int, list[list[Any]]]]


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    threadpool_limits(1)


def _results(executor: Executor, packed: bytes, numbers: list[int], ahead: int) -> Tiles:
    """Only `ahead` tiles are handed out at a time, so memory is bounded and stopping is quick."""
    queue = (executor.submit(packed_tile, packed, number) for number in numbers)
    running = set(itertools.islice(queue, ahead))
    while running:
        done, running = wait(running, return_when=FIRST_COMPLETED)
        running |= set(itertools.islice(queue, len(done)))
        yield from (future.result() for future in done)


def local_tiles(plan: Plan, numbers: list[int], workers: int) -> Tiles:
    packed = pickle.dumps(plan)
    threadpool_limits(1)
    here = numbers if workers == 1 else numbers[:1]  # the first compiles the kernels for all
    yield from (packed_tile(packed, number) for number in here)
    # A forked worker inherits the compiled model. Elsewhere forking is unsafe or absent.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(min(workers, 61) if sys.platform == "win32" else workers, context, _start_worker)
    try:
        yield from _results(pool, packed, numbers[len(here) :], 3 * workers)
    except BrokenProcessPool:
        raise ModelError("A worker process was killed. Run the same command again to go on.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def cluster_tiles(plan: Plan, numbers: list[int], scheduler: str) -> Tiles:
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise ModelError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        ahead = max(64, 3 * sum(client.nthreads().values()))
        yield from _results(client.get_executor(), pickle.dumps(plan), numbers, ahead)
