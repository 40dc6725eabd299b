"""Keep compiled kernels on disk, and know when they are out of date.

numba notices changes only in a kernel's own file, although it pastes in functions and constants from other files.
So each cache folder is named after every file that went into its kernels.
"""

import ast
import hashlib
import re
import sys
import threading
from functools import cache
from importlib.util import resolve_name
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs

CACHE_ROOT = Path(getattr(numba.config, "CACHE_DIR", "") or platformdirs.user_cache_dir("patchdash", appauthor=False))

_CONSTANTS = (Number, tuple, np.ndarray, np.dtype)  # the kinds of global that numba freezes into a kernel
# Parsing whole files would add a third of a second to every start.
_RELATIVE_IMPORT = re.compile(rb"^from \.[\w.]* import (?:\([^)]*\)|.*)", re.MULTILINE)
_setting_lock = threading.Lock()


def _is_compiled_in(value: object) -> bool:
    comes_from_numba = type(value).__module__.startswith("numba.")  # a kernel or an intrinsic
    return comes_from_numba or isinstance(value, _CONSTANTS)


@cache
def _suppliers(module_name: str) -> frozenset[str]:
    """The modules of the same package from which this one imports a module, a compiled function or a constant."""
    module = sys.modules[module_name]
    found = set()
    for statement in ast.parse(b"\n".join(_RELATIVE_IMPORT.findall(_source(module_name)))).body:
        assert isinstance(statement, ast.ImportFrom)
        supplier = resolve_name("." * statement.level + (statement.module or ""), module.__package__)
        for alias in statement.names:
            value = getattr(sys.modules[supplier], alias.name)
            if isinstance(value, ModuleType):
                found.add(value.__name__)
            elif _is_compiled_in(value):
                found.add(supplier)
    return frozenset(found)


def _source(module_name: str) -> bytes:
    return Path(str(sys.modules[module_name].__file__)).read_bytes()


def cache_folder(*module_names: str) -> Path:
    """A folder whose name changes with the text of these modules and of all their suppliers, however indirect."""
    reached: set[str] = set()
    waiting = list(module_names)
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting.extend(_suppliers(name))
    digest = hashlib.sha256(b"".join(_source(name) for name in sorted(reached)))
    return CACHE_ROOT / digest.hexdigest()[:16]


def keep_on_disk(compiled: Any, folder: Path) -> None:
    """numba takes the folder from a global setting, which is lent to it here and then put back."""
    config: Any = numba.config
    with _setting_lock:
        users_setting, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        except RuntimeError:  # nowhere to write: compile at each start instead
            pass
        finally:
            config.CACHE_DIR = users_setting


def is_cached(compiled: Any) -> bool:
    """Whether the disk holds this kernel for this Python, this numba and this processor.

    Only numba's private index can tell, which is one reason why its version has an upper bound.
    """
    if compiled.stats.cache_path is None:
        return False
    this_processor = compiled.targetctx.codegen().magic_tuple()
    index = compiled._cache._cache_file._load_index()
    return any(processor == this_processor for _signature, processor, _code in index)
