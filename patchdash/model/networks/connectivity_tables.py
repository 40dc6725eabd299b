"""A network from a table: a list of links, or a matrix whose row is the source.

A small table can often be read both ways. Each way is tried; the result says which was taken, and where neither is
evident the user is asked.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace

from ..errors import LineError, ModelError, unknown
from ..files.decoding import decoded_with_note
from ..files.tables import Row, Table, is_number, read_table
from .connectivity import AmbiguousTableError, Connectivity
from .layouts import MAX_PATCHES
from .link_lists import header_of_links, list_readings, looks_like_links
from .matrices import Matrix, find_matrix, read_matrix

_MAX_LINES = 20_000  # several times all the links that the most patches can have
_MAX_COLUMNS = 200
_MAX_TITLE_ROWS = 8
_WIDEST_LIST = 3  # from, to and weight


def _without_titles(rows: tuple[Row, ...], delimiter: str) -> list[Row]:
    """From the header or the first row of data, to the last row before any footnote."""
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if header_of_links(row.cells) and not any(is_number(cell) for cell in row.cells):
            return _without_footnotes(list(rows[index:]))
    body = _without_footnotes(list(itertools.dropwhile(lambda row: row.filled < 2, rows)))
    width = len(body[-1].cells) if body else 0

    def is_title(row: Row) -> bool:
        if delimiter == " " and len(row.cells) > width:
            return not any(map(is_number, row.cells[:width]))
        return len(row.cells) < width - 1 and not is_number(row.cells[0]) and " " in row.cells[0]

    return list(itertools.dropwhile(is_title, body))


def _without_footnotes(rows: list[Row]) -> list[Row]:
    """A footnote is a phrase alone on its row. A single word may be a patch whose link is cut short, so it stays."""
    while rows and rows[-1].filled == 1 and (":" in rows[-1].cells[0] or len(rows[-1].cells[0].split()) > 2):
        rows = rows[:-1]
    return rows


def _attempt(read: Callable[[], dict[str, Connectivity]]) -> tuple[dict[str, Connectivity], ModelError | None]:
    try:
        return read(), None
    except ModelError as error:
        return {}, error


def _evident(matrix: Matrix, as_matrix: Connectivity, as_lists: dict[str, Connectivity]) -> dict[str, Connectivity]:
    """Of a table that can be read both ways, the readings that are plausible."""
    tidy_list = all(reading.tidy for reading in as_lists.values())
    if matrix.has_empty_diagonal and not (tidy_list and matrix.header_may_be_data):
        return {"matrix": as_matrix}
    if tidy_list and not matrix.has_marks_of_a_matrix:
        return as_lists
    return {"matrix": as_matrix, **as_lists}


def _is_faulty_matrix(matrix: Matrix, as_lists: dict[str, Connectivity]) -> bool:
    """Whether a table that fails as a matrix was surely meant as one, so that it must not pass as a list."""
    if matrix.labels_overlap:
        return True
    if any(reading.tidy for reading in as_lists.values()):
        return False
    has_fractions = any(is_number(cell) and not cell.isdecimal() for row in matrix.rows for cell in row.cells[:2])
    return matrix.is_square and (matrix.has_empty_diagonal or has_fractions)


def _readings(table: Table, rows: list[Row], every: bool) -> dict[str, Connectivity]:
    """The plausible readings by their keys, or with `every` all that are possible."""
    matrix = find_matrix(rows)
    if matrix and matrix.labels_agree:
        return {"matrix": read_matrix(matrix, table)}
    if header_of_links(rows[0].cells):
        return list_readings(rows, table, every)
    as_lists, list_fault = _attempt(lambda: list_readings(rows, table, every))
    as_matrix, matrix_fault = _attempt(lambda: {"matrix": read_matrix(matrix, table)} if matrix else {})
    if matrix and matrix_fault and _is_faulty_matrix(matrix, as_lists):
        raise matrix_fault
    if matrix and as_matrix and as_lists and not every:
        return _evident(matrix, as_matrix["matrix"], as_lists)
    if as_matrix or as_lists:
        return as_matrix | as_lists
    if matrix_fault and not looks_like_links(rows, _WIDEST_LIST):
        raise matrix_fault
    raise list_fault or LineError("Expected two or three columns (from, to, weight), or a square matrix.", rows[0].line)


def read_connectivity(text: str, read_as: str | None = None) -> Connectivity:
    """The network in a table, with a sentence on how it was read.

    Raises `AmbiguousTableError` if it can be read in several ways; `read_as` is then the key of one of its choices.

    >>> network = read_connectivity(",Lake,Fen\\nLake,0.9,0.1\\nFen,0.3,0.7")
    >>> network.names, network.edges
    (('Lake', 'Fen'), {(1, 2): 0.1, (2, 1): 0.3})
    """
    if text.count("\n") > _MAX_LINES:
        raise ModelError(f"A table of links may have at most {_MAX_LINES:,} lines, for {MAX_PATCHES} patches.")
    table = read_table(text, _MAX_COLUMNS)
    rows = _without_titles(table.rows, table.delimiter)
    if not rows:
        raise ModelError("The file has no links: each row needs two patches, or a row of a square matrix.")
    readings = _readings(table, rows, every=bool(read_as))
    if read_as and read_as not in readings:
        raise unknown("way to read this table", read_as, readings)
    if read_as:
        return readings[read_as]
    if len(readings) > 1:
        raise AmbiguousTableError({key: reading.form for key, reading in readings.items()})
    return next(iter(readings.values()))


def connectivity_from_bytes(data: bytes, read_as: str | None = None) -> Connectivity:
    """Like `read_connectivity`, for a file's content."""
    text, note = decoded_with_note(data)
    network = read_connectivity(text, read_as)
    return replace(network, remarks=(*network.remarks, note)) if note else network


def edges_from_csv(text: str) -> tuple[list[str], dict[tuple[int, int], float]]:
    """The patches' names, in the order of their numbers, and the links."""
    network = read_connectivity(text)
    return list(network.names), dict(network.edges)
