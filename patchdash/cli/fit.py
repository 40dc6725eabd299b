"""The command that fits a model to a table of counts."""

import argparse
import math
from typing import Any

from ..analysis.fitting.counts import Counts, load_counts
from ..analysis.fitting.fit import Fit, fit_counts, fit_rows
from ..analysis.fitting.matching import Target, match_columns, target_of
from ..analysis.fitting.misfit import SCALES
from ..analysis.fitting.times import DAYS_IN
from ..model.errors import ModelError, quoted, unknown
from ..model.model import Model
from .common import add_analysis, read_case, write


def add_commands(commands: Any) -> None:
    parser = add_analysis(commands, "fit", "the values that best fit a table of counts, with intervals", _fit)
    parser.add_argument("data", metavar="DATA", help="a table with the time first, and a column for each count")
    repeated: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument("--free", required=True, metavar="NAME", help="parameters and starts to fit", **repeated)
    parser.add_argument("--column", metavar="HEADING=STATE", help="what a column measures", default=[], **repeated)
    parser.add_argument("--scale", choices=SCALES, default="log", help="compare ratios (the default) or differences")
    parser.add_argument("--time-unit", choices=DAYS_IN, default="days", help="the model's, if the table has dates")
    parser.add_argument("--residuals", action="store_true", help="write the residuals instead of the values")


def _targets(model: Model, counts: Counts, assignments: list[str]) -> dict[str, Target]:
    targets = dict(match_columns(model, counts.columns))
    for assignment in assignments:
        heading, _, measured = assignment.rpartition("=")
        if not heading:
            raise ModelError(f"Expected HEADING=STATE, not {quoted(assignment)}.")
        if heading not in counts.columns:
            raise unknown("column", heading, counts.columns)
        target = target_of(model, measured)
        if target is None:
            raise unknown("state", measured, model.state_names)
        targets[heading] = target
    return targets


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _document(found: Fit, residuals: dict[str, list[float | None]]) -> dict[str, Any]:
    """JSON has no infinity, so an open end is null."""
    fields = {name: getattr(found, name) for name in ("params", "initial", "sum_of_squares", "rivals", "message")}
    intervals = {name: list(map(_finite, ends)) for name, ends in found.intervals.items()}
    return fields | {"intervals": intervals, "residuals": residuals}


def _fit(args: argparse.Namespace) -> int:
    case, counts = read_case(args), load_counts(args.data, args.time_unit)
    free = [name for word in args.free for name in word.split(",") if name]
    targets = _targets(case.model, counts, args.column)
    found = fit_counts(case.model, counts, targets, free, case.params, case.initial, args.scale)
    residuals = {name: list(map(_finite, column.tolist())) for name, column in found.residuals.items()}
    rows = [list(residuals), *zip(*residuals.values(), strict=True)] if args.residuals else fit_rows(found)
    write(args, rows, _document(found, residuals), found.message)
    return 0
