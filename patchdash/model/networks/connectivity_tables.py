"""Edge lists and adjacency matrices, as spreadsheets save them."""

import csv
import itertools
import re

from ..errors import LineError, ModelError
from .layouts import MAX_PATCHES, Edges, checked_edges

Rows = list[tuple[int, list[str]]]
"""Each row's line number and cells."""


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?", cell))


def _table(text: str) -> Rows:
    """The rows with their line numbers, less titles, comments, blank lines and empty columns at either side."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"\xa0') and not line.lstrip().lower().startswith(("#", "sep="))
    ]
    body = lines[len(lines) // 2 :]
    delimiter = next((mark for mark in ";\t|," if sum(mark in line for _, line in body) * 2 > len(body)), " ")
    try:
        rows = [
            (
                number,
                [
                    cell.strip()
                    for cell in next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
                ],
            )
            for number, line in lines
        ]
    except csv.Error as error:
        raise ModelError(f"This cannot be read as CSV: {error}.") from None
    rows = list(itertools.dropwhile(lambda row: sum(map(bool, row[1])) < 2, rows))
    filled = [k for _, cells in rows for k, cell in enumerate(cells) if cell]
    first, width = min(filled, default=0), max(filled, default=0) + 1
    if width - first > MAX_PATCHES + 1:
        raise ModelError(f"A network may have at most {MAX_PATCHES} patches.")
    return [(number, (cells[:width] + [""] * (width - len(cells)))[first:]) for number, cells in rows]


def _matrix(rows: Rows) -> tuple[list[str], Rows] | None:
    """The names and rows of a square matrix. With up to three columns, only a zero diagonal tells it from a list."""
    cells = [row for _, row in rows]
    top = cells[0]
    named_twice = top[1:] == [row[0] for row in cells[1:]]  # across the top, and down the side
    worded = not top[0] or not any(map(_is_number, top))
    headed = not _is_number(top[0]) and (named_twice or (worded and len(cells) == len(top) + 1))
    body = rows[headed:]
    labelled = len(cells[0]) == len(body) + 1 and (headed or not any(_is_number(row[0]) for row in cells))
    names = cells[0][labelled:] if headed else [row[0] if labelled else str(k) for k, row in enumerate(cells, 1)]
    body = [(number, row[labelled:]) for number, row in body]
    if not body or len(body) != len(body[0][1]):
        return None
    if len(cells[0]) <= 3 and any(row[k].strip("0.,") for k, (_, row) in enumerate(body)):
        return None
    return names, body


_ROLES = (
    ("from", "source", "origin", "start", "i", "node1", "patch1"),
    ("to", "target", "destination", "end", "j", "node2", "patch2"),
    ("weight", "w", "rate", "strength"),
)


def _named_columns(header: list[str]) -> list[int]:
    """Where the source, the target and any weight stand, if the header says so."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    sources, targets, weights = ([k for k, word in enumerate(words) if word in role] for role in _ROLES)
    if len(sources) != 1 or len(targets) != 1 or {"i", "j"} < set(words) - set(_ROLES[2]):  # patches a to j
        return []
    others = weights or [k for k in range(len(words)) if k not in sources + targets]
    return sources + targets + others


def _listed(rows: Rows) -> tuple[list[str], Rows]:
    """The patches' names, and rows of two names and a weight."""
    order = _named_columns(rows[0][1])
    if len(order or rows[0][1]) > 3:
        raise LineError("Expected two or three columns (from, to, weight), or a square matrix.", rows[0][0])
    if order:
        rows = [(number, [cells[k] for k in order]) for number, cells in rows[1:]]
    elif len(rows) > 1 and any(
        _is_number(b) and a and not _is_number(a) for a, b in zip(rows[0][1], rows[1][1], strict=True)
    ):
        rows = rows[1:]
    for number, cells in rows:
        if not all(cells[:2]):
            raise LineError("A link needs two patches.", number)
    names = list(dict.fromkeys(name for _, cells in rows for name in cells[:2]))
    numbers = [re.fullmatch(r"(\d{1,6})(?:[.,]0+)?", name) for name in names]
    if names and all(numbers):
        plain = {name: str(int(match[1])) for name, match in zip(names, numbers, strict=True) if match}
        rows = [(number, [plain[cells[0]], plain[cells[1]], *cells[2:]]) for number, cells in rows]
        ids = sorted(set(map(int, plain.values())))
        names = list(map(str, range(min(ids[0], 1), ids[-1] + 1) if ids[-1] <= MAX_PATCHES else ids))
    return names, rows


def edges_from_csv(text: str) -> tuple[list[str], Edges]:
    """The patches' names in the file, in the order of their numbers, and the links. A matrix's row is the source."""
    if not (rows := _table(text)):
        raise ModelError("The file has no links: each row needs two patches, or a row of a square matrix.")
    if not _named_columns(rows[0][1]) and (matrix := _matrix(rows)):
        names, body = matrix
        links = [
            (number, i, j, cell or "0")
            for i, (number, row) in enumerate(body, 1)
            for j, cell in enumerate(row, 1)
            if i != j
        ]
    else:
        names, body = _listed(rows)
        places = {name: k for k, name in enumerate(names, 1)}
        weighted = any(cell for _, row in body for cell in row[2:])
        links = [(number, places[row[0]], places[row[1]], row[2] if weighted else "1") for number, row in body]
    if not 1 <= len(names) <= MAX_PATCHES:
        raise ModelError(f"A network may have 1 to {MAX_PATCHES} patches, and this file has {len(names)}.")
    edges: Edges = {}
    for number, i, j, weight in links:
        try:
            edges |= checked_edges([*([(i, j, edges[i, j])] if (i, j) in edges else []), (i, j, weight)])
        except ModelError as error:
            raise LineError(f"{str(error).rstrip('.')}.", number) from None
    return names, edges
