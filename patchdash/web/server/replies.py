"""From a request of the page to its reply. Nothing is remembered between two requests."""

from collections.abc import Mapping
from typing import Any

from ...model.errors import ModelError, unknown
from ..page import VIEW_JOBS, model_parts, quick_sheet, render
from ..sheet import Job, JobFunction
from ..state.library import Library
from ..state.scene import Scene, digest
from ..state.transition import Transition
from .downloads import download
from .encoding import encode as encode
from .uploads import upload

Reply = dict[str, Any]


def frame(request: Mapping[str, Any], library: Library) -> Reply:
    """The quick part of a view. `request["have"]` names the model whose controls the page already shows."""
    try:
        scene = Scene(
            request["state"],
            library,
            live=bool(request.get("live")),
            playing=bool(request.get("playing")),
            moving=tuple(request.get("moving", ())),
            transition=Transition.read(request.get("transition")),
        )
    except ModelError as error:  # the builder's settings make too large a model
        return {"failure": str(error), "exhausted": False}
    sheet, failure = quick_sheet(scene)
    fields = scene.fields
    if scene.unfinished:
        sheet.jobs.insert(0, Job("finish", digest(fields.link, scene.playing), {"playing": scene.playing}))
    reply = {"link": fields.link, "errors": fields.errors, "failure": failure, "sheet": sheet, "model": scene.model_key}
    if request.get("have") != scene.model_key:
        reply |= model_parts(scene)
    return reply | {"title": scene.model.title, "exhausted": scene.exhausted}


_JOBS: dict[str, JobFunction] = {
    "finish": lambda scene, _: render(scene),
    "download": download,
    "upload": upload,
    **VIEW_JOBS,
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
