"""Caches that keep models alive. Each is bounded in count, and in the size of the models that it holds."""

import itertools
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

CACHED_MODELS = 32
MAX_CACHED_TERMS = 100_000  # each costs about a kilobyte, with its derivatives
_CHARACTERS_PER_TERM = 2  # how a model's text is weighed, since it is kept as a key

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Value = TypeVar("_Value")
_clock = itertools.count()


class cached_property(Generic[_Value]):
    """As in `functools` from Python 3.12 on. Before that, one slow instance there holds up all others of its class."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._name] = self._compute(instance)
        return value

    if TYPE_CHECKING:

        def __set__(self, instance: Any, value: _Value) -> None: ...


class computed_once(Generic[_Value]):
    """Like `cached_property`, but threads that ask together wait for one result and all get that one."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Value:
        if instance is None:
            return cast(_Value, self)
        stored, lock_name = vars(instance), f"lock of {self._name}"
        with stored.setdefault(lock_name, threading.RLock()):
            if self._name not in stored:
                stored[self._name] = self._compute(instance)
            stored.pop(lock_name, None)  # a lock would keep the instance from being pickled
        return cast(_Value, stored[self._name])


@dataclass
class _Entry:
    lock: threading.RLock = field(default_factory=threading.RLock)
    done: bool = False
    value: Any = None
    used: int = 0  # when it was last asked for, by `_clock`
    sizes: dict[int, int] = field(default_factory=dict)  # the terms of each model or text that it holds, by identity


def _sizes(*held: Any) -> dict[int, int]:
    sizes = {}
    for thing in held:
        model = getattr(thing, "model", thing)
        if isinstance(thing, str):
            sizes[id(thing)] = len(thing) // _CHARACTERS_PER_TERM
        elif isinstance(terms := getattr(model, "terms", None), int):
            sizes[id(model)] = terms
    return sizes


class _Cache:
    def __init__(self, count: int) -> None:
        self._count, self._lock = count, threading.Lock()
        self._entries: dict[Hashable, _Entry] = {}
        self.find = self._entries.get  # a frame asks dozens of times, so this takes no lock
        self._heaviest = 0  # the most terms that any entry has held

    def entry(self, key: Hashable) -> _Entry:
        with self._lock:
            return self._entries.get(key) or self._entries.setdefault(key, _Entry(used=next(_clock)))

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._entries.pop(key, None)

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()

    def trim(self, newest: _Entry) -> None:
        """Too many entries cost the oldest. Too many terms cost the largest, so a huge model displaces no small one."""
        with self._lock:
            entries = self._entries
            while len(entries) > self._count:
                del entries[min(entries.items(), key=lambda item: item[1].used)[0]]
            self._heaviest = max(self._heaviest, sum(newest.sizes.values()))
            if self._heaviest * len(entries) <= MAX_CACHED_TERMS:  # as is usual, which saves adding them up
                return
            while self._terms() > MAX_CACHED_TERMS:
                weights = {key: sum(entry.sizes.values()) for key, entry in entries.items() if entry is not newest}
                if not weights:
                    return
                del entries[max(weights, key=weights.__getitem__)]

    def _terms(self) -> int:
        distinct: dict[int, int] = {}
        for entry in self._entries.values():
            distinct |= entry.sizes
        return sum(distinct.values())


def model_cache(function: _Function, count: int = CACHED_MODELS) -> _Function:
    """Remember the last `count` results. Threads that ask together for the same one wait for a single computation.

    Eviction only drops a reference, so a result that is still in use stays valid. `.cache_clear()` drops them all.
    """
    cache = _Cache(count)

    @wraps(function)
    def cached(*args: Hashable, **named: Hashable) -> Any:
        key = (args, *named.items()) if named else (args,)
        entry = cache.find(key) or cache.entry(key)
        entry.used = next(_clock)
        if entry.done:
            return entry.value
        with entry.lock:
            if not entry.done:
                try:
                    entry.value = function(*args, **named)
                except BaseException:
                    cache.forget(key)
                    raise
                entry.sizes, entry.done = _sizes(entry.value, *args), True
                cache.trim(entry)
        return entry.value

    cached.cache_clear = cache.clear  # type: ignore[attr-defined]
    return cast(_Function, cached)
