"""Results as CSV and JSON, with every digit kept."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from .equilibria import Equilibria
from .trajectory import Trajectory


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula is given a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: object) -> object:
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value


def trajectory_rows(run: Trajectory) -> list[list[object]]:
    return [["t", *run.names], *np.column_stack([run.t, run.values]).tolist()]


def trajectory_json(run: Trajectory) -> dict[str, Any]:
    states = dict(zip(run.names, run.values.T.tolist(), strict=True))
    return {"outcome": run.outcome, "message": run.message, "t": run.t.tolist(), "states": states}


def equilibria_json(found: Equilibria) -> dict[str, Any]:
    points = [
        {
            "name": point.name,
            "state": point.state,
            "stability": point.stability,
            "type": point.type,
            "eigenvalues": [[z.real, z.imag] for z in point.eigenvalues.tolist()],
        }
        for point in found
    ]
    curves = [dict(zip(found.names, curve.T.tolist(), strict=True)) for curve in found.curves]
    return {"complete": found.complete, "message": found.message, "equilibria": points, "curves": curves}
