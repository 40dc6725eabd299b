"""The part of Plotly's figure format that the page can also draw on a canvas.

Colours are names from the stylesheet, written "@prey", so that one figure serves the light and the dark theme.
Colour means species, and line style means patch.
"""

import base64
import html
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.model import Model, State
from ..numerics.compile.jit import Floats
from ..numerics.thinning import extent
from .markup import Node, h
from .words import state_meaning, symbol

Figure = dict[str, Any]
Trace = dict[str, Any]

_SHORT_LIST = 24  # so few numbers are quicker to send as digits

DASHES = ("solid", "7px,4px", "2px,3px", "9px,3px,2px,3px")
SPECIES_COLOURS = ("@prey", "@predator", "@third", "@fourth", "@fifth", "@sixth")
COMPARED = " (compared)"  # ends the name of a run drawn faintly beside the current one; a saved image looks for it
_MARGIN = 0.035  # of an axis, left free at each end so that markers there show whole


def colour_of(model: Model, state: State) -> str:
    return SPECIES_COLOURS[model.species.index(state.species or state.name) % len(SPECIES_COLOURS)]


def dash_of(model: Model, patch: int) -> str:
    """Beyond four patches, styles could not be told apart."""
    return DASHES[model.patches.index(patch)] if patch and len(model.patches) <= len(DASHES) else "solid"


def axis_title(model: Model, name: str) -> str:
    """A parameter's or a state's symbol, with its meaning."""
    if name in model.state_names:
        meaning = state_meaning(model.states[model.state_names.index(name)], model)
    else:
        meaning = model.parameters[model.parameter_names.index(name)].meaning
    return f"{symbol(name)} ({meaning})" if meaning else symbol(name)


class Packed:
    """A long array, which the server sends in a compact form of its choice."""

    __slots__ = ("values",)

    def __init__(self, values: NDArray[Any]) -> None:
        self.values = values


def packed(values: ArrayLike) -> Any:
    """Numbers for a figure. `unpacked` gives them back. They may not be copied, so leave them unchanged."""
    if isinstance(values, list) and len(values) <= _SHORT_LIST and set(map(type, values)) == {float}:
        return values
    array = np.asarray(values, float).ravel()
    return array.tolist() if len(array) <= _SHORT_LIST else Packed(array)


def unpacked(values: Any) -> Floats:
    """The numbers of a figure, whether or not it has been through JSON."""
    if isinstance(values, Packed):
        values = values.values
    elif isinstance(values, dict):
        values = np.frombuffer(base64.b64decode(values["bdata"]), "<" + values["dtype"])
    return np.array(values, dtype=float)


def xy(points: Floats) -> tuple[Floats, Floats]:
    return points[:, 0], points[:, 1]


def line(
    x: ArrayLike, y: ArrayLike, colour: str, name: str = "", dash: str = "solid", width: float = 1.8, **more: Any
) -> Trace:
    style = {"color": colour, "dash": dash, "width": width, "simplify": False}
    return {"x": packed(x), "y": packed(y), **_hover(name), "mode": "lines", "line": style, **more}


def markers(
    x: ArrayLike, y: ArrayLike, colour: str, name: str = "", *, fill: str | None = None, size: float = 9, **more: Any
) -> Trace:
    marker = {"color": fill or colour, "size": size, "line": {"color": colour, "width": 1.6 if size > 4 else 0}}
    for name_of_style in ("symbol", "angle"):
        if name_of_style in more:
            marker[name_of_style] = more.pop(name_of_style)
    mode = "markers+text" if "text" in more else "markers"
    return {"x": packed(x), "y": packed(y), **_hover(name), "mode": mode, "marker": marker, **more}


@lru_cache(maxsize=256)
def _hover(name: str) -> dict[str, Any]:
    """Plotly reads a subset of HTML in names, hence the escaping."""
    return {"name": html.escape(name)} if name else {"hoverinfo": "skip", "showlegend": False}


def heatmap(x: Floats, y: Floats, cells: NDArray[Any], scale: list[list[Any]], low: float, high: float) -> Trace:
    """`x` and `y` are the cells' edges, evenly spaced on their axes; `cells` are bytes, a row for each y."""
    z = {"cells": Packed(cells.astype(np.uint8).ravel()), "columns": cells.shape[1]}
    colours = {"colorscale": scale, "zmin": low, "zmax": high, "showscale": False}
    return {"x": packed(x), "y": packed(y), **_hover(""), "type": "heatmap", "z": z, **colours}


