"""Orbits, equilibria, nullclines and the direction field in a phase plane."""

import numpy as np

from ..analysis.equilibria.find import Equilibria
from ..analysis.nullclines import Plane, isolated_planes
from ..analysis.trajectory import Trajectory
from ..model.model import Model, Values
from ..numerics.compile.jit import Floats
from ..numerics.compile.system import system_of
from ..numerics.thinning import along_curve
from .projection import Flat, Layer
from .traces import COMPARED, Axis, Figure, Trace, colour_of, figure, fitted, joined, line, markers, xy
from .words import short, symbol

_POINTS = 8000  # shared among the patches
_TOLERANCE = 1.2e-3  # of the plot's side: under half a pixel
_GRID = 40  # points a side, on which nullclines are traced
_STYLED_PATCHES = 4  # more cannot be told apart by line style, so their orbits are thin and bare
_DENSE = 1500  # points, from which an orbit needs a thinner line
FAR = 6  # an equilibrium this many times further out than the orbit would squeeze it into a corner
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
        styled = len(view.layers) <= _STYLED_PATCHES
        label = f"orbit in {view.model.patch_label(layer.patch)}" if layer.patch and styled else "orbit"
        if faint:
            label += COMPARED
        width = 1.2 if styled and len(keep) < _DENSE else 0.9
        traces.append(line(*xy(points[keep]), "@orbit", label, layer.dash, width, opacity=0.25 if faint else 1))
        if faint or not styled:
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
    for stability, (fill, shape) in MARKERS.items():
        if rows := [k for k, point in enumerate(found) if point.stability == stability]:
            picks = {"keys": ["eq"], "values": [k + 1 for k in rows] * len(view.layers)}
            name = f"{stability} equilibrium"
            traces.append(markers(*xy(positions(rows)), "@ink", name, fill=fill, symbol=shape, meta={"pick": picks}))
    if selected is not None:
        traces.append(markers(*xy(positions([selected])), "@accent", fill="@none", size=18))
    return traces


def _grid(axis: Axis, signed: bool, count: int) -> Floats:
    start = 0.0 if signed or axis.log else min(max(axis.low / (axis.low - axis.high), 0), 0.99)
    return axis.value(start + (1 - start) / (count - 1) * np.arange(count))


def nullcline_traces(plane: Plane, layer: Layer, x: Axis, y: Axis) -> list[Trace]:
    states = [plane.model.states[k] for k in plane.axes]
    branches = plane.nullclines(_grid(x, states[0].signed, _GRID), _grid(y, states[1].signed, _GRID))
    traces = []
    for state, points in zip(states, branches, strict=True):
        name = f"{symbol(state.name)} nullcline"
        if len(plane.model.states) > 2:
            name += ", its patch alone"
        traces.append(line(*xy(points), colour_of(plane.model, state), name, layer.dash, 1.3, opacity=0.7))
    return traces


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


def background(model: Model, params: Values, layers: list[Layer], x: Axis, y: Axis) -> list[Trace]:
    """The nullclines of up to two patches, each as if alone, and a planar model's direction field."""
    planes = {frozenset(plane.axes): plane for plane in isolated_planes(model, params).values()}
    probe = x.value(np.array([0.3, 0.8])), y.value(np.array([0.2, 0.7]))
    traces: list[Trace] = []
    previous_rates = np.empty(0)
    for layer in layers[: 2 if len(layers) <= _STYLED_PATCHES else 1]:
        if frozenset(layer.states) not in planes:
            continue
        plane = Plane(model, planes[frozenset(layer.states)].params, (layer.states[0], layer.states[1]))
        rates = plane.rates(*probe)
        if np.array_equal(rates, previous_rates):  # equal patches share their nullclines
            continue
        previous_rates = rates
        if len(model.states) == 2:
            traces += direction_field(plane, x, y)
        traces += nullcline_traces(plane, layer, x, y)
    return traces


def phase_line(model: Model, params: Values, run: Trajectory | None, found: Equilibria | None) -> Figure:
    """With one state: its rate against its value, or for a run with a delay its past against its present."""
    system, state = system_of(model), model.states[0]
    name, p = symbol(state.name), system.vector(params)
    rests = [(point.state[state.name], point.stability) for point in found or ()]
    values = run.values[:, 0] if run else np.array([1.2 * rest for rest, _ in rests])
    x = fitted(name, [values, [rest for rest, _ in rests]])
    delay = float(system.delays(p).max(initial=0)) if run else 0.0
    if run and delay:
        late = run.t >= delay
        present, past = values[late], np.interp(run.t[late] - delay, run.t, values)
        keep = along_curve(x.fraction(present), x.fraction(past), _TOLERANCE / 2)[-_POINTS:]
        y = Axis(f"{name}(t − {short(delay)})", x.low, x.high)
        curve = line(present[keep], past[keep], "@prey", y.title)
    else:
        across = np.linspace(x.low if state.signed else 0, x.high, 400)
        rates = system.steady_rates(across[:, None], p)[:, 0]
        y = fitted(f"d{name}/dt" if model.autonomous else f"d{name}/dt at t = 0", [rates])
        curve = line(across, rates, "@prey", y.title)
    traces = [curve]
    for k, (rest, stability) in enumerate(rests):
        fill, shape = MARKERS[stability]
        label, pick = f"{stability} equilibrium", {"pick": {"keys": ["eq"], "values": [k + 1]}}
        traces.append(markers([rest], [rest if delay else 0], "@ink", label, fill=fill, symbol=shape, meta=pick))
    return figure(traces, x, y, click=[{"keys": [f"init.{state.name}"], "signed": [state.signed]}])
