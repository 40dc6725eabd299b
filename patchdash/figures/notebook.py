"""How a result shows in Jupyter: what it is, any reservation, and a short table. All text is escaped."""

import dataclasses
import html
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas

from ..analysis.bifurcations.diagram import Diagram
from ..analysis.equilibria.find import Equilibria
from ..analysis.records import Result
from .words import short, short_complex

_ROWS, _COLUMNS = 12, 14
_LISTED = 8  # numbers in one cell


def result_html(result: Result) -> str:
    kind = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(result).__name__).capitalize()
    heading = f"<b>{kind}</b>"
    if result.inputs:
        heading += f" · {html.escape(result.inputs.model.title)}"
    paragraphs = [heading, html.escape(getattr(result, "message", ""))]
    # Significant digits, since pandas's fixed decimals would show a tiny population as 0.000000.
    table = _table(result).to_html(
        index=False, max_rows=_ROWS, max_cols=_COLUMNS, na_rep="", border=0, float_format="{:.6g}".format
    )
    return "".join(f"<p>{text}</p>" for text in paragraphs if text) + str(table)


def _table(result: Result) -> pandas.DataFrame:
    if isinstance(result, Equilibria):
        return pandas.DataFrame(
            [
                [point.name, *point.state.values(), point.stability, point.type, _cell(point.eigenvalues[:1].tolist())]
                for point in result
            ],
            columns=["name", *result.names, "stability", "type", "rightmost eigenvalue"],
        )
    if isinstance(result, Diagram):
        return pandas.DataFrame(
            [[point.kind, point.value, *point.state.values(), point.criticality or ""] for point in result.points],
            columns=["point", result.parameter, *result.names, "criticality"],
        )
    if hasattr(result, "to_frame"):
        return result.to_frame()
    if isinstance(result, Sequence):
        return pandas.DataFrame([dict(_fields(item)) for item in result])
    return pandas.DataFrame(_fields(result), columns=["field", "value"])


def _fields(record: Any) -> Iterator[tuple[str, str]]:
    for field in dataclasses.fields(record):
        if field.repr and field.name != "message" and (text := _cell(getattr(record, field.name))):
            yield field.name, text


def _cell(value: Any) -> str:
    """A short text for a value; nothing for arrays and whatever else has none."""
    if isinstance(value, str | int):
        return str(value)
    if isinstance(value, float):
        return short(value, 6)
    if isinstance(value, complex):
        return short_complex(value)
    if isinstance(value, Mapping):
        return _cell([f"{name} = {_cell(item)}" for name, item in value.items()])
    if isinstance(value, tuple | list):
        texts = [_cell(item) for item in value[:_LISTED]]
        if not all(texts):
            return f"{len(value)} in all"
        return ", ".join(texts if len(value) <= _LISTED else [*texts, "…"])
    return _cell(getattr(value, "name", "") or getattr(value, "kind", "")) if dataclasses.is_dataclass(value) else ""
