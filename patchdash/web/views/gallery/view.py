"""Every figure of the papers."""

import time
from collections.abc import Mapping
from typing import Any

from ....figures.markup import h, opener, slot
from ....model.model import Model, Preset
from ....model.paper import paper_of
from ...sheet import Job, Sheet, View
from ...state.library import Library
from ...state.scene import Scene, digest
from .thumbnail import thumbnail

_STAGE_SECONDS = 0.4


def _figures(library: Library) -> dict[str, list[tuple[Model, Preset]]]:
    papers: dict[str, list[tuple[Model, Preset]]] = {}
    for model in library.models.values():
        for preset in paper_of(model).figures:
            papers.setdefault(paper_of(model).name, []).append((model, preset))
    for figures in papers.values():
        figures.sort(key=lambda pair: (pair[1].name.startswith("table"), len(pair[1].name.split(".")[0]), pair[1].name))
    return papers


def gallery(scene: Scene) -> Sheet:
    sections = []
    for name, figures in _figures(scene.library).items():
        cards = [
            opener(
                h(
                    "span.stack",
                    slot(f"{model.id}/{preset.name}", h("span.thumbnail"), tag="span"),
                    h("span", preset.title),
                ),
                {"model": model.id, "preset": preset.name},
                "button.card",
                title=preset.note or None,
            )
            for model, preset in figures
        ]
        sections += [h("h2", name), h("div.cards", *cards)]
    words = "Each picture is computed here from the paper's equations and values. Click one to open it."
    stage = h(
        "div.shelf", h("p.headline", "The figures of the papers"), h("p.subline", words), *sections, key="gallery"
    )
    return Sheet({"stage": stage}, jobs=[Job("gallery", digest(list(scene.library.models)))])


def _thumbnails(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    """Each stage holds all the pictures so far. They are cached, so only the new ones cost time."""
    figures = [pair for pairs in _figures(scene.library).values() for pair in pairs]
    done, deadline, sheet = args.get("done"), time.monotonic() + _STAGE_SECONDS, Sheet()
    for count, (model, preset) in enumerate(figures):
        if isinstance(done, int | None) and count > (done or 0) and time.monotonic() > deadline:
            sheet.next = {"done": count}
            break
        sheet.slots[f"{model.id}/{preset.name}"] = thumbnail(scene.library, model.id, preset.name)
    return sheet


GALLERY = View("Gallery", gallery, {"gallery": _thumbnails}, stays=False)
