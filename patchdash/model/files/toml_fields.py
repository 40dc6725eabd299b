"""Checked reading of the tables in model and lesson files."""

import bisect
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ..errors import LineError, ModelError, quoted, unknown
from ..model import Model, Preset
from ..numbers import number_text, read_number

Table = Mapping[str, Any]
_Entry = TypeVar("_Entry")
NUMBER = (int, float)
_LINES_OF_A_VALUE = 6  # a file that is cut inside a value is tried again with up to this many more lines
_KINDS: dict[Any, str] = {
    str: "text in quotes",
    dict: "a table",
    list: "a list",
    bool: "true or false",
    int: "a whole number",
}


@contextmanager
def within(*keys: str | int) -> Iterator[None]:
    """Note under which keys of the file any error lies."""
    try:
        yield
    except ModelError as error:
        error.keys = (*keys, *error.keys)
        raise


@contextmanager
def located(text: str) -> Iterator[None]:
    """Give any error in this TOML file its line."""
    try:
        yield
    except LineError:
        raise
    except ModelError as error:
        raise LineError(str(error), _line_of(text, error.keys)) from None


def _line_of(text: str, keys: tuple[str | int, ...]) -> int:
    """tomllib keeps no positions, so this finds the shortest beginning of the file that holds the keys."""
    lines = text.replace("\r\n", "\n").split("\n")

    def depth(count: int) -> int:
        for end in range(count, min(count + _LINES_OF_A_VALUE, len(lines)) + 1):
            with suppress(ValueError):
                node: Any = tomllib.loads("\n".join(lines[:end]))
                for reached, key in enumerate(keys):
                    try:
                        node = node[key]
                    except (LookupError, TypeError):
                        return reached
                return len(keys)
        return 0

    return max(1, bisect.bisect_left(range(len(lines)), depth(len(lines)), key=depth))


def checked_table(table: object, place: str, required: str = "", /, **kinds: Any) -> Table:
    """`table`, once it has all `required` keys, no unknown ones, and values of the given types."""
    if not isinstance(table, dict):
        raise ModelError(f"{place} must be a table.")
    for key, value in table.items():
        with within(key):
            if key not in kinds:
                raise ModelError(f"{place}: {unknown('key', key, kinds)}")
            if not isinstance(value, kinds[key]):
                raise ModelError(f"{place}: {key} must be {_KINDS.get(kinds[key], 'a number')}, not {quoted(value)}.")
    for key in required.split():
        if key not in table:
            raise ModelError(f"{place} lacks '{key}'.")
    return table


def read_toml(text: str, version: int) -> Table:
    """The file's tables, if it is valid TOML in the format `version`."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line, column = map(int, re.findall(r"\d+", place) or (text.rstrip().count("\n") + 1, 0))
        comma = re.search(r"= *-?\d+,\d", text.split("\n")[line - 1])
        hint = " Decimals need a point." if comma else ""
        raise LineError(f"This is not valid TOML: {cause}.{hint}", line, column) from None
    with within("format"):
        if isinstance(document.get("format"), int) and document["format"] != version:
            raise ModelError(f"The file has format {quoted(document['format'])}; this release reads format {version}.")
    return document


def read_time_span(value: object) -> float:
    """A positive number, from a number or from text."""
    try:
        span = read_number(value)
    except ModelError as error:
        raise ModelError(f"The time span: {error}.") from None
    if span <= 0:
        raise ModelError("The time span must be greater than 0.")
    return span


def read_preset(model: Model, name: str, table: object, place: str, base: Preset | None = None) -> Preset:
    """Whatever the table leaves out comes from `base`, or else from the model."""
    given = checked_table(table, place, title=str, note=str, params=dict, initial=dict, t_end=NUMBER, show=dict)
    base = base or Preset(name, name, {}, {}, model.t_end)
    values: dict[str, Any] = {}
    try:
        with within("show"):
            show = {
                k: v if isinstance(v, str) else number_text(read_number(v)) for k, v in given.get("show", {}).items()
            }
        with within("params"):
            values["params"] = model.parameter_values({**base.params, **given.get("params", {})})
        with within("initial"):
            values["initial"] = model.initial_values({**base.initial, **given.get("initial", {})})
        with within("t_end"):
            values["t_end"] = read_time_span(given.get("t_end", base.t_end))
    except ModelError as error:
        error.args = (f"{place}: {error}",)
        raise
    return Preset(name, given.get("title", base.title), note=given.get("note", ""), show=show or base.show, **values)


def entries(top: Table, section: str, read: Callable[[str, Any], _Entry]) -> dict[str, _Entry]:
    """`read(name, value)` for each entry of a section that may be absent."""
    found = {}
    for name, value in top.get(section, {}).items():
        with within(section, name):
            found[name] = read(name, value)
    return found
