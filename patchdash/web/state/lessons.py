"""A lesson's step as a state of the page, and the banner that asks its question.

The student's answers never come here: assets/js/features/lesson.js keeps them in the browser.
"""

import hashlib
import re

from ...figures.glossary import explained
from ...figures.markup import Child, Node, h, setter
from ...model.errors import unknown
from ...papers.lesson import Lesson, Step
from .fields import Fields, value_fields
from .library import NETWORK, Library
from .shared_lessons import MARK, shared_lesson

_LONGEST_EXPLAINED = 1500  # characters; the glossary remembers each text that it marks


def step_fields(step: Step) -> dict[str, str]:
    """The state of the page at the start of a step."""
    if step.model is None or step.values is None:
        return dict(step.link or {})
    return {"model": step.model.id, **value_fields(step.values), **step.values.show}


def read_lesson(fields: Fields, library: Library) -> Node | None:
    """A link that names a step and no model opens that step's values. Call this before any other field is read."""

    def parse(name: str) -> Lesson:
        if name.startswith(MARK):
            return shared_lesson(name, library)
        if name not in library.lessons:
            raise unknown("lesson", name, library.lessons)
        return library.lessons[name]

    lesson = fields.read("lesson", None, parse, lambda found: fields.raw["lesson"] if found else "")
    if lesson is None:
        return None
    number = fields.integer("step", 1, 1, len(lesson.steps))
    if "model" not in fields.raw:
        fields.suggest(step_fields(lesson.steps[number - 1]))
    return _banner(lesson, number, shared=fields.raw["lesson"].startswith(MARK))


def _prose(text: str) -> tuple[Child, ...]:
    return explained(text) if len(text) <= _LONGEST_EXPLAINED else (text,)


def _sliders(step: Step) -> tuple[str, ...]:
    """Those that the step names, or else those that its question mentions. A lone "a" is taken for the article."""
    if step.sliders or step.model is None:
        return step.sliders
    words = re.findall(r"\w+", step.question.translate(str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")))
    return tuple(name for name in step.model.parameter_names if name in words and name not in ("a", "A", "I"))


def _banner(lesson: Lesson, number: int, shared: bool) -> Node:
    step, count = lesson.steps[number - 1], len(lesson.steps)
    # Answers are kept under this name, so those to an older version of a lesson do not turn up beside other questions.
    questions = repr([lesson.title, *(each.question for each in lesson.steps)])
    identity = hashlib.blake2b(questions.encode(), digest_size=8).hexdigest()
    state = step_fields(step)

    def step_button(label: str, target: int, selector: str = "button", hint: str | None = None) -> Node:
        return h(
            selector,
            label,
            type="button",
            data_action="lesson-step",
            data_step=max(target, 1),
            aria_disabled="true" if target < 1 else None,  # unlike `disabled`, this keeps the focus
            title=hint,
        )

    onward = step_button("Next", number + 1, "button.primary")
    if number == count:
        onward = h("button.primary", "Hand in", type="button", data_action="lesson-hand-in")
    everything = h(
        "button", "Show all", type="button", data_action="lesson-show-all", title="Every plot and every slider"
    )
    header = h(
        "header",
        h(
            "span.caption",
            h("span.lesson-title", "Shared lesson: " if shared else None, lesson.title, " · step"),
            f" {number} of {count}",
        ),
        h(
            "div.row",
            everything if step.plots or step.sliders else h("span", hidden=True),
            step_button("Restore", number, hint="Back to this step's values"),
            step_button("Back", number - 1),
            onward,
            setter("✕", {"lesson": None, "step": None}, aria_label="Leave the lesson", title="Leave the lesson"),
        ),
    )
    solution = h("details.fold", h("summary", "Answer"), h("p", *_prose(step.answer)), key=f"{identity} {number}")
    reply = h(
        "textarea.reply",
        rows=2,
        placeholder="Your answer (kept in this browser)",
        aria_label="Your answer",
        data_own=True,
        key=f"{identity} {number}",
    )
    return h(
        "section.lesson",
        header,
        h("div.asked", h("p.question", *_prose(step.question), aria_live="polite"), solution if step.answer else None),
        reply,
        aria_label="Lesson",
        data_lesson=identity,
        data_title=lesson.title,
        data_number=number,
        data_count=count,
        data_step_view=state.get("view", "network" if state.get("model") == NETWORK else "explore"),
        data_sliders=" ".join(_sliders(step)),
        data_only_these_sliders=bool(step.sliders),
        data_plots=" ".join(step.plots),
    )
