"""Checked reading of the tables in model and lesson files."""

import tomllib
from collections.abc import Mapping
from typing import Any

from .errors import ModelError, quoted, unknown
from .model import Model, Preset
from .numbers import number_text, read_number

Table = Mapping[str, Any]
NUMBER = (int, float)
_KINDS: dict[Any, str] = {
    str: "text in quotes",
    dict: "a table",
    list: "a list",
    bool: "true or false",
    int: "a whole number",
}


def checked_table(table: object, place: str, required: str = "", /, **kinds: Any) -> Table:
    """`table`, once it has all `required` keys, no unknown ones, and values of the given types."""
    if not isinstance(table, dict):
        raise ModelError(f"{place} must be a table.")
    for key, value in table.items():
        if key not in kinds:
            raise ModelError(f"{place}: {unknown('key', key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise ModelError(f"{place}: {key} must be {_KINDS.get(kinds[key], 'a number')}, not {quoted(value)}.")
    for key in required.split():
        if key not in table:
            raise ModelError(f"{place} lacks '{key}'.")
    return table


def read_toml(text: str, version: int) -> Table:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"This is not valid TOML: {error}.") from None
    if document.get("format", version) != version:
        raise ModelError(f"The file has format {quoted(document['format'])}; this release reads format {version}.")
    return document


def read_time_span(value: object) -> float:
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
    try:
        show = {k: v if isinstance(v, str) else number_text(read_number(v)) for k, v in given.get("show", {}).items()}
        return Preset(
            name=name,
            title=given.get("title", base.title),
            params=model.parameter_values({**base.params, **given.get("params", {})}),
            initial=model.initial_values({**base.initial, **given.get("initial", {})}),
            t_end=read_time_span(given.get("t_end", base.t_end)),
            note=given.get("note", ""),
            show=show or base.show,
        )
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None
