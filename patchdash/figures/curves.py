"""Bifurcation curves in a plane of two parameters, with their names written beside them."""

import itertools
from typing import NamedTuple

import numpy as np

from ..analysis.curves.records import Curve, Curves
from ..analysis.records import Inputs
from ..model.errors import ModelError
from ..numerics.compile.jit import Floats
from .glossary import explained
from .markup import Node, h
from .traces import DASHES, Axis, Figure, Trace, axis_title, figure, joined, key, line, markers, xy


class _Style(NamedTuple):
    label: str
    colour: str
    dash: str = "solid"


_CURVES = {
    ("branch", ""): _Style("branch point", "@ink"),
    ("fold", ""): _Style("fold", "@danger"),
    ("hopf", ""): _Style("Hopf", "@accent"),
    ("hopf", "in-phase"): _Style("in-phase Hopf", "@accent"),
    ("hopf", "anti-phase"): _Style("anti-phase Hopf", "@accent", DASHES[1]),
    ("hopf", "out-of-phase"): _Style("out-of-phase Hopf", "@accent", DASHES[1]),
    ("cycle-fold", ""): _Style("cycle fold", "@good"),
    ("period-doubling", ""): _Style("period doubling", "@warning"),
}
# Each kind's name, the letters that the field writes beside it, and its marker.
_POINTS = {
    "cusp": ("cusp", "CP", "triangle-up"),
    "bogdanov-takens": ("Bogdanov–Takens", "BT", "square"),
    "bautin": ("Bautin", "GH", "diamond"),
    "zero-hopf": ("zero-Hopf", "ZH", "triangle-down"),
    "double-hopf": ("double-Hopf", "HH", "circle"),
}
_WIDTH, _FAINT_WIDTH, _FAINT = 2.2, 1.1, 0.5
# In shares of the axes, for a plot some 500 by 350 pixels in size.
_LETTER, _LINE_HEIGHT, _GAP = 0.013, 0.045, 0.018
_SHORTEST_NAMED = 0.08
_TRIED_PLACES = (0.5, 0.7, 0.3, 0.85, 0.15, 0.6, 0.4)


def _stretches(curve: Curve) -> list[tuple[bool, Floats]]:
    """Runs of steps that bound a stable state at both ends, and runs that do not."""
    steps = [a and b for a, b in itertools.pairwise(curve.stable)]
    found, first = [], 0
    for stable, run in itertools.groupby(steps):
        last = first + len(list(run))
        found.append((stable, curve.values[first : last + 1]))
        first = last
    return found


def _grouped(found: Curves, faint: bool) -> dict[tuple[bool, _Style], list[Floats]]:
    """The faint first, so that they lie beneath."""
    groups: dict[tuple[bool, _Style], list[Floats]] = {
        (stable, style): [] for stable in (False, True) for style in _CURVES.values()
    }
    for curve in found.curves:
        rhythm = bool(curve.phase) and bool(curve.states.all())  # a second rhythm of the patches is always of interest
        for stable, values in _stretches(curve):
            if stable or faint or rhythm:
                groups[stable, _CURVES[curve.kind, curve.phase]].append(values)
    return {group: parts for group, parts in groups.items() if parts}


def curve_traces(found: Curves, x: Axis, y: Axis, *, faint: bool = True, taken: Floats | None = None) -> list[Trace]:
    """Curves across which only unstable states change are drawn `faint`, or left out. Names keep off places `taken`."""
    groups, traces = _grouped(found, faint), []
    for (stable, style), parts in groups.items():
        name, width = (style.label, _WIDTH) if stable else (f"{style.label} (unstable)", _FAINT_WIDTH)
        traces.append(line(*xy(joined(parts)), style.colour, name, style.dash, width, opacity=1 if stable else _FAINT))
    labels = _Labels(x, y, [part for parts in groups.values() for part in parts], taken)
    for kind, (name, letters, symbol) in _POINTS.items():
        places = np.array([point.values for point in found.points if point.kind == kind and (faint or point.stable)])
        if len(places):
            traces.append(markers(*xy(places), "@ink", name, fill="@panel", size=9, symbol=symbol))
            labels.avoid(places)
            for place in places:
                labels.beside(place[None], letters)
    for (stable, style), parts in groups.items():
        if stable or (True, style) not in groups:
            labels.along(parts, style.label)
    return traces + labels.traces()


