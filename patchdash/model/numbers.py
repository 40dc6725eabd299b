"""Numbers as people type them, and as text that reads back to the same float."""

import math
import re
from functools import lru_cache

from .errors import ModelError, quoted

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
FULL_WIDTH_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type ASCII
_PLAIN_FORMS = FULL_WIDTH_FORMS | {ord(dash): ord("-") for dash in "−–"}
_LONGEST = 400  # characters: room for the largest float, written out
_LONGEST_WRITTEN = 30  # by `number_text`
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def read_number(value: object) -> float:
    """A finite float from a number or from text. A decimal comma is read where it is unambiguous."""
    if isinstance(value, str):
        number = _read_text(value)
    else:
        try:
            number = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise ModelError(f"{quoted(value)} is not a number") from None
        except OverflowError:
            number = math.inf
    if not math.isfinite(number):
        raise ModelError("a finite number is needed, not " + ("NaN" if math.isnan(number) else "one this large"))
    return number + 0.0  # turns -0.0 into 0.0


def _read_text(typed: str) -> float:
    text = typed.strip().translate(_PLAIN_FORMS)
    if not text:
        raise ModelError("a number is needed, but this is empty")
    if _THOUSANDS.fullmatch(text):
        raise ModelError(f"{quoted(text)} is ambiguous: write {text.replace(',', '.')} or {text.replace(',', '')}")
    text = text.replace(",", ".")
    if len(text) > _LONGEST or not _PLAIN.fullmatch(text):
        raise ModelError(f"{quoted(typed)} is not a number")
    return float(text)


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    text = repr(float(value))
    if "e" not in text:
        return text.removesuffix(".0")
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}e{int(exponent)}"


def canonical_number(text: str) -> float | None:
    """The number that `number_text` writes as exactly this text, if there is one."""
    return _canonical_number(text) if len(text) <= _LONGEST_WRITTEN else None


@lru_cache(maxsize=4096)
def _canonical_number(text: str) -> float | None:
    try:
        value = read_number(text)
    except ModelError:
        return None
    return value if number_text(value) == text else None


def checked_number(name: str, value: object, low: float, high: float, *, whole: bool = False) -> float:
    """A setting called `name`, read as a number and held to its range."""
    try:
        number = read_number(value)
    except ModelError as error:
        raise ModelError(f"{name}: {error}.") from None
    if not low <= number <= high or (whole and not number.is_integer()):
        kind = "a whole number " if whole else ""
        raise ModelError(f"{name} must be {kind}between {number_text(low)} and {number_text(high)}.")
    return number
