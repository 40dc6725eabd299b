"""A lesson's step as a state of the page, and the banner that asks its question."""

from ...figures.markup import Node, h, opener, setter
from .fields import Fields, value_fields
from .library import Library


def read_lesson(fields: Fields, library: Library) -> Node | None:
    """A link that names a step and no model opens that step's values. Call this before any other field is read."""
    if "lesson" not in fields.raw or not (name := fields.choice("lesson", library.lessons, "")):
        return None
    lesson = library.lessons[name]
    number = fields.integer("step", 1, 1, len(lesson.steps))
    step = lesson.steps[number - 1]
    if "model" not in fields.raw:
        fields.raw = {"model": step.model.id, **value_fields(step.values), **step.values.show, **fields.raw}
    last = number == len(lesson.steps)
    return h(
        "section.lesson",
        h(
            "div",
            h("span.caption", f"{lesson.title} · step {number} of {len(lesson.steps)}"),
            h("p.question", step.question),
            h("details.fold", h("summary", "Answer"), h("p", step.answer)) if step.answer else None,
        ),
        h(
            "div.row",
            opener("Back", {"lesson": name, "step": str(number - 1)}) if number > 1 else None,
            opener("Restore", {"lesson": name, "step": str(number)}, title="Back to this step's values"),
            opener("All lessons", {"view": "lessons"}, "button.primary")
            if last
            else opener("Next", {"lesson": name, "step": str(number + 1)}, "button.primary"),
            setter("✕", {"lesson": None, "step": None}, aria_label="Leave the lesson", title="Leave the lesson"),
        ),
        key=f"{name} {number}",
        aria_label="Lesson",
    )
