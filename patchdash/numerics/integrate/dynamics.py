"""A model in the form in which it is integrated: smooth equations, and the guards and events between them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...model.caches import computed_once, model_cache
from ...model.errors import ModelError
from ...model.formulas.calculus import directional_derivative, subtract
from ...model.formulas.expression import (
    TIME,
    ZERO,
    Apply,
    Delayed,
    Expr,
    Number,
    apply,
    leaves,
    rewrite,
    substitute,
    walk,
)
from ..compile.codegen import Function
from ..compile.ratios import Ratios
from ..compile.routines import address_of
from ..compile.switches import SWITCHES, Smoother, level_name, side_name
from ..compile.system import System, jacobian_entries
from . import rounding
from .delays import read_past
from .forcing import STEP, Forcing
from .lost_densities import tend_lost
from .run_record import RUN
from .signs import KeptSigns

MAX_SWITCHES = 3000  # one for each pair of 50 patches fits; each needs a row of derivatives


def _with_histories(system: System) -> list[Expr]:
    """The equations, with each history that varies written into them, so that its switches and pulses are seen."""
    histories = {state.name: state.history for state in system.model.states if TIME in leaves(state.history or ZERO)}

    def written_out(node: Expr) -> Expr | None:
        if not isinstance(node, Delayed) or (history := histories.get(node.state)) is None:
            return None
        then = apply("min", subtract(TIME, node.delay), ZERO)
        return apply("if", apply("<", TIME, node.delay), substitute(history, {"t": then}), node)

    equations = system.model.equations
    return [rewrite(equation, written_out) for equation in equations] if histories else list(equations)


def _has_limited_domain(node: Apply) -> bool:
    exponent = node.args[-1]
    is_whole = isinstance(exponent, Number) and float(exponent.value).is_integer()
    return node.op in ("sqrt", "log", "log10", "asin", "acos") or (node.op == "^" and not is_whole)


def _continued(smooth: Expr, written: Expr) -> Expr:
    """A step runs past a switch before it is cut. Where that leaves a root with no value, go on as written."""
    if smooth == written:
        return smooth
    nodes = [node for node in walk(written) if isinstance(node, Apply)]
    roots, switches = set[Expr](), set[Expr]()  # the nodes that are or hold one
    for node in sorted(nodes, key=lambda node: node.depth):
        if _has_limited_domain(node) or not roots.isdisjoint(node.args):
            roots.add(node)
        if node.op in SWITCHES or not switches.isdisjoint(node.args):
            switches.add(node)
        if node in roots and node in switches and (node.op == "if" or _has_limited_domain(node)):
            return apply("if", apply("==", smooth, smooth), smooth, written)
    return smooth


def _rescaled(ratios: Ratios, equation: Expr) -> Expr:
    try:
        return ratios.rescaled(equation)
    except ModelError:  # ratios nested so deeply that the tree outgrew its limits
        return equation


class Dynamics:
    """The compiled functions take the system's inputs, and as parameters `params`.

    Those are the model's, then each guard's side, each guard's level, and the length of a step.
    """

    def __init__(self, system: System) -> None:
        self.system, model = system, system.model
        smoother, ratios = Smoother([*system.inputs, TIME]), Ratios(system.orbit_inputs)
        written = [rounding.with_forcing_together(equation, system.params) for equation in _with_histories(system)]
        smooth = [_continued(smoother.smooth(equation), equation) for equation in written]
        self.equations = [_rescaled(ratios, equation) for equation in smooth]
        self._poles = [smoother.smooth(pole) for pole in system.pole_expressions]
        for index, event in enumerate(model.events):
            if event.condition is not None:
                smoother.add_condition(event.condition, index)
        self.guards, indices = smoother.guards, range(len(smoother.guards))
        if len(self.guards) > MAX_SWITCHES:
            raise ModelError(f"A model may have at most {MAX_SWITCHES} different switches (if, min, max, abs, …).")
        self.params = [*system.params, *map(side_name, indices), *map(level_name, indices), STEP]
        self.width = (max(len(system.inputs), len(self._poles)) + 3) // 4 * 4

        rates = dict(zip(system.states, map(smoother.smooth, written), strict=True))
        self.forcing = Forcing(rates, [guard.expr for guard in self.guards], self.params)
        self.signs = KeptSigns(system)
        members = [[name in group for name in model.state_names] for group in ratios.groups]
        self.groups = np.array(members, dtype=float).reshape(-1, system.size)

        changes = [[model.state_names.index(name) for name, _ in event.changes] for event in model.events]
        self.targets = np.array([i for states in changes for i in states], dtype=np.int64)
        self.first_change = np.cumsum([0, *map(len, changes)], dtype=np.int64)
        self.timers = [(time, event.period, k) for k, event in enumerate(model.events) for time in event.times]

    @property
    def has_breaks(self) -> bool:
        """Whether anything switches or jumps."""
        return bool(self.guards or self.system.model.events)

    def _function(self, outputs: Sequence[Expr] | dict[int, Expr]) -> Function:
        return Function(outputs, self.system.inputs, self.params)

    @computed_once
    def _is_as_written(self) -> bool:
        return tuple(self.equations) == self.system.model.equations

    @computed_once
    def rates(self) -> Function:
        return self.system.rates if self._is_as_written else self._function(self.equations)

    @computed_once
    def jacobian(self) -> Function:
        if self._is_as_written:
            return self.system.jacobian
        return self._function(jacobian_entries(self.equations, self.system.inputs))

    @computed_once
    def poles(self) -> Function:
        return self._function(self._poles)

    @computed_once
    def _noise_in_time(self) -> dict[int, Expr]:
        found = (rounding.of_terms_in_time(rate, self.params) for rate in self.equations[: self.system.orbit_size])
        return {i: noise for i, noise in enumerate(found) if noise != ZERO}

    @computed_once
    def rounding_of_densities(self) -> Function | None:
        """Fills the NOISE row, if any density needs it."""
        return self._function(self._noise_in_time) if self._noise_in_time else None

    @computed_once
    def rounding_of_all(self) -> Function:
        """Fills the SIGNED_NOISE row too."""
        signed = np.flatnonzero(self.system.signed[: self.system.orbit_size]).tolist()
        noise = {self.width + i: rounding.of_all_terms(self.equations[i]) for i in signed}
        return self._function(self._noise_in_time | noise)

    @computed_once
    def history(self) -> Function:
        """Held here too, since `blank_record` stores its address."""
        return self.system.history

    @computed_once
    def blank_record(self) -> NDArray[np.void]:
        """An array of one run record, with what all runs share. Its addresses are good while this object lives."""
        system, records = self.system, np.zeros(1, RUN)
        run = records[0]
        run["rates"], run["poles"] = self.rates.address, self.poles.address
        if system.model.lags:
            run["history"], run["read_past"] = self.history.address, address_of(read_past)
        if len(self.groups):
            run["tend_lost"] = address_of(tend_lost)
        run["rounding"] = self.rounding_of_densities.address if self.rounding_of_densities else 0
        run["lag_states"], run["groups"] = system.lag_states.ctypes.data, self.groups.ctypes.data
        run["n"], run["lags"], run["width"] = system.size, len(system.lag_states), self.width
        run["n_poles"], run["n_groups"] = len(self._poles), len(self.groups)
        run["wary"], run["shortest"], run["fresh"] = not system.model.autonomous, np.inf, 1
        return records

    @computed_once
    def guard_table(self) -> dict[str, list[int]]:
        """The fields of each guard's record that never change."""
        inputs, events = frozenset(self.system.inputs), self.system.model.events
        return {
            "on_states": [not inputs.isdisjoint(leaves(guard.expr)) for guard in self.guards],
            "stairs": [guard.stairs for guard in self.guards],
            "abrupt": [guard.abrupt for guard in self.guards],
            "event": [guard.event for guard in self.guards],
            "direction": [events[guard.event].direction if guard.event >= 0 else 0 for guard in self.guards],
        }

    @computed_once
    def _guards_and_variations(self) -> list[Expr]:
        exprs = [guard.expr for guard in self.guards]
        return exprs + [directional_derivative(expr, along) for along in self.system.directions for expr in exprs]

    @computed_once
    def guard_values(self) -> Function:
        return self._function(self._guards_and_variations)

    @computed_once
    def guard_gradients(self) -> Function:
        return self._function(jacobian_entries(self._guards_and_variations, [*self.system.inputs, TIME]))

    @computed_once
    def changes(self) -> Function:
        """The new values that all the events would set, one after another."""
        return self._function([new for event in self.system.model.events for _, new in event.changes])

    @computed_once
    def timer_values(self) -> Function:
        """The first time and the period of each of `timers`, given the model's parameters."""
        outputs = [expr for time, period, _ in self.timers for expr in (time, period or ZERO)]
        return Function(outputs, [], self.system.params, shape=(len(self.timers), 2))


@model_cache
def dynamics_of(system: System) -> Dynamics:
    return Dynamics(system)
