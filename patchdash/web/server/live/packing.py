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

from ....figures.traces import Packed
from ....numerics.compile.jit import Floats
from ..encoding import is_zoomed, typed_array

UNITS = {"x": 2048, "y": 1024}  # along an axis: about a pixel each when a plot fills a 1920 x 1080 screen
GAP = -32768  # where the pen lifts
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


def _coordinates(reply: Mapping[str, Any]) -> Iterator[tuple[Packed, Floats, dict[str, Any]]]:
    """Each long array of x or y; its values along the axis as shown; that axis's low end, unit and kind."""
    figures = reply["sheet"].figures if "sheet" in reply else {}
    for name, figure in figures.items():
        if "xaxis" not in figure["layout"]:
            continue
        zoom = reply["link"].get(f"zoom.{name}")
        for k, letter in enumerate("xy"):
            axis = figure["layout"][f"{letter}axis"]
            low, high = map(float, zoom.split("~")[2 * k : 2 * k + 2]) if zoom else axis["range"]
            scale = {"low": low, "unit": (high - low) / UNITS[letter], "log": axis["type"] == "log"}
            for trace in figure["data"]:
                if isinstance(packed := trace.get(letter), Packed) and "z" not in trace:
                    along = packed.values
                    if scale["log"]:  # the page draws values of 0 and below one plot's height under the axis
                        along = np.where(along <= 0, 2 * low - high, np.log10(along))
                    yield packed, along, scale


def _rounded(reply: Mapping[str, Any]) -> tuple[NDArray[np.int16], dict[int, dict[str, Any]]]:
    """All curves' positions in one array, and the stretch of it that stands for each packed array."""
    found = list(_coordinates(reply))
    if not found:
        return np.empty(0, np.int16), {}
    counts = [len(along) for _, along, _ in found]
    firsts = [0, *itertools.accumulate(counts[:-1])]
    positions = np.concatenate([(along - scale["low"]) / scale["unit"] for _, along, scale in found])
    fits = (np.fmax.reduceat(np.abs(positions), firsts) < _FURTHEST).tolist()
    stretches = {}
    for (packed, _, scale), first, count, does_fit in zip(found, firsts, counts, fits, strict=True):
        if does_fit:
            stretches[id(packed)] = {"first": first, "count": count, **scale}
        else:
            positions[first : first + count] = 0
    return np.fmax(np.rint(positions), GAP).astype("<i2"), stretches  # fmax turns NaN into GAP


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
    deflate_texts = zlib.compressobj(1)
    texts = deflate_texts.compress(b"".join(frame.text for frame in frames.values())) + deflate_texts.flush()
    deflate_curves = zlib.compressobj(1, strategy=zlib.Z_RLE)  # seeking repeats among them takes long and finds few
    curves = deflate_curves.compress(b"".join(frame.curves for frame in frames.values())) + deflate_curves.flush()
    contents = orjson.dumps([[place, len(frame.text), len(frame.curves)] for place, frame in frames.items()])
    return struct.pack("<II", len(contents), len(texts)) + contents + texts + curves