class _Labels:
    """Puts each text at the first place where it crosses no curve, no other text and no edge."""

    def __init__(self, x: Axis, y: Axis, lines: list[Floats], taken: Floats | None) -> None:
        self._x, self._y = x, y
        dots = [_evenly(self._shares(values), np.linspace(0, 1, 120))[0] for values in lines]
        self._obstacles = np.concatenate([np.empty((0, 2)), *dots])
        self._written: list[tuple[Floats, str]] = []
        for centre in self._shares(taken) if taken is not None else ():
            self._occupy(centre, np.array([8 * _LETTER, _LINE_HEIGHT / 2]))

    def _shares(self, values: Floats) -> Floats:
        return np.column_stack([self._x.fraction(values[:, 0]), self._y.fraction(values[:, 1])])

    def avoid(self, values: Floats) -> None:
        self._obstacles = np.vstack([self._obstacles, self._shares(values)])

    def _occupy(self, centre: Floats, half: Floats) -> None:
        grid = np.stack(np.meshgrid(np.linspace(-1, 1, 9), [-1, 0, 1]), axis=-1).reshape(-1, 2)
        self._obstacles = np.vstack([self._obstacles, centre + grid * half])

    def along(self, parts: list[Floats], text: str) -> None:
        """Beside the longest of the parts that has room."""
        measured = [_evenly(self._shares(values), np.array(_TRIED_PLACES)) for values in parts]
        ordered = sorted(measured, key=lambda entry: -entry[1])
        self._write([place for places, length in ordered if length > _SHORTEST_NAMED for place in places], text)

    def beside(self, values: Floats, text: str) -> None:
        self._write(list(self._shares(values)), text)

    def _write(self, anchors: list[Floats], text: str) -> None:
        half = np.array([len(text) * _LETTER, _LINE_HEIGHT]) / 2
        sides = ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
        for anchor, side in itertools.product(anchors, sides):
            centre = anchor + np.array(side) * (half + _GAP / max(1, np.abs(side).sum()))
            inside = (centre > half).all() and (centre < 1 - half).all()
            if inside and not (np.abs(self._obstacles - centre) < half).all(axis=1).any():
                self._occupy(centre, half)
                self._written.append((centre, text))
                return

    def traces(self) -> list[Trace]:
        if not self._written:
            return []
        across, up = xy(np.array([centre for centre, _ in self._written]))
        return [words_at(self._x.value(across), self._y.value(up), [text for _, text in self._written])]


def words_at(x: Floats, y: Floats, texts: list[str]) -> Trace:
    """Texts centred on these places. They must be escaped already."""
    font = {"color": "@ink", "size": 12}
    return markers(x, y, "@none", size=0, text=texts, textposition="middle center", textfont=font)


def _evenly(points: Floats, shares: Floats) -> tuple[Floats, float]:
    """The places at these shares of a polyline's length, and that length."""
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    return np.column_stack([np.interp(shares * lengths[-1], lengths, column) for column in points.T]), float(
        lengths[-1]
    )


def curve_keys(found: Curves, *, faint: bool = True) -> list[Node]:
    """The page's legend for what `curve_traces` draws."""
    groups = _grouped(found, faint)
    styles = {style for _, style in groups}
    keys = [
        h("span.key", key("", style.colour, style.dash), h("span", *explained(style.label)))
        for style in _CURVES.values()
        if style in styles
    ]
    present = {point.kind for point in found.points if faint or point.stable}
    names = [(letters, name) for kind, (name, letters, _) in _POINTS.items() if kind in present]
    if any(not stable for stable, _ in groups):
        keys.append(h("span.key", "thin: only unstable states change"))
    return keys + [h("span.key", h("b", letters), *explained(name)) for letters, name in names]


def curves_figure(
    found: Curves, inputs: Inputs, *, log_x: bool = False, log_y: bool = False, unstable: bool = False
) -> Figure:
    """With `unstable`, the curves across which only unstable states change are drawn too, thinly."""
    axes = []
    for name, ends, log in zip(found.parameters, found.ranges, (log_x, log_y), strict=True):
        if log and ends[0] <= 0:
            raise ModelError(f"A logarithmic axis needs a range of {name} above 0.")
        low, high = np.log10(ends).tolist() if log else ends
        axes.append(Axis(axis_title(inputs.model, name), low, high, log))
    x, y = axes
    traces = curve_traces(found, x, y, faint=unstable)
    drawn = figure(traces or [markers([], [], "@ink")], x, y)
    if not traces:
        drawn["layout"]["meta"]["notes"] = ["No bifurcation here changes what is stable."]
    elif sum(map(len, _grouped(found, True).values())) > sum(map(len, _grouped(found, unstable).values())):
        drawn["layout"]["meta"]["notes"] = ["Some curves on which only unstable states change are left out."]
    return drawn
