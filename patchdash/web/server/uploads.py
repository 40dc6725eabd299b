"""Turn a file that the user picked into fields of the link. Nothing is kept on the server."""

import base64
import json
from collections.abc import Mapping
from typing import Any

from ...model.errors import ModelError, quoted
from ...model.files.decoding import decoded_with_note
from ...model.files.loading import syntax_of
from ...model.networks.connectivity import AmbiguousTableError
from ...model.networks.connectivity_tables import connectivity_from_bytes
from ...model.networks.layouts import edges_text
from ..sheet import Sheet
from ..state.model_source import CUSTOM_LAYOUT
from ..state.scene import Scene


def upload(_: Scene, args: Mapping[str, Any]) -> Sheet:
    """Link fields with a note on how the file was read, or a question whose answers are further `args`."""
    name = str(args.get("name"))
    try:
        content = base64.b64decode(args["content"])
    except (KeyError, TypeError, ValueError):
        raise ModelError(f"{quoted(name)} did not arrive whole.") from None
    try:
        if args.get("kind") == "edges":
            return Sheet(data=_network(content, args))
        text, note = decoded_with_note(content)
    except ModelError as error:
        raise ModelError(f"{quoted(name)}: {error}") from None
    return Sheet(data={"fields": {"source": text, "syntax": syntax_of(name)}, "note": note})


def _network(content: bytes, args: Mapping[str, Any]) -> dict[str, Any]:
    try:
        network = connectivity_from_bytes(content, str(args.get("read_as") or ""))
    except AmbiguousTableError as doubt:
        choices = [{"label": f"As {form}", "args": {"read_as": key}} for key, form in doubt.choices.items()]
        return {
            "question": f"{quoted(args.get('name'))} can be read in more than one way. Which is meant?",
            "choices": choices,
        }
    fields = {
        "net.layout": CUSTOM_LAYOUT,
        "net.patches": str(len(network.names)),
        "net.edges": edges_text(network.edges),
        "net.names": json.dumps(network.own_names, ensure_ascii=False) if network.own_names else "",
    }
    return {"fields": fields, "note": network.reading}
