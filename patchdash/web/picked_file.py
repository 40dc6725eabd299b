"""A file that the user picked, as a job's arguments carry it: its `name`, and its `content` in base64."""

import base64
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..model.errors import ModelError, quoted
from ..model.files.decoding import decoded_with_note


@contextmanager
def picked_file(args: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Gives the text, and a note if its encoding was inferred. Any fault in the block is put under the file's name."""
    name = quoted(args.get("name"))
    try:
        content = base64.b64decode(args["content"])
    except (KeyError, TypeError, ValueError):
        raise ModelError(f"{name} did not arrive whole.") from None
    try:
        yield decoded_with_note(content)
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None
