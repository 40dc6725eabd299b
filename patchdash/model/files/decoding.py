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
_SAMPLE_BYTES = 400  # enough to tell UTF-16
_WESTERN_SIGNS = "\xa0–—‘’“”…°×·÷±€«»´"
_ACCENTED_WORDS = {"à", "À", "é", "è", "Å", "å", "Ö", "ö", "Ø", "ø"}  # words that have no plain letter


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _plain_lines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _is_western(text: str) -> bool:
    """Whether text read as Windows-1252 looks as Western text does.

    Read that way, any other code page gives words of nothing but accents, or signs and capitals inside words.
    """
    for match in re.finditer(r"[^\x00-\x7f]", text):
        character, at = match[0], match.start()
        before, after = text[max(at - 1, 0) : at], text[at + 1 : at + 2]
        if character in _WESTERN_SIGNS or (character in "²³µ" and not (before.isalpha() and after.isalpha())):
            continue
        if not character.isalpha() or character in "ªºµƒˆ" or (character.isupper() and before.islower()):
            return False
    words = re.findall(r"[^\W\d_²³µ]+", text)
    return all(word in _ACCENTED_WORDS or 3 * len(re.findall("[A-Za-z]", word)) >= len(word) for word in words)


def _legacy(data: bytes, encoding: str) -> tuple[str, str]:
    """The text of a file that is not valid in `encoding`. Comments do not matter, since nothing reads them."""
    lines = _plain_lines(data.decode(encoding, "replace")).split("\n")
    faulty = [k for k, line in enumerate(lines) if "\ufffd" in line and not line.lstrip().startswith("#")]
    if not faulty:
        return "\n".join(lines), ""
    if encoding == "utf-8" and data.decode(encoding, "ignore").isascii():
        lines = _plain_lines(data.decode("cp1252", "replace")).split("\n")
        faulty = [k for k in faulty if not _is_western(lines[k])]
    if faulty:
        raise ModelError(f"Line {faulty[0] + 1} is not UTF-8, UTF-16 or Western European text. Save the file as UTF-8.")
    return "\n".join(lines), "The text was read as Windows-1252."


def decoded_with_note(data: bytes) -> tuple[str, str]:
    """The text, with plain line ends, and a sentence for the user if its encoding had to be inferred.

    >>> decoded_with_note("Forêt;0,5".encode("cp1252"))
    ('Forêt;0,5', 'The text was read as Windows-1252.')
    """
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ModelError("This is a workbook or an archive. Save it as CSV or plain text.")
    encoding = _encoding(data)
    try:
        text, note = _plain_lines(data.decode(encoding)), ""
    except UnicodeDecodeError:
        text, note = _legacy(data, encoding)
    if "\0" in text:
        raise ModelError("This is not a text file.")
    return text, note


def decoded(data: bytes) -> str:
    """The text alone."""
    return decoded_with_note(data)[0]


def read_bytes(path: Path) -> bytes:
    """A file's content, within a limit on its size."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read the file: {error.strerror}.") from None
    if len(data) > _MAX_BYTES:
        raise ModelError(f"A file may have at most {_MAX_BYTES // 1_000_000} MB.")
    return data


def read_text(path: Path) -> str:
    """A file's text, however it was saved."""
    return decoded(read_bytes(path))
