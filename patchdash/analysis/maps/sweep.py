"""An outcome at every point of a grid, in tiles that any process can compute."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.conservation import conserved_totals
from ...model.errors import ModelError, unknown
from ...model.formulas.tokens import canonical_name
from ...model.model import Model
from ..equilibria.find import require_autonomous
from ..long_run.forcing import lasting_form
from ..records import Inputs
from ..trajectory import Given, require_model
from .outcomes import OUTCOMES, columns, outcomes

if TYPE_CHECKING:
    import pandas

TILE = 200  # points: enough to fill the vector lanes and share the overhead, yet a moment's work
_TILES_AT_ONCE = 4  # when no other process needs any
MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Plan:
    """A checked sweep. `values` holds every parameter and initial value, and `axes` the lists that replace some."""

    model: Model
    outcome: str
    values: dict[str, float]
    axes: dict[str, list[float]]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def tiles(self) -> range:
        return range(-(-self.size // TILE))

    @property
    def header(self) -> list[str]:
        return [*self.axes, *columns(self.model, self.outcome)]

    def fingerprint(self) -> str:
        """Differs whenever the rows could, so that a journal is never resumed for another sweep."""
        model = self.model
        dynamics = model.states, model.equations, model.events, model.forcing_period, model.equilibrium_names
        whole = dynamics, self.outcome, self.values, self.axes, TILE
        return hashlib.sha256(repr(whole).encode()).hexdigest()[:24]

    def tile(self, number: int, count: int = 1) -> list[list[Any]]:
        """The rows of `count` tiles. Each point starts afresh, so none depends on how the tiles were shared out."""
        shape = tuple(map(len, self.axes.values()))
        places = np.transpose(
            np.unravel_index(np.arange(number * TILE, min((number + count) * TILE, self.size)), shape)
        )
        changes = [
            {name: self.axes[name][k] for name, k in zip(self.axes, place, strict=True)} for place in places.tolist()
        ]
        rows = outcomes(self.model, self.outcome, self.values, changes)
        return [[*change.values(), *row.values()] for change, row in zip(changes, rows, strict=True)]


def plan(model: Model, grid: Mapping[str, Iterable[float]], params: Given, initial: Given, outcome: str) -> Plan:
    """Checks the arguments of `sweep`."""
    require_model(model)
    if outcome not in OUTCOMES:
        raise unknown("outcome", outcome, OUTCOMES)
    values = model.parameter_values(params) | model.initial_values(initial)
    if outcome == "stability":
        require_autonomous(model, "A sweep of stability")
    else:
        lasting_form(model, model.parameter_values(params))
    if (
        not isinstance(grid, Mapping)
        or not grid
        or not all(np.iterable(v) and not isinstance(v, str) for v in grid.values())
    ):
        raise ModelError("Give the grid as a dict of names and lists of values, such as {'K': [1, 2, 3]}.")
    checks = {p.name: p.check for p in model.parameters} | {s.name: s.check for s in model.states}
    axes = {}
    for typed, given in grid.items():
        if (name := canonical_name(str(typed))) not in checks:
            raise unknown("parameter or state", typed, checks)
        if outcome == "stability" and name in model.state_names and not conserved_totals(model, values):
            raise ModelError(f"Stability does not depend on the start. To vary {name}, ask for the outcome long-run.")
        axes[name] = list(map(checks[name], given))
    made = Plan(model, outcome, values, axes)
    if not 1 <= made.size <= MAX_POINTS:
        raise ModelError(f"A sweep needs between 1 and {MAX_POINTS:,} points, not {made.size:,}.")
    return made


def sweep(
    model: Model,
    grid: Mapping[str, Iterable[float]],
    params: Given = None,
    initial: Given = None,
    *,
    outcome: str = "stability",
) -> "pandas.DataFrame":
    """What happens at every combination of the values in `grid`.

    Args:
        model: Autonomous; for "long-run" it may also be periodically forced or have events.
        grid: Lists of values by name. The names are parameters or, for a basin map, states.
        params, initial: The values that are not varied.
        outcome: "stability": which equilibria are stable, as by `find_equilibria`. Conserved totals are those of the
            start. "long-run": where the orbit ends up, by the tests of `long_run` with less work for each point.

    Returns:
        pandas.DataFrame: A row for each point, with the last name of `grid` varying fastest; `.plot()` draws it. After
            the grid's own columns come `stable_count` and `stable`, or `kind`, `equilibrium`, `period`, `synchrony` and
            each state's `min_` and `max_`. The last column, `doubt`, holds any reservation. No row depends on the
            others.

    Examples:
        >>> import patchdash
        >>> model = patchdash.define_model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}, {"K": 2})
        >>> list(patchdash.sweep(model, {"K": [2, 4]}, outcome="long-run").kind)
        ['equilibrium', 'periodic']
    """
    import pandas

    from ..plotted_tables import sweep_table

    work = plan(model, grid, params, initial, outcome)
    rows = [row for number in work.tiles[::_TILES_AT_ONCE] for row in work.tile(number, _TILES_AT_ONCE)]
    frame = pandas.DataFrame(rows, columns=work.header)
    return sweep_table(frame, Inputs.of(model, params, initial), list(work.axes), outcome)
