"""Read the page's state, a flat table of text, field by field.

Whatever is read lands in `link` in its canonical form, so a link lists exactly the values that made the view.
A bad field gets a message in `errors`, and its default stands in.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from types import MappingProxyType
from typing import TypeVar

from ...model.errors import ModelError, unknown
from ...model.model import Parameter, Preset, State, Values
from ...model.numbers import canonical_number, checked_number, number_text, read_number

LINK_FORMAT = "1"

_Value = TypeVar("_Value")


def value_fields(values: Preset) -> dict[str, str]:
    """The parameters, start and span, as a link holds them."""
    numbers = {f"p.{name}": value for name, value in values.params.items()}
    numbers |= {f"init.{name}": value for name, value in values.initial.items()} | {"t_end": values.t_end}
    return {key: number_text(value) for key, value in numbers.items()}


class Fields:
    """`raw` is the text still to be read. Only `suggest`, `overrule` and `forget` change it."""

    def __init__(self, raw: Mapping[str, str]) -> None:
        self._raw = dict(raw)
        self.raw: Mapping[str, str] = MappingProxyType(self._raw)
        self.sent = frozenset(raw)  # the fields that came from the page, as against those suggested here
        self.link: dict[str, str] = {"v": LINK_FORMAT}
        self.errors: dict[str, str] = {}
        if raw.get("v", LINK_FORMAT) != LINK_FORMAT:
            self.errors["v"] = f"This release reads links with v={LINK_FORMAT}; parts of this one may be misread."

    def suggest(self, values: Mapping[str, str]) -> None:
        """Offer values, as a preset or a lesson's step does. The state's own win, and so does an earlier suggestion."""
        for key, text in values.items():
            self._raw.setdefault(key, text)

    def overrule(self, key: str, text: str) -> None:
        """Read this value, whatever the state says."""
        self._raw[key] = text

    def forget(self, keys: Iterable[str]) -> None:
        """Read these fields as if the state had left them out."""
        for key in list(keys):
            self._raw.pop(key, None)

    def keep_unread(self) -> None:
        """After a failure, put in the link what was never read, so that nothing entered is lost."""
        self.link = {**self.raw, **self.link}

    def read(self, key: str, default: _Value, parse: Callable[[str], _Value], write: Callable[[_Value], str]) -> _Value:
        value = default
        if key in self.raw:
            try:
                value = parse(self.raw[key])
            except ModelError as error:
                self.errors[key] = str(error)
        if text := write(value):
            self.link[key] = text
        return value

    def values(self, prefix: str, entries: Iterable[Parameter | State], defaults: Values) -> dict[str, float]:
        """The model's parameters or starts, by name."""
        values = {}
        for entry in entries:
            key = prefix + entry.name
            text = self._raw.get(key, "")
            # In a drag nearly every text is one that a link has held before.
            if (value := canonical_number(text)) is not None and not entry.objection(value):
                values[entry.name], self.link[key] = value, text
            else:
                values[entry.name] = self.read(key, defaults[entry.name], entry.check, number_text)
        return values

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        if (given := self._raw.get(key)) and given in options:
            self.link[key] = given
            return given

        def parse(text: str) -> str:
            if text not in options:
                raise unknown(key if key in ("model", "preset", "view") else f"value of {key}", text, options)
            return text

        return self.read(key, next(iter(options)) if default is None else default, parse, str)

    def flag(self, key: str, default: bool = False) -> bool:
        return self.choice(key, ("0", "1"), "1" if default else "0") == "1"

    def number(
        self, key: str, default: float, low: float = -1e300, high: float = 1e300, *, whole: bool = False
    ) -> float:
        return self.read(key, default, lambda text: checked_number(key, text, low, high, whole=whole), number_text)

    def integer(self, key: str, default: int, low: int, high: int) -> int:
        return int(self.number(key, default, low, high, whole=True))

    def zoom(self, plot: str) -> list[float]:
        """The x and y ranges, in decades on a log axis; empty if the plot is not zoomed."""
        if f"zoom.{plot}" not in self._raw:
            return []

        def parse(text: str) -> list[float]:
            ends = [read_number(part) for part in text.split("~")]
            if len(ends) != 4 or ends[0] >= ends[1] or ends[2] >= ends[3]:
                raise ModelError(f"zoom.{plot} needs four numbers: left~right~bottom~top.")
            return ends

        return self.read(f"zoom.{plot}", [], parse, lambda ends: "~".join(map(number_text, ends)))
