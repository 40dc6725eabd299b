"""From a request of the page to its reply. Nothing is remembered between two requests."""

from collections.abc import Mapping
from typing import Any

import orjson

from ...figures.markup import h
from ...model.errors import ModelError, unknown
from ..controls import controls, preset_note
from ..sheet import Job, JobFunction, Sheet
from ..state.fields import PASSING
from ..state.library import NETWORK, Library
from ..state.scene import Scene, digest
from ..typeset import equations
from ..views import VIEWS
from ..views.editor import editor_text
from .downloads import download
from .uploads import upload

Reply = dict[str, Any]


def _render(scene: Scene) -> Sheet:
    fields = scene.fields
    # A new model or preset stays in the view that was open, unless the preset names its own.
    before = fields.raw.get("view.was", "")
    usual = before if before in VIEWS and VIEWS[before].stays else "explore"
    if fields.link["model"] == NETWORK and usual == "explore":
        usual = "network"
    view = VIEWS[fields.choice("view", VIEWS, usual)]
    if fields.raw.get("embed", "0") != "0":
        fields.flag("embed")
        for key in ("sliders", "plots"):
            fields.read(key, "", str, str)
    return view.render(scene)


def frame(request: Mapping[str, Any], library: Library) -> Reply:
    """The quick part of a view. `request["have"]` names the model whose controls the page already shows."""
    try:
        scene = Scene(request["state"], library, live=bool(request.get("live")), playing=bool(request.get("playing")))
    except ModelError as error:  # the builder's settings make too large a model
        return {"failure": str(error), "exhausted": False}
    fields, failure = scene.fields, ""
    try:
        sheet = _render(scene)
        if request.get("opening"):
            scene.check_link()
    except ModelError as error:
        sheet, failure = Sheet(), str(error)
        fields.link = {key: text for key, text in (fields.raw | fields.link).items() if not PASSING.search(key)}
    if scene.unfinished:
        sheet.jobs.insert(0, Job("finish", digest(fields.link, scene.playing), {"playing": scene.playing}))
    sheet.slots |= {"preset-note": preset_note(scene), "lesson": scene.banner or h("div")}
    reply = {"link": fields.link, "errors": fields.errors, "failure": failure, "sheet": sheet, "model": scene.model_key}
    if request.get("have") != scene.model_key:
        source = h("p.note", scene.model.citation) if scene.model.citation else None
        reply["fixed"] = {
            "controls": controls(scene),
            "equations": h("div", equations(scene.model), source),
        }
        reply["text"] = editor_text(scene)
    return reply | {"title": scene.model.title, "exhausted": scene.exhausted}


_JOBS: dict[str, JobFunction] = {
    "finish": lambda scene, _: _render(scene),
    "download": download,
    "upload": upload,
    **{name: function for view in VIEWS.values() for name, function in view.jobs.items()},
}


def job(request: Mapping[str, Any], library: Library) -> Reply:
    """One stage of slow work, or the frame of a bulky model."""
    if request.get("name") == "frame":
        return frame(request, library)
    try:
        if (name := str(request.get("name"))) not in _JOBS:
            raise unknown("job", name, _JOBS)
        scene = Scene(request["state"], library, patient=True, playing=bool(request.get("args", {}).get("playing")))
        for message in scene.fields.errors.values():
            raise ModelError(message)
        return {"sheet": _JOBS[name](scene, request.get("args", {}))}
    except ModelError as error:
        return {"failure": str(error)}


def encode(reply: Reply) -> bytes:
    return orjson.dumps(reply, option=orjson.OPT_SERIALIZE_NUMPY)
