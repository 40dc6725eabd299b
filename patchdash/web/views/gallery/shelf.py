"""Finished thumbnails, kept in memory and beside the compiled kernels, so that an installation computes each once."""

import contextlib
import hashlib
import os
import threading
from functools import cache
from pathlib import Path

import orjson

from ....figures.markup import Node
from ....model.files.loading import catalog_ids
from ....numerics.compile.kernel_cache import CACHE_ROOT

_PACKAGE = Path(__file__).parents[3]


@cache
def folder() -> Path:
    """Named after all of the package's code and models, so that no picture outlives what computed it."""
    files = sorted(path for path in _PACKAGE.rglob("*") if path.suffix in (".py", ".toml"))
    return CACHE_ROOT / f"gallery-{hashlib.sha256(b''.join(map(Path.read_bytes, files))).hexdigest()[:16]}"


class Shelf:
    """A teacher's models may change between two starts, so their pictures stay in memory only."""

    def __init__(self) -> None:
        self._pictures: dict[tuple[str, str], Node] = {}

    def get(self, model: str, preset: str) -> Node | None:
        if (model, preset) not in self._pictures and model in catalog_ids():
            with contextlib.suppress(OSError, ValueError):
                self._pictures[model, preset] = orjson.loads((folder() / f"{model} {preset}.json").read_bytes())
        return self._pictures.get((model, preset))

    def put(self, model: str, preset: str, picture: Node) -> None:
        self._pictures[model, preset] = picture
        if model in catalog_ids():
            with contextlib.suppress(OSError):  # with nowhere to write, each process computes its own
                folder().mkdir(parents=True, exist_ok=True)
                partial = folder() / f"{os.getpid()}-{threading.get_ident()}.partial"
                partial.write_bytes(orjson.dumps(picture, option=orjson.OPT_SERIALIZE_NUMPY))
                partial.replace(folder() / f"{model} {preset}.json")
