"""The fields that choose which parts of a view are shown: in another site's frame, or enlarged for a projector."""

from collections.abc import Collection, Iterator

from ..figures.markup import Node
from ..model.errors import unknown
from .sheet import Sheet
from .state.fields import Fields
from .state.scene import Scene

_NO_SLIDERS = "-"
_NEVER_EMBEDDED = ("long-run", "attractors")  # slots, which 7-showing.css hides


def _panel_names(node: Node) -> Iterator[str]:
    tag, attributes, *children = node
    if tag == "section" and "panel" in attributes.get("class", "").split():
        yield attributes["key"]
        return
    if attributes.get("data-slot") in _NEVER_EMBEDDED:
        return
    for child in children:
        if not isinstance(child, str):
            yield from _panel_names(child)


def _read_names(fields: Fields, key: str, kind: str, known: Collection[str]) -> None:
    """Unknown names are reported and left out. If none is left, everything is shown."""
    names = [name.strip() for name in fields.raw.get(key, "").split(",") if name.strip()]
    for name in names:
        if name not in known:
            fields.errors[key] = f"{unknown(kind, name, known)} It was ignored."
    if good := [name for name in names if name in known]:
        fields.link[key] = ",".join(good)


def read_shown_parts(scene: Scene, sheet: Sheet) -> None:
    """Read `enlarge` and `embed`, and check `sliders` and `plots` against what the view has drawn."""
    fields = scene.fields
    fields.read("enlarge", "", str, str)  # any name will do, since the plot may be still to come with a job
    if fields.raw.get("embed", "0") == "0":
        return
    fields.flag("embed")
    _read_names(fields, "plots", "plot", list(_panel_names(sheet.slots["stage"])))
    if fields.raw.get("sliders") == _NO_SLIDERS:
        fields.link["sliders"] = _NO_SLIDERS
    else:
        _read_names(fields, "sliders", "slider", scene.model.parameter_names)
