"""Build the records that the switching loop works on."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....model.errors import ModelError
from ....model.formulas.printing import to_text
from ...compile.codegen import Addresses, Function
from ...compile.jit import Floats
from ...compile.routines import address_of
from ..dynamics import Dynamics
from ..sampling import ROUNDED_UP
from ..stepping import advance_run
from .locating import SAMPLES
from .record import FIRST, GUARD, PASSED, PERIOD, SWITCHES
from .sliding import sliding_rates

# Each return through a delay smooths a break by one order, and the method has order 8. With several delays the
# returns multiply, so fewer orders are followed, and the error control is left to find the rest.
_SMOOTH_AFTER, _MOST_RETURNS = 8, 50


def _returns(delays: Floats) -> int:
    distinct, orders = len(set(delays[delays > 0].tolist())), _SMOOTH_AFTER - 1
    while math.comb(distinct + orders, orders) > _MOST_RETURNS:
        orders -= 1
    return orders


def _timers(dynamics: Dynamics, p: Floats, over_until: float) -> Floats:
    """A row for each time of each event, with the columns that `record` names."""
    if not dynamics.timers:
        return np.empty((0, 4))
    timers = np.zeros((len(dynamics.timers), 4))
    timers[:, [FIRST, PERIOD]] = dynamics.timer_values([], p)
    for row, (time, period, event) in zip(timers, dynamics.timers, strict=True):
        first, interval = row[FIRST], row[PERIOD]
        if not 0 <= first < math.inf:
            raise ModelError(f"The time of an event, {to_text(time)}, is {first:g}; it must be 0 or later.")
        if period is not None and not 0 < interval < math.inf:
            raise ModelError(f"The period of an event, {to_text(period)}, is {interval:g}; it must be greater than 0.")
        passed = 0.0
        if first <= over_until:
            passed = 1.0 if period is None else 1 + (over_until - first) // interval
        row[PASSED:] = passed, event
    return timers


class Switching:
    """The switches and events of one run, which starts at time `t`. If it is `resumed`, events at `t` are over.

    `values` are the run's parameters, with room for the positions of the switches.
    """

    def __init__(self, dynamics: Dynamics, values: Floats, delays: Floats, t: float, *, resumed: bool) -> None:
        system, guards = dynamics.system, dynamics.guards
        n, count, n_params = system.size, len(guards), len(system.params)
        rows, most_sliding = count * (1 + len(system.directions)), min(count, n)
        self._states = np.zeros(count, GUARD)
        for name, column in dynamics.guard_table.items():
            self._states[name] = column
        self._states["last_arrival"] = t
        timers = _timers(dynamics, values[:n_params], t * ROUNDED_UP if resumed else -1.0)
        pending = timers[(timers[:, PASSED] == 0) | (timers[:, PERIOD] > 0)]
        targets: dict[str, Function | NDArray[Any]] = {
            "guards": dynamics.guard_values,
            "gradients": dynamics.guard_gradients,
            "changes": dynamics.changes,
            "phases": dynamics.forcing.bounds,
            "states": self._states,
            "sides": values[n_params:],
            "levels": values[n_params + count :],
            "elapsed": values[-1:],
            "values": np.zeros(rows),
            "gradient": np.zeros((rows, len(system.inputs) + 1)),
            "margins": np.empty((SAMPLES, count)),
            "bounds": np.empty((len(dynamics.forcing.phases), 2)),
            "timers": timers,
            "progress": np.zeros(len(system.model.events), np.int64),
            "first_change": dynamics.first_change,
            "targets": dynamics.targets,
            "new_values": np.empty(len(dynamics.targets)),
            "before": np.empty(max(n, 8)),
            "sliders": np.empty(most_sliding, np.int64),
            "effects": np.empty((most_sliding, n)),
            "matrix": np.empty((most_sliding + 1, most_sliding)),
            "pivots": np.zeros(most_sliding, np.int64),
        }
        self._addresses = Addresses()
        on_states = sum(dynamics.guard_table["on_states"])
        fields = {name: self._addresses.of(target) for name, target in targets.items()} | {
            "advance": address_of(advance_run),
            "sliding_rates": address_of(sliding_rates) if on_states else 0,
            "n_guards": count,
            "n_on_states": on_states,
            "n_phases": len(dynamics.forcing.phases),
            "n_timers": len(timers),
            "n_events": len(system.model.events),
            "most_sliding": most_sliding,
            "returns": _returns(delays),
            "orbit": system.orbit_size,
            "perturbations": len(system.directions),
            "next_timer": (pending[:, FIRST] + pending[:, PASSED] * pending[:, PERIOD]).min(initial=np.inf),
            "unsettled": 1,
        }
        records = np.array([tuple(fields.get(name, 0) for name in SWITCHES.names or ())], SWITCHES)
        self._record, self.address = records[0], self._addresses.of(records)
        self.marks = np.zeros(0, np.int64)

    @property
    def sliding(self) -> bool:
        return bool(self._record["n_sliding"])

    def unsettle(self) -> None:
        """Have the sides read anew, as the state has been changed."""
        self._record["unsettled"] = 1

    def mark(self, steps: ArrayLike) -> None:
        """Note a break at the start of each of these stored steps."""
        self.marks[np.asarray(steps)] = self._record["returns"]

    def keep_marks(self, first: int, capacity: int) -> None:
        """Follow the stored steps, as those from `first` on move to the front of arrays of this capacity."""
        kept, self.marks = self.marks[first:], np.zeros(capacity + 1, np.int64)
        self.marks[: len(kept)] = kept
        self._record["marks"] = self.marks.ctypes.data
