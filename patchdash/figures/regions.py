"""Coloured regions of a plane, and the outlines of those that a paper names."""

import html
from collections.abc import Mapping

import contourpy
import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..model.formulas.calculus import subtract
from ..model.formulas.evaluate import evaluate
from ..model.formulas.expression import COMPARISONS, Apply, Expr, walk
from ..model.model import Values
from ..numerics.compile.jit import Bools, Floats, Ints
from .curves import words_at
from .traces import DASHES, Trace, heatmap, joined, line, markers, xy

OUTLINE = DASHES[2]
Regions = Mapping[str, Mapping[str, Expr]]
"""For each way of dividing the plane, by its title, the condition for each region."""

_NUMERAL = 4  # a name this short, such as IV, is a number on the paper's figure and needs no title
_ROOM = 0.035  # of the plot's side: a region must be this deep to have its name written in it
_LINE_HEIGHT = 0.035
_MAX_NAMED = 20


def category_image(x: Floats, y: Floats, cells: ArrayLike, labels: list[str], colours: list[str]) -> list[Trace]:
    """`x` and `y` are the cells' edges; category 0 stays blank. The empty traces give a saved image its legend."""
    count = len(colours) + 1
    scale = [[(k + side) / count, colour] for k, colour in enumerate(["@panel", *colours]) for side in (0, 1)]
    keys = [
        markers([np.nan], [np.nan], colour, label, symbol="square")
        for label, colour in zip(labels, colours, strict=True)
    ]
    return [heatmap(x, y, np.asarray(cells), scale, -0.5, count - 0.5), *keys]


def region_traces(regions: Regions, params: Values, axes: Mapping[str, Floats]) -> tuple[list[Trace], Floats]:
    """The outlines and names over a grid, and the places of the names.

    A name comes with its title, as in "Patch 1 alone: extinct", since it may not be about what the colours show.
    """
    (across, x), (up, y) = axes.items()
    values, shape = {**params, across: x[None], up: y[:, None]}, (len(y), len(x))
    outlines: list[Floats] = []
    divisions: list[tuple[list[str], Ints]] = []
    for title, cases in regions.items():
        tests = [np.broadcast_to(evaluate(test, values) != 0, shape) for test in cases.values()]
        numbers = np.select(tests, list(range(1, len(tests) + 1)), 0)
        if (numbers[1:-1, 1:-1] != numbers[1, 1]).any():
            divisions.append((["", *(_titled(title, name) for name in cases)], numbers))
            for level in _levels(cases):
                heights = np.ma.array(np.broadcast_to(evaluate(level, values), shape), mask=~_near_border(numbers))
                outlines += contourpy.contour_generator(x, y, np.ma.masked_invalid(heights)).lines(0.0)  # type: ignore[arg-type]
    if not outlines:
        return [], np.empty((0, 2))
    texts, places = _names(divisions, x, y)
    return [line(*xy(joined(outlines)), "@ink", dash=OUTLINE, width=1), words_at(*xy(places), texts)], places


def _titled(title: str, name: str) -> str:
    return html.escape(name if len(name) <= _NUMERAL else f"{title}: {name}")


def _levels(cases: Mapping[str, Expr]) -> list[Expr]:
    """Each border lies where the two sides of some comparison are equal, which gives a smooth line."""
    nodes = (node for test in cases.values() for node in walk(test) if isinstance(node, Apply))
    sides = {frozenset(node.args): node.args for node in nodes if node.op in COMPARISONS}
    return [subtract(*pair) for pair in sides.values()]


def _near_border(numbers: Ints) -> Bools:
    border = np.zeros(numbers.shape, bool)
    border[1:] |= numbers[1:] != numbers[:-1]
    border[:, 1:] |= numbers[:, 1:] != numbers[:, :-1]
    return np.asarray(scipy.ndimage.binary_dilation(border, np.ones((3, 3), bool)))


def _names(divisions: list[tuple[list[str], Ints]], x: Floats, y: Floats) -> tuple[list[str], Floats]:
    """In the middle of each region that has room, with a line for each way of dividing the plane."""
    combined = np.ravel_multi_index([numbers for _, numbers in divisions], [len(names) for names, _ in divisions])
    texts, places = [], []
    for region in np.unique(combined)[:_MAX_NAMED]:
        depth = np.asarray(scipy.ndimage.distance_transform_edt(np.pad(combined == region, 1)))[1:-1, 1:-1]
        if depth.max() > _ROOM * len(x):
            deepest = np.argwhere(depth > 0.9 * depth.max())
            row, column = deepest[np.abs(deepest - deepest.mean(axis=0)).sum(axis=1).argmin()]
            for k, (names, numbers) in enumerate(divisions):
                lines_up = (len(divisions) - 1) / 2 - k
                if len(names[numbers[row, column]]) <= _NUMERAL:
                    lines_up += 1  # the marker of a preset chosen in mid-region would hide so short a name
                shift = round(lines_up * _LINE_HEIGHT * len(y))
                texts.append(names[numbers[row, column]])
                places.append([x[column], y[np.clip(row + shift, 0, len(y) - 1)]])
    return texts, np.array(places).reshape(-1, 2)
