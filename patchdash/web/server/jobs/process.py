"""The server's handle on one job process."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

_PACKAGE_PARENT = Path(__file__).parents[4]
# The process is killed to stop it. Python then frees its helpers' locks, which is fine but comes with a warning.
_QUIET_CLEAN_UP = "ignore:resource_tracker"


def cause_of_death(status: int) -> str:
    """An exit status in words that follow "The process …"."""
    if status >= 0:
        return f"stopped with exit status {status}"
    name = {int(each): each.name for each in signal.Signals}.get(-status, f"signal {-status}")
    if name == "SIGKILL":
        return "was killed (SIGKILL), perhaps by the system for lack of memory"
    if name in ("SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT"):
        return f"crashed ({name})"
    return f"was ended by {name}"


class JobProcess:
    """`listen` gets this process and each of its messages, on a thread of its own. The last is ("ended", status)."""

    def __init__(self, folder: Path | None, cores: int, listen: Callable[["JobProcess", tuple[Any, ...]], None]):
        self.ready = self.compiling = self.paused = False
        paths = [str(_PACKAGE_PARENT), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-W", _QUIET_CLEAN_UP, "-m", f"{__package__}.child", str(folder or ""), str(cores)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
            creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
            # If the server dies while this is paused, the system ends it only if it has a group of its own.
            process_group=None if sys.platform == "win32" else 0,
        )
        self.pid = self._process.pid
        threading.Thread(target=self._read, args=(listen,), daemon=True).start()

    def _read(self, listen: Callable[["JobProcess", tuple[Any, ...]], None]) -> None:
        assert self._process.stdin is not None and self._process.stdout is not None
        with self._process.stdout as messages, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                listen(self, pickle.load(messages))
        listen(self, ("ended", self._process.wait()))
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def send(self, number: int, request: Mapping[str, Any]) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # it has died, which the reading thread reports
            pickle.dump((number, dict(request)), self._process.stdin)
            self._process.stdin.flush()

    def pause(self, paused: bool) -> None:
        if paused != self.paused and sys.platform != "win32":
            self.paused = paused
            self._process.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
