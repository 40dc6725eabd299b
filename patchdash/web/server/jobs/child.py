"""The job process. It reads (number, request) pairs, runs each, and writes (kind, ...) messages."""

import contextlib
import gc
import gzip
import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from threadpoolctl import threadpool_limits

from ....analysis.warm_up import watch_compiling
from ....numerics.processes import use_spare_time
from ...state.cores import allow_cores
from ...state.library import Library
from ..encoding import INTERNAL_FAULT, encode
from ..live.frames import first_live_request
from ..live.packing import batch, small_frame
from ..replies import frame, job
from .overtaking import Overtaking

_log = logging.getLogger(__name__)
_SWITCH_SECONDS = 0.0002  # a job that leaves a kernel waits this long for one that is running Python


def _answer(request: dict[str, Any], library: Library) -> bytes:
    if request.get("name") == "live":  # of a bulky model, which gets no guesses
        return batch({0: small_frame(frame(first_live_request(request), library))})
    return encode(job(request, library))


class _Child:
    def __init__(self, library: Library, replies: BinaryIO) -> None:
        self._library, self._replies, self._writing = library, replies, threading.Lock()

    def say(self, *message: object) -> None:
        with self._writing:
            try:
                pickle.dump(message, self._replies)
                self._replies.flush()
            except OSError:  # the server has gone
                os._exit(0)

    def run(self, number: int, request: dict[str, Any]) -> Callable[[], None]:
        began = time.thread_time()
        try:
            kind, reply = "done", _answer(request, self._library)
        except Exception:
            _log.exception("A job failed")
            kind, reply = "failed", encode({"failure": INTERNAL_FAULT})
        return partial(self.say, kind, number, gzip.compress(reply, 1, mtime=0), time.thread_time() - began)

    def listen(self, requests: BinaryIO, overtaking: Overtaking) -> None:
        while True:
            try:
                number, request = pickle.load(requests)
            except (EOFError, pickle.UnpicklingError):  # so this process never outlives the server
                os._exit(0)
            overtaking.start(partial(self.run, number, request))


def main(folder: str, cores: str) -> None:
    overtaking = Overtaking()  # Ctrl-C is for the server, whose end closes our input
    use_spare_time()
    if sys.platform == "linux":  # the thread that started us may have been kept to one core
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, os.sched_getaffinity(os.getppid()))
    threadpool_limits(1)
    sys.setswitchinterval(_SWITCH_SECONDS)
    allow_cores(int(cores))
    # The pipes get descriptors of their own, so that no stray print or helper process can touch them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    child = _Child(Library(Path(folder) if folder else None), replies)
    watch_compiling(lambda is_compiling: child.say("compiling", is_compiling))
    gc.freeze()
    threading.Thread(target=child.listen, args=(requests, overtaking), daemon=True).start()
    child.say("ready")
    overtaking.serve()


if __name__ == "__main__":
    main(*sys.argv[1:])
