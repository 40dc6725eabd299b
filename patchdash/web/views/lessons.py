"""The list of lessons, and the jobs that turn a teacher's draft into a file and a link, and a file into both."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlencode

import tomli_w

from ...figures.markup import Node, h, opener
from ...model.errors import ModelError
from ...model.files.loading import catalog_ids
from ...model.files.toml_writer import toml_text
from ...papers.lesson import FORMAT, FRAMING_FIELDS, MAX_STEPS, lesson_from_toml
from ..picked_file import picked_file
from ..sheet import Sheet, View
from ..state.lessons import step_fields
from ..state.library import NETWORK, Library
from ..state.model_source import DEFAULT_MODEL
from ..state.scene import Scene
from ..state.shared_lessons import MAX_TEXT, packed_lesson


def _problems(library: Library) -> Node | None:
    lines = (h("p", problem) for problem in library.problems)
    return h("div.problems", h("b", "Files that could not be loaded"), *lines) if library.problems else None


def render(scene: Scene) -> Sheet:
    cards = []
    for name, lesson in scene.library.lessons.items():
        length = h("span.note", "1 step" if len(lesson.steps) == 1 else f"{len(lesson.steps)} steps")
        face = h("span.stack", h("b", lesson.title), h("span", lesson.summary), length)
        cards.append(opener(face, {"lesson": name}, "button.card"))
    words = "Each step sets up the dashboard and asks a question. Type your answers, and hand them in as one file."
    own = h(
        "div.row.own-lessons",
        h("label.file", "Open a lesson file", h("input.offscreen", type="file", data_lesson_file="open")),
        h("button", "Build a lesson", type="button", data_action="lesson-build"),
        h("span.note", "Set up each view, add it as a step, and share the lesson as a link or a file."),
    )
    stage = h(
        "div.shelf",
        h("p.headline", "Guided lessons"),
        h("p.subline", words),
        _problems(scene.library),
        h("div.cards.wide", *cards),
        h("h2", "Your own lessons"),
        own,
        key="lessons",
    )
    return Sheet({"stage": stage})


def _portable(state: dict[str, str], library: Library) -> dict[str, str]:
    """Another server lacks the models in this one's folder, so those are written out."""
    state = {key: text for key, text in state.items() if key not in FRAMING_FIELDS}
    if state.get("model") in (*catalog_ids(), NETWORK):
        return state
    return state | {"model": DEFAULT_MODEL, "syntax": "toml", "source": toml_text(Scene(state, library).model)}


def _lesson_text(draft: Any, library: Library) -> str:
    try:
        if len(draft["steps"]) > MAX_STEPS:
            raise ModelError(f"A lesson may have at most {MAX_STEPS} steps.")
        steps = []
        for step in draft["steps"]:
            state = _portable({str(key): str(text) for key, text in step["state"].items()}, library)
            table = {"question": str(step["question"])}
            table |= {key: step[key] for key in ("answer", "sliders", "plots") if step.get(key)}
            steps.append(table | {"link": urlencode(state, quote_via=quote, safe=",")})
        heading = {"format": FORMAT, "title": str(draft["title"]), "summary": str(draft.get("summary", ""))}
        return tomli_w.dumps(heading) + "".join("\n[[steps]]\n" + tomli_w.dumps(step) for step in steps)
    except (AttributeError, LookupError, TypeError):
        raise ModelError("The draft of the lesson could not be read.") from None


def _shared(text: str, library: Library) -> dict[str, Any]:
    """The lesson as a file, as a link's field and as a draft. One too long for a link still makes a file."""
    lesson = lesson_from_toml(text, library.models, read_facts=False)
    steps = [
        {"question": s.question, "answer": s.answer, "sliders": s.sliders, "plots": s.plots, "state": step_fields(s)}
        for s in lesson.steps
    ]
    forms = {"text": text, "draft": {"title": lesson.title, "summary": lesson.summary, "steps": steps}}
    try:
        return forms | {"packed": packed_lesson(text)}
    except ModelError as error:
        return forms | {"tooLong": str(error)}


def _save_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    return Sheet(data=_shared(_lesson_text(args.get("draft"), scene.library), scene.library))


def _open_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    with picked_file(args) as (text, _):
        if len(text) > MAX_TEXT:
            raise ModelError(f"A lesson opened on the page may have at most {MAX_TEXT // 1000} kB.")
        if "steps" not in text:
            raise ModelError("This is no lesson, as it has no [[steps]]. A model's file opens in Edit.")
        return Sheet(data=_shared(text, scene.library))


LESSONS = View("Lessons", render, {"save-lesson": _save_job, "open-lesson": _open_job}, stays=False)
