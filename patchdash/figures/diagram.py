"""The curves and points of a bifurcation diagram."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.bifurcations.diagram import Diagram
from ..model.model import Model
from ..numerics.compile.jit import Floats
from .markup import Node, h
from .traces import DASHES, Trace, colour_of, joined, line, markers, packed

# Label, symbol and the legend's character.
POINTS = {
    "fold": ("fold", "triangle-up", "△"),
    "branch": ("branch point", "square", "□"),
    "hopf": ("Hopf", "circle", "○"),
    "cycle-fold": ("cycle fold", "triangle-up", "▲"),
    "cycle-branch": ("cycle branch point", "square", "■"),
    "period-doubling": ("period doubling", "triangle-down", "▼"),
    "torus": ("torus", "diamond", "◆"),
}
_OF_EQUILIBRIA = ("fold", "branch", "hopf")


def _stretches(stable: Sequence[bool], neutral: Sequence[bool]) -> Iterator[tuple[bool, slice]]:
    """Runs of steps that are alike. A step that ends on a bifurcation point is what its other end is."""
    steps = [
        (a or na) and (b or nb) and (a or b)
        for (a, na), (b, nb) in itertools.pairwise(zip(stable, neutral, strict=True))
    ]
    first = 0
    for solid, run in itertools.groupby(steps):
        last = first + len(list(run))
        yield solid, slice(first, last + 1)
        first = last


def _curves(model: Model, diagram: Diagram, parts: list[tuple[bool, Floats]], colour: str, what: str) -> list[Trace]:
    """Each part has rows of (height, parameter, states); a click sets the last two."""
    traces = []
    for solid in (False, True):
        if rows := [table for is_solid, table in parts if is_solid == solid]:
            table = joined(rows)
            name = f"{'stable' if solid else 'unstable'} {what}"
            meta = {"pick": _pick(model, diagram, table[:, 1:])}
            traces.append(
                line(table[:, 1], table[:, 0], colour, name, DASHES[not solid], 2.4 if solid else 1.2, meta=meta)
            )
    return traces


def _pick(model: Model, diagram: Diagram, table: Floats) -> dict[str, object]:
    floors = [-np.inf, *(-np.inf if state.signed else 0 for state in model.states)]
    keys = [f"p.{diagram.parameter}", *(f"init.{name}" for name in diagram.names)]
    return {"keys": keys, "values": packed(np.maximum(table, floors))}


def diagram_traces(model: Model, diagram: Diagram, state: int) -> tuple[list[Trace], list[Floats]]:
    """The traces, and the heights that the axis should hold."""
    rests, cycles, colour = [], [], colour_of(model, model.states[state])
    for branch in diagram.branches:
        table = np.column_stack([branch.states[:, state], branch.values, branch.states])
        stable, neutral = ([each == word for each in branch.stability] for word in ("stable", "nonhyperbolic"))
        rests += [(solid, table[rows]) for solid, rows in _stretches(stable, neutral)]
    for family in diagram.cycles:
        special = np.isin(family.values, [point.value for point in family.points])
        for ends in (family.minima, family.maxima):
            table = np.column_stack([ends[:, state], family.values, family.states])
            cycles += [
                (solid, table[rows])
                for solid, rows in _stretches((np.array(family.stable, bool) & ~special).tolist(), special.tolist())
            ]
    traces = _curves(model, diagram, cycles, colour, "cycle") + _curves(model, diagram, rests, "@ink", "equilibrium")
    for kind, (label, shape, _) in POINTS.items():
        rows = [
            [point.state[diagram.names[state]], point.value, *point.state.values()]
            for point in diagram.points
            if point.kind == kind
        ]
        if rows and kind not in _OF_EQUILIBRIA:
            rows = [
                [ends[k, state], family.values[k], *family.states[k]]
                for family in diagram.cycles
                for k in np.flatnonzero(
                    np.isin(family.values, [point.value for point in family.points if point.kind == kind])
                )
                for ends in (family.minima, family.maxima)
            ]
        if rows:
            table, fill = np.array(rows), "@panel" if kind in _OF_EQUILIBRIA else "@accent"
            meta = {"pick": _pick(model, diagram, table[:, 1:])}
            traces.append(
                markers(table[:, 1], table[:, 0], "@accent", label, fill=fill, size=8, symbol=shape, meta=meta)
            )
    return traces, [_within_reach(table) for _, table in rests + cycles]


def _within_reach(table: Floats) -> Floats:
    """A branch that runs off to infinity would flatten all the others: its last stretch is left out."""
    heights, travel = table[:, 0], np.abs(np.gradient(table[:, 1])) if len(table) > 1 else np.ones(1)
    order = np.argsort(np.abs(heights))
    typical = abs(heights[order[np.searchsorted(np.cumsum(travel[order]), 0.9 * travel.sum())]])
    return np.asarray(heights[np.abs(heights) <= 2.5 * typical])


def point_keys(diagram: Diagram) -> list[Node]:
    present = {point.kind for point in diagram.points}
    return [
        h("span.key", h("span.glyph", glyph), label) for kind, (label, _, glyph) in POINTS.items() if kind in present
    ]
