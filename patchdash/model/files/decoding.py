"""Text from bytes, however the file was saved."""

import codecs
import re
from pathlib import Path

from ..errors import ModelError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MAX_BYTES = 8_000_000


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _plain_lines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def decoded(data: bytes) -> str:
    """A legacy code page cannot be told from its bytes, so it is accepted only in comments, which nothing reads."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ModelError("This is a workbook or an archive. Save it as CSV or plain text.")
    encoding = _encoding(data)
    try:
        text = _plain_lines(data.decode(encoding))
    except UnicodeDecodeError:
        text = _plain_lines(data.decode(encoding, "replace"))
        for number, line in enumerate(text.split("\n"), 1):
            if "\ufffd" in line and not line.lstrip().startswith("#"):
                raise ModelError(f"Line {number} is not UTF-8 or UTF-16 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise ModelError("This is not a text file.")
    return text


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read the file: {error.strerror}.") from None
    if len(data) > _MAX_BYTES:
        raise ModelError(f"A file may have at most {_MAX_BYTES // 1_000_000} MB.")
    return decoded(data)
