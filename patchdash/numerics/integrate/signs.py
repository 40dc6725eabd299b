"""Which states keep their sign, although they were declared free to change it?

Such a state is as good as a density, and deserves its relative accuracy. A set of states keeps its signs if, while all
of them have those signs, each one's rate at zero does not point across zero, and no history or event takes it across.
Interval arithmetic checks that, for all times and whatever the other states do.
"""

import numpy as np

from ...model.caches import computed_once
from ...model.formulas.calculus import negate
from ...model.formulas.expression import TIME, ZERO, Delayed, Expr, Name, Number, substitute
from ..compile.codegen import Function
from ..compile.intervals import enclosure
from ..compile.jit import Floats
from ..compile.system import System

_NOUGHT = Name("zero#")  # 0 as an interval, so that x*log(K/x) there is 0 and not NaN


class KeptSigns:
    """Prepared once for a system, and then asked for each set of values."""

    def __init__(self, system: System) -> None:
        self._system, model = system, system.model
        self._tests: list[tuple[int, Expr]] = []  # a state, and a formula that must have its sign
        for i in np.flatnonzero(system.signed[: system.orbit_size]).tolist():
            state = model.states[i]
            self._tests.append((i, substitute(model.equations[i], {state.name: _NOUGHT})))
            if state.history is not None and model.lags:
                self._tests.append((i, substitute(state.history, {"t": negate(TIME)})))
            self._tests += [(i, new) for event in model.events for name, new in event.changes if name == state.name]
        self._owners = np.array([i for i, _ in self._tests], dtype=np.int64)

    @computed_once
    def _bounds(self) -> Function:
        """Its inputs are the least value of each state, then the greatest."""
        names = self._system.model.state_names
        ends = {name: (Name(f"{name}#low"), Name(f"{name}#high")) for name in names}
        ranges: dict[Name | Delayed, tuple[Expr, Expr]] = {TIME: (ZERO, Number(np.inf)), _NOUGHT: (ZERO, ZERO)}
        ranges |= {leaf: ends[leaf.name if isinstance(leaf, Name) else leaf.state] for leaf in self._system.inputs}
        inputs = [ends[name][side] for side in (0, 1) for name in names]
        return enclosure([expr for _, expr in self._tests], ranges, inputs, self._system.params)

    def of(self, p: Floats, starts: Floats) -> Floats:
        """For each row of parameters and of states: 1 or -1 where a state keeps that sign, and otherwise 0."""
        signs = np.where(self._system.signed & (starts < 0), -1.0, 1.0)
        signs[:, self._system.orbit_size :] = 0.0
        while self._tests:
            box = np.concatenate([np.where(signs > 0, 0.0, -np.inf), np.where(signs < 0, 0.0, np.inf)], axis=1)
            bounds, claimed = self._bounds(box, p), signs[:, self._owners]
            holds = np.where(claimed > 0, bounds[..., 0] >= 0, bounds[..., 1] <= 0)
            rows, tests = np.nonzero(~holds & (claimed != 0))
            if not len(rows):
                break
            signs[rows, self._owners[tests]] = 0.0
        return signs