def joined(curves: Iterable[Floats]) -> Floats:
    """The rows of all curves, with NaN where the pen lifts."""
    curves = list(curves)
    gap = np.full((1, curves[0].shape[1] if curves else 2), np.nan)
    return np.concatenate([gap, *(part for curve in curves for part in (curve, gap))])


def rule(direction: str, at: float, colour: str = "@muted", layer: str | None = "below") -> dict[str, Any]:
    """A line across the whole plot at this x or y."""
    other = "y" if direction == "x" else "x"
    ends = {f"{direction}0": at, f"{direction}1": at, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    return {"type": "line", **ends, "line": {"color": colour, "width": 1}} | ({"layer": layer} if layer else {})


def band(left: float, right: float | None, colour: str) -> dict[str, Any]:
    """Shading from `left` to `right`, or to the plot's right edge."""
    return {
        "type": "rect",
        "x0": left,
        "x1": right,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "fillcolor": colour,
        "layer": "below",
    }


class Axis(NamedTuple):
    """`low` and `high` are in decades on a log axis, as in Plotly."""

    title: str
    low: float
    high: float
    log: bool = False

    def fraction(self, values: Floats) -> Floats:
        along = np.log10(np.maximum(values, 1e-300)) if self.log else values
        return (along - self.low) / (self.high - self.low)

    def value(self, fractions: Floats) -> Floats:
        values = self.low + fractions * (self.high - self.low)
        return 10 ** np.clip(values, -300, 300) if self.log else values

    def zoomed(self, ends: list[float]) -> "Axis":
        return Axis(self.title, ends[0], ends[1], self.log) if ends else self

    def layout(self) -> dict[str, Any]:
        return {"title": {"text": self.title}, "type": "log" if self.log else "linear", "range": [self.low, self.high]}


def fitted(title: str, arrays: Iterable[ArrayLike], *, log: bool = False, zero: bool = True) -> Axis:
    """An axis that holds all the values. Its ends are rounded, so that small changes leave it alone."""
    low, high, positive, _ = extent(np.concatenate([[], *arrays], axis=None))
    return axis_over(title, positive if log else low, high, log=log, zero=zero)


def axis_over(title: str, low: float, high: float, *, log: bool = False, zero: bool = True) -> Axis:
    """`fitted`, given the least value (on a log axis the least positive one) and the greatest."""
    if low > high:
        return Axis(title, 0, 1, log)
    if log:
        low, high = math.log10(low), math.log10(high)
    elif zero:
        low, high = min(low, 0), max(high, 0)
    if high - low <= 1e-9 * abs(high) + 1e-250:  # constant but for rounding, so there is no range to fit
        low, high = low - 0.5 * abs(low), high + (0.5 * abs(high) if abs(high) > 1e-250 else 1)
    decade = 10 ** math.floor(math.log10(high - low))
    step = decade / 5 if high - low < 3 * decade else decade / 2
    low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    return Axis(title, low - _MARGIN * (high - low), high + _MARGIN * (high - low), log)


def figure(traces: Iterable[Trace], x: Axis, y: Axis, shapes: Iterable[dict[str, Any]] = (), **meta: Any) -> Figure:
    """`meta` tells the page what a click or a drag does."""
    return {
        "data": list(traces),
        "layout": {"xaxis": x.layout(), "yaxis": y.layout(), "shapes": list(shapes), "meta": meta},
    }


@lru_cache(maxsize=256)
def key(label: str, colour: str, dash: str = "solid") -> Node:
    """One entry of a legend."""
    style = {"stroke": f"var(--{colour[1:]})", "stroke_dasharray": None if dash == "solid" else dash}
    return h(
        "span.key",
        h("svg", h("line", x1=0, x2=20, y1=5, y2=5, **style), width=20, height=10, aria_hidden="true"),
        label,
    )


def dot_key(label: str, kind: str) -> Node:
    return h("span.key", h(f"span.dot.{kind}"), label)
