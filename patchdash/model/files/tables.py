"""Tables as R, pandas and spreadsheets save them: their cells, numbers and labels, whatever they are about."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..caches import cached_property
from ..errors import LineError, ModelError, quoted
from ..numbers import FULL_WIDTH_FORMS, read_number

_DELIMITERS = ";\t|,"  # the comma is last, since a file with any other may hold decimal commas
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "–", "—", ".", "?"}
_NUMBER = re.compile(r"[-+−]?(?:\d{1,3}(?:[ '’]\d{3})+)?[\d.,]*(?<=[\d.])(?:[eE][-+−]?\d+)? ?%?")
_RULED = re.compile(r"[-=+:|\s]*---[-=+:|\s]*")
# Not a column headed #, nor a spreadsheet's error such as #N/A.
_REMARK = re.compile(r'\s*(?:"?sep=|```|"# |#(?![,;\t]|N/A|[A-Z/0]+[!?]))')
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_LONGEST_NUMBER = 60


class Row(NamedTuple):
    line: int  # in the file, from 1
    cells: tuple[str, ...]

    @property
    def filled(self) -> int:
        return sum(1 for cell in self.cells if cell)


@dataclass(frozen=True)
class Table:
    """Rows of trimmed cells. They may differ in length, and a title or a header is still among them."""

    rows: tuple[Row, ...]
    delimiter: str

    @cached_property
    def decimal_mark(self) -> str:
        """The point or the comma, if the numbers show which it is and agree; otherwise nothing."""
        marks = {_decimal_mark(cell) for row in self.rows for cell in row.cells if is_number(cell)} - {""}
        return marks.pop() if len(marks) == 1 else ""

    def number(self, cell: str, line: int) -> float:
        """A cell's value. 1,250 is read as the table's other numbers suggest, and refused if they do not."""
        text = cell
        if is_number(cell):
            text = re.sub(r"[ '’%]", "", cell)
            mark = _decimal_mark(text) or self.decimal_mark
            if mark:
                text = text.replace("," if mark == "." else ".", "").replace(",", ".")
        try:
            value = read_number(text)
        except ModelError as error:
            raise LineError(f"{error}.", line) from None
        return value / 100 if cell.endswith("%") else value


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or is one of the usual ways to say so."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number in any usual spelling, such as 0,5 or 1 234.5 or 12%."""
    if len(cell) > _LONGEST_NUMBER or not _NUMBER.fullmatch(cell) or not re.search(r"\d", cell):
        return False
    if cell.count(".") + cell.count(",") <= 1:
        return True
    return bool(re.fullmatch(r"[-+−]?[1-9]\d{0,2}((,\d{3})+(\.\d*)?|(\.\d{3})+(,\d*)?) ?%?", cell))


def _decimal_mark(number: str) -> str:
    """Which mark is the decimal one in this number, or nothing if it cannot tell, as in 12 or 1,250."""
    marks = re.findall(r"[.,]", number)
    if not marks or re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", number):
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:  # they group the thousands
        return "," if marks[0] == "." else "."
    return str(marks[-1])


def label_key(label: str) -> str:
    """What is left to match when case, spacing and punctuation are set aside, as R sets them aside in a header.

    >>> label_key("North  Pond") == label_key("north.pond"), label_key("1-2") == label_key("12")
    (True, False)
    """
    text = unicodedata.normalize("NFKC", label).casefold()
    if whole := re.fullmatch(r"([0-9]{1,9})(?:[.,]0+)?", text):
        return str(int(whole[1]))
    text = re.sub(r"(?<=\d)[\s._,-]+(?=\d)", "/", text)
    return re.sub(r"[\s._-]|['’](?=\w)", "", text) or text


def _delimiter(lines: list[str]) -> str:
    """Judged from the later half of the file, since a title may hold anything."""
    body = [re.sub(r'"[^"]*"', '""', line) for line in lines[len(lines) // 2 :]]
    spaced_numbers = all(re.search(r"\d +\d+,\d+( |$)", line) and line.count(" ") >= line.count(",") for line in body)
    marks = _DELIMITERS.replace(",", "") if spaced_numbers else _DELIMITERS
    for mark in marks:
        if 2 * sum(mark in line for line in body) > len(body):
            return mark
    return next((mark for mark in marks if any(mark in line for line in body)), " ")


def _records(text: str) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, with a quoted cell that runs over two of them joined."""
    lines = text.split("\n")
    for index, line in enumerate(lines):
        if line.count('"') % 2 and index + 1 < len(lines) and lines[index + 1].count('"') % 2:
            line, lines[index + 1] = f"{line} {lines[index + 1]}", ""
        if line.strip(' \t,;|"\xa0') and not _REMARK.match(line) and not _RULED.fullmatch(line):
            line = re.sub(r"\[,(\d+)\]", r"V\1", line)  # as R prints a matrix
            yield index + 1, re.sub(r"^\s*\[(\d+),\]", r"\1", line)


def _cell(text: str) -> str:
    return " ".join(_INVISIBLE.sub("", text).translate(FULL_WIDTH_FORMS).split())


def read_table(text: str, max_columns: int = 1000) -> Table:
    """Split `text` at semicolons, tabs, bars, commas or spaces, whichever it uses.

    Comments, blank rows and columns that are empty throughout at either side are dropped. `decoding.decoded` gives
    the text of a file.

    >>> table = read_table("year;hare\\n1900;30,5")
    >>> table.rows[1].cells, table.number("30,5", line=2)
    (('1900', '30,5'), 30.5)
    """
    records = list(_records(text))
    delimiter = _delimiter([line for _, line in records])
    rows = []
    for number, line in records:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise LineError(f"This cannot be read as CSV: {error}.", number) from None
        rows.append(Row(number, tuple(map(_cell, cells))))
    # A title in the corner of a sheet does not make the columns below it part of the table.
    tabular = [row for row in rows if row.filled > 1] or rows
    used = [k for row in tabular for k, cell in enumerate(row.cells) if cell]
    first, end = min(used, default=0), max(used, default=0) + 1
    if end - first > max_columns:
        raise ModelError(
            f"The table has {end - first} columns, split at {quoted(delimiter)}; the limit is {max_columns}."
        )
    trimmed = [Row(row.line, row.cells[first:end]) for row in rows]
    return Table(tuple(row for row in trimmed if row.filled), delimiter)
