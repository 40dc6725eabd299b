"""The time column of a table: plain numbers, years, winters such as 1900/01, or dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ...model.errors import LineError, quoted
from ...model.files.tables import Table, is_number
from ...numerics.compile.jit import Floats

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH = rf"(?P<month>(?:{'|'.join(MONTHS)})[a-z]*)\.?"
_CLOCK = re.compile(r"[ t,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",  # with points, the day always comes first
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH},?[-/ ]?(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
        rf"{_MONTH}[-/ ](?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}(?:[-/ ](?P<day>\d\d?))?",
    )
]
_WINTER = re.compile(r"(\d{4}) ?[-–/] ?(\d\d|\d{4})")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_LAST_SHORT_YEAR = 68  # 68 is 2068 and 69 is 1969, as in POSIX


@dataclass(frozen=True)
class Times:
    """`t` counts from the earliest time. For numbers, `origin` is that time; for dates, `first_date` is."""

    t: Floats
    origin: float = 0.0
    first_date: str = ""


def is_time(cell: str) -> bool:
    return is_number(cell) or bool(_WINTER.fullmatch(cell)) or _date_parts(cell) is not None


def read_times(table: Table, cells: Sequence[tuple[int, str]], unit: str) -> Times:
    """`cells` holds each row's line and text. The time between dates is measured in `unit`."""
    texts = [text for _, text in cells]
    if all(_COMPACT.fullmatch(text) for text in texts):
        cells = [(line, _COMPACT.sub(r"\1-\2-\3", text)) for line, text in cells]
    elif all(map(is_number, texts)):
        return _from_numbers([table.number(text, line) for line, text in cells])
    elif all(map(_is_winter, texts)):
        return _from_numbers([float(text[:4]) for text in texts])
    dates = _dates(cells)
    first = min(dates)
    days = np.array([(date - first) / timedelta(days=1) for date in dates])
    return Times(days / DAYS_IN[unit], first_date=first.date().isoformat())


def _from_numbers(numbers: list[float]) -> Times:
    return Times(np.array(numbers) - min(numbers), origin=min(numbers))


def _is_winter(text: str) -> bool:
    match = _WINTER.fullmatch(text)
    return match is not None and str(int(match[1]) + 1).endswith(match[2])


def _date_parts(cell: str) -> dict[str, str] | None:
    text = _CLOCK.sub("", cell.lower())
    matches = (pattern.fullmatch(text) for pattern in _DATES)
    return next((match.groupdict("1") for match in matches if match), None)


def _time_of_day(cell: str) -> timedelta:
    match = _CLOCK.search(cell.lower())
    if match is None:
        return timedelta()
    hour, minute, second, half, zone = match.groups("")
    hours = int(hour) % 12 + (12 if half == "pm" else 0) if half else int(hour)
    ahead = timedelta()
    if zone.startswith(("+", "-")):
        ahead = timedelta(hours=int(zone[:3]), minutes=int(zone[0] + zone[-2:]))
    return timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0)) - ahead


def _dates(cells: Sequence[tuple[int, str]]) -> list[datetime]:
    parsed = []
    for line, text in cells:
        parts = _date_parts(text)
        if parts is None:
            raise LineError(f"The time {quoted(text)} is no date, but others in its column are.", line)
        parsed.append((line, text, parts))
    either_way = [(line, text, int(p["first"]), int(p["second"])) for line, text, p in parsed if "first" in p]
    day_first = any(first > 12 for _, _, first, _ in either_way)
    if not day_first and not any(second > 12 for _, _, _, second in either_way):
        for line, text, first, second in either_way:
            if first != second:
                raise LineError(f"In {quoted(text)} the day or the month could come first. Write 2024-12-31.", line)
    return [_date(line, text, parts, day_first) for line, text, parts in parsed]


def _date(line: int, text: str, parts: dict[str, str], day_first: bool) -> datetime:
    day, month = parts.get("day", "1"), parts.get("month", "")
    if "first" in parts:
        day, month = (parts["first"], parts["second"]) if day_first else (parts["second"], parts["first"])
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    with suppress(ValueError, OverflowError):
        number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
        return datetime(year, number, int(day)) + _time_of_day(text)
    raise LineError(f"There is no such date as {quoted(text)}.", line)
