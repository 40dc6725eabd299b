"""Runs drawn faintly beside the current one: a pinned run, each patch alone, and other starts."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ....analysis.trajectory import Trajectory
from ....figures.markup import Node, h, menu, setter
from ....figures.words import short, symbol
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model
from ....model.numbers import number_text
from ...state.scene import Scene

_NAMED_CHANGES = 3  # in the legend's entry for a pinned run
_WORK_FOR_STARTS = 3  # all the other starts together may cost as much as this many runs
_MANY = 6
_MAX_STARTS = 12


@dataclass(frozen=True)
class Companions:
    runs: list[Trajectory]
    labels: list[str]
    tools: tuple[Node, ...]


def _pinned(scene: Scene) -> tuple[Trajectory, str] | None:
    """The link holds a pinned run's parameters and start, in the model's order."""
    model = scene.model
    entries = [*model.parameters, *model.states]

    def parse(text: str) -> list[float]:
        if len(parts := text.split("~")) != len(entries):
            raise ModelError(f"The pinned run needs {len(entries)} values, not {len(parts)}, so it was left out.")
        return [entry.check(part) for entry, part in zip(entries, parts, strict=True)]  # type: ignore[attr-defined]

    numbers: list[float] = scene.fields.read("pin", [], parse, lambda values: "~".join(map(number_text, values)))
    if not numbers:
        return None
    params = dict(zip(model.parameter_names, numbers, strict=False))
    initial = dict(zip(model.state_names, numbers[len(params) :], strict=True))
    now = scene.params | scene.initial
    changes = [f"{symbol(name)} = {short(value)}" for name, value in (params | initial).items() if value != now[name]]
    if len(changes) > _NAMED_CHANGES:
        changes = [*changes[:_NAMED_CHANGES], "…"]
    return scene.run_from(params, initial), ", ".join(changes) or "the same values"


def _starts(scene: Scene, count: int) -> list[Trajectory]:
    """Spread evenly over a box by steps of irrational size, which needs no random numbers."""
    fields, names = scene.fields, scene.model.state_names
    reach = float(f"{2 * max(map(abs, scene.initial.values())) or 1:.1g}")
    signed = all(state.signed for state in scene.model.states)
    low = fields.number("starts.from", -reach if signed else reach / 20, -1e100 if signed else 0, 1e100)
    high = fields.number("starts.to", max(reach, low), low, 1e100)
    steps = np.sqrt(np.arange(len(names)) + np.pi) % 1
    starts = low + (high - low) * (np.arange(1, count + 1)[:, None] * steps % 1)
    return [
        scene.run_from(scene.params, dict(zip(names, row, strict=True)), share=_WORK_FOR_STARTS / count)
        for row in starts.tolist()
    ]


def companions(scene: Scene) -> Companions:
    fields, model, runs, labels = scene.fields, scene.model, [], []
    if pinned := _pinned(scene):
        runs, labels = [pinned[0]], [pinned[1]]
    alone = bool(model.isolated) and "alone" in fields.raw and fields.flag("alone")
    if alone:
        runs.append(scene.run_from({**scene.params, **model.isolated}, scene.initial))
        labels.append("each patch alone")
    count = fields.integer("starts", 0, 0, _MAX_STARTS) if "starts" in fields.raw else 0
    if count:
        runs += _starts(scene, count)
        labels.append(f"{count} other starts")
    values = "~".join([fields.link[key] for key in _value_keys(model)])
    pin = setter(
        "Pin",
        {"pin": None if pinned else values},
        aria_pressed=str(bool(pinned)).lower(),
        title="Keep this run to compare it with the next",
    )
    return Companions(runs, labels, (pin, _compare_menu(bool(model.isolated), alone, bool(count))))


@model_cache
def _value_keys(model: Model) -> list[str]:
    return [*(f"p.{name}" for name in model.parameter_names), *(f"init.{name}" for name in model.state_names)]


@cache
def _compare_menu(can_isolate: bool, alone: bool, many: bool) -> Node:
    isolate = setter("Each patch alone", {"alone": None if alone else "1"}, aria_pressed=str(alone).lower())
    more = {"starts": None, "starts.from": None, "starts.to": None} if many else {"starts": str(_MANY)}
    return menu(
        h("span", "Compare"),
        isolate if can_isolate else None,
        setter("Many starts", more, aria_pressed=str(many).lower()),
    )
