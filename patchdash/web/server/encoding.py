"""A reply as JSON. Long arrays go in base64, which is shorter and far quicker to write and read than digits."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from ...figures.traces import Packed
from ...numerics.thinning import extent

# Single precision has seven digits between these sizes, which is plenty unless all values share their first two.
_SINGLE_SMALLEST, _SINGLE_LARGEST = 1e-30, 1e30
_NARROW_RANGE = 0.01


def _suits_single_precision(values: Any) -> bool:
    low, high, _, smallest = extent(values)
    largest = max(-low, high)
    is_narrow = 0 <= high - low < _NARROW_RANGE * largest
    return smallest > _SINGLE_SMALLEST and largest < _SINGLE_LARGEST and not is_narrow


def _typed_array(packed: Any, is_zoomed: bool) -> dict[str, str]:
    if not isinstance(packed, Packed):
        raise TypeError
    if packed.values.dtype == np.uint8:
        kind = "u1"
    else:
        kind = "f4" if not is_zoomed and _suits_single_precision(packed.values) else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(packed.values.astype("<" + kind).data).decode()}


def encode(reply: Mapping[str, Any]) -> bytes:
    """Once a plot is zoomed, every digit is sent."""
    is_zoomed = any(key.startswith("zoom.") for key in reply.get("link", ()))
    return orjson.dumps(reply, lambda packed: _typed_array(packed, is_zoomed), orjson.OPT_SERIALIZE_NUMPY)
