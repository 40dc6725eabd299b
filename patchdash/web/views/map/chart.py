"""What a map shows: its two axes, its colouring, and what is drawn over the colours."""

from dataclasses import dataclass

from ....analysis.curves.telling_pair import by_effect
from ....analysis.long_run.forcing import has_long_run
from ....figures.map_legend import KINDS
from ....figures.markup import Node, h, labelled, select, toggle
from ....model.paper import paper_of
from ...state.scene import Scene
from ..panels.axis_choice import Range, read_range

_CURVES = {"main": "Main curves", "all": "All curves", "cycles": "Cycles too", "none": "No curves"}


@dataclass(frozen=True)
class Chart:
    """`curves` is a key of `_CURVES`, and `paper` says whether the paper's regions are outlined."""

    kind: str
    x: Range
    y: Range
    curves: str
    paper: bool
    controls: Node
    tools: tuple[Node, ...]

    @property
    def outcome(self) -> str:
        return "stability" if self.kind == "stability" else "long-run"


def _offered(scene: Scene) -> dict[str, str]:
    model = scene.model
    if not (scene.has_equilibria or has_long_run(model, scene.params)):
        return {}
    possible = {
        "basin": len(model.states) > 1,
        "stability": len(model.parameters) > 1 and scene.has_equilibria,
        "synchrony": len(model.parameters) > 1 and len(model.patches) > 1,
    }
    return {kind: label for kind, label in KINDS.items() if possible.get(kind, len(model.parameters) > 1)}


def read_chart(scene: Scene) -> Chart | None:
    """None if the model has no map."""
    model, fields = scene.model, scene.fields
    if not (offered := _offered(scene)):
        return None
    kind = fields.choice("map", offered)
    field, names = ("basin", list(model.state_names)) if kind == "basin" else ("map", list(model.parameter_names))
    chosen = [fields.raw.get(f"{field}.{axis}") for axis in "xy"]
    favourites = names
    if kind != "basin" and scene.has_equilibria and (None in chosen or chosen[0] == chosen[1]):
        favourites = by_effect(model)
    x, across = read_range(scene, f"{field}.x", "Across", names, next(name for name in favourites if name != chosen[1]))
    if chosen[1] == x.name:
        fields.forget(key for key in fields.raw if key.startswith(f"{field}.y"))
    others = [name for name in names if name != x.name]
    y, up = read_range(scene, f"{field}.y", "Up", others, next(name for name in favourites if name != x.name))
    controls = [labelled("Colour by", select("map", "Colour by", offered)), across, up]

    curves, paper, tools = "none", False, []
    if kind != "basin" and scene.has_equilibria:
        options = {name: label for name, label in _CURVES.items() if name != "cycles" or not model.lags}
        curves = fields.choice("map.curves", options)
        tools.append(select("map.curves", "Bifurcation curves", options))
    if kind != "basin" and paper_of(model).regions:
        paper = fields.flag("map.paper", scene.preset is not None and scene.preset.show.get("view") == "map")
        tools.append(toggle("map.paper", "Paper", paper, hint="Outline the regions that the paper names"))
    return Chart(kind, x, y, curves, paper, h("div.settings", *controls), tuple(tools))
