"""A lesson that travels in a link: its file, deflated, in base64, after a "~". It is a stranger's text."""

import base64
import zlib
from functools import lru_cache

from ...model.errors import ModelError
from ...papers.lesson import Lesson, lesson_from_toml
from .library import Library

MARK = "~"  # no lesson in a folder has such a name
MAX_TEXT = 100_000  # bytes of the file
MAX_PACKED = 20_000  # characters in the link, which every request carries
_DAMAGED = "The lesson in this link is damaged or cut short. Ask for the link again, or for the lesson's file."


def packed_lesson(text: str) -> str:
    content = text.encode()
    packed = MARK + base64.urlsafe_b64encode(zlib.compress(content, 9)).decode().rstrip("=")
    if len(content) > MAX_TEXT or len(packed) > MAX_PACKED:
        raise ModelError(
            f"This lesson is too long for a link, which holds {MAX_TEXT // 1000} kB of text, or "
            f"{MAX_PACKED // 1000} kB once compressed. Split it, or put its file in the server's folder."
        )
    return packed


@lru_cache(maxsize=16)
def shared_lesson(packed: str, library: Library) -> Lesson:
    if len(packed) > MAX_PACKED:
        raise ModelError(f"A lesson in a link may have at most {MAX_PACKED:,} characters.")
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(base64.urlsafe_b64decode(packed.removeprefix(MARK) + "=="), MAX_TEXT + 1)
        if len(content) > MAX_TEXT:
            raise ModelError(f"A lesson in a link may hold at most {MAX_TEXT // 1000} kB of text.")
        text = content.decode()
    except ModelError:
        raise
    except (ValueError, zlib.error):
        raise ModelError(_DAMAGED) from None
    if not inflater.eof:
        raise ModelError(_DAMAGED)
    return lesson_from_toml(text, library.models, read_facts=False)
