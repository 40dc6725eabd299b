"""The rectangle of two parameters in which curves are sought, and how lengths are measured in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...model.caches import computed_once
from ...model.errors import ModelError
from ...model.formulas.tokens import canonical_name
from ...model.frozen import FrozenDict
from ...model.model import Model
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import System, system_of
from ..bifurcations.case import Case
from ..bifurcations.diagram import checked_range
from ..equilibria.find import require_autonomous
from ..equilibria.totals import Held, hold_totals
from ..records import Inputs
from ..trajectory import Given

# In a range that holds 0, a value is measured against itself down to this share of the range, and at this many times
# its size; in one that does not, as on a logarithmic axis.
_FLOOR_AT_ZERO, _SIZES_AT_ZERO = 5e-3, 8.0
_INSIDE = 1e-6  # of the range: how far a curve stays from an end at 0, where the equations often degenerate


@dataclass(frozen=True, eq=False)
class Box:
    """`system` is that of the model with its conserved totals `held`. A place in the box is a pair of values."""

    inputs: Inputs
    held: Held
    system: System
    names: tuple[str, str]
    ranges: tuple[tuple[float, float], tuple[float, float]]

    @classmethod
    def checked(cls, model: Model, ranges: object, params: Given, initial: Given) -> "Box":
        """Raises `ModelError`, naming the cause, if there can be no such curves."""
        require_autonomous(model, "Following bifurcation curves")
        pairs = ranges.items() if isinstance(ranges, Mapping) else ()
        given = {canonical_name(str(name)): ends for name, ends in pairs}
        if len(given) != 2:
            raise ModelError("Give two parameters with their ranges, such as {'K': (1, 8), 'e': (0.3, 1.3)}.")
        across, up = given
        spans = checked_range(model, across, given[across]), checked_range(model, up, given[up])
        inputs = Inputs.of(model, params, initial)
        held = hold_totals(model, inputs.params, inputs.initial, varying=(across, up))
        return cls(inputs, held, system_of(held.model), (across, up), spans)

    @computed_once
    def _table(self) -> Floats:
        """Rows of low ends, high ends, floors and sizes."""
        columns = []
        for low, high in self.ranges:
            if low <= 0 <= high:
                inside = _INSIDE * (high - low)
                columns.append([low or inside, high or -inside, _FLOOR_AT_ZERO * (high - low), _SIZES_AT_ZERO])
            else:
                columns.append([low, high, 0.0, max(1.0, abs(math.log(high / low)))])
        return np.array(columns).T

    @property
    def low(self) -> Floats:
        return np.asarray(self._table[0])

    @property
    def high(self) -> Floats:
        return np.asarray(self._table[1])

    def units(self, values: Floats) -> Floats:
        """What counts as the whole way across at these places: the shorter of a linear and a logarithmic axis."""
        low, high, floors, sizes = self._table
        return np.asarray(np.minimum(high - low, sizes * (np.abs(values) + floors)))

    def distance(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(np.abs((a - b) / self.units(b)).max(axis=-1))

    def at_edge(self, values: Floats, tolerance: float) -> bool:
        return bool((np.minimum(values - self.low, self.high - values) <= tolerance * self.units(values)).any())

    def spread(self, axis: int, shares: Floats) -> Floats:
        """The values that lie these shares of the way along an axis, as measured by `units`."""
        low, high = self.low[axis], self.high[axis]
        near_ends = np.geomspace(1e-20, 1, 400) * (high - low)
        fine = np.concatenate([np.linspace(low, high, 100), low + near_ends, high - near_ends, near_ends, -near_ends])
        fine = np.unique(fine.clip(low, high))
        middles = np.repeat((fine[1:, None] + fine[:-1, None]) / 2, 2, axis=1)
        lengths = np.append(0, np.cumsum(np.diff(fine) / self.units(middles)[:, axis]))
        return np.asarray(np.interp(shares * lengths[-1], lengths, fine))

    @computed_once
    def columns(self) -> list[int]:
        """The places of the two among all parameters."""
        return [self.system.model.parameter_names.index(name) for name in self.names]

    @computed_once
    def _vector(self) -> Floats:
        return self.system.vector(self.held.params)

    def vectors(self, values: Floats) -> Floats:
        """All the parameters, at one place or at each row of places."""
        rows = np.empty((*values.shape[:-1], len(self._vector)))
        rows[...] = self._vector
        rows[..., self.columns] = values
        return rows

    def line(self, axis: int, other: float, ends: tuple[float, float] | None = None) -> Case:
        """The diagram along one axis, at this value of the other parameter."""
        name, fixed = self.names[axis], {self.names[1 - axis]: float(other)}
        case = Case.of(self.inputs, name, ends or (float(self.low[axis]), float(self.high[axis])))
        inputs = Inputs(self.inputs.model, FrozenDict(self.inputs.params, **fixed), self.inputs.initial)
        held = Held(self.held.model, {**self.held.params, **fixed}, self.held.totals, self.held.rate, self.held.sums)
        return Case(inputs, held, self.system, name, case.span)

    def named(self, x: Floats) -> dict[str, float]:
        return FrozenDict(zip(self.system.model.state_names, (x + 0.0).tolist(), strict=True))

    def place(self, values: Floats) -> str:
        return ", ".join(f"{name} = {value:.4g}" for name, value in zip(self.names, values, strict=True))


def pair(axis: int, along: float, other: float) -> Floats:
    """The place at `along` on one axis and `other` on the other."""
    return np.array([other, along] if axis else [along, other])
