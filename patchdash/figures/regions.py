"""Coloured regions of a plane, and the outlines of those that a paper names."""

import html
from collections.abc import Mapping

import contourpy
import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt

from ..model.formulas.evaluate import evaluate
from ..model.formulas.expression import Expr
from ..model.model import Values
from ..numerics.compile.jit import Floats
from .traces import Trace, heatmap, joined, line, markers, xy


def category_image(x: Floats, y: Floats, cells: ArrayLike, labels: list[str], colours: list[str]) -> list[Trace]:
    """`x` and `y` are the cells' edges; category 0 stays blank. The empty traces give a saved image its legend."""
    count = len(colours) + 1
    scale = [[(k + side) / count, colour] for k, colour in enumerate(["@panel", *colours]) for side in (0, 1)]
    keys = [
        markers([np.nan], [np.nan], colour, label, symbol="square")
        for label, colour in zip(labels, colours, strict=True)
    ]
    return [heatmap(x, y, np.asarray(cells), scale, -0.5, count - 0.5), *keys]


def region_traces(regions: Mapping[str, Mapping[str, Expr]], params: Values, axes: Mapping[str, Floats]) -> list[Trace]:
    """Where several classifications vary over the plane, a region is named after all of them."""
    (across, x), (up, y) = axes.items()
    values, names = {**params, across: x[None], up: y[:, None]}, np.full((len(y), len(x)), "", object)
    for cases in regions.values():
        here = np.select(
            [np.broadcast_to(evaluate(test, values) != 0, names.shape) for test in cases.values()], list(cases), ""
        )
        if (here[1:-1, 1:-1] != here[1, 1]).any():
            names = np.where(names == "", here.astype(object), names + " + " + here.astype(object))
    outlines, labels = list[Floats](), {}
    for name in sorted(set(names.ravel()) - {""})[:20]:
        depth = np.asarray(distance_transform_edt(np.pad(names == name, 1)))[1:-1, 1:-1]
        if depth.max() > 2:
            outlines += contourpy.contour_generator(x, y, (names == name) * 1.0).lines(0.5)  # type: ignore[arg-type]
        if depth.max() > 8:
            row, column = np.argwhere(depth > 0.9 * depth.max()).mean(axis=0).astype(int)
            labels[html.escape(name)] = x[column], y[row]
    if not outlines:
        return []
    places = np.array(list(labels.values())).reshape(-1, 2)
    words = markers(
        *xy(places),
        "@none",
        size=0,
        text=list(labels),
        textposition="middle center",
        textfont={"color": "@ink", "size": 12},
    )
    return [line(*xy(joined(_one_way(outline) for outline in outlines)), "@ink", dash="4px,3px", width=1), words]


def _one_way(outline: Floats) -> Floats:
    """Two neighbours trace their border in opposite directions, and their dashes would fill each other's gaps."""
    step = np.diff(outline, axis=0)
    forward = (step[:, 0] > 0) | ((step[:, 0] == 0) & (step[:, 1] > 0))
    return np.where((np.append(forward, False) | np.insert(forward, 0, False))[:, None], outline, np.nan)
