"""The curves and points of a bifurcation diagram."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.bifurcations.branches import Branch
from ..analysis.bifurcations.cycles.family import CycleFamily
from ..analysis.bifurcations.diagram import Diagram
from ..model.model import Model
from ..numerics.compile.jit import Floats
from .glossary import term
from .markup import Node, h
from .traces import DASHES, Trace, colour_of, joined, key, line, markers, packed


class PointStyle(NamedTuple):
    label: str
    symbol: str
    glyph: str  # for the page's legend
    of_cycle: bool
    meaning: str  # what happens there
    entry: str | None = None  # in the glossary, if it does not know the label


POINTS = {
    "fold": PointStyle("fold", "triangle-up", "△", False, "Two equilibria meet and vanish"),
    "branch": PointStyle("branch point", "square", "□", False, "Two curves of equilibria cross"),
    "hopf": PointStyle("Hopf point", "circle", "○", False, "Cycles begin"),
    "cycle-fold": PointStyle("cycle fold", "triangle-up", "▲", True, "Two cycles meet and vanish"),
    "cycle-branch": PointStyle(
        "cycle branch point", "square", "■", True, "Another family of cycles branches off", "cycle-branch"
    ),
    "period-doubling": PointStyle(
        "period doubling", "triangle-down", "▼", True, "High and low peaks begin to alternate"
    ),
    "torus": PointStyle("torus point", "diamond", "◆", True, "A second rhythm begins"),
}
_STABLE_WIDTH, _UNSTABLE_WIDTH = 2.4, 1.2
_FADED = 0.25  # the opacity of the families that are not the selected one
# A branch that runs off to infinity would flatten the rest. So the axis holds only what is within `_HEADROOM` times
# the height that it stays under for the share `_MOSTLY` of its way.
_MOSTLY, _HEADROOM = 0.9, 2.5
_UNSTABLE_REACH = 1.6

Curve = Branch | CycleFamily
Stretch = tuple[
    bool, Floats
]  # whether it is stable, and rows of (height, parameter, states); a click sets the last two


def _alike_steps(stable: Sequence[bool], neutral: Sequence[bool]) -> Iterator[tuple[bool, slice]]:
    """Runs of steps that are alike. A step that ends on a bifurcation point is what its other end is."""
    steps = []
    for ends in itertools.pairwise(zip(stable, neutral, strict=True)):
        verdicts = [is_stable for is_stable, is_neutral in ends if not is_neutral]
        steps.append(bool(verdicts) and all(verdicts))
    first = 0
    for solid, run in itertools.groupby(steps):
        last = first + len(list(run))
        yield solid, slice(first, last + 1)
        first = last


def _stretches(curve: Curve, state: int) -> list[Stretch]:
    """A cycle is drawn by the peak and the trough of each of its loops, so a period doubling shows as a fork."""
    if isinstance(curve, Branch):
        heights = [curve.states[:, state]]
        stable = [word == "stable" for word in curve.stability]
        neutral = [word == "nonhyperbolic" for word in curve.stability]
    else:
        heights = [*curve.troughs[:, :, state].T, *curve.peaks[:, :, state].T]
        stable = list(curve.stable)
        neutral = np.isin(curve.values, [point.value for point in curve.points]).tolist()
    runs = list(_alike_steps(stable, neutral))
    tables = [np.column_stack([height, curve.values, curve.states]) for height in heights]
    return [(solid, table[rows]) for table in tables for solid, rows in runs]


def _pick(model: Model, diagram: Diagram, table: Floats) -> dict[str, object]:
    floors = [-np.inf, *(-np.inf if state.signed else 0 for state in model.states)]
    keys = [f"p.{diagram.parameter}", *(f"init.{name}" for name in diagram.names)]
    return {"pick": {"keys": keys, "values": packed(np.maximum(table[:, 1:], floors))}}


def _point_rows(diagram: Diagram, curves: Sequence[Curve], kind: str, state: int) -> list[list[float]]:
    """A cycle's bifurcation is marked at its highest and at its lowest value."""
    if not POINTS[kind].of_cycle:
        points = [point for point in diagram.points if point.kind == kind]
        return [[point.state[diagram.names[state]], point.value, *point.state.values()] for point in points]
    rows = []
    for family in (curve for curve in curves if isinstance(curve, CycleFamily)):
        values = [point.value for point in family.points if point.kind == kind]
        for k in np.flatnonzero(np.isin(family.values, values)):
            rows += [[ends[k, state], family.values[k], *family.states[k]] for ends in (family.minima, family.maxima)]
    return rows


