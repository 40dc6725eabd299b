"""Orbits, equilibria, nullclines and the direction field in a phase plane."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria.find import Equilibria
from ..analysis.nullclines import Grid, Plane, isolated_plane
from ..analysis.trajectory import Trajectory
from ..model.model import Model, Values
from ..numerics.compile.jit import Floats
from ..numerics.compile.system import system_of
from ..numerics.orbit_outline import ARROWS, outline
from ..numerics.thinning import along_curve
from .projection import Flat, Layer
from .traces import COMPARED, Axis, Figure, Trace, colour_of, figure, fitted, joined, line, markers, xy
from .words import short, symbol

_POINTS = 8000  # shared among the patches
_TOLERANCE = 6e-4  # of the plot's side, for a phase line
_GRID = 40  # points a side, on which nullclines are traced
_STYLED_PATCHES = 4  # more cannot be told apart by line style, so their orbits are thin and bare
_DENSE = 1500  # points, from which an orbit needs a thinner line
FAR = 6  # an equilibrium this many times further out than the orbit would squeeze it into a corner
# The direction field, in shares of the axes: where its arrows stand, and each one's tail, head and lift of the pen.
_FIELD = np.array(np.meshgrid(np.linspace(0.07, 0.96, 15), np.linspace(0.08, 0.95, 11))).reshape(2, -1)
_SHAFT = np.array([-0.016, 0.016, np.nan])
MARKERS = {
    "unstable": ("@panel", "circle"),
    "undecided": ("@panel", "square"),
    "nonhyperbolic": ("@muted", "diamond"),
    "stable": ("@ink", "circle"),
}


def _arrows(x: ArrayLike, y: ArrayLike, count: int, colour: str, size: float) -> Trace:
    """From pairs of points. Plotly turns each arrowhead away from the point before it, which is left invisible."""
    trace = markers(x, y, colour, symbol="arrow")
    trace["marker"] |= {"angleref": "previous", "size": [0, size] * count, "line": {"width": 0}}
    return trace


def orbit_traces(run: Trajectory, view: Flat, x: Axis, y: Axis, *, faint: bool = False) -> tuple[list[Trace], float]:
    """The traces, and the time from which they are drawn: a very long orbit loses its beginning."""
    traces, since, styled = [], 0.0, len(view.layers) <= _STYLED_PATCHES
    for layer in view.layers:
        points = view.project(run.values, layer)
        orbit = outline(points, (x.low, x.high, x.log), (y.low, y.high, y.log), _POINTS // len(view.layers))
        since = max(since, float(run.t[orbit.first]))
        label = f"orbit in {view.model.patch_label(layer.patch)}" if layer.patch and styled else "orbit"
        if faint:
            label += COMPARED
        width = 1.2 if styled and len(orbit.x) < _DENSE else 0.9
        traces.append(line(orbit.x, orbit.y, "@orbit", label, layer.dash, width, opacity=0.25 if faint else 1))
        if faint or not styled:
            continue
        if orbit.arrows:
            traces.append(_arrows(orbit.arrows[0], orbit.arrows[1], len(ARROWS), "@ink", 14))
        start_x, start_y = points[0].tolist()
        traces.append(markers([start_x], [start_y], "@orbit", "start", size=6, symbol="square"))
    return traces, since


def equilibrium_traces(found: Equilibria, selected: int | None, view: Flat) -> list[Trace]:
    """Stable ones come last, so that they stay visible where several project onto one point."""
    states = np.array([list(point.state.values()) for point in found]).reshape(len(found), len(found.names))
    layers = [view.project(states, layer).tolist() for layer in view.layers]

    def positions(rows: list[int]) -> tuple[list[float], list[float]]:
        points = [layer[k] for layer in layers for k in rows]
        return [x for x, _ in points], [y for _, y in points]

    traces = []
    if found.curves:
        curves = joined(view.project(curve, layer) for curve in found.curves for layer in view.layers)
        traces.append(line(*xy(curves), "@muted", "curve of equilibria", width=5, opacity=0.5))
    stabilities = [point.stability for point in found]
    for stability, (fill, shape) in MARKERS.items():
        if stability in stabilities:
            rows = [k for k, each in enumerate(stabilities) if each == stability]
            picks = {"keys": ["eq"], "values": [k + 1 for k in rows] * len(view.layers)}
            name = f"{stability} equilibrium"
            traces.append(markers(*positions(rows), "@ink", name, fill=fill, symbol=shape, meta={"pick": picks}))
    if selected is not None:
        traces.append(markers(*positions([selected]), "@accent", fill="@none", size=18))
    return traces


def _grid_lines(axis: Axis, signed: bool) -> Floats:
    start = 0.0 if signed or axis.log else min(max(axis.low / (axis.low - axis.high), 0), 0.99)
    return axis.value(start + (1 - start) / (_GRID - 1) * np.arange(_GRID))


@lru_cache(maxsize=256)
def _grid(x: Axis, y: Axis, x_signed: bool, y_signed: bool) -> Grid:
    return Grid(_grid_lines(x, x_signed), _grid_lines(y, y_signed))


def direction_field(plane: Plane, x: Axis, y: Axis) -> list[Trace]:
    points = np.column_stack([x.value(_FIELD[0]), y.value(_FIELD[1])])
    x_rates, y_rates = plane.rates(points)
    with np.errstate(all="ignore"):
        u = x_rates / (x.high - x.low) / (points[:, 0] if x.log else 1)
        v = y_rates / (y.high - y.low) / (points[:, 1] if y.log else 1)
        speed = np.hypot(u, v)
        directions = np.array([u, v]) / speed
    places = (_FIELD[..., None] + directions[..., None] * _SHAFT)[:, (speed > 0) & (speed < np.inf)]
    xs, ys = x.value(places[0]), y.value(places[1])
    return [line(xs, ys, "@field", width=1), _arrows(xs[:, :2], ys[:, :2], len(xs), "@field", 6)]


def background(model: Model, params: Values, layers: list[Layer], x: Axis, y: Axis) -> list[Trace]:
    """The nullclines of up to two patches, each as if alone, and a planar model's direction field."""
    traces: list[Trace] = []
    previous: list[bytes] = []
    for layer in layers[: 2 if len(layers) <= _STYLED_PATCHES else 1]:
        if (plane := isolated_plane(model, params, layer.states)) is None:
            continue
        states = [model.states[k] for k in plane.axes]
        branches = plane.nullclines(_grid(x, y, states[0].signed, states[1].signed))
        if (drawn := [points.tobytes() for points in branches]) == previous:  # equal patches share their nullclines
            continue
        previous = drawn
        if len(model.states) == 2:
            traces += direction_field(plane, x, y)
        for state, points in zip(states, branches, strict=True):
            name = f"{symbol(state.name)} nullcline{', its patch alone' if len(model.states) > 2 else ''}"
            traces.append(line(*xy(points), colour_of(model, state), name, layer.dash, 1.3, opacity=0.7))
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
        keep = along_curve(x.fraction(present), x.fraction(past), _TOLERANCE)[-_POINTS:]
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
