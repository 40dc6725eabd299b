"""Caches that keep models alive. They are bounded in count, and together in the size of what they hold."""

import gc
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Generic, TypeVar, cast

CACHED_MODELS = 32
MAX_CACHED_TERMS = 100_000  # each costs about a kilobyte, with its derivatives

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Value = TypeVar("_Value")
_caches: list[Any] = []
_terms = 0
_terms_lock = threading.Lock()


class computed_once(Generic[_Value]):
    """Like `functools.cached_property`, but threads that ask together wait for one result and all get that one.

    The standard one has no lock from Python 3.12 on, and before that one lock for all instances of a class.
    """

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Value:
        if instance is None:
            return cast(_Value, self)
        stored = vars(instance)
        with stored.setdefault(f"lock of {self._name}", threading.RLock()):
            if self._name not in stored:
                stored[self._name] = self._compute(instance)
        return cast(_Value, stored[self._name])


def model_cache(function: _Function, count: int = CACHED_MODELS) -> _Function:
    """Remember the last `count` results. Eviction only drops a reference, so a result still in use stays valid."""
    cached = lru_cache(maxsize=count)(function)
    _caches.append(cached)
    return cast(_Function, cached)


def make_room(terms: int) -> None:
    """Call this before caching a visitor's model. Small ones take thousands to force a fresh start; huge ones, two."""
    global _terms
    with _terms_lock:
        _terms += terms
        if _terms <= MAX_CACHED_TERMS:
            return
        _terms = terms
    for cache in _caches:
        cache.cache_clear()
    gc.collect()