def diagram_traces(
    model: Model,
    diagram: Diagram,
    state: int,
    selected: CycleFamily | None = None,
    *,
    alone: bool = False,
    clickable: bool = True,
) -> tuple[list[Trace], list[Floats]]:
    """The traces, each with a name of its own, and the heights that the axis should hold.

    Beside a `selected` family the others are faint, or left out if it is to be `alone`.
    """
    colour = colour_of(model, model.states[state])
    families = diagram.cycles if selected is None else (selected,)
    others = [family for family in diagram.cycles if family not in families and not alone]
    groups: list[tuple[Sequence[Curve], str, str, float]] = [
        (others, "cycle of another family", colour, _FADED),
        (families, "cycle", colour, 1.0),
        (diagram.branches, "equilibrium", "@ink", 1.0),
    ]
    traces, heights, lesser = [], [], []
    for curves, noun, ink, opacity in groups:
        stretches = [stretch for curve in curves for stretch in _stretches(curve, state)]
        heights += [_within_reach(table) for solid, table in stretches if solid or curves is not diagram.branches]
        lesser += [_within_reach(table) for solid, table in stretches if not solid and curves is diagram.branches]
        for solid, adjective, width in ((False, "unstable", _UNSTABLE_WIDTH), (True, "stable", _STABLE_WIDTH)):
            if tables := [table for is_solid, table in stretches if is_solid == solid]:
                table, dash = joined(tables), DASHES[0] if solid else DASHES[1]
                meta = _pick(model, diagram, table) if clickable else {}
                name = f"{adjective} {noun}"
                traces.append(line(table[:, 1], table[:, 0], ink, name, dash, width, opacity=opacity, meta=meta))
    for kind, style in POINTS.items():
        if rows := _point_rows(diagram, families, kind, state):
            table, fill = np.array(rows), "@accent" if style.of_cycle else "@panel"
            looks = {"symbol": style.symbol, "meta": _pick(model, diagram, table) if clickable else {}}
            traces.append(markers(table[:, 1], table[:, 0], "@accent", style.label, fill=fill, size=8, **looks))
            heights.append(table[:, 0])
    # What a run can show, and the bifurcations, come first: unstable equilibria far beyond them may leave the plot.
    reach = _UNSTABLE_REACH * max((np.abs(each).max(initial=0) for each in heights), default=0) or np.inf
    return traces, heights + [np.clip(each, -reach, reach) for each in lesser]


def _within_reach(table: Floats) -> Floats:
    heights, travel = table[:, 0], np.abs(np.gradient(table[:, 1]))
    order = np.argsort(np.abs(heights))
    usual = abs(heights[order[np.searchsorted(np.cumsum(travel[order]), _MOSTLY * travel.sum())]])
    return np.asarray(heights[np.abs(heights) <= _HEADROOM * usual])


def legend_keys(model: Model, diagram: Diagram | None, state: int) -> list[Node]:
    """The page's legend for whatever the diagram has so far."""
    keys = [key("stable", "@ink"), key("unstable", "@ink", DASHES[1])]
    if diagram is None:
        return keys
    if any(len(family.values) for family in diagram.cycles):
        keys.append(key("peaks and troughs of cycles", colour_of(model, model.states[state])))
    present = {point.kind for point in diagram.points}
    styles = [style for kind, style in POINTS.items() if kind in present]
    return keys + [h("span.key", h("span.glyph", style.glyph), term(style.label, style.entry)) for style in styles]
