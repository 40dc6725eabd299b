"""Every figure of the papers."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ....figures.markup import Node, h, opener, slot
from ....model.errors import ModelError
from ....model.model import Model, Preset
from ....model.paper import paper_of
from ...sheet import Job, Sheet, View
from ...state.library import Library
from ...state.scene import Scene, digest
from .shelf import Shelf
from .thumbnail import thumbnail


def _reading_order(name: str) -> tuple[bool, int, str]:
    """Figures before tables, and fig2 before fig10."""
    return name.startswith("table"), len(name.split(".")[0]), name


def _figures(library: Library) -> dict[str, list[tuple[Model, Preset]]]:
    papers: dict[str, list[tuple[Model, Preset]]] = {}
    for model in library.models.values():
        for preset in paper_of(model).figures:
            papers.setdefault(paper_of(model).name, []).append((model, preset))
    for figures in papers.values():
        figures.sort(key=lambda pair: _reading_order(pair[1].name))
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


@lru_cache(maxsize=2)
def _shelf(library: Library) -> Shelf:
    return Shelf()


def pictures(library: Library, finished: int | None) -> tuple[dict[str, Node], int | None]:
    """A picture for each figure, and the position of the first that is only a sketch, if any is.

    Those before position `finished` are computed in full however long it takes; with None, all are.
    """
    shelf, drawn, sketched = _shelf(library), {}, []
    figures = [(model.id, preset.name) for pairs in _figures(library).values() for model, preset in pairs]
    for position, (model, preset) in enumerate(figures):
        picture, is_finished = shelf.get(model, preset), True
        if picture is None:
            picture, is_finished = thumbnail(library, model, preset, finished is None or position < finished)
            if is_finished:
                shelf.put(model, preset, picture)
        if not is_finished:
            sketched.append(position)
        drawn[f"{model}/{preset}"] = picture
    return drawn, min(sketched, default=None)


def _thumbnails(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    """The first stage sketches whatever is slow, and each further one finishes a sketch."""
    finished = args.get("finished", 0)
    if not isinstance(finished, int):
        raise ModelError("The gallery's progress could not be read.")
    drawn, sketch = pictures(scene.library, finished)
    return Sheet(drawn, next=None if sketch is None else {"finished": sketch + 1})


GALLERY = View("Gallery", gallery, {"gallery": _thumbnails}, stays=False)
