"""Turn a file that the user picked into fields of the link. Nothing is kept on the server."""

import base64
from collections.abc import Mapping
from typing import Any

from ...model.errors import ModelError, quoted
from ...model.files.decoding import decoded
from ...model.files.loading import syntax_of
from ...model.networks.connectivity_tables import edges_from_csv
from ...model.networks.layouts import edges_text
from ..sheet import Sheet
from ..state.model_source import CUSTOM_LAYOUT
from ..state.scene import Scene


def upload(_: Scene, args: Mapping[str, Any]) -> Sheet:
    name = str(args.get("name"))
    try:
        content = base64.b64decode(args["content"])
    except (KeyError, TypeError, ValueError):
        raise ModelError(f"{quoted(name)} did not arrive whole.") from None
    try:
        text = decoded(content)
        if args.get("kind") != "edges":
            return Sheet(data={"fields": {"source": text, "syntax": syntax_of(name)}, "note": ""})
        names, edges = edges_from_csv(text)
    except ModelError as error:
        raise ModelError(f"{quoted(name)}: {error}") from None
    renamed = [f"{quoted(label, 20)} is patch {k}" for k, label in enumerate(names, 1) if label != str(k)]
    fields = {"net.layout": CUSTOM_LAYOUT, "net.patches": str(len(names)), "net.edges": edges_text(edges)}
    return Sheet(data={"fields": fields, "note": ", ".join(renamed) + "." * bool(renamed)})
