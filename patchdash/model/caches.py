"""Caches that keep models alive. They are bounded in count, and together in the size of what they hold."""

import gc
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

CACHED_MODELS = 32
MAX_CACHED_TERMS = 100_000  # each costs about a kilobyte, with its derivatives

_Function = TypeVar("_Function", bound=Callable[..., Any])
_caches: list[Any] = []
_terms = 0


def model_cache(function: _Function, count: int = CACHED_MODELS) -> _Function:
    _caches.append(cached := lru_cache(maxsize=count)(function))
    return cast(_Function, cached)


def make_room(terms: int) -> None:
    """Call this before caching a visitor's model. Small ones take thousands to force a fresh start; huge ones, two."""
    global _terms
    _terms += terms
    if _terms > MAX_CACHED_TERMS:
        _terms = terms
        for cache in _caches:
            cache.cache_clear()
        gc.collect()
