"""Read and check the JSON that the page sends."""

from typing import Any

import orjson
from werkzeug.exceptions import BadRequest

from ..state.limits import MAX_FIELDS, MAX_LIVE_VALUES

_LONGEST_NAME = 40


def _is_texts(items: object, most: int) -> bool:
    return isinstance(items, list) and len(items) <= most and set(map(type, items)) <= {str}


def read_body(data: bytes) -> dict[str, Any]:
    """Raises `BadRequest`, with the cause."""
    try:
        body = orjson.loads(data)
        orjson.dumps([body])  # what is nested too deeply to write could not be given a key
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        raise BadRequest("The request is not valid JSON.") from None
    state = body.get("state") if isinstance(body, dict) else None
    if not isinstance(state, dict) or not set(map(type, state.values())) <= {str}:
        raise BadRequest("The request needs a state whose values are all text.")
    if len(state) > MAX_FIELDS or not isinstance(body.get("args", {}), dict):
        raise BadRequest(f"A state may have at most {MAX_FIELDS} fields, and args must be an object.")
    if not all(_is_texts(body.get(name, []), MAX_FIELDS) for name in ("keys", "moving")):
        raise BadRequest("The dragged fields must be a list of their names.")
    if not _is_texts(body.get("values", []), MAX_LIVE_VALUES):
        raise BadRequest(f"A request may ask for at most {MAX_LIVE_VALUES} values, as text.")
    return dict(body)


def only(body: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: body[name] for name in names if body.get(name) is not None}


def visitor_of(body: dict[str, Any]) -> str | None:
    name = body.get("visitor")
    return name[:_LONGEST_NAME] if isinstance(name, str) else None
