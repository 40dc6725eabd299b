"""Results remembered by their inputs, so that a class that follows one lesson pays for each once."""

import hashlib
import threading
from collections.abc import Hashable
from typing import Generic, TypeVar

import orjson

_ENTRY_BYTES = 300  # what an entry costs apart from its content

_Result = TypeVar("_Result")


def key_of(*inputs: object) -> bytes:
    """A name for these inputs, which the order of a table's fields does not change."""
    return hashlib.blake2b(orjson.dumps(inputs, option=orjson.OPT_SORT_KEYS), digest_size=16).digest()


class SharedResults(Generic[_Result]):
    """Holds at most `capacity` bytes, and forgets the least recently used first."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._held, self._lock = capacity, 0, threading.Lock()
        self._entries: dict[Hashable, tuple[_Result, int]] = {}

    def get(self, key: Hashable) -> _Result | None:
        with self._lock:
            if key not in self._entries:
                return None
            entry = self._entries[key] = self._entries.pop(key)
            return entry[0]

    def put(self, key: Hashable, result: _Result, size: int) -> None:
        size += _ENTRY_BYTES
        with self._lock:
            if key in self._entries or size > self._capacity // 8:  # one result may not displace most others
                return
            self._entries[key] = result, size
            self._held += size
            while self._held > self._capacity:
                self._held -= self._entries.pop(next(iter(self._entries)))[1]
