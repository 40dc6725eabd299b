"""Turn one of the page's figures into a Plotly figure that stands alone: on white, with a legend and a title."""

import html
import textwrap
from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from .palette import LIGHT
from .traces import Figure, Trace, unpacked

_NOTE_WIDTH = 110  # characters that fit a line of a figure at Plotly's default width
_NOTE_LINE = 16  # pixels


def to_plotly(figure: Figure, title: str = "") -> go.Figure:
    """The texts in the figure's `notes`, such as why a run ended early, stand under the title."""
    layout = figure["layout"]
    notes = [line for note in layout["meta"].get("notes", ()) for line in textwrap.wrap(note, _NOTE_WIDTH)]
    drawn = go.Figure(
        data=_with_legend([_plain_trace(trace) for trace in figure["data"]]),
        layout={
            "template": "simple_white",
            "title": {
                "text": _escaped(title),
                "subtitle": {"text": "<br>".join(map(_escaped, notes)), "font": {"size": 12}},
                "font": {"size": 15},
                "yanchor": "top",
                "y": 1,
                "pad": {"t": 16},
            },
            "margin": {"t": 50 + _NOTE_LINE * len(notes)},
            "xaxis": _axis(layout["xaxis"]),
            "yaxis": _axis(layout["yaxis"]),
            "shapes": [_shape(shape, layout["xaxis"]) for shape in layout["shapes"]],
            "legend": {"itemsizing": "trace", "tracegroupgap": 0},
            "showlegend": True,
        },
    )
    if corner := layout["meta"].get("corner"):
        drawn.add_annotation(text=corner, xref="paper", yref="paper", x=1, y=1, showarrow=False)
    return drawn


def _escaped(text: str) -> str:
    """Plotly reads a subset of HTML in all its texts."""
    return html.escape(text, quote=False)


def _plain(value: Any) -> Any:
    """With arrays unpacked and the stylesheet's colour names resolved."""
    if isinstance(value, str) and value.startswith("@"):
        return LIGHT.get(value[1:], value)
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value


def _plain_trace(trace: Trace) -> dict[str, Any]:
    style = {key: value for key, value in trace.items() if key not in ("x", "y", "z", "meta")}
    plain = {"type": "scatter", **_plain(style), "x": unpacked(trace["x"]), "y": unpacked(trace["y"])}
    if "z" in trace:
        plain["z"] = unpacked(trace["z"]["cells"]).reshape(-1, trace["z"]["columns"])
    if bar := trace.get("meta", {}).get("bar"):  # the cells are bytes that stand for values between two ends
        plain["z"] = bar["low"] + (bar["high"] - bar["low"]) * plain["z"] / trace["zmax"]
        plain |= {"zmin": bar["low"], "zmax": bar["high"], "showscale": True, "hoverinfo": "x+y+z"}
        plain["colorbar"] = {"title": {"text": _escaped(bar["title"]), "side": "right"}}
    return plain


def _with_legend(traces: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Traces of one name share one entry."""
    seen = set()
    for trace in traces:
        if name := trace.get("name"):
            trace |= {"legendgroup": name, "showlegend": name not in seen}
            seen.add(name)
    return traces


def _axis(axis: Mapping[str, Any]) -> dict[str, Any]:
    title = axis["title"]["text"]
    plain = {"title": {"text": _escaped(title)}, "type": axis["type"], "range": axis["range"], "visible": bool(title)}
    plain |= {"showgrid": True, "gridcolor": LIGHT["grid"], "exponentformat": "power", "minorloglabels": "complete"}
    if "labels" in axis:
        plain["tickvals"] = [value for value, _ in axis["labels"]]
        plain["ticktext"] = [_escaped(text) for _, text in axis["labels"]]
    return plain


def _shape(shape: Mapping[str, Any], xaxis: Mapping[str, Any]) -> dict[str, Any]:
    plain = {"line": {"width": 0}, "opacity": 1, **_plain(dict(shape))}
    if plain["x1"] is None:  # it runs to the right edge
        edge = xaxis["range"][1]
        plain["x1"] = 10**edge if xaxis["type"] == "log" else edge
    return plain
