"""A table of counts as people save it: wide or long, under a title, with gaps, and with years or dates for time."""

import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...model.errors import LineError, ModelError, quoted
from ...model.files.decoding import decoded_with_note, read_bytes
from ...model.files.tables import Row, Table, is_missing, is_number, label_key, read_table
from ...numerics.compile.jit import Floats
from ..records import frozen
from .times import is_time, read_times

if TYPE_CHECKING:
    import pandas

MAX_COLUMNS = 200
# Headings, by their first word. They only break ties: a table in any language is read by its shape.
_TIME_WORDS = {"t", "time", "times", "year", "years", "yr", "date", "day", "days", "week", "month", "hour", "hours"}
_PLACE_WORDS = {"patch", "site", "plot", "island", "location"}
_VALUE_WORDS = {"count", "counts", "value", "abundance", "density", "number"}


@dataclass(frozen=True, eq=False)
class Counts:
    """`values` has a row for each of the ascending times `t`, which may repeat, and NaN where a count is missing.

    `t` starts at 0, and adding `origin` gives the table's own times. `notes` say what reading it had to settle.
    """

    t: Floats
    values: Floats
    columns: tuple[str, ...]
    time_name: str
    origin: float
    dated: bool
    notes: tuple[str, ...]


def load_counts(data: "pandas.DataFrame | str | os.PathLike[str]", unit: str = "days") -> Counts:
    """The counts in a DataFrame or in a file."""
    if isinstance(data, str | os.PathLike):
        try:
            text, note = decoded_with_note(read_bytes(Path(data)))
            counts = read_counts(text, unit)
        except ModelError as error:
            raise ModelError(f"{quoted(Path(data).name)}: {error}") from None
        return replace(counts, notes=(note, *counts.notes)) if note else counts
    import pandas

    if not isinstance(data, pandas.DataFrame):
        raise ModelError(f"Give the data as a DataFrame or as a file's path, not {type(data).__name__}.")
    is_time_index = data.index.name is not None or data.index.dtype.kind in "mM"
    frame = data.reset_index() if is_time_index else data.copy()
    for name in frame.select_dtypes("timedelta"):
        frame[name] = frame[name] / pandas.Timedelta(days=1)
    body = frame.astype(object).where(frame.notna(), "").to_numpy()
    rows = [Row(line, tuple(str(cell).strip() for cell in cells)) for line, cells in enumerate(body, 1)]
    table = Table(tuple(row for row in rows if row.filled), "\t")
    return _counts(table, [str(name) for name in frame.columns], list(table.rows), [], unit)


def read_counts(text: str, unit: str = "days") -> Counts:
    """The counts in the text of a table. The time between dates is measured in `unit`.

    >>> counts = read_counts("Pelts\\nyear;hare;lynx\\n1900;30;4\\n1901;47,2;NA")
    >>> counts.columns, counts.t.tolist(), counts.values.tolist()
    (('hare', 'lynx'), [0.0, 1.0], [[30.0, 4.0], [47.2, nan]])
    """
    table = read_table(text, max_columns=5 * MAX_COLUMNS)
    rows = _upright([row for row in table.rows if row.filled])
    holding = [k for k, row in enumerate(rows) if _holds_counts(row)]
    if not holding:
        raise ModelError("No counts were found. The table needs a column of times, and one of counts beside it.")
    first, last = holding[0], holding[-1]
    # A row with a time and no readable count belongs to the table: it says when the run starts, or has a fault.
    while first and is_time(rows[first - 1].cells[0]) and len(rows[first - 1].cells) > 1:
        first -= 1
    while last + 1 < len(rows) and is_time(rows[last + 1].cells[0]):
        last += 1
    width = Counter(len(row.cells) for row in rows[first : last + 1]).most_common(1)[0][0]
    header = _header(rows[:first], width)
    body = [row for row in rows[first : last + 1] if row.cells != header]  # pasted pages repeat it
    outside = [row for row in (*rows[:first], *rows[last + 1 :]) if row.cells != header]
    left_out = [row for row in outside if any(map(is_number, row.cells[1:]))]
    notes = [f"Line {row.line} has no time, so it was left out." for row in left_out[:3]]
    names = list(header) or ["time", *(f"column {k}" for k in range(2, width + 1))]
    if len(names) == width - 1 and _are_row_numbers([row.cells[0] for row in body], names):
        names.insert(0, "")  # as R's write.table has it
    return _counts(table, names, body, notes, unit)


