"""What `result.plot()` draws.

To give a new result a figure, write `function(result, inputs, *, options...)` that returns `traces.figure(...)` with
named traces, and add it to `DRAWINGS`. Texts in the figure's `notes` and the result's `message` are printed on it.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ..analysis.attractors.search import Attractors
from ..analysis.bifurcations.diagram import Diagram
from ..analysis.curves.records import Curves
from ..analysis.equilibria.find import Equilibria
from ..analysis.fitting.fit import Fit
from ..analysis.long_run.verdict import LongRun
from ..analysis.plotted_tables import OrbitRows, SweepRows
from ..analysis.records import Inputs, Result
from ..analysis.risk.ensemble import Ensemble
from ..analysis.trajectory import Trajectory
from ..model.errors import ModelError, unknown
from .attractors import attractors_figure
from .curves import curves_figure
from .diagram import diagram_traces
from .eigenvalues import eigenvalue_figure
from .fit import fit_figure, fit_portrait, fit_residuals
from .plotly_figure import to_plotly
from .portrait import background, equilibrium_traces, phase_line
from .projection import Flat
from .returns import return_map
from .risk import runs_figure, survival_figure
from .runs import portrait_figure, portrait_layers, series_figure, space_figure, state_index
from .tables import orbit_figure, sweep_figure
from .traces import Axis, Figure, axis_title, figure, fitted, markers
from .words import short, symbol


def _equilibria_figure(found: Equilibria, inputs: Inputs, *, states: Sequence[str] | None = None) -> Figure:
    model = inputs.model
    if len(model.states) == 1:
        return phase_line(model, inputs.params, None, found)
    layers = portrait_layers(model, states)
    if len(layers[0].states) != 2:
        raise ModelError("Equilibria are drawn in the plane of two states.")
    points = np.array([list(point.state.values()) for point in found]).reshape(-1, len(model.states))
    view = Flat(model, layers, [1.2 * points, *found.curves], log=False)  # with room for the nullclines beyond them
    traces = background(model, inputs.params, layers, view.x, view.y) + equilibrium_traces(found, None, view)
    return figure(traces, view.x, view.y)


def _spectrum_figure(found: Equilibria, _: Inputs, *, index: int = -1) -> Figure:
    if not -len(found) <= index < len(found):
        raise ModelError(f"There are {len(found)} equilibria, so none has the index {index}.")
    point = found[index]
    drawn = eigenvalue_figure(point.eigenvalues)
    place = ", ".join(f"{symbol(name)} = {short(value)}" for name, value in list(point.state.items())[:6])
    drawn["layout"]["meta"]["notes"] = [f"Eigenvalues at {point.name or 'the equilibrium'} ({place})."]
    return drawn


def _long_run_figure(fate: LongRun, inputs: Inputs) -> Figure:
    """The return map of an orbit that keeps looping, or the eigenvalues of the equilibrium where it rests."""
    if returns := return_map(inputs.model, fate):
        drawn, caption = returns
    elif fate.equilibrium:
        drawn = eigenvalue_figure(fate.equilibrium.eigenvalues)
        caption = "These are the eigenvalues where the orbit comes to rest."
    else:
        drawn, caption = figure([markers([], [], "@ink")], Axis("", 0, 1), Axis("", 0, 1)), "There is nothing to draw."
    drawn["layout"]["meta"]["notes"] = [f"Long run: {fate.kind}. {caption}"]
    return drawn


def _diagram_figure(
    diagram: Diagram, inputs: Inputs, *, state: str | None = None, log: bool = False, log_x: bool = False
) -> Figure:
    model = inputs.model
    shown = 0 if state is None else state_index(model, state)
    traces, heights = diagram_traces(model, diagram, shown)
    if log_x and diagram.range[0] <= 0:
        raise ModelError(f"A logarithmic axis needs a range of {diagram.parameter} above 0.")
    low, high = np.log10(diagram.range).tolist() if log_x else diagram.range
    x = Axis(axis_title(model, diagram.parameter), low, high, log_x)
    return figure(traces, x, fitted(axis_title(model, model.state_names[shown]), heights, log=log))


# For each kind of result, its figures by name. The first is the one that `plot()` gives.
DRAWINGS: dict[type[Result], dict[str, Callable[..., Figure]]] = {
    Trajectory: {"series": series_figure, "portrait": portrait_figure, "space": space_figure},
    Equilibria: {"portrait": _equilibria_figure, "eigenvalues": _spectrum_figure},
    LongRun: {"returns": _long_run_figure},
    Attractors: {"portrait": attractors_figure},
    Diagram: {"diagram": _diagram_figure},
    Ensemble: {"runs": runs_figure, "survival": survival_figure},
    Curves: {"curves": curves_figure},
    OrbitRows: {"orbits": orbit_figure},
    SweepRows: {"map": sweep_figure},
    Fit: {"counts": fit_figure, "portrait": fit_portrait, "residuals": fit_residuals},
}


def plot_result(result: Result, kind: str | None = None, **options: Any) -> go.Figure:
    """The figure called `kind` of this result, with the options that its function in `DRAWINGS` takes."""
    drawings = next((DRAWINGS[base] for base in type(result).__mro__ if base in DRAWINGS), None)
    if drawings is None or result.inputs is None:
        raise ModelError(f"This {type(result).__name__} has no figure.")
    if kind is not None and kind not in drawings:
        raise unknown("figure", kind, drawings)
    draw = drawings[kind or next(iter(drawings))]
    allowed = list(inspect.signature(draw).parameters)[2:]
    for name in options:
        if name not in allowed:
            raise unknown("option", name, allowed)
    drawn = draw(result, result.inputs, **options)
    meta = drawn["layout"]["meta"]
    meta["notes"] = [note for note in (*meta.get("notes", ()), getattr(result, "message", "")) if note]
    return to_plotly(drawn, result.inputs.model.title)
