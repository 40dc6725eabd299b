"""Worker processes for work that divides into independent parts."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

_MOST_ON_WINDOWS = 61  # the system can wait for no more at once


def core_count() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    threading.Thread(target=_end_with_parent, daemon=True).start()
    threadpool_limits(1)


def worker_pool(count: int, *, fork: bool) -> ProcessPoolExecutor:
    """Processes that use one core each and never outlive this one.

    With `fork` they inherit what has been compiled. That is safe only on Linux, in a process with a single thread.
    """
    context = multiprocessing.get_context("fork" if fork and sys.platform == "linux" else "spawn")
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    return ProcessPoolExecutor(count, context, _start_worker)
