"""Kernels that are also plain Python, so that the very first plots need not wait for them to be compiled."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable

from .jit import OPTIONS, kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_deferring = threading.Event()


def deferrable(function: _Function) -> _Function:
    """A `kernel` that may call only functions marked `deferrable_part`."""
    compiled = kernel(function)

    @wraps(function)
    def run(*args: Any) -> Any:
        if _deferring.is_set():
            with np.errstate(all="ignore"):
                return function(*args)
        return compiled(*args)

    return cast(_Function, run)


def deferrable_part(function: _Function) -> _Function:
    """A function that is compiled into the kernels that call it, and stays callable from Python."""
    return register_jitable(**OPTIONS)(function)


@contextmanager
def deferring() -> Iterator[None]:
    """Meanwhile, every thread runs these kernels as Python, which takes some 50 ms more for a frame."""
    _deferring.set()
    try:
        yield
    finally:
        _deferring.clear()
