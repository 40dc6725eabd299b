"""Frames made small for a drag. assets/js/live/packing.js reads them, and docs/live-path.md gives the format."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import orjson
from isal import isal_zlib  # writes zlib's format, several times as fast

from ....figures.traces import Figure, Packed, Trace
from ....numerics.screen import Scale, screen_bends
from ..encoding import is_zoomed, typed_array

UNITS = {"x": 2048, "y": 1024}  # along an axis: about a pixel each when a plot fills a 1920 x 1080 screen
_STRAY = 1.5  # units by which a line may stray where points are left out: under half a pixel at the usual size


@dataclass(frozen=True)
class SmallFrame:
    """`text` is the reply as JSON, in which each curve names a stretch of the positions that `curves` holds."""

    text: bytes
    curves: bytes
    exhausted: bool = False

    @property
    def size(self) -> int:
        return len(self.text) + len(self.curves)


def _scales(figure: Figure, zoom: str | None) -> list[Scale]:
    scales = []
    for k, letter in enumerate("xy"):
        axis = figure["layout"][f"{letter}axis"]
        low, high = map(float, zoom.split("~")[2 * k : 2 * k + 2]) if zoom else axis["range"]
        scales.append((float(low), float(high - low) / UNITS[letter], axis["type"] == "log"))
    return scales


def _long_traces(reply: Mapping[str, Any]) -> Iterator[tuple[Trace, list[Scale]]]:
    figures = reply["sheet"].figures if "sheet" in reply else {}
    for name, figure in figures.items():
        if "xaxis" in figure["layout"]:
            scales = _scales(figure, reply["link"].get(f"zoom.{name}"))
            for trace in figure["data"]:
                x, y = trace.get("x"), trace.get("y")
                is_curve = isinstance(x, Packed) and isinstance(y, Packed) and len(x.values) == len(y.values)
                if is_curve and "z" not in trace:
                    yield trace, scales


def _stray(trace: Trace) -> float:
    """Every point of anything but a plain line is drawn, or can be picked."""
    return _STRAY if trace.get("mode") == "lines" and "meta" not in trace else 0.0


def small_frame(reply: Mapping[str, Any]) -> SmallFrame:
    """Round each curve to the screen, and keep only how it bends from point to point, which is mostly under a byte."""
    found = list(_long_traces(reply))
    curves, counts = screen_bends([(each["x"].values, each["y"].values, _stray(each), x, y) for each, (x, y) in found])
    first, stretches, exact = 0, {}, is_zoomed(reply)
    for (trace, scales), count in zip(found, counts, strict=True):
        if count:  # one that goes far off its axes keeps its own numbers
            for letter, (low, unit, log) in zip("xy", scales, strict=True):
                stretches[trace[letter]] = {"first": first, "count": count, "low": low, "unit": unit, "log": log}
                first += count
    text = orjson.dumps(
        reply, lambda packed: stretches.get(packed) or typed_array(packed, exact), orjson.OPT_SERIALIZE_NUMPY
    )
    return SmallFrame(text, curves, bool(reply.get("exhausted")))


def batch(frames: Mapping[int, SmallFrame]) -> bytes:
    """The body of a reply, from frames by their place in the request.

    The texts are deflated together, so that each after the first costs little more than what changed in it.
    """
    texts = isal_zlib.compress(b"".join(frame.text for frame in frames.values()), 1)
    curves = isal_zlib.compress(b"".join(frame.curves for frame in frames.values()), 1)
    contents = orjson.dumps([[place, len(frame.text), len(frame.curves)] for place, frame in frames.items()])
    return struct.pack("<II", len(contents), len(texts)) + contents + texts + curves
