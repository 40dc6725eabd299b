"""An outcome at every point of a grid, in tiles that any process can compute."""

import hashlib
import math
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.errors import ModelError, unknown
from ...model.formulas.tokens import canonical_name
from ...model.model import Model
from ..equilibria.find import require_autonomous
from ..records import Inputs
from ..trajectory import Given
from .outcomes import OUTCOMES, columns, outcomes

if TYPE_CHECKING:
    import pandas

TILE = 50
MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Plan:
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
        model = self.model
        whole = model.states, model.equations, model.equilibrium_names, self.outcome, self.values, self.axes, TILE
        return hashlib.sha256(repr(whole).encode()).hexdigest()[:24]

    def tile(self, number: int) -> list[list[Any]]:
        """Each point starts afresh, so no result depends on how the tiles were shared out."""
        shape = tuple(map(len, self.axes.values()))
        places = np.transpose(np.unravel_index(np.arange(number * TILE, min((number + 1) * TILE, self.size)), shape))
        changes = [
            {name: self.axes[name][k] for name, k in zip(self.axes, place, strict=True)} for place in places.tolist()
        ]
        rows = outcomes(self.model, self.outcome, self.values, changes)
        return [[*change.values(), *row.values()] for change, row in zip(changes, rows, strict=True)]


def plan(model: Model, grid: Mapping[str, Iterable[float]], params: Given, initial: Given, outcome: str) -> Plan:
    require_autonomous(model, "A sweep")
    if outcome not in OUTCOMES:
        raise unknown("outcome", outcome, OUTCOMES)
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
        if outcome == "stability" and name in model.state_names:
            raise ModelError(f"Stability does not depend on the start. To vary {name}, ask for the outcome long-run.")
        axes[name] = list(map(checks[name], given))
    made = Plan(model, outcome, model.parameter_values(params) | model.initial_values(initial), axes)
    if not 1 <= made.size <= MAX_POINTS:
        raise ModelError(f"A sweep needs between 1 and {MAX_POINTS:,} points, not {made.size:,}.")
    return made


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Plan:
    return pickle.loads(packed)  # type: ignore[no-any-return]


def packed_tile(packed: bytes, number: int) -> tuple[int, list[list[Any]]]:
    """For a worker, which gets the pickled plan with every tile but compiles its model once."""
    return number, _unpacked(packed).tile(number)


def sweep(
    model: Model,
    grid: Mapping[str, Iterable[float]],
    params: Given = None,
    initial: Given = None,
    *,
    outcome: str = "stability",
) -> "pandas.DataFrame":
    """A row for each combination of the values in `grid`, whose keys are parameters or, for a basin map, states.

    `outcome` is "stability" (which equilibria are stable) or "long-run" (where the orbit ends up).
    """
    import pandas

    from ..plotted_tables import sweep_table

    work = plan(model, grid, params, initial, outcome)
    frame = pandas.DataFrame([row for number in work.tiles for row in work.tile(number)], columns=work.header)
    return sweep_table(frame, Inputs.of(model, params, initial), list(work.axes), outcome)
