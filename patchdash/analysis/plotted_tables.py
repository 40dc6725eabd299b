"""Sweeps and orbit diagrams are DataFrames. These are too, and they can also draw the dashboard's figure.

Importing this module loads pandas, so import it where a table is made.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas

from .records import Inputs, Result


@dataclass(frozen=True, eq=False)
class OrbitRows(Result):
    """The columns are the parameter, the state and `settled`."""

    frame: pandas.DataFrame


@dataclass(frozen=True, eq=False)
class SweepRows(Result):
    """`axes` names the columns that were varied."""

    frame: pandas.DataFrame
    axes: tuple[str, ...]
    outcome: str


class PlottedTable(pandas.DataFrame):  # type: ignore[misc]
    """A DataFrame whose `plot()` gives the dashboard's figure. Whatever is derived from it is a plain DataFrame.

    `plot(x=..., y=...)`, `plot.scatter(...)` and the other forms of pandas work as they always do.
    """

    _metadata = ["_origin"]  # noqa: RUF012 (the attributes that pandas keeps when pickling)
    _origin: OrbitRows | SweepRows

    @property
    def plot(self) -> "_Plotter":
        return _Plotter(self)


class _Plotter:
    _OWN_OPTIONS = frozenset({"show", "log"})  # pandas has neither

    def __init__(self, table: PlottedTable) -> None:
        self._table = table

    def __call__(self, *args: Any, **options: Any) -> Any:
        frame = pandas.DataFrame(self._table)
        if args or not options.keys() <= self._OWN_OPTIONS:
            return frame.plot(*args, **options)
        return replace(self._table._origin, frame=frame).plot(**options)

    def __getattr__(self, name: str) -> Any:
        return getattr(pandas.DataFrame(self._table).plot, name)


def _table(frame: pandas.DataFrame, origin: OrbitRows | SweepRows) -> PlottedTable:
    table = PlottedTable(frame)
    table._origin = origin
    return table


def orbit_table(frame: pandas.DataFrame, inputs: Inputs) -> pandas.DataFrame:
    return _table(frame, OrbitRows(frame.iloc[:0], inputs=inputs))


def sweep_table(frame: pandas.DataFrame, inputs: Inputs, axes: Sequence[str], outcome: str) -> pandas.DataFrame:
    return _table(frame, SweepRows(frame.iloc[:0], tuple(axes), outcome, inputs=inputs))
