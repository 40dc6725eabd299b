"""Which peaks and troughs does an orbit keep visiting, as one parameter changes?"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model.errors import unknown
from ...model.formulas.tokens import canonical_name
from ...model.model import Model
from ...numerics.compile.jit import Floats
from ...numerics.integrate.sections import empty_ranges, scan
from ..long_run.fate import Fate
from ..long_run.follow import Patience, case_of, follow_many
from ..long_run.orbits.base import Case
from ..long_run.retrace import retraced, strobed
from ..records import Inputs
from ..trajectory import Given, require_model
from .diagram import checked_range

if TYPE_CHECKING:
    import pandas

VALUES = 257
_PATIENCE = Patience(3_000_000, 1e-8, loops=300)
_KEPT_LOOPS, _MOST_TURNS = 50, 200  # of an orbit that does not repeat
_KEPT_PERIODS = 100  # of such an orbit in a forced model, which leaves one point a period
_OVERLAP = 1.02  # periods of a cycle, so that a turn at its very start is not missed

Column = tuple[Floats, bool]


def extrema_of_many(model: Model, params: Sequence[Given], initial: Given, state: int) -> list[Column]:
    """For each set of parameters: one state's turning values after the transient, and whether the orbit had settled.

    In a forced model they are its values at the start of each period. There are none if the solution ends, or neither
    settles nor loops within the work allowed.
    """
    start = model.initial_values(initial)
    cases = [case_of(model, model.parameter_values(values), start) for values in params]
    fates = follow_many(model, cases, _PATIENCE)
    return [_column(model, case, fate, state) for case, fate in zip(cases, fates, strict=True)]


def extrema(model: Model, params: Given, initial: Given, state: int) -> Column:
    """`extrema_of_many` for one set of parameters."""
    return extrema_of_many(model, [params], initial, state)[0]


def _column(model: Model, case: Case, fate: Fate, state: int) -> Column:
    settled = fate.kind in ("equilibrium", "periodic")
    if fate.low is None or fate.high is None:
        return np.empty(0), False
    if fate.period is None or fate.low[state] == fate.high[state]:
        return fate.low[state : state + 1], settled
    if case.forcing.period is not None:
        count = round(fate.period / case.forcing.period) if settled else _KEPT_PERIODS
        return strobed(model, case, fate, count)[:, 1 + state], settled

    run, ranges, found = retraced(model, case, fate), empty_ranges(len(model.states)), [np.empty(0)]
    for chunk in run.chunks(run.t + fate.period * (_OVERLAP if settled else _KEPT_LOOPS)):
        found.append(scan(chunk, state, np.nan, ranges)[1])
    turns = np.concatenate(found)[-_MOST_TURNS:]
    if settled and model.events:  # the ends of a jump are extremes too
        turns = np.unique(np.append(turns, ranges[:, state]))
    if not len(turns):
        turns = run.state[state : state + 1]
    return turns if model.states[state].signed else np.maximum(turns, 0), settled


def orbit_diagram(
    model: Model, parameter: str, range: tuple[float, float], state: str, params: Given = None, initial: Given = None
) -> "pandas.DataFrame":
    """The peaks and troughs that an orbit keeps visiting, at 257 evenly spaced values of one parameter.

    Args:
        model: Autonomous or periodically forced.
        parameter, range: The parameter to vary, and its lowest and highest value.
        state: The state whose extremes are recorded. A forced model gives its value at the start of each period
            instead, so a cycle of k periods leaves k points.
        params, initial: The other parameters, and the start of every run.

    Returns:
        pandas.DataFrame: The columns are the parameter, the state and `settled`; `.plot()` draws it. Where `settled` is
            true the points are those of an equilibrium or a cycle, found as by `long_run`. Elsewhere the orbit had not
            repeated after 300 loops: it is irregular, or still in a transient, and the points come from its next 50
            loops or 100 periods.

    Examples:
        >>> import patchdash
        >>> model = patchdash.define_model({"x": "x*(K - x)"}, {"K": 1})
        >>> table = patchdash.orbit_diagram(model, "K", (1, 2), "x")
        >>> len(table), round(float(table.x.iloc[-1]), 6)
        (257, 2.0)
    """
    import pandas

    from ..plotted_tables import orbit_table

    require_model(model)
    parameter, state, given = canonical_name(str(parameter)), canonical_name(str(state)), model.parameter_values(params)
    if state not in model.state_names:
        raise unknown("state", state, model.state_names)
    values = np.linspace(*checked_range(model, parameter, range), VALUES).tolist()
    varied = [{**given, parameter: value} for value in values]
    columns = extrema_of_many(model, varied, initial, model.state_names.index(state))
    rows = [
        (value, turn, settled)
        for value, (turns, settled) in zip(values, columns, strict=True)
        for turn in turns.tolist()
    ]
    frame = pandas.DataFrame(rows, columns=[parameter, state, "settled"])
    return orbit_table(frame, Inputs.of(model, params, initial))
