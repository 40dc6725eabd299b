"""What the page shows for a scene: the chosen view, and the parts around it."""

from typing import Any

from ..figures.markup import h
from ..model.errors import ModelError
from .controls import controls, preset_note
from .embedding import read_shown_parts
from .sheet import JobFunction, Sheet
from .state.library import NETWORK
from .state.scene import Scene
from .typeset import equations
from .views import VIEWS
from .views.editor import editor_text

VIEW_JOBS: dict[str, JobFunction] = {name: job for view in VIEWS.values() for name, job in view.jobs.items()}


def _read_view(scene: Scene) -> str:
    """A newly chosen model or preset stays in the view that was open, unless the preset is a picture in another."""
    fields = scene.fields
    before = scene.transition.before.get("view", "") if scene.transition.kind == "choice" else ""
    usual = before if before in VIEWS and VIEWS[before].stays else "explore"
    if fields.link["model"] == NETWORK and usual == "explore":
        usual = "network"  # where the builder is
    views_differ = len({preset.show.get("view") for preset in scene.untied.presets}) > 1
    chose_picture = "preset" in fields.sent and views_differ
    if before and "view" not in fields.sent and not chose_picture:
        fields.overrule("view", usual)
    return fields.choice("view", VIEWS, usual)


def render(scene: Scene) -> Sheet:
    """The view that the state names."""
    sheet = VIEWS[_read_view(scene)].render(scene)
    read_shown_parts(scene, sheet)
    return sheet


def quick_sheet(scene: Scene) -> tuple[Sheet, str]:
    """A frame's sheet, and why the view could not be drawn, or an empty string if it could."""
    failure = ""
    try:
        sheet = render(scene)
        if scene.transition.kind == "link":
            scene.check_link()
    except ModelError as error:
        sheet, failure = Sheet(), str(error)
        scene.fields.keep_unread()
    sheet.slots |= {"preset-note": preset_note(scene), "lesson": scene.banner or h("div")}
    return sheet, failure


def model_parts(scene: Scene) -> dict[str, Any]:
    """What depends on the model alone, and so is sent once: some slots, and the editor's text."""
    slots = {"controls": controls(scene), "equations": equations(scene.model)}
    return {"fixed": slots, "text": editor_text(scene)}