def _first_word(heading: str) -> str:
    return next(iter(re.findall(r"[^\W\d_]+", heading.lower())), "")


def _holds_counts(row: Row) -> bool:
    """A time and a number, unless a word such as "Total" or "time" stands where the time would."""
    cells = row.cells
    timelike = [k for k, cell in enumerate(cells) if is_time(cell)]
    is_remark = _first_word(cells[0]) in (*_TIME_WORDS, "total", "totals", "sum", "mean", "average")
    return len(timelike) >= 2 and not (is_remark and not is_time(cells[0]))


def _upright(rows: list[Row]) -> list[Row]:
    """A table with its times along the top and a row for each species is turned."""
    wide = [row for row in rows if row.filled > 2]
    if len(wide) < 2 or any(is_time(row.cells[0]) for row in wide):
        return rows
    if not all(is_time(cell) for cell in wide[0].cells[1:] if cell):
        return rows
    if wide[0].cells[0] and len({row.cells[0] for row in wide}) < len(wide):  # a long table without a header
        return rows
    width = len(wide[0].cells)
    columns = zip(*((*row.cells, *[""] * width)[:width] for row in wide), strict=True)
    turned = [Row(wide[0].line, cells) for cells in columns]
    return [Row(turned[0].line, (turned[0].cells[0] or "time", *turned[0].cells[1:])), *turned[1:]]


def _header(above: list[Row], width: int) -> tuple[str, ...]:
    """Of the rows above the counts, the one that names the columns, and not a title or a row of units."""
    candidates = [row.cells for row in above if sum(map(bool, row.cells[1:])) >= max(width - 2, 1)]
    candidates = candidates or [row.cells for row in above if row.filled >= 2]
    timed = [cells for cells in candidates if any(cell.lower() in _TIME_WORDS for cell in cells)]
    if timed:
        return max(timed, key=lambda cells: sum(map(bool, cells)))
    named = [cells for cells in candidates if not cells[-1].startswith(("(", "["))]
    return named[-1] if named else ()


def _are_row_numbers(cells: list[str], other_names: list[str]) -> bool:
    """Whole numbers under no heading, unless they are the only candidate for the time."""
    if not all(cell.isdecimal() for cell in cells):
        return False
    return any(_first_word(name) in _TIME_WORDS for name in other_names)


def _time_column(names: list[str], columns: list[list[str]]) -> int:
    """The first that holds times, unless a later one is headed as the time and that one is not."""
    possible = [k for k, cells in enumerate(columns) if 2 * sum(map(is_time, cells)) > len(cells)]
    if not possible:
        raise ModelError("No column holds times. Put numbers, years or dates in the first column.")
    dated = [k for k in possible if not any(map(is_number, columns[k]))]
    headed = [k for k in possible if _first_word(names[k]) in _TIME_WORDS and names[k] != "T"]
    return (dated or headed or possible)[0]


def _joined_dates(names: list[str], columns: list[list[str]]) -> None:
    """Columns of the year, the month and perhaps the day become one of dates."""
    words = [name.lower() for name in names]
    if "year" in words and "month" in words:
        parts = [words.index(word) for word in ("year", "month", "day") if word in words]
        columns[parts[0]] = ["-".join(cells) for cells in zip(*(columns[k] for k in parts), strict=True)]
        names[parts[0]] = "date"
        for k in sorted(parts[1:], reverse=True):
            del names[k], columns[k]


