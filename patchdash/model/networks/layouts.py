"""Which patches are joined: the standard layouts, and links given one by one."""

import itertools
import math
import random
import re
from collections.abc import Iterable, Sequence

from ..errors import ModelError, quoted, unknown
from ..numbers import number_text, read_number

MAX_PATCHES = 50
MAX_PATCH_NAME = 40  # characters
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
        chosen = list(itertools.pairwise(patches))
        if layout == "ring" and count > 2:
            chosen.append((count, 1))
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
    """The text that `edges_from_text` reads."""
    return ",".join(f"{i}-{j}" if w == 1 else f"{i}-{j}:{number_text(w)}" for (i, j), w in edges.items())


def edges_from_text(text: str) -> Edges:
    """`1-2,2-3:0.5`, as links hold them."""
    matches = [re.fullmatch(r"(\d+)-(\d+)(?::(.+))?", part.strip()) for part in text.split(",") if part.strip()]
    if not all(matches):
        raise ModelError("Write links as 1-2,2-3:0.5, with an optional weight after the colon.")
    return checked_edges((match[1], match[2], match[3] or 1) for match in matches if match)


def checked_patch_names(names: object, count: int) -> tuple[str, ...]:
    """No names, or one short line of text for each patch."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ModelError(f"Give the patches' names as a list, not {quoted(names)}.")
    found = tuple(" ".join(str(name).split()) for name in names)
    if found and len(found) != count:
        raise ModelError(f"There are {count} patches, so give {count} names or none, not {len(found)}.")
    if not all(0 < len(name) <= MAX_PATCH_NAME for name in found):
        raise ModelError(f"A patch's name has 1 to {MAX_PATCH_NAME} characters.")
    return found
