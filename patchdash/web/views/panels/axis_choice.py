"""An axis that the user chooses: a parameter or an initial value, between two ends."""

import math
from dataclasses import dataclass

import numpy as np

from ....figures.markup import Node, error_place, h, labelled, number_box, select, toggle
from ....figures.traces import Axis
from ....figures.words import state_meaning, symbol
from ....model.errors import ModelError
from ....model.model import Parameter, State
from ....model.numbers import number_text
from ....numerics.compile.jit import Floats
from ...state.scene import Scene

_HUGE, _TINY = 1e100, 1e-100  # an end beyond these would overflow in a square
_NARROWEST = 1e-9  # of its upper end: a narrower range would leave too few digits for the steps within it
_START_REACH, _START_DEPTH = 3, 100  # a start runs up to this many times the largest, from this many times less


@dataclass(frozen=True)
class Range:
    name: str
    key: str  # the field that a click on this axis sets
    title: str
    low: float
    high: float
    log: bool

    def values(self, shares: Floats) -> Floats:
        """What lies these shares of the way along the axis."""
        if self.log:
            return self.low * (self.high / self.low) ** shares
        return self.low + shares * (self.high - self.low)

    def nodes(self, count: int) -> Floats:
        return np.clip(self.values(np.linspace(0, 1, count)), self.low, self.high)

    @property
    def axis(self) -> Axis:
        if self.log:
            return Axis(self.title, math.log10(self.low), math.log10(self.high), log=True)
        return Axis(self.title, self.low, self.high)


def read_range(scene: Scene, field: str, label: str, names: list[str], default: str) -> tuple[Range, Node]:
    """The range in the fields `field`, `field.from`, `field.to` and `field.log`, and the controls that set them."""
    fields, model = scene.fields, scene.model
    name = fields.choice(field, names, default)
    entries: list[Parameter | State] = [*model.parameters, *model.states]
    entry = next(each for each in entries if each.name == name)
    if isinstance(entry, Parameter):
        key, meaning, (low, high), log = f"p.{name}", entry.meaning, entry.range, entry.log
    else:
        high = float(f"{_START_REACH * max(map(abs, scene.initial.values())) or 1:.1g}")
        low = -high if entry.signed else high / _START_DEPTH
        key, meaning, log = f"init.{name}", f"{state_meaning(entry)} at the start", False
    keys = [f"{field}.from", f"{field}.to", f"{field}.log"]

    def end(text: str) -> float:
        value = entry.check(text)
        if abs(value) > _HUGE:
            raise ModelError("The ends of a range must lie within ±1e100.")
        return float(value)

    ends = [fields.read(keys[0], low, end, number_text), fields.read(keys[1], high, end, number_text)]
    if not ends[1] - ends[0] > _NARROWEST * abs(ends[1]) + _TINY:
        fields.errors |= {keys[0]: "The start must lie below the end.", keys[1]: "The end must lie above the start."}
        fields.link |= {keys[0]: number_text(low), keys[1]: number_text(high)}
        ends = [low, high]
    log = fields.flag(keys[2], log and keys[0] not in fields.raw) and ends[0] > _TINY
    controls = h(
        "div.range",
        labelled(label, select(field, label, {each: symbol(each) for each in names}, data_clears=" ".join(keys))),
        labelled("from", number_box(keys[0], f"{label}: from")),
        labelled("to", number_box(keys[1], f"{label}: to")),
        toggle(keys[2], "Log", log, hint="A logarithmic axis") if ends[0] > _TINY else None,
        error_place(keys[0]),
        error_place(keys[1]),
    )
    return Range(name, key, f"{symbol(name)}  {meaning}".strip(), ends[0], ends[1], log), controls
