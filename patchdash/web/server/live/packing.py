"""Frames made small for a drag. assets/js/live/packing.js reads them, and docs/live-path.md gives the format."""

import itertools
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ....figures.traces import Packed, Trace
from ....numerics.compile.jit import Floats
from ....numerics.thinning import along_curve
from ..encoding import is_zoomed, typed_array

UNITS = {"x": 2048, "y": 1024}  # along an axis: about a pixel each when a plot fills a 1920 x 1080 screen
GAP = -32768  # where the pen lifts
_STRAY = 1.5  # units by which a line may stray where points are left out: under half a pixel at the usual size
_BELOW_LOG_AXIS = -2048.0  # where values of 0 and less go
_DEFLATE_MEMORY = 6  # zlib's usual tables take longer to clear than a frame takes to deflate
_FURTHEST = 32767  # units from the axis's low end; a curve that goes further keeps its own numbers


@dataclass(frozen=True)
class SmallFrame:
    """`text` is the reply as JSON, in which each curve names a stretch of the positions that `curves` holds."""

    text: bytes
    curves: bytes
    exhausted: bool = False

    @property
    def size(self) -> int:
        return len(self.text) + len(self.curves)


@dataclass(frozen=True)
class _Scale:
    """An axis as shown. On a log axis `low` and `unit` are in decades."""

    low: float
    unit: float
    log: bool

    def positions(self, values: Floats) -> Floats:
        if not self.log:
            return (values - self.low) / self.unit
        return np.where(values <= 0, _BELOW_LOG_AXIS, (np.log10(values) - self.low) / self.unit)


def _long_traces(reply: Mapping[str, Any]) -> Iterator[tuple[Trace, list[_Scale]]]:
    figures = reply["sheet"].figures if "sheet" in reply else {}
    for name, figure in figures.items():
        if "xaxis" not in figure["layout"]:
            continue
        zoom, scales = reply["link"].get(f"zoom.{name}"), []
        for k, letter in enumerate("xy"):
            axis = figure["layout"][f"{letter}axis"]
            low, high = map(float, zoom.split("~")[2 * k : 2 * k + 2]) if zoom else axis["range"]
            scales.append(_Scale(low, (high - low) / UNITS[letter], axis["type"] == "log"))
        for trace in figure["data"]:
            if isinstance(trace.get("x"), Packed) and isinstance(trace.get("y"), Packed) and "z" not in trace:
                yield trace, scales


def _rounded(reply: Mapping[str, Any]) -> tuple[NDArray[np.int16], dict[int, dict[str, Any]]]:
    """The positions of all traces in one array, x before y, and the stretch of it that stands for each packed array.

    The traces are treated together, since NumPy's overhead for each would outweigh the work.
    """
    found = list(_long_traces(reply))
    if not found:
        return np.empty(0, np.int16), {}
    x = np.concatenate([scales[0].positions(trace["x"].values) for trace, scales in found])
    y = np.concatenate([scales[1].positions(trace["y"].values) for trace, scales in found])
    bounds = [0, *itertools.accumulate(len(trace["x"].values) for trace, _ in found)]
    fits = (np.fmax.reduceat(np.fmax(np.abs(x), np.abs(y)), bounds[:-1]) < _FURTHEST).tolist()

    keep = np.zeros(len(x), bool)
    for k, (trace, _) in enumerate(found):
        first, end = bounds[k], bounds[k + 1]
        if fits[k] and trace.get("mode") == "lines" and "meta" not in trace:
            keep[first:end][along_curve(x[first:end], y[first:end], _STRAY)] = True
        elif fits[k]:  # each of its points is drawn, or can be picked
            keep[first:end] = True
    kept = np.flatnonzero(keep)
    starts, stretches = np.searchsorted(kept, bounds).tolist(), {}
    for k, (trace, scales) in itertools.compress(enumerate(found), fits):
        for letter, scale, offset in zip("xy", scales, (0, len(kept)), strict=True):
            stretches[id(trace[letter])] = {
                "first": offset + starts[k],
                "count": starts[k + 1] - starts[k],
                **vars(scale),
            }
    positions = np.rint(np.concatenate([x[kept], y[kept]]))
    return np.fmax(positions, GAP).astype("<i2"), stretches  # fmax turns NaN into GAP


def small_frame(reply: Mapping[str, Any]) -> SmallFrame:
    """Round each curve to the screen, and keep only how it bends from point to point, which is mostly under a byte."""
    with np.errstate(all="ignore"):
        positions, stretches = _rounded(reply)
    bends = np.diff(np.concatenate([np.zeros(2, "<i2"), positions]), 2)  # these wrap around, as the page's sums do
    folded = (bends << 1) ^ (bends >> 15)  # 0, -1, 1, -2 become 0, 1, 2, 3, so small ones have an empty high byte
    low_bytes_then_high = folded.view(np.uint8).reshape(-1, 2).T.tobytes()
    exact = is_zoomed(reply)
    text = orjson.dumps(
        reply, lambda packed: stretches.get(id(packed)) or typed_array(packed, exact), orjson.OPT_SERIALIZE_NUMPY
    )
    return SmallFrame(text, low_bytes_then_high, bool(reply.get("exhausted")))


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
