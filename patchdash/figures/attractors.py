"""Attractors in a phase portrait, with the curves that divide their basins."""

from collections.abc import Sequence

import numpy as np

from ..analysis.attractors.planar import Skeleton
from ..analysis.attractors.search import Attractor, Attractors
from ..analysis.records import Inputs
from ..model.errors import ModelError
from .fates import motion_words
from .projection import Flat
from .runs import portrait_layers
from .traces import Axis, Figure, Trace, axis_title, figure, fitted, joined, line, markers, xy

# The species' own colours come last, since the nullclines have those.
_COLOURS = ("@accent", "@third", "@fourth", "@fifth", "@sixth", "@predator", "@prey")
_MOST_POINTS = 3000  # of one attractor, in all patches together
# The name, colour, dash and width of each part of a skeleton.
SKELETON_STYLES = {
    "incoming": ("separatrix into a saddle", "@danger", "solid", 1.3),
    "outgoing": ("separatrix out of a saddle", "@muted", "2px,3px", 1.1),
    "unstable_cycles": ("unstable cycle", "@danger", "7px,4px", 1.5),
}


def attractor_colour(number: int) -> str:
    """For the attractor at this place in the list, from 0."""
    return _COLOURS[number % len(_COLOURS)]


def attractor_traces(attractor: Attractor, number: int, view: Flat, *, opacity: float = 1) -> list[Trace]:
    """A ring for an equilibrium, a loop for a cycle, and otherwise a cloud of dots."""
    colour, name = attractor_colour(number), f"{number + 1}. {motion_words(attractor)}"
    states = attractor.samples[:: 1 + len(attractor.samples) * len(view.layers) // _MOST_POINTS]
    curves = [view.project(states, layer) for layer in view.layers]
    if attractor.kind == "periodic":
        return [line(*xy(joined(curves)), colour, name, width=2.2, opacity=opacity)]
    if attractor.kind == "equilibrium":
        return [markers(*xy(np.concatenate(curves)), colour, name, size=15, opacity=opacity)]
    return [markers(*xy(np.concatenate(curves)), colour, name, size=2.4, opacity=opacity)]


def skeleton_traces(skeleton: Skeleton, view: Flat) -> list[Trace]:
    """One trace for each part that the skeleton has."""
    traces = []
    for part, (name, colour, dash, width) in SKELETON_STYLES.items():
        if curves := getattr(skeleton, part):
            points = joined(view.project(curve, view.layers[0]) for curve in curves)
            traces.append(line(*xy(points), colour, name, dash, width, opacity=0.8))
    return traces


def attractors_figure(
    found: Attractors, inputs: Inputs, *, states: Sequence[str] | None = None, log: bool = False
) -> Figure:
    """Every attractor in the plane of two `states`; for a model with one state, the range of each."""
    model = inputs.model
    if len(model.states) == 1:
        return _ranges(found, axis_title(model, model.state_names[0]), log=log)
    layers = portrait_layers(model, states)
    if len(layers[0].states) != 2:
        raise ModelError("Attractors are drawn in the plane of two states.")
    held = [np.empty((0, len(model.states))), *(each.samples for each in found), *found.skeleton.unstable_cycles]
    view = Flat(model, layers, held, log)
    traces = skeleton_traces(found.skeleton, view)
    for number, attractor in enumerate(found):
        traces += attractor_traces(attractor, number, view)
    return figure(traces, view.x, view.y)


def _ranges(found: Attractors, title: str, *, log: bool) -> Figure:
    traces = []
    for number, attractor in enumerate(found):
        ends = [attractor.samples.min(), attractor.samples.max()]
        colour, name = attractor_colour(number), f"{number + 1}. {motion_words(attractor)}"
        traces += [
            line(ends, [attractor.share] * 2, colour, width=3),
            markers(ends, [attractor.share] * 2, colour, name),
        ]
    return figure(
        traces, fitted(title, (each.samples for each in found), log=log), Axis("share of starts", -0.05, 1.05)
    )
