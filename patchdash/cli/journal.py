"""The finished tiles of a sweep, kept on disk so that an interrupted one can go on."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..model.errors import ModelError


class Journal:
    """One line names the sweep, and each further line is a tile. Only their positions stay in memory."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self.path, self.places = path, dict[int, int]()
        self._file = path.open("a+b")
        self._file.seek(0)
        heading = f"patchdash sweep {fingerprint}\n".encode()
        first = self._file.readline()
        if not heading.startswith(first):
            self._file.close()
            raise ModelError(f"{path} holds part of a different sweep. Delete it, or choose another --output.")
        end = len(heading) if first == heading else 0
        for line in self._file:
            if not line.endswith(b"\n"):  # cut off by the interruption
                break
            try:
                number, _ = json.loads(line)
            except ValueError:
                break
            self.places[number], end = end, end + len(line)
        self._file.truncate(end)
        if end == 0:
            self._file.write(heading)

    def add(self, number: int, rows: list[list[Any]]) -> None:
        self.places[number] = self._file.seek(0, os.SEEK_END)
        self._file.write(json.dumps([number, rows]).encode() + b"\n")
        self._file.flush()

    def tiles(self) -> Iterator[list[list[Any]]]:
        for number in sorted(self.places):
            self._file.seek(self.places[number])
            yield json.loads(self._file.readline())[1]

    def close(self) -> None:
        self._file.close()
