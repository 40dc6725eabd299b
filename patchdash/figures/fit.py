"""Counts over a model's run, in time and in the plane, and the residuals between them."""

from dataclasses import dataclass

import numpy as np

from ..analysis.fitting.fit import Fit
from ..analysis.fitting.misfit import Observations
from ..analysis.records import Inputs
from ..analysis.trajectory import Trajectory, drawable, start
from ..model.errors import ModelError
from ..model.model import Model
from ..numerics.compile.jit import Floats
from ..numerics.thinning import along_curve, envelope
from .markup import Node
from .traces import Axis, Figure, Trace, colour_of, dash_of, figure, fitted, key, line, markers, rule

_SHAPES = ("circle", "square", "diamond", "triangle-up")  # by patch, as line styles are
_BUCKETS = 360
_POINTS = 4000
_TOLERANCE = 1.2e-3  # of the plot's side: under half a pixel
_MANY = 120  # counts in a series, from which the dots are small
# A run may leave the plot once it is this many times beyond the counts, which would otherwise be squeezed flat.
_ROOM, _LOG_ROOM = 2.0, 10.0


@dataclass(frozen=True)
class _Style:
    name: str
    colour: str
    dash: str
    shape: str


def _styles(model: Model, observed: Observations) -> list[_Style]:
    styles = []
    for column, target in zip(observed.columns, observed.targets, strict=True):
        states = [model.states[model.state_names.index(name)] for name in target]
        colours = {colour_of(model, state) for state in states}
        patch = states[0].patch if len(states) == 1 else 0
        shape = _SHAPES[model.patches.index(patch) % len(_SHAPES)] if patch else _SHAPES[0]
        styles.append(_Style(column, colours.pop() if len(colours) == 1 else "@ink", dash_of(model, patch), shape))
    return styles


def counts_legend(model: Model, observed: Observations) -> list[Node]:
    return [key(style.name, style.colour, style.dash) for style in _styles(model, observed)[:12]]


def _time_axis(observed: Observations) -> Axis:
    counts = observed.counts
    margin = 0.02 * float(counts.t[-1])
    return Axis(counts.time_name, counts.origin - margin, counts.origin + float(counts.t[-1]) + margin)


def _shown(observed: Observations, log: bool) -> Floats:
    """The counts, with each zero at its limit where the axis has no place for it."""
    return np.where(observed.values == 0, observed.limits, observed.values) if log else observed.values


def _axis_around(title: str, counts: Floats, run: Floats, log: bool) -> Axis:
    low, high = np.nanmin(counts), np.nanmax(counts)
    if log:
        return fitted(title, [counts, np.clip(run, low / _LOG_ROOM, high * _LOG_ROOM)], log=True)
    reach = _ROOM * max(abs(low), abs(high))
    return fitted(title, [counts, np.clip(run, -reach, reach)])


def _dots(x: Floats, y: Floats, style: _Style, name: str) -> Trace:
    size = 7 if len(x) < _MANY else 4
    return markers(x, y, style.colour, name, size=size, symbol=style.shape)


def counts_figure(model: Model, observed: Observations, run: Trajectory, log: bool) -> Figure:
    """In the table's own times."""
    origin, shown, curves = observed.counts.origin, _shown(observed, log), observed.weights.T @ run.values.T
    lines, dots = [], []
    for k, style in enumerate(_styles(model, observed)):
        keep = envelope(run.t, curves[k], _BUCKETS)
        lines.append(line(origin + run.t[keep], curves[k][keep], style.colour, f"{style.name}, model", style.dash))
        zeros = (observed.values[:, k] == 0) & log
        counted = observed.present[:, k] & ~zeros
        dots.append(_dots(origin + observed.t[counted], shown[counted, k], style, f"{style.name}, counted"))
        if zeros.any():
            name = f"{style.name}, none counted"
            x, y = origin + observed.t[zeros], shown[zeros, k]
            dots.append(markers(x, y, style.colour, name, fill="@panel", size=8, symbol="triangle-down"))
    return figure(lines + dots, _time_axis(observed), _axis_around("count", shown, curves, log))


def counts_portrait(model: Model, observed: Observations, run: Trajectory, log: bool) -> Figure | None:
    """The first series against the first of another species; None if no two were counted together."""
    styles, shown = _styles(model, observed), _shown(observed, log)
    partners = [k for k in range(1, len(styles)) if (observed.present[:, 0] & observed.present[:, k]).any()]
    if not partners:
        return None
    other = next((k for k in partners if styles[k].colour != styles[0].colour), partners[0])
    both = observed.present[:, 0] & observed.present[:, other]
    across, up = observed.weights.T[[0, other]] @ run.values.T
    x = _axis_around(styles[0].name, shown[both, 0], across, log)
    y = _axis_around(styles[other].name, shown[both, other], up, log)
    keep = along_curve(x.fraction(across), y.fraction(up), _TOLERANCE)[-_POINTS:]
    traces = [
        line(shown[both, 0], shown[both, other], "@field", width=1),
        line(across[keep], up[keep], "@orbit", "model", width=1.5),
        _dots(shown[both, 0], shown[both, other], _Style("", "@accent", "solid", "circle"), "counted"),
        markers(across[:1], up[:1], "@orbit", "start", size=6, symbol="square"),
    ]
    return figure(traces, x, y)


def residual_figure(model: Model, observed: Observations, residuals: Floats) -> Figure:
    traces = []
    for style, column in zip(_styles(model, observed), residuals.T, strict=True):
        rows = np.isfinite(column)
        traces.append(_dots(observed.counts.origin + observed.t[rows], column[rows], style, style.name))
    reach = float(np.abs(residuals[np.isfinite(residuals)]).max(initial=0)) or 1.0
    title = "log(model / count)" if observed.scale == "log" else "model − count"
    return figure(traces, _time_axis(observed), fitted(title, [[-reach, reach]]), [rule("y", 0)])


def _best_run(found: Fit, inputs: Inputs) -> Trajectory:
    return drawable(start(inputs.model, inputs.params, inputs.initial), float(found._observed.t[-1]))


def fit_figure(found: Fit, inputs: Inputs, *, log: bool = False) -> Figure:
    return counts_figure(inputs.model, found._observed, _best_run(found, inputs), log)


def fit_portrait(found: Fit, inputs: Inputs, *, log: bool = False) -> Figure:
    drawn = counts_portrait(inputs.model, found._observed, _best_run(found, inputs), log)
    if drawn is None:
        raise ModelError("A portrait needs two series that were counted at the same times.")
    return drawn


def fit_residuals(found: Fit, inputs: Inputs) -> Figure:
    return residual_figure(inputs.model, found._observed, found._residuals)
