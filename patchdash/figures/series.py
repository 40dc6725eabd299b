"""Densities against time."""

from dataclasses import dataclass

import numpy as np

from ..analysis.trajectory import Trajectory
from ..model.caches import model_cache
from ..model.model import Model
from ..numerics.compile.jit import Floats
from ..numerics.thinning import envelopes
from .markup import Node
from .traces import COMPARED, DASHES, Axis, Trace, colour_of, dash_of, key, line
from .words import state_label

_POINTS = 6000  # shared among the curves
_FEW = 8  # curves that a legend can list one by one, and that can be drawn bold


@dataclass(frozen=True)
class Curve:
    """A weighted sum of the states."""

    label: str
    colour: str
    dash: str
    weights: Floats


@model_cache
def series_modes(model: Model) -> dict[str, str]:
    modes = {"patches": "Each patch" if len(model.patches) > 1 else "Each state"}
    if len(model.patches) > 1:
        modes["totals"] = "Totals"
    if len(model.patches) == 2 and len(model.states) == 2 * len(model.species):
        modes["difference"] = "Mean and difference"
    return modes


@model_cache
def curves_of(model: Model, mode: str) -> list[Curve]:
    if mode == "patches":
        rows = zip(model.states, np.eye(len(model.states)), strict=True)
        return [Curve(state_label(model, s), colour_of(model, s), dash_of(model, s.patch), w) for s, w in rows]
    curves = []
    for species in model.species:
        members = np.array([(s.species or s.name) == species for s in model.states], float)
        colour = colour_of(model, model.states[members.argmax()])
        if mode == "totals":
            curves.append(Curve(f"{species}, total", colour, "solid", members))
        else:
            signs = np.array([1.0 if s.patch == model.patches[0] else -1.0 for s in model.states])
            curves.append(Curve(f"{species}, mean", colour, "solid", members / 2))
            curves.append(Curve(f"{species}, half-difference", colour, DASHES[2], members * signs / 2))
    return curves


def legend(model: Model, curves: list[Curve]) -> list[Node]:
    if len(curves) <= _FEW or len(model.species) > _FEW:
        return [key(curve.label, curve.colour, curve.dash) for curve in curves[:12]]
    colours = {s.species: colour_of(model, s) for s in model.states}
    return [key(f"{species}, one line a patch", colour) for species, colour in colours.items()]


def series_traces(
    run: Trajectory, curves: list[Curve], window: Axis, *, faint: int = 0
) -> tuple[list[Trace], list[Floats]]:
    """The traces for the times in `window`, and the values that they show.

    `faint` is the number of runs drawn for comparison, if this is one of them.
    """
    t, values = run.t, run.values
    if window.low > t[0] or window.high < t[-1]:
        first, last = np.searchsorted(t, [window.low, window.high])
        t, values = t[max(first - 1, 0) : last + 1], values[max(first - 1, 0) : last + 1]
    buckets = int(min(max(_POINTS / 2 / len(curves) / max(faint, 1), 100), 360))
    heights = np.array([curve.weights for curve in curves]) @ values.T
    if len(t) <= 2 * buckets:  # no more than an envelope could have
        drawn = [(t, y) for y in heights]
    else:
        drawn = [(t[keep], y[keep]) for y, keep in zip(heights, envelopes(t, heights, buckets), strict=True)]
    width, opacity, ending = 1.8 if len(curves) <= _FEW else 1.0, 0.3 if faint else 1, COMPARED if faint else ""
    traces = [
        line(x, y, curve.colour, curve.label + ending, curve.dash, width, opacity=opacity)
        for curve, (x, y) in zip(curves, drawn, strict=True)
    ]
    return traces, [y for _, y in drawn]
