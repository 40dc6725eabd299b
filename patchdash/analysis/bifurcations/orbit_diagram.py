"""Which peaks and troughs does an orbit keep visiting, as one parameter changes?"""

from typing import TYPE_CHECKING

import numpy as np

from ...model.errors import unknown
from ...model.formulas.tokens import canonical_name
from ...model.model import Model
from ...numerics.compile.jit import Floats
from ...numerics.integrate.sections import empty_ranges, scan
from ..equilibria.find import require_autonomous
from ..long_run.recurrence import Watch
from ..records import Inputs
from ..trajectory import Given, start
from .diagram import checked_range

if TYPE_CHECKING:
    import pandas

VALUES = 257
_WORK = 3_000_000
_TRANSIENT, _KEPT = 300, 50  # loops of an orbit that does not repeat


def extrema(model: Model, params: Given, initial: Given, state: int) -> tuple[Floats, bool]:
    """One state's turning values after the transient, and whether the orbit had come to rest or begun to repeat.

    Empty if the solution ends, or neither settles nor loops within the work allowed.
    """
    watch = Watch(start(model, params, initial, _WORK, 1e-8))
    integrator, repeat = watch.integrator, None
    while not watch.ended and not repeat and len(watch.crossings) < _TRANSIENT:
        watch.advance()
        if not integrator.stopped and (rest := watch.rest()):
            return rest.state[state : state + 1], True
        repeat = None if integrator.stopped else watch.period(1e-4)
    if repeat and repeat[1][state]:
        return np.zeros(1), True
    if len(watch.crossings) < (3 if repeat else _KEPT) or integrator.ending()[0] not in ("complete", "budget"):
        return np.empty(0), False
    integrator.resume(_WORK // 8)
    span = 1.02 * repeat[0] if repeat else watch.crossings[-1, 0] - watch.crossings[-_KEPT, 0]
    ranges = empty_ranges(watch.n)
    turns = np.concatenate(
        [[], *(scan(chunk, state, np.nan, ranges)[1] for chunk in integrator.chunks(integrator.t + span))]
    )
    turns = turns[-4 * _KEPT :] if len(turns) else integrator.state[state : state + 1]
    return turns if watch.signed[state] else np.maximum(turns, 0), bool(repeat)


def orbit_diagram(
    model: Model, parameter: str, range: tuple[float, float], state: str, params: Given = None, initial: Given = None
) -> "pandas.DataFrame":
    """A row for each peak and trough of `state` at 257 values of the parameter, each run from the same start.

    Where `settled` is false the orbit did not repeat within 300 loops: it is irregular, or still in a transient.
    """
    import pandas

    from ..plotted_tables import orbit_table

    require_autonomous(model, "An orbit diagram")
    parameter, state, given = canonical_name(str(parameter)), canonical_name(str(state)), model.parameter_values(params)
    if state not in model.state_names:
        raise unknown("state", state, model.state_names)
    rows = []
    for value in np.linspace(*checked_range(model, parameter, range), VALUES).tolist():
        turns, settled = extrema(model, {**given, parameter: value}, initial, model.state_names.index(state))
        rows += [(value, turn, settled) for turn in turns.tolist()]
    return orbit_table(pandas.DataFrame(rows, columns=[parameter, state, "settled"]), Inputs.of(model, params, initial))
