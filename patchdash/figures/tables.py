"""The figures of the results that are tables: orbit diagrams and sweeps."""

import math

import numpy as np
from numpy.typing import NDArray

from ..analysis.plotted_tables import OrbitRows, SweepRows
from ..analysis.records import Inputs
from ..model.errors import ModelError, unknown
from ..numerics.compile.jit import Floats
from .map_legend import Legend
from .orbits import orbit_dots
from .regions import category_image
from .traces import Axis, Figure, axis_title, colour_of, figure, fitted


def orbit_figure(rows: OrbitRows, inputs: Inputs, *, log: bool = False) -> Figure:
    model, frame = inputs.model, rows.frame
    parameter, state = frame.columns[:2]
    colour = colour_of(model, model.states[model.state_names.index(state)])
    x = fitted(axis_title(model, parameter), [frame[parameter]], zero=False)
    y = fitted(axis_title(model, state), [frame[state]], log=log)
    return figure(orbit_dots(frame[parameter], frame[state], frame["settled"], colour), x, y)


def sweep_figure(rows: SweepRows, inputs: Inputs, *, show: str | None = None) -> Figure:
    """A map over the one or two values that vary. `show` is what the Map view colours by."""
    model, frame = inputs.model, rows.frame
    kinds = ["stability"] if rows.outcome == "stability" else ["long-run", "synchrony", "lowest", "basin"]
    if show is not None and show not in kinds:
        raise unknown("thing to show", show, kinds)
    varied = [name for name in rows.axes if frame[name].nunique() > 1] or list(rows.axes[:1])
    if len(varied) > 2:
        raise ModelError(f"A map has two axes, but this sweep varies {len(varied)} values.")
    over_starts = all(name in model.state_names for name in varied)
    legend = Legend(model, show or ("basin" if over_starts else kinds[0]), [], [])
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")

    x, x_edges, columns = _cells_along(axis_title(model, varied[0]), frame[varied[0]].to_numpy(float))
    if len(varied) == 2:
        y, y_edges, lines = _cells_along(axis_title(model, varied[1]), frame[varied[1]].to_numpy(float))
    else:
        y, y_edges, lines = Axis("", 0, 1), np.array([0.0, 1.0]), np.zeros(len(frame), int)
    cells = np.zeros((len(y_edges) - 1, len(x_edges) - 1), np.uint8)
    cells[lines, columns] = [legend.category(record) for record in records]
    return figure(category_image(x_edges, y_edges, cells, legend.labels, legend.colours()), x, y)


def _cells_along(title: str, values: Floats) -> tuple[Axis, Floats, NDArray[np.intp]]:
    """The axis, the edges of its cells, and each value's cell. Values in geometric steps get a logarithmic axis."""
    nodes, places = np.unique(values, return_inverse=True)
    log = len(nodes) > 2 and nodes[0] > 0 and np.allclose(nodes[1:] / nodes[:-1], nodes[1] / nodes[0], rtol=1e-3)
    log = bool(log and math.log10(nodes[-1] / nodes[0]) >= 1)
    along = np.log10(nodes) if log else nodes
    halves = np.diff(along) / 2 if len(nodes) > 1 else np.array([0.5])
    edges = np.concatenate([[along[0] - halves[0]], along[:-1] + halves[: len(along) - 1], [along[-1] + halves[-1]]])
    return Axis(title, float(edges[0]), float(edges[-1]), log), 10**edges if log else edges, places
