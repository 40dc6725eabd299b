"""What happens at one point of a map or a sweep, as a row of plain values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.errors import ModelError
from ...model.model import Model, Values
from ...numerics.compile.system import system_of
from ..equilibria.census import stable_points
from ..equilibria.describe import names_at
from ..long_run.fate import Fate
from ..long_run.follow import BRISK, case_of, follow_many
from ..long_run.orbits.base import Case

OUTCOMES = ("stability", "long-run")
Row = dict[str, Any]
_NAMED_ABSENCES = 3  # more would not fit in a legend


def pattern(model: Model, state: Sequence[float]) -> str:
    """Stands in for the name of an equilibrium that has none."""
    absent = [name for name, value in zip(model.state_names, state, strict=True) if value == 0]
    if not absent:
        return "interior"
    if len(absent) == len(state):
        return "all zero"
    if len(absent) > _NAMED_ABSENCES:
        return f"without {len(absent)} populations"
    return "without " + " and ".join(absent)


def columns(model: Model, outcome: str) -> list[str]:
    """The keys of a row of `outcomes`, in order."""
    if outcome == "stability":
        return ["stable_count", "stable", "doubt"]
    ends = [f"{end}_{name}" for end in ("min", "max") for name in model.state_names]
    return ["kind", "equilibrium", "period", "synchrony", *ends, "doubt"]


def outcomes(model: Model, outcome: str, values: Values, changes: Sequence[Values]) -> list[Row]:
    """A row for each of `changes` to `values`. Both hold parameters and initial values alike.

    No row depends on the others, but a few hundred at a time cost much less than one by one.
    """
    return outcomes_and_work(model, outcome, values, changes)[0]


def outcomes_and_work(model: Model, outcome: str, values: Values, changes: Sequence[Values]) -> tuple[list[Row], float]:
    """`outcomes`, and what their orbits cost, as in `Fate.work`. Stability follows none."""
    cases = [{**values, **change} for change in changes]
    try:
        return (_stability(model, cases), 0.0) if outcome == "stability" else _long_run(model, cases)
    except ModelError as error:  # such as a division by zero at one point
        if len(changes) == 1:
            return [dict.fromkeys(columns(model, outcome)) | {"doubt": str(error)}], 0.0
        half = len(changes) // 2
        first, first_work = outcomes_and_work(model, outcome, values, changes[:half])
        second, second_work = outcomes_and_work(model, outcome, values, changes[half:])
        return first + second, first_work + second_work


def _stability(model: Model, cases: list[dict[str, float]]) -> list[Row]:
    return [
        {
            "stable_count": len(stable),
            "stable": "; ".join(sorted(name or pattern(model, state.tolist()) for name, state in stable)),
            "doubt": doubt,
        }
        for stable, doubt in stable_points(model, cases)
    ]


def _long_run(model: Model, points: list[dict[str, float]]) -> tuple[list[Row], float]:
    cases = []
    for point in points:
        params = {name: point[name] for name in model.parameter_names}
        cases.append(case_of(model, params, {name: point[name] for name in model.state_names}))
    fates = follow_many(model, cases, BRISK)
    header, unknown = columns(model, "long-run"), [None] * len(model.states)
    rows = []
    for fate, name in zip(fates, _equilibrium_names(model, cases, fates), strict=True):
        low, high = (unknown if ends is None else (ends + 0.0).tolist() for ends in (fate.low, fate.high))
        cells = [fate.kind, name, fate.period, fate.synchrony, *low, *high, fate.message]
        rows.append(dict(zip(header, cells, strict=True)))
    return rows, sum(fate.work for fate in fates)


def _equilibrium_names(model: Model, cases: list[Case], fates: list[Fate]) -> list[str | None]:
    system = system_of(model)
    names: list[str | None] = [None] * len(fates)
    resting = [k for k, fate in enumerate(fates) if fate.kind == "equilibrium"]
    if resting:
        states = np.array([fates[k].low for k in resting])
        given = names_at(system, states, np.array([system.vector(cases[k].params) for k in resting]))
        for k, name, state in zip(resting, given, states.tolist(), strict=True):
            names[k] = name or pattern(model, state)
    return names
