"""Guided lessons: each step is a question, a state of the dashboard, and an answer whose facts can be checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from ..model.errors import ModelError, unknown
from ..model.files.toml_fields import NUMBER, checked_table, located, read_toml, within
from ..model.formulas.expression import Expr
from ..model.frozen import FrozenDict
from ..model.model import Model, Preset
from ..model.paper import Reader, read_example

FORMAT = 1
MAX_STEPS = 50
_MAX_LINK_FIELDS = 1000
_VALUES = {"preset": str, "params": dict, "initial": dict, "t_end": NUMBER, "show": dict}
# These say how a view is framed and not what it shows, so they are no part of a step.
FRAMING_FIELDS = ("v", "lesson", "step", "embed", "sliders", "plots")


@dataclass(frozen=True)
class Step:
    """What the dashboard shows is either a `model` with its `values`, or the fields of a `link`.

    `sliders` and `plots` name what the question is about. `facts` are in the language of claims.
    """

    question: str
    answer: str
    sliders: tuple[str, ...]
    plots: tuple[str, ...]
    model: Model | None = None
    values: Preset | None = None
    facts: tuple[Expr, ...] = ()
    link: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]


def lesson_from_toml(text: str, models: Mapping[str, Model], *, read_facts: bool = True) -> Lesson:
    """The page never uses a step's facts, so it can leave a stranger's unread."""
    with located(text):
        kinds = {"format": int, "title": str, "summary": str, "steps": list}
        top = checked_table(read_toml(text, FORMAT), "The lesson", "format title steps", **kinds)
        if not 1 <= len(top["steps"]) <= MAX_STEPS:
            raise ModelError(f"A lesson needs 1 to {MAX_STEPS} steps.")
        steps = []
        for index, table in enumerate(top["steps"]):
            with within("steps", index):
                steps.append(_step(f"Step {index + 1}", table, models, read_facts))
        return Lesson(top["title"], top.get("summary", ""), tuple(steps))


def _step(place: str, table: object, models: Mapping[str, Model], read_facts: bool) -> Step:
    asked = {"question": str, "answer": str, "sliders": list, "plots": list}
    is_link = isinstance(table, dict) and "link" in table
    if is_link:
        given = checked_table(table, f"{place}, which has a link,", "question", **asked, link=str)
    else:
        given = checked_table(table, place, "question model", **asked, model=str, facts=list, **_VALUES)
    sliders, plots = _names(place, given, "sliders"), _names(place, given, "plots")
    if is_link:
        with within("link"):
            link = _link_fields(place, given["link"])
        return Step(given["question"], given.get("answer", ""), sliders, plots, link=link)

    with within("model"):
        if given["model"] not in models:
            raise ModelError(f"{place}: {unknown('model', given['model'], models)}")
    model = models[given["model"]]
    with within("sliders"):
        for name in sliders:
            if name not in model.parameter_names:
                raise ModelError(f"{place}: {unknown('parameter', name, model.parameter_names)}")
    values = read_example(model, place, {key: given[key] for key in _VALUES if key in given})
    facts: tuple[Expr, ...] = ()
    if read_facts:
        with within("facts"):
            reader = Reader(model, model.paper.get("quantities", {}))
            facts = tuple(reader.formula(f"{place}, a fact", text) for text in given.get("facts", ()))
    return Step(given["question"], given.get("answer", ""), sliders, plots, model, values, facts)


def _names(place: str, given: Mapping[str, Any], key: str) -> tuple[str, ...]:
    names = tuple(given.get(key, ()))
    with within(key):
        if not all(isinstance(name, str) and re.fullmatch(r"[\w-]+", name) for name in names):
            raise ModelError(f'{place}: {key} must be a list of names, such as ["K"] or ["series"].')
    return names


def _link_fields(place: str, link: str) -> Mapping[str, str]:
    """From a whole address, or only the part after "?". Its server is ignored; its values are checked on opening."""
    query = re.sub(r"^[^?=]*\?", "", link.strip()).replace("#", "&")
    query = re.sub(r"(\d[eE])\+", r"\1%2B", query)  # 1e+3 is a number, not "1e 3"
    try:
        fields = dict(parse_qsl(query, max_num_fields=_MAX_LINK_FIELDS))
    except ValueError:
        raise ModelError(f"{place}: a link may have at most {_MAX_LINK_FIELDS} fields.") from None
    if "model" not in fields:
        raise ModelError(f"{place}: the link names no model. Use Copy link on the dashboard.")
    return FrozenDict({key: text for key, text in fields.items() if key not in FRAMING_FIELDS})
