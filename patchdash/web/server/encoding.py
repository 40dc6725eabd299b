"""A reply as JSON. Long arrays go in base64, which is shorter and far quicker to write and read than digits."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from ...figures.traces import Packed
from ...numerics.thinning import extent

INTERNAL_FAULT = "The server could not compute this. The fault is in its log."

# Single precision has seven digits between these sizes, which is plenty unless all values share their first two.
_SINGLE_SMALLEST, _SINGLE_LARGEST = 1e-30, 1e30
_NARROW_RANGE = 0.01


def _suits_single_precision(values: Any) -> bool:
    low, high, _, smallest = extent(np.array(values))
    largest = max(-low, high)
    is_narrow = 0 <= high - low < _NARROW_RANGE * largest
    return smallest > _SINGLE_SMALLEST and largest < _SINGLE_LARGEST and not is_narrow


def typed_array(packed: Any, exact: bool = False) -> dict[str, str]:
    """A packed array in the form that Plotly reads too."""
    if not isinstance(packed, Packed):
        raise TypeError
    if packed.values.dtype == np.uint8:
        kind = "u1"
    else:
        kind = "f4" if not exact and _suits_single_precision(packed.values) else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(packed.values.astype("<" + kind).data).decode()}


def is_zoomed(frame: Mapping[str, Any]) -> bool:
    return any(key.startswith("zoom.") for key in frame.get("link", ()))


def encode(reply: Mapping[str, Any]) -> bytes:
    """A frame is fetched again after each zoom, and only then needs every digit. A job's result is not, so has them."""
    exact = "link" not in reply or is_zoomed(reply)
    return orjson.dumps(reply, lambda packed: typed_array(packed, exact), orjson.OPT_SERIALIZE_NUMPY)
