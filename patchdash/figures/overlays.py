"""A paper's bounds, Lyapunov functions and response curves, and a model's auxiliary quantities."""

from dataclasses import dataclass

import numpy as np

from ..analysis.trajectory import Trajectory
from ..model.formulas.expression import Expr
from ..model.paper import Overlay
from ..numerics.compile.jit import Floats
from ..numerics.thinning import envelope
from ..papers.evidence import Evidence
from .markup import Node, h
from .traces import DASHES, SPECIES_COLOURS, Axis, Trace, key, line
from .words import short, symbol

_COLOURS = ("@ink", "@accent", "@third", "@fourth")
_BOUND_ROOM = 4  # a bound may leave the plot once it is this many times the quantity that it bounds
_NOISE = 1e-9  # a change of this share over the whole run is within the solver's error


@dataclass(frozen=True)
class Drawing:
    traces: list[Trace]
    shown: list[Floats]  # what the vertical axis must hold
    keys: list[Node]
    x: Axis


def _thinned(t: Floats, y: Floats, colour: str, label: str, dash: str = "solid", width: float = 1.8) -> Trace:
    keep = envelope(t, np.ascontiguousarray(np.nan_to_num(y, nan=-1e300)), 360)
    return line(t[keep], y[keep], colour, label, dash, width)


def aux_drawing(run: Trajectory, time: Axis) -> Drawing:
    styles = [(symbol(name), SPECIES_COLOURS[(k + 2) % 6], DASHES[k // 4 % 4]) for k, name in enumerate(run.aux)][:12]
    pairs = list(zip(styles, run.aux.values(), strict=False))
    traces = [_thinned(run.t, y, colour, label, dash) for (label, colour, dash), y in pairs]
    return Drawing(traces, [y for _, y in pairs], [key(*style) for style in styles], time)


def overlay_drawing(overlay: Overlay, evidence: Evidence, time: Axis) -> Drawing:
    if evidence.value(overlay.needs) != 1:
        return Drawing(
            [], [], [h("span.key.warning", "Not defined at these values: the paper's conditions fail.")], time
        )
    is_function = overlay.kind == "function"
    x = np.linspace(0, overlay.reach, 300) if is_function else evidence.run.t
    place = {"N": x} if is_function else evidence.orbit
    curves = {label: np.full(x.shape, evidence.value(expr, place)) for label, expr in overlay.curves.items()}
    traces, keys = [], []
    for k, (label, y) in enumerate(curves.items()):
        dash = DASHES[k] if overlay.kind == "bound" else "solid"
        traces.append(_thinned(x, y, _COLOURS[k], label, dash))
        if overlay.kind == "lyapunov":
            rising, words = _rises(evidence, overlay.curves[label], y)
            if rising.any():
                traces.append(_thinned(x, np.where(rising, y, np.nan), "@danger", f"{label} rises", width=3))
            label += words
        keys.append(key(label, _COLOURS[k], dash))
    shown = list(curves.values())
    if overlay.kind == "bound":
        ceiling = _BOUND_ROOM * np.nanmax(np.abs(shown[0]), initial=0)
        if any((y > ceiling).any() for y in shown):
            keys.append(h("span.key", "a bound leaves the plot"))
        shown = [np.minimum(y, ceiling) for y in shown]
    if len(traces) > len(curves):
        keys.append(key("where it rises", "@danger"))
    if overlay.note:
        keys.append(h("span.key", overlay.note))
    return Drawing(traces, shown, keys, Axis("prey density", 0, overlay.reach) if is_function else time)


def _rises(evidence: Evidence, expr: Expr, y: Floats) -> tuple[Floats, str]:
    """By the exact rate, so that a brief rise between two points of the plot counts too."""
    t = evidence.run.t
    if evidence.model.lags and len(t) > 1:
        rate = np.gradient(y, t)
    else:
        rate = np.full(t.shape, evidence.rate(expr, evidence.orbit))
    finite = np.isfinite(y)
    if not finite.any():
        return finite, " has no value"
    noise = _NOISE * np.abs(y[finite]).max() / (t[-1] or 1)
    if (rising := rate > noise).any():
        return rising, f" rises from t = {short(t[rising.argmax()], 3)}"
    return rising, " never rises here" if (rate < -noise).any() else " is constant"
