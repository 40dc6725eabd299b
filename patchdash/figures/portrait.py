"""Orbits, equilibria, nullclines and the direction field in a phase plane."""

import numpy as np

from ..analysis.equilibria.find import Equilibria
from ..analysis.nullclines import Plane
from ..analysis.trajectory import Trajectory
from ..numerics.compile.jit import Floats
from ..numerics.thinning import along_curve
from .projection import Flat, Layer
from .traces import Axis, Trace, colour_of, joined, line, markers, xy

_POINTS = 8000  # shared among the patches
_TOLERANCE = 1.2e-3  # of the plot's side: under half a pixel
_GRID = 40
_ARROWS = (0.04, 0.2, 0.55)  # where along an orbit's length
MARKERS = {
    "unstable": ("@panel", "circle"),
    "undecided": ("@panel", "square"),
    "nonhyperbolic": ("@muted", "diamond"),
    "stable": ("@ink", "circle"),
}


def _arrows(tails: Floats, heads: Floats, colour: str, size: float) -> Trace:
    """Arrowheads that Plotly turns to point away from the point before, which is left invisible."""
    points = np.concatenate([tails, heads], axis=1).reshape(-1, 2)
    trace = markers(*xy(points), colour, symbol="arrow")
    trace["marker"] |= {"angleref": "previous", "size": [0, size] * len(heads), "line": {"width": 0}}
    return trace


def orbit_traces(run: Trajectory, view: Flat, x: Axis, y: Axis, *, faint: bool = False) -> tuple[list[Trace], float]:
    """The traces, and the time from which they are drawn: a very long orbit loses its beginning."""
    traces, since = [], 0.0
    for layer in view.layers:
        points = view.project(run.values, layer)
        across, up = x.fraction(points[:, 0]), y.fraction(points[:, 1])
        keep = along_curve(across, up, _TOLERANCE)[-_POINTS // len(view.layers) :]
        since = max(since, float(run.t[keep[0]]))
        label = "orbit" + f", patch {layer.patch}" * bool(layer.patch)
        width = 1.2 if len(view.layers) <= 4 and len(keep) < 1500 else 0.9
        traces.append(line(*xy(points[keep]), "@orbit", label, layer.dash, width, opacity=0.25 if faint else 1))
        if faint or len(view.layers) > 4:
            continue
        path = np.fmin(np.fmax(across[keep], 0), 1) + 1j * np.fmin(np.fmax(up[keep], 0), 1)
        length = np.cumsum(np.abs(path[1:] - path[:-1]))
        if length.size and length[-1] > 0.05:
            at = np.searchsorted(length, np.array(_ARROWS) * min(length[-1], 8))
            traces.append(_arrows(points[keep[at]], points[keep[at + 1]], "@ink", 14))
        traces.append(markers(*xy(points[:1]), "@orbit", "start", size=6, symbol="square"))
    return traces, since


def equilibrium_traces(found: Equilibria, selected: int | None, view: Flat) -> list[Trace]:
    """Stable ones come last, so that they stay visible where several project onto one point."""
    states = np.array([list(point.state.values()) for point in found]).reshape(len(found), len(found.names))

    def positions(rows: list[int]) -> Floats:
        return np.concatenate([view.project(states[rows], layer) for layer in view.layers])

    traces = []
    if found.curves:
        curves = joined(view.project(curve, layer) for curve in found.curves for layer in view.layers)
        traces.append(line(*xy(curves), "@muted", "curve of equilibria", width=5, opacity=0.5))
    for stability, (fill, symbol) in MARKERS.items():
        if rows := [k for k, point in enumerate(found) if point.stability == stability]:
            picks = {"keys": ["eq"], "values": [k + 1 for k in rows] * len(view.layers)}
            traces.append(
                markers(*xy(positions(rows)), "@ink", stability, fill=fill, symbol=symbol, meta={"pick": picks})
            )
    if selected is not None:
        traces.append(markers(*xy(positions([selected])), "@accent", fill="@none", size=18))
    return traces


def _grid(axis: Axis, signed: bool, count: int) -> Floats:
    start = 0.0 if signed or axis.log else min(max(axis.low / (axis.low - axis.high), 0), 0.99)
    return axis.value(start + (1 - start) / (count - 1) * np.arange(count))


def nullcline_traces(plane: Plane, layer: Layer, x: Axis, y: Axis) -> list[Trace]:
    states = [plane.model.states[k] for k in plane.axes]
    branches = plane.nullclines(_grid(x, states[0].signed, _GRID), _grid(y, states[1].signed, _GRID))
    return [
        line(*xy(points), colour_of(plane.model, state), f"{state.name} nullcline", layer.dash, 1.3, opacity=0.7)
        for state, points in zip(states, branches, strict=True)
    ]


def direction_field(plane: Plane, x: Axis, y: Axis) -> list[Trace]:
    across, up = np.linspace(0.07, 0.96, 15), np.linspace(0.08, 0.95, 11)
    columns, rows = x.value(across), y.value(up)
    rates = plane.rates(columns, rows)
    with np.errstate(all="ignore"):
        u = rates[..., 0] / (x.high - x.low) / (columns if x.log else 1)
        v = rates[..., 1] / (y.high - y.low) / (rows[:, None] if y.log else 1)
        u, v = 0.016 * u / np.hypot(u, v), 0.016 * v / np.hypot(u, v)
    moving = np.isfinite(u + v)
    tails, heads = (np.stack([x.value(across + s * u), y.value(up[:, None] + s * v)], axis=-1)[moving] for s in (-1, 1))
    shafts = np.stack([tails, heads, tails * np.nan], axis=1).reshape(-1, 2)
    return [line(*xy(shafts), "@field", width=1), _arrows(tails, heads, "@field", 6)]
