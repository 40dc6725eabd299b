"""What happens at one point of a map or a sweep, as a row of plain values."""

from collections.abc import Sequence
from typing import Any

from ...model.errors import ModelError
from ...model.model import Model, Values
from ..equilibria.find import stable_points
from ..long_run.verdict import BRISK, verdict

OUTCOMES = ("stability", "long-run")
Row = dict[str, Any]


def pattern(model: Model, state: Sequence[float]) -> str:
    """Stands in for the name of an equilibrium that has none."""
    absent = [name for name, value in zip(model.state_names, state, strict=True) if value == 0]
    if len(absent) in (0, len(state)):
        return "all zero" if absent else "interior"
    return "without " + (" and ".join(absent) if len(absent) <= 3 else f"{len(absent)} populations")


def columns(model: Model, outcome: str) -> list[str]:
    if outcome == "stability":
        return ["stable_count", "stable", "doubt"]
    ends = [f"{end}_{name}" for end in ("min", "max") for name in model.state_names]
    return ["kind", "equilibrium", "period", "synchrony", *ends, "doubt"]


def outcomes(model: Model, outcome: str, values: Values, changes: Sequence[Values]) -> list[Row]:
    """A row for each of `changes` to `values`. Both hold parameters and initial values alike."""
    cases = [{**values, **change} for change in changes]
    try:
        return _stability(model, cases) if outcome == "stability" else [_fate(model, case) for case in cases]
    except ModelError as error:  # such as a division by zero at one point
        if len(changes) > 1:
            return [outcomes(model, outcome, values, [change])[0] for change in changes]
        return [dict.fromkeys(columns(model, outcome)) | {"doubt": str(error)}]


def _stability(model: Model, cases: list[dict[str, float]]) -> list[Row]:
    return [
        {
            "stable_count": len(stable),
            "stable": "; ".join(sorted(name or pattern(model, state.tolist()) for name, state in stable)),
            "doubt": doubt,
        }
        for stable, doubt in stable_points(model, cases)
    ]


def _fate(model: Model, case: Values) -> Row:
    params, initial = ({name: case[name] for name in names} for names in (model.parameter_names, model.state_names))
    fate = verdict(model, params, initial, BRISK)
    point = fate.equilibrium
    name = point and (point.name or pattern(model, list(point.state.values())))
    ends = [table.get(state) for table in (fate.minima, fate.maxima) for state in model.state_names]
    return dict(
        zip(
            columns(model, "long-run"), [fate.kind, name, fate.period, fate.synchrony, *ends, fate.message], strict=True
        )
    )