def _counts(table: Table, names: list[str], body: list[Row], notes: list[str], unit: str) -> Counts:
    if len(body) < 2:
        raise ModelError("The table needs counts at two times at least.")
    for row in body:
        if any(row.cells[len(names) :]):
            raise LineError(f"This row has {len(row.cells)} cells, but the table has {len(names)} columns.", row.line)
    lines = [row.line for row in body]
    columns = [[row.cells[k] if k < len(row.cells) else "" for row in body] for k in range(len(names))]
    if names[0] in ("", "Unnamed: 0") and _are_row_numbers(columns[0], names[1:]):
        names, columns = names[1:], columns[1:]
    _joined_dates(names, columns)

    when = _time_column(names, columns)
    time_name, time_cells = names.pop(when) or "time", columns.pop(when)
    for line, cell in zip(lines, time_cells, strict=True):
        if not is_time(cell):
            raise LineError(f"{quoted(cell)} is not a time." if cell else "The time is missing.", line)
    times = read_times(table, list(zip(lines, time_cells, strict=True)), unit)
    if not times.t.any():
        raise ModelError("The table needs counts at two times at least.")
    if times.first_date:
        time_name = f"{unit} since {times.first_date}"
        notes.append(f"Time is counted in {time_name}.")

    numbers, labels = _numbers_and_labels(table, names, columns, lines)
    keys = _keys(times.t, labels)
    if unused := [quoted(name) for name in labels if name not in keys]:
        notes.append(f"Columns of text were left out: {', '.join(unused[:4])}.")
    if keys:
        t, numbers = _widened(times.t, numbers, [" ".join(cells) for cells in zip(*keys.values(), strict=True)])
    else:
        t = times.t
    if not 1 <= len(numbers) <= MAX_COLUMNS:
        raise ModelError(f"The table needs 1 to {MAX_COLUMNS} columns of counts, and has {len(numbers)}.")
    order = np.argsort(t, kind="stable")
    values = np.column_stack(list(numbers.values()))[order]
    dated = bool(times.first_date)
    return Counts(frozen(t[order]), frozen(values), tuple(numbers), time_name, times.origin, dated, tuple(notes))


def _numbers_and_labels(
    table: Table, names: list[str], columns: list[list[str]], lines: list[int]
) -> tuple[dict[str, Floats], dict[str, list[str]]]:
    """A column that is mostly numbers must be all numbers, so that a slip is reported and not dropped."""
    numbers: dict[str, Floats] = {}
    labels: dict[str, list[str]] = {}
    for k, (heading, cells) in enumerate(zip(names, columns, strict=True)):
        filled = [cell for cell in cells if not is_missing(cell)]
        if not filled:
            continue
        name = heading or f"column {k + 2}"
        if name in numbers or name in labels:
            raise ModelError(f"Two columns are called {quoted(name)}.")
        if name.lower() in _PLACE_WORDS or 2 * sum(any(map(str.isdigit, c[:3])) for c in filled) < len(filled):
            labels[name] = cells
        elif all(cell[0].isalpha() for cell in filled):  # names such as N1
            labels[name] = cells
        else:
            pairs = zip(cells, lines, strict=True)
            numbers[name] = np.array([np.nan if is_missing(c) else table.number(c, line) for c, line in pairs])
    return numbers, labels


def _keys(t: Floats, labels: dict[str, list[str]]) -> dict[str, list[str]]:
    """The columns of a long table that say whose count a row holds: never empty, they tell a time's rows apart."""
    keys: dict[str, list[str]] = {}
    distinct = len(set(t.tolist()))
    for name, cells in sorted(labels.items(), key=lambda item: item[0].lower() in _PLACE_WORDS):
        finer = len(set(zip(t.tolist(), cells, *keys.values(), strict=True)))
        if all(cells) and (finer > distinct or name.lower() in ("species", "variable", "state")):
            keys[name], distinct = cells, finer
    return keys


def _widened(t: Floats, numbers: dict[str, Floats], whose: list[str]) -> tuple[Floats, dict[str, Floats]]:
    """A column for each label of a long table. Repeated counts at one time get a row each."""
    spelling: dict[str, str] = {}
    whose = [spelling.setdefault(label_key(label), label) for label in whose]  # "Hare" is "hare"
    counted = [name for name in numbers if _first_word(name) in _VALUE_WORDS]
    if len(counted) == 1:
        numbers = {counted[0]: numbers[counted[0]]}
    if len(set(whose)) * len(numbers) > MAX_COLUMNS:
        raise ModelError(f"The table's labels make more than {MAX_COLUMNS} series.")
    seen: Counter[tuple[float, str]] = Counter()
    rows: dict[tuple[float, int], int] = {}
    places = []
    for time, label in zip(t.tolist(), whose, strict=True):
        places.append(rows.setdefault((time, seen[time, label]), len(rows)))
        seen[time, label] += 1
    wide: dict[str, Floats] = {}
    for name, values in numbers.items():
        for place, label, value in zip(places, whose, values, strict=True):
            heading = label if len(numbers) == 1 else f"{name} {label}"
            if heading not in wide:
                wide[heading] = np.full(len(rows), np.nan)
            wide[heading][place] = value
    present = {name: values for name, values in wide.items() if not np.isnan(values).all()}
    return np.array([time for time, _ in rows]), present
