"""Frames made small for a drag. assets/js/live/packing.js reads them, and docs/live-path.md gives the format."""

import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ....figures.traces import Figure, Packed, Trace
from ....numerics.screen import fold_bends, screen_positions
from ..encoding import is_zoomed, typed_array

UNITS = {"x": 2048, "y": 1024}  # along an axis: about a pixel each when a plot fills a 1920 x 1080 screen
_STRAY = 1.5  # units by which a line may stray where points are left out: under half a pixel at the usual size
_DEFLATE_MEMORY = 6  # zlib's usual tables take longer to clear than a frame takes to deflate

Scale = tuple[float, float, bool]
"""An axis as shown: its low end, its unit, and whether it is logarithmic, in which case those are in decades."""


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


def _rounded(reply: Mapping[str, Any]) -> tuple[NDArray[np.int16], dict[int, dict[str, Any]]]:
    """The positions of all traces in one array, and the stretch of it that stands for each packed array."""
    found = list(_long_traces(reply))
    lengths = [len(trace["x"].values) for trace, _ in found]
    positions, first, stretches = np.empty(2 * sum(lengths), np.int16), 0, {}
    scratch, keep = np.empty((2, max(lengths, default=0))), np.empty(max(lengths, default=0), np.int64)
    for trace, scales in found:
        # Every point of any other trace is drawn, or can be picked.
        stray = _STRAY if trace.get("mode") == "lines" and "meta" not in trace else 0.0
        x, y = trace["x"], trace["y"]
        count = screen_positions(x.values, y.values, *scales[0], *scales[1], stray, scratch, keep, positions[first:])
        if count:  # one that goes far off its axes keeps its own numbers
            for packed, (low, unit, log) in zip((x, y), scales, strict=True):
                stretches[id(packed)] = {"first": first, "count": count, "low": low, "unit": unit, "log": log}
                first += count
    return positions[:first], stretches


def small_frame(reply: Mapping[str, Any]) -> SmallFrame:
    """Round each curve to the screen, and keep only how it bends from point to point, which is mostly under a byte."""
    positions, stretches = _rounded(reply)
    bends = np.empty(2 * len(positions), np.uint8)
    fold_bends(positions, bends)
    exact = is_zoomed(reply)
    text = orjson.dumps(
        reply, lambda packed: stretches.get(id(packed)) or typed_array(packed, exact), orjson.OPT_SERIALIZE_NUMPY
    )
    return SmallFrame(text, bends.tobytes(), bool(reply.get("exhausted")))


def batch(frames: Mapping[int, SmallFrame]) -> bytes:
    """The body of a reply, from frames by their place in the request.

    The texts are deflated together, so that each after the first costs little more than what changed in it.
    """
    deflate_texts = zlib.compressobj(1, memLevel=_DEFLATE_MEMORY)
    texts = deflate_texts.compress(b"".join(frame.text for frame in frames.values())) + deflate_texts.flush()
    # Seeking repeats among the curves takes long and finds few.
    deflate_curves = zlib.compressobj(1, memLevel=_DEFLATE_MEMORY, strategy=zlib.Z_RLE)
    curves = deflate_curves.compress(b"".join(frame.curves for frame in frames.values())) + deflate_curves.flush()
    contents = orjson.dumps([[place, len(frame.text), len(frame.curves)] for place, frame in frames.items()])
    return struct.pack("<II", len(contents), len(texts)) + contents + texts + curves
