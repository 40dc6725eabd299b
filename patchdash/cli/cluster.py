"""Share tiles among the workers of a Dask cluster. Whatever goes wrong there becomes one plain message."""

import contextlib
import itertools
import logging
import pickle
import pkgutil
import queue
import time
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from ..model.errors import ModelError
from .workers import GO_ON, TILES_PER_WORKER, Tiles, Work, compute_tile

VERSION = version("patchdash")

_ANSWER_SECONDS = 10.0  # a scheduler that is silent for this long counts as lost
_EMPTY_SECONDS = 15.0  # time for workers that were started with this command to join
_CHECK_SECONDS = 1.0  # how long no tile may finish before the cluster is looked at
_FEWEST_HANDED_OUT = 64  # so that a cluster that grows with demand sees some


def cluster_tiles(work: Work, numbers: list[int], scheduler: str) -> Tiles:
    """Compute these tiles on the cluster whose scheduler has this address."""
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    with _dask_silenced():
        try:
            client = Client(scheduler, timeout=_ANSWER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ModelError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from None
        try:
            cluster = _Cluster(client, scheduler)
            cluster.check_installations()
            yield from cluster.tiles(pickle.dumps(work), numbers)
        finally:
            with contextlib.suppress(OSError):
                client.close(timeout=1)


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each failure that we report in a sentence."""
    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client", "tornado"))}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def _lost(self) -> ModelError:
        return ModelError(f"The Dask scheduler at {self._address} stopped answering. {GO_ON}")

    def _threads(self) -> int:
        client = self._client
        if client.status != "running":
            raise self._lost()
        try:
            return int(sum(client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS).values()))
        except (OSError, AttributeError):  # the client drops its scheduler as soon as the connection breaks
            raise self._lost() from None

    def check_installations(self) -> None:
        """The question is put with a function of Python's own, which a process without patchdash can still read."""
        question = pkgutil.resolve_name, f"{__name__}:VERSION"
        try:
            answers = {f"scheduler at {self._address}": self._client.run_on_scheduler(*question)}
        except OSError:
            raise self._lost() from None
        except Exception as error:
            answers = {f"scheduler at {self._address}": error}
        try:
            of_workers = self._client.run(*question, on_error="return")
        except OSError:
            raise self._lost() from None
        answers |= {f"worker at {address}": answer for address, answer in of_workers.items()}
        for who, answer in answers.items():
            if answer == VERSION or isinstance(answer, OSError):  # a worker may just have left
                continue
            found = f"has patchdash {answer}" if isinstance(answer, str) else f"cannot import patchdash ({answer})"
            raise ModelError(
                f"The Dask {who} {found}. Install patchdash {VERSION} for the scheduler and for every worker. {GO_ON}"
            )

    def tiles(self, packed: bytes, numbers: list[int]) -> Tiles:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        to_do, running = iter(numbers), set[Any]()
        room = max(_FEWEST_HANDED_OUT, TILES_PER_WORKER * self._threads())
        while True:
            for number in itertools.islice(to_do, room - len(running)):
                with self._explained():
                    future = self._client.submit(compute_tile, packed, number, pure=False)
                    future.add_done_callback(finished.put)
                running.add(future)
            if not running:
                return
            future = self._next(finished)
            running.remove(future)
            with self._explained():
                tile = future.result(timeout=_ANSWER_SECONDS)
            yield tile

    def _next(self, finished: "queue.SimpleQueue[Any]") -> Any:
        staffed_at = time.monotonic()
        while True:
            with contextlib.suppress(queue.Empty):
                return finished.get(timeout=_CHECK_SECONDS)
            if self._threads():
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > _EMPTY_SECONDS:
                raise ModelError(
                    f"The Dask cluster at {self._address} has no workers. Start some with "
                    f"`dask worker {self._address}`. {GO_ON}"
                )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ModelError:
            raise
        except Exception as error:
            self._threads()  # raises if the scheduler is the cause
            self.check_installations()  # a worker may have joined since the first check
            cause = str(error).partition("\n")[0].rstrip(".")
            raise ModelError(f"The Dask cluster failed with {type(error).__name__}: {cause}. {GO_ON}") from None
