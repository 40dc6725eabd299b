"""Read a table as a matrix whose row is the source and whose column is the target."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..errors import LineError, counted, quoted
from ..files.tables import Row, Table, is_missing, is_number, label_key
from .connectivity import Connectivity, counts_up, is_word, read_weight
from .layouts import Edges

_TOTALS = {"total", "totals", "sum", "all", "grandtotal"}
_COLUMN_IS_SOURCE = re.compile(r"(to|target|destination)[\\/|](from|source|origin)")
_DEFAULT_LABEL = re.compile(r"(?:v|x|var|col|column)?(\d+)")


@dataclass(frozen=True)
class Matrix:
    """A table's cells apart from its labels. It need not be square, nor hold numbers."""

    top: tuple[str, ...]  # either may be empty
    side: tuple[str, ...]
    rows: tuple[Row, ...]
    first_line: int
    header_may_be_data: bool = False
    corner: str = ""

    @property
    def top_keys(self) -> list[str]:
        """R puts an X before a column's name if it begins with a digit."""
        side = set(map(label_key, self.side))
        keys = map(label_key, self.top)
        return [key[1:] if re.match(r"x\d", key) and key not in side and key[1:] in side else key for key in keys]

    @property
    def labels_agree(self) -> bool:
        """Whether the same names stand across the top and down the side, which a list of links never has."""
        return bool(self.side) and set(self.top_keys) == set(map(label_key, self.side)) and not counts_up(self.top)

    @property
    def labels_overlap(self) -> bool:
        """Whether some name stands both across the top and down the side."""
        return not set(self.top_keys).isdisjoint(label_key(label) for label in self.side if not is_number(label))

    @property
    def is_square(self) -> bool:
        return all(len(row.cells) == len(self.rows) for row in self.rows)

    @property
    def has_empty_diagonal(self) -> bool:
        diagonal = [row.cells[k] for k, row in enumerate(self.rows) if k < len(row.cells)]
        return all(is_missing(cell) or not cell.strip("0.,eE+") for cell in diagonal)

    @property
    def has_marks_of_a_matrix(self) -> bool:
        """Labels on both edges, symmetry or a heavy diagonal. Among two rows, the last two come too easily."""
        cells = [row.cells for row in self.rows]
        if self.header_may_be_data or not self.is_square:
            return False
        if self.top and self.side:
            return True
        if len(cells) < 3:
            return False
        if cells == list(zip(*cells, strict=True)):
            return True
        if not all(cell.isdecimal() for row in cells for cell in row):
            return False
        return all(int(row[k]) > int(cell) for k, row in enumerate(cells) for j, cell in enumerate(row) if j != k)


def find_matrix(rows: list[Row]) -> Matrix | None:
    """The labels and cells that the table would have as a matrix, or None if it is mostly words."""
    rows = _labels_first(rows)
    first, rest = rows[0].cells, rows[1:]
    width = max(len(row.cells) for row in rows)
    no_corner = bool(rest) and len(first) == width - 1 == len(rest) and all(len(row.cells) == width for row in rest)
    numbered = counts_up(first) and len(first) == width == len(rest)
    corner = _has_corner(first, rest)
    numbered_top = len(rest) == width - 1 > 1 and counts_up(first[1:])
    has_labels = any(map(is_word, first)) or numbered_top
    blank_corner = not first[0] and has_labels  # and not the start of an empty diagonal
    worded = sum(map(is_word, first[1:])) * 2 > len(first) - 1
    headed = bool(rest) and (no_corner or numbered or corner or blank_corner or worded)
    body = rest if headed else rows
    sided = all(is_word(row.cells[0]) for row in body) or (
        headed and (no_corner or corner or blank_corner or len(body) == width - 1)
    )
    top = first if headed else ()
    if headed and sided and len(first) == width:
        top = first[1:]
    side = tuple(row.cells[0] for row in body) if sided else ()
    cells = [Row(row.line, row.cells[1:] if sided else row.cells) for row in body]
    everything = [cell for row in cells for cell in row.cells]
    if not everything or sum(map(is_word, everything)) * 4 > len(everything):
        return None
    return _without_totals(
        Matrix(top, side, tuple(cells), rows[0].line, numbered, corner=first[0] if top and side else "")
    )


def _has_corner(first: Sequence[str], rest: list[Row]) -> bool:
    """Whether the first row and column hold the same labels, and are not just the numbers of a symmetric matrix."""
    keys = sorted(map(label_key, first[1:]))
    if not rest or is_number(first[0]) or keys != sorted(label_key(row.cells[0]) for row in rest):
        return False
    if any(map(is_word, first[1:])):
        return True
    are_ids = len(set(keys)) == len(keys) and all(map(str.isdecimal, first[1:]))
    same_diagonal = all(row.cells[k : k + 1] == (first[0],) for k, row in enumerate(rest, 1))
    return are_ids and not same_diagonal


