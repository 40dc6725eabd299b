"""Read a table as a list of links: from, to, and perhaps a weight."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import LineError, ModelError, quoted
from ..files.tables import Row, Table, is_missing, is_number, label_key
from .connectivity import Connectivity, counts_up, is_truth, is_word, read_weight
from .layouts import MAX_PATCHES, Edges

_PLACE = "(?:node|patch|site|id|name|vertex|pop|population)"
_SOURCE = re.compile(rf"{_PLACE}?(?:from|source|src|origin|start){_PLACE}?|i|node1|patch1|von|de|origine|origen")
_TARGET = re.compile(rf"{_PLACE}?(?:to|target|dst|dest|destination|end){_PLACE}?|j|node2|patch2|nach|vers|destino")
_WEIGHT = re.compile(r"weights?|w|rate|strength|poids|gewicht|peso")
_NO_WEIGHT = re.compile(r"|unnamed:?\d*|x|#|\d|no|nr|row|index|year|date|(?:f|object|link|edge)?id|link|edge")
_MADE_UP_PAIR = re.compile(r"(v|x|var|col|column|site|pop|vertex|id)[1a] \1[2b]")
_MAX_CHOICES = 6


@dataclass(frozen=True)
class _Columns:
    source: int
    target: int
    weight: int | None
    form: str


def header_of_links(cells: Sequence[str]) -> tuple[int, int] | None:
    """The columns of the source and the target, if this row names them."""
    keys = list(map(label_key, cells))
    sources = [k for k, key in enumerate(keys) if _SOURCE.fullmatch(key)]
    targets = [k for k, key in enumerate(keys) if _TARGET.fullmatch(key)]
    if len(sources) != 1 or len(targets) != 1 or {"h", "i", "j"} <= set(keys):  # patches a to j are no header
        return None
    return sources[0], targets[0]


def looks_like_links(rows: list[Row], widest: int) -> bool:
    """Whether a table that cannot be read at all was more likely meant as a list than as a matrix."""
    widths = [len(row.cells) for row in rows]
    return max(widths, key=widths.count) <= widest and bool(rows[0].cells[0])


def _column(rows: Sequence[Row], k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in rows]


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(is_number(cell) or is_truth(cell) for cell in cells) >= len(cells)


def _under_header(header: Sequence[str], body: list[Row], ends: tuple[int, int], every: bool) -> dict[str, _Columns]:
    """The plausible choices of the column of weights."""
    others = [k for k in range(len(header)) if k not in ends and any(_column(body, k))]
    named = [k for k in others if _WEIGHT.fullmatch(label_key(header[k]))]
    numeric = [k for k in others if any(is_number(cell) or is_truth(cell) for cell in _column(body, k))]
    likely = [
        k
        for k in numeric
        if not _NO_WEIGHT.fullmatch(label_key(header[k])) and not (k < min(ends) and counts_up(_column(body, k)))
    ]
    base = f"a list of links from {quoted(header[ends[0]], 20)} to {quoted(header[ends[1]], 20)}"
    unweighted = _Columns(*ends, None, f"{base}, all of weight 1")
    weighted = {k: _Columns(*ends, k, f"{base}, weighted by {quoted(header[k], 20)}") for k in others}
    plausible = named or likely
    found = {"links": weighted[plausible[0]] if plausible else unweighted} if len(plausible) < 2 else {}
    if every or len(plausible) > 1:
        chosen = numeric if every else plausible[:_MAX_CHOICES]
        found |= {f"weight:{header[k]}": weighted[k] for k in chosen} | {"unweighted": unweighted}
    return found


def _first_row_is_header(rows: list[Row]) -> bool | None:
    """None if it could as well be a link."""
    first, rest = rows[0].cells, rows[1:]
    if not rest:
        return False
    later = {label_key(cell) for row in rest for cell in row.cells[:2]}
    is_linked = all(map(is_number, first[:2])) or any(label_key(cell) in later for cell in first[:2])
    for k, cell in enumerate(first):
        if is_word(cell) and _mostly_numbers(_column(rest, k)) and not is_linked:
            return True
    if first == ("0", "1", "2")[: len(first)] and "0" not in later:  # as pandas names columns
        if not any(map(is_number, later)):
            return True
        return None if len(first) == 3 else False
    if is_linked or any(map(is_number, first)):
        return False
    return True if _MADE_UP_PAIR.fullmatch(" ".join(map(label_key, first[:2]))) else None


def _patches(labels: list[str]) -> tuple[list[str], bool]:
    """The patches in order, and whether a link names every one. Small whole numbers are the patches' own."""
    first_spelling: dict[str, str] = {}
    for label in labels:
        first_spelling.setdefault(label_key(label), label)
    if not all(re.fullmatch(r"[0-9]{1,9}", key) for key in first_spelling):
        return list(first_spelling.values()), True
    ids = sorted(map(int, first_spelling))
    every = range(min(ids[0], 1), ids[-1] + 1) if ids[-1] <= MAX_PATCHES else ids
    return list(map(str, every)), len(every) == len(ids) and ids[-1] <= MAX_PATCHES


