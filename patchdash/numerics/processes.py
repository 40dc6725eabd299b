"""Other processes: workers for independent parts, and those that use only spare time."""

import contextlib
import math
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from threadpoolctl import threadpool_limits

_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])  # of cgroups v2 and v1
_LOWEST_PRIORITY = 19
_MOST_ON_WINDOWS = 61  # the system can wait for no more at once


def _visible_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cpu_quota() -> float | None:
    """A container's share in cores, if it is less than the cores that it sees. PATCHDASH_CPU_QUOTA overrides it."""
    if stated := os.environ.get("PATCHDASH_CPU_QUOTA"):
        return float(stated)
    for names in _QUOTA_FILES:
        try:
            quota, period = map(int, " ".join(Path("/sys/fs/cgroup", name).read_text() for name in names).split())
        except (OSError, ValueError):  # absent, or "max"
            continue
        if 0 < quota / period < _visible_cores():
            return quota / period
    return None


def core_count() -> int:
    """The cores that this process can keep busy."""
    quota = cpu_quota()
    return math.ceil(quota) if quota else _visible_cores()


def use_spare_time() -> None:
    """Give this process the lowest priority. On Windows its parent must do that, when starting it."""
    if sys.platform != "win32":
        os.nice(_LOWEST_PRIORITY)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # then it also makes way at once for any other that wakes
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def run_module(module: str, *arguments: str, in_spare_time: bool = False) -> None:
    """Run one of our modules as a program, in a process that never outlives this one."""
    command = [sys.executable, "-m", __name__, "spare" if in_spare_time else "usual", module, *arguments]
    priority = getattr(subprocess, "IDLE_PRIORITY_CLASS", 0) if in_spare_time else 0
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, creationflags=priority) as process:
        process.wait()


def _end_with_input() -> None:
    os.read(0, 1)
    os._exit(0)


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


if __name__ == "__main__":
    if sys.argv.pop(1) == "spare":
        use_spare_time()
    threading.Thread(target=_end_with_input, daemon=True).start()
    runpy.run_module(sys.argv.pop(1), run_name="__main__")
