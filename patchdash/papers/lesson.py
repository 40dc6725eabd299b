"""Guided lessons: each step is a question, a state of the dashboard, and an answer whose facts can be checked."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..model.errors import ModelError, unknown
from ..model.files.toml_fields import NUMBER, checked_table, located, read_toml, within
from ..model.formulas.expression import Expr
from ..model.model import Model, Preset
from ..model.paper import Reader, read_example

FORMAT = 1
_MAX_STEPS = 50


@dataclass(frozen=True)
class Step:
    question: str
    answer: str
    model: Model
    values: Preset
    facts: tuple[Expr, ...]  # in the language of claims


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]


def lesson_from_toml(text: str, models: Mapping[str, Model]) -> Lesson:
    with located(text):
        kinds = {"format": int, "title": str, "summary": str, "steps": list}
        top = checked_table(read_toml(text, FORMAT), "The lesson", "format title steps", **kinds)
        steps = []
        for index, table in enumerate(top["steps"]):
            with within("steps", index):
                steps.append(_step(f"Step {index + 1}", table, models))
        if not 1 <= len(steps) <= _MAX_STEPS:
            raise ModelError(f"A lesson needs 1 to {_MAX_STEPS} steps.")
        return Lesson(top["title"], top.get("summary", ""), tuple(steps))


def _step(place: str, table: object, models: Mapping[str, Model]) -> Step:
    scene = {"preset": str, "params": dict, "initial": dict, "t_end": NUMBER, "show": dict}
    given = checked_table(table, place, "question model", question=str, answer=str, model=str, facts=list, **scene)
    with within("model"):
        if given["model"] not in models:
            raise ModelError(f"{place}: {unknown('model', given['model'], models)}")
    model = models[given["model"]]
    values = read_example(model, place, {key: given[key] for key in scene if key in given})
    with within("facts"):
        reader = Reader(model, model.paper.get("quantities", {}))
        facts = tuple(reader.formula(f"{place}, a fact", text) for text in given.get("facts", ()))
    return Step(given["question"], given.get("answer", ""), model, values, facts)
