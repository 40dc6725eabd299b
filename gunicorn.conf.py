"""Production settings. gunicorn reads this file when started in this folder."""

import contextlib
import math
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

MOST_WORKERS = 16
REQUESTS_BETWEEN_MOVES = 16
CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()


def _cpus() -> int:
    """The container's share of the processors, which may be far fewer than the host has."""
    count = len(CORES) or os.cpu_count() or 1
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join(Path("/sys/fs/cgroup", name).read_text() for name in names).split())
        except (OSError, ValueError):  # absent, or "max"
            continue
        if quota > 0:
            return min(count, math.ceil(quota / period))
    return count


bind = f"0.0.0.0:{os.environ.get('PORT', '8050')}"
workers = int(os.environ.get("WEB_CONCURRENCY") or min(_cpus(), MOST_WORKERS))
worker_class = "gthread"
threads = 64  # most of them only wait, for a job or for their turn
keepalive = 30  # on Wi-Fi a new connection costs more than a frame
graceful_timeout = 8  # Docker kills after 10 s
control_socket_disable = True
worker_tmp_dir = "/dev/shm" if Path("/dev/shm").is_dir() else None  # writable even when the root is not

# numba ignores a cache that it cannot write to, so the kernels built into the image are copied to memory.
if (_built := os.environ.get("PATCHDASH_KERNELS")) and "NUMBA_CACHE_DIR" not in os.environ:
    os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=worker_tmp_dir)
    shutil.copytree(_built, os.environ["NUMBA_CACHE_DIR"], dirs_exist_ok=True)


def pre_fork(server: Any, worker: Any) -> None:
    """With a worker for every core, each has one to call its own."""
    free = CORES - {getattr(other, "core", None) for other in server.WORKERS.values()}
    worker.core = min(free, default=None) if server.num_workers == len(CORES) else None


def post_fork(server: Any, worker: Any) -> None:
    """A thread that wakes would push aside the one that holds the interpreter lock, only to wait for it."""
    with contextlib.suppress(AttributeError, OSError):  # Linux only, and not in every sandbox
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def post_worker_init(worker: Any) -> None:
    worker.wsgi.extensions["patchdash"].use_threads(worker.cfg.threads)
    worker.wsgi.extensions["patchdash"].warm_up()


def pre_request(worker: Any, request: Any) -> None:
    is_loaded = worker.wsgi.extensions["patchdash"].frames.is_loaded
    # A kept connection stays with one worker. So a loaded worker closes a few, and a freer one may get them next.
    if is_loaded and worker.nr % REQUESTS_BETWEEN_MOVES == 0:
        request.force_close()
    # Threads that take turns do a twelfth more when they stay on one core, whose caches are then warm.
    if worker.core is not None:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, {worker.core} if is_loaded else CORES)


def worker_exit(server: Any, worker: Any) -> None:
    if application := getattr(worker, "wsgi", None):
        application.extensions["patchdash"].jobs.stop()
