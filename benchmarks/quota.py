"""A CPU quota made without root: as in Linux, all processes stop once they have used their share of each 100 ms."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import Event, Process
from typing import Any

import psutil
from common import family

_PERIOD, _POLL = 0.1, 0.004


def _seconds_used(process: psutil.Process) -> float:
    """From the process's own clock, which is far finer than the ticks that psutil reads."""
    with suppress(OSError):
        return time.clock_gettime((~process.pid << 3) | 2)
    return 0.0


def _stop_until(processes: list[psutil.Process], end: float) -> None:
    stopped = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_STOPPED:  # the server pauses its jobs itself, and resumes them
                process.suspend()
                stopped.append(process)
    time.sleep(max(0.0, end - time.monotonic()))
    for process in reversed(stopped):
        with suppress(psutil.NoSuchProcess):
            process.resume()


def _enforce(pid: int, cores: float, over: Any) -> None:
    while not over.is_set():
        processes = family(pid)
        for _ in range(5):
            end, before = time.monotonic() + _PERIOD, sum(map(_seconds_used, processes))
            while time.monotonic() < end:
                time.sleep(_POLL)
                if sum(map(_seconds_used, processes)) - before >= cores * _PERIOD:
                    _stop_until(processes, end)


@contextmanager
def quota(pid: int, cores: float) -> Iterator[None]:
    """For this process and its descendants."""
    over = Event()
    enforcer = Process(target=_enforce, args=(pid, cores, over), daemon=True)
    enforcer.start()
    try:
        yield
    finally:
        over.set()
        enforcer.join()