def _network(body: list[Row], columns: _Columns, table: Table) -> Connectivity:
    if not body:
        raise ModelError("The file has a header but no links.")
    ends = list(zip(_column(body, columns.source), _column(body, columns.target), strict=True))
    for row, pair in zip(body, ends, strict=True):
        if any(not label or label in ("NA", "NaN") for label in pair):
            raise LineError("A link needs two patches.", row.line)
    names, all_named = _patches([label for pair in ends for label in pair])
    numbers = {label_key(name): number for number, name in enumerate(names, 1)}
    weights = _column(body, columns.weight) if columns.weight is not None else ["1"] * len(body)
    given: dict[tuple[int, int], tuple[float, int]] = {}
    for row, (source, target), cell in zip(body, ends, weights, strict=True):
        link = f"The link from {quoted(source, 20)} to {quoted(target, 20)}"
        if is_missing(cell):
            raise LineError(f"{link} needs a weight, but that cell is {quoted(cell) if cell else 'empty'}.", row.line)
        weight = read_weight(table, cell, row.line)
        earlier, line = given.setdefault((numbers[label_key(source)], numbers[label_key(target)]), (weight, row.line))
        if earlier != weight:
            raise LineError(f"{link} already has another weight, on line {line}.", row.line)
    edges: Edges = {(i, j): weight for (i, j), (weight, _) in given.items() if weight and i != j}
    remarks = []
    if any(i == j for i, j in given):
        remarks.append("Links from a patch to itself are left out.")
    if re.search("weighted by '(dist|length|km)", columns.form, re.IGNORECASE):
        remarks.append("A greater weight means more migration, so turn distances into rates first.")
    if len(given) < len(body):
        remarks.append("A link that is repeated counts once.")
    if alone := [name for number, name in enumerate(names, 1) if not any(number in pair for pair in edges)]:
        remarks.append(f"No link reaches {', '.join(quoted(name, 20) for name in alone[:_MAX_CHOICES])}.")
    return Connectivity(tuple(names), edges, columns.form, tuple(remarks), all_named and len(edges) == len(body))


def _check_widths(body: list[Row], width: int) -> None:
    for row in body:
        if any(row.cells[width:]):
            cause = f"This row has {row.filled} columns, where a link has {width}."
            raise LineError(f"{cause} If a decimal or a name has a comma, save the file with semicolons.", row.line)


def _without_row_labels(rows: list[Row]) -> list[Row]:
    """R and pandas number the rows, under a blank cell of the header or under none."""
    header, body = rows[0].cells, rows[1:]
    short_header = bool(body) and all(len(row.cells) == len(header) + 1 for row in body)
    if short_header and not any(map(is_number, header)) and _are_row_labels(body):
        return [rows[0], *(Row(row.line, row.cells[1:]) for row in body)]
    wide = len(header) > 2
    unheaded = wide and counts_up(_column(rows, 0)) and not any(map(is_number, _column(rows, 1) + _column(rows, 2)))
    if unheaded or (wide and not header[0]):
        return [Row(row.line, row.cells[1:] or ("",)) for row in rows]
    return rows


def _are_row_labels(body: list[Row]) -> bool:
    """A row that is one cell too long may instead hold a decimal comma, and then its last cells are bare digits."""
    labels = _column(body, 0)
    return len(set(labels)) == len(labels) and all(map(str.isdecimal, labels))


def list_readings(rows: list[Row], table: Table, every: bool) -> dict[str, Connectivity]:
    """The plausible ways to read the rows as links, by their keys; with `every`, all that are possible."""
    if table.delimiter != "," or not rows[0].cells[0] or len(rows[0].cells) == len(rows[-1].cells):
        rows = _without_row_labels(rows)  # only R's write.table leaves the header short, and not with commas
    first = rows[0].cells
    if ends := header_of_links(first):
        _check_widths(rows[1:], len(first))
        choices = _under_header(first, rows[1:], ends, every)
        found, faults = {}, []
        for key, columns in choices.items():
            try:
                found[key] = _network(rows[1:], columns, table)
            except ModelError as error:
                faults.append(error)
        if faults and (not every or not found):
            raise faults[0]
        return found
    if len(first) > 3:
        cause = f"Expected two or three columns (from, to, weight), and this has {len(first)}."
        raise LineError(f"{cause} Head the two that name the patches 'from' and 'to'.", rows[0].line)
    _check_widths(rows, len(first))
    is_header = _first_row_is_header(rows)
    found = {}
    if not is_header:
        found["links"] = _unnamed(rows, table, "a list of links")
    if is_header or is_header is None:
        form = f"a list of links under the header {quoted(', '.join(first))}"
        found["links" if is_header else "header"] = _unnamed(rows[1:], table, form)
    return found


def _unnamed(body: list[Row], table: Table, form: str) -> Connectivity:
    """Links whose columns are known only by their order."""
    for row in body:
        for label in row.cells[:2]:
            if is_number(label) and not label_key(label).isdecimal() and not _is_whole(table, label, row.line):
                cause = f"{quoted(label)} stands where a patch should. If that is its name, add the header from,to."
                raise LineError(cause, row.line)
    body = [
        Row(row.line, (*(_plain(table, label, row.line) for label in row.cells[:2]), *row.cells[2:])) for row in body
    ]
    weighted = any(_column(body, 2))
    columns = (
        _Columns(0, 1, 2, f"{form} (from, to, weight)") if weighted else _Columns(0, 1, None, f"{form} (from, to)")
    )
    if all(map(is_word, _column(body, 0))) and all(map(is_number, _column(body, 1))):
        cause = "The first column has names and the second numbers, as in a table of places and not of links."
        raise LineError(f"{cause} If both are patches, add the header from,to.", body[0].line)
    return _network(body, columns, table)


def _is_whole(table: Table, label: str, line: int) -> bool:
    value = table.number(label, line)
    return value >= 0 and value.is_integer()


def _plain(table: Table, label: str, line: int) -> str:
    """NumPy writes patch 1 as 1.000e+00."""
    return f"{table.number(label, line):.0f}" if is_number(label) and "e" in label.lower() else label
