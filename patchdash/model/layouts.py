"""Which patches are joined: the standard layouts, and edge lists or matrices from CSV."""

import csv
import itertools
import math
import random
import re
from collections.abc import Iterable, Sequence

from .errors import LineError, ModelError, quoted, unknown
from .numbers import number_text, read_number

MAX_PATCHES = 50
LAYOUTS = ("ring", "chain", "star", "grid", "all-to-all", "random")

Edges = dict[tuple[int, int], float]
"""The weight of each link from one patch to another. Patches count from 1."""


def layout_edges(layout: str, count: int, seed: int = 0) -> Edges:
    """Each link is listed once, in the direction that one-way dispersal takes."""
    patches, width = range(1, count + 1), math.ceil(math.sqrt(count))
    pairs = list(itertools.combinations(patches, 2))
    if layout == "random":
        # Links store only the seed, and Python promises to repeat random() but none of its other methods.
        draw = random.Random(seed).random
        tree = {(1 + int(draw() * (patch - 1)), patch) for patch in patches[1:]}
        chosen = [pair for pair in pairs if draw() < 1 / count or pair in tree]
    elif layout in ("ring", "chain"):
        chosen = list(itertools.pairwise(patches)) + [(count, 1)] * (layout == "ring" and count > 2)
    elif layout == "star":
        chosen = pairs[: count - 1]
    elif layout == "grid":
        chosen = [(i, j) for i, j in pairs if j - i == width or (j - i == 1 and i % width)]
    elif layout == "all-to-all":
        chosen = pairs
    else:
        raise unknown("layout", layout, LAYOUTS)
    return dict.fromkeys(chosen, 1.0)


def checked_edges(rows: Iterable[Sequence[object]]) -> Edges:
    """From rows of (from, to) or (from, to, weight)."""
    edges: Edges = {}
    for row in rows:
        if isinstance(row, str) or not hasattr(row, "__len__") or len(row) not in (2, 3):
            raise ModelError(f"An edge is (from, to) or (from, to, weight), not {quoted(row)}.")
        source, target, weight = [*map(read_number, row), 1.0][:3]
        if not all(end.is_integer() and 1 <= end <= MAX_PATCHES for end in (source, target)):
            raise ModelError(f"Patches are numbered from 1 to at most {MAX_PATCHES}, not {source:g} and {target:g}.")
        if weight < 0 or edges.get(pair := (int(source), int(target)), weight) != weight:
            raise ModelError(f"The link from {source:g} to {target:g} needs one weight that is not negative.")
        if weight and source != target:
            edges[pair] = weight
    return edges


def edges_text(edges: Edges) -> str:
    return ",".join(f"{i}-{j}" + f":{number_text(weight)}" * (weight != 1) for (i, j), weight in edges.items())


def edges_from_text(text: str) -> Edges:
    """`1-2,2-3:0.5`, as links hold them."""
    matches = [re.fullmatch(r"(\d+)-(\d+)(?::(.+))?", part.strip()) for part in text.split(",") if part.strip()]
    if not all(matches):
        raise ModelError("Write links as 1-2,2-3:0.5, with an optional weight after the colon.")
    return checked_edges((match[1], match[2], match[3] or 1) for match in matches if match)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?", cell))


def _table(text: str) -> list[tuple[int, list[str]]]:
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


def _matrix(rows: list[tuple[int, list[str]]]) -> tuple[list[str], list[tuple[int, list[str]]]] | None:
    """The names and rows of a square matrix. With up to three columns, only a zero diagonal tells it from a list."""
    cells = [row for _, row in rows]
    headed = (
        not _is_number(cells[0][0])
        and (not cells[0][0] or not any(map(_is_number, cells[0])))
        or cells[0][1:] == [row[0] for row in cells[1:]]
        and not _is_number(cells[0][0])
    )
    headed = headed and (len(cells) == len(cells[0]) + 1 or cells[0][1:] == [row[0] for row in cells[1:]])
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
)


def _listed(rows: list[tuple[int, list[str]]]) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The patches' names, and rows of two names and a weight."""
    header = [re.sub(r"[\W_]", "", cell.lower()) for cell in rows[0][1]]
    columns = [k for role in _ROLES for k, word in enumerate(header) if word in role]
    if len(header) > 3:
        raise LineError("Expected two or three columns (from, to, weight), or a square matrix.", rows[0][0])
    if len(columns) == 2 and set(header[:2]) != {"i", "j"} or header[:2] == ["i", "j"]:
        order = columns + [k for k in range(len(header)) if k not in columns]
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
    if matrix := _matrix(rows):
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
        links = [(number, places[row[0]], places[row[1]], [*row, "1"][2] or "1") for number, row in body]
    if not 1 <= len(names) <= MAX_PATCHES:
        raise ModelError(f"A network may have 1 to {MAX_PATCHES} patches, and this file has {len(names)}.")
    edges: Edges = {}
    for number, i, j, weight in links:
        try:
            edges |= checked_edges([*([(i, j, edges[i, j])] if (i, j) in edges else []), (i, j, weight)])
        except ModelError as error:
            raise LineError(f"{str(error).rstrip('.')}.", number) from None
    return names, edges