def _labels_first(rows: list[Row]) -> list[Row]:
    """Move the column of labels to the front, wherever it stands."""
    if len({len(row.cells) for row in rows}) == 1 and len(rows) > 2:
        for k in range(1, len(rows[0].cells)):
            if all(is_word(row.cells[k]) for row in rows[1:]):
                moved = [Row(row.line, (row.cells[k], *row.cells[:k], *row.cells[k + 1 :])) for row in rows]
                return moved if _has_corner(moved[0].cells, moved[1:]) else rows
    return rows


def _without_totals(matrix: Matrix) -> Matrix:
    top, side, rows = matrix.top, matrix.side, matrix.rows
    if side and label_key(side[-1]) in _TOTALS:
        side, rows = side[:-1], rows[:-1]
    if top and label_key(top[-1]) in _TOTALS:
        rows = tuple(Row(row.line, row.cells[: len(top) - 1]) for row in rows)
        top = top[:-1]
    return replace(matrix, top=top, side=side, rows=rows)


def _is_default(labels: Sequence[str]) -> bool:
    """Whether a program made these labels up, as V1, V2, … or 0, 1, …."""
    matches = [_DEFAULT_LABEL.fullmatch(label_key(label)) for label in labels]
    return all(matches) and counts_up([match[1] for match in matches if match])


def _check_shape(matrix: Matrix) -> None:
    lengths = [len(row.cells) for row in matrix.rows]
    width = len(matrix.top) or max(lengths, key=lengths.count)
    triangular = len(lengths) > 2 and lengths in (list(range(len(lengths))), list(range(1, len(lengths) + 1)))
    if triangular and len(matrix.top) in (0, len(lengths)):
        return
    for row in matrix.rows:
        if len(row.cells) < width or any(row.cells[width:]):
            hint = " If its decimals have commas, save it with semicolons." if len(row.cells) > width else ""
            cause = f"This row has {counted(len(row.cells), 'value', 'values')}, and the matrix has {width} columns."
            raise LineError(cause + hint, row.line)
    if len(lengths) != width:
        cause = f"A matrix must be square, and this has {counted(len(lengths), 'row', 'rows')} of {width} columns."
        raise LineError(f"{cause} A list of links has two or three columns: from, to, weight.", matrix.first_line)


def _column_order(matrix: Matrix) -> list[int]:
    """For each column, the row that bears its label."""
    for labels in (matrix.side, matrix.top):
        keys = list(map(label_key, labels))
        for label, key in zip(labels, keys, strict=True):
            if not label or keys.count(key) > 1:
                cause = f"The label {quoted(label)} is used twice." if label else "A row or a column has no label."
                raise LineError(cause, matrix.first_line)
    side, top = list(map(label_key, matrix.side)), matrix.top_keys
    if side and set(side) == set(top):
        return [side.index(key) for key in top]
    if not side or not top or _is_default(matrix.top) or _is_default(matrix.side):
        return list(range(len(matrix.rows)))
    columns = [quoted(label) for label, key in zip(matrix.top, top, strict=True) if key not in side]
    rows = [quoted(label) for label, key in zip(matrix.side, side, strict=True) if key not in top]
    faults = [f"the column {label} has no row" for label in columns[:1]]
    faults += [f"the row {label} has no column" for label in rows[:1]]
    raise LineError(f"Rows and columns must bear the same labels, but {' and '.join(faults)}.", matrix.first_line)


def read_matrix(matrix: Matrix, table: Table) -> Connectivity:
    """The network, with its patches in the order of the rows."""
    if not matrix.rows:
        raise LineError("The matrix has labels but no rows.", matrix.first_line)
    order = _column_order(matrix)
    _check_shape(matrix)
    edges: Edges = {}
    missing, stays = 0, False
    for source, row in enumerate(matrix.rows):
        for target, cell in zip(order, row.cells, strict=False):
            if source == target:
                stays = stays or (is_number(cell) and table.number(cell, row.line) != 0)
            elif is_missing(cell):
                missing += 1
            elif weight := read_weight(table, cell, row.line):
                edges[source + 1, target + 1] = weight
    remarks = []
    if stays:
        remarks.append("The diagonal is left out, since staying is no migration.")
    if missing:
        remarks.append(f"{counted(missing, 'cell has', 'cells have')} no value, which is taken as no link.")
    if order != sorted(order):
        remarks.append("Columns are matched to rows by their labels.")
    named = [labels for labels in (matrix.side, matrix.top) if labels and not _is_default(labels)]
    names = named[0] if named else tuple(str(number) for number in range(1, len(order) + 1))
    if _COLUMN_IS_SOURCE.fullmatch(label_key(matrix.corner)):
        edges = {(source, target): weight for (target, source), weight in sorted(edges.items())}
        return Connectivity(names, edges, "a matrix whose column is the source, as its corner says", tuple(remarks))
    return Connectivity(names, dict(sorted(edges.items())), "a matrix whose row is the source", tuple(remarks))
