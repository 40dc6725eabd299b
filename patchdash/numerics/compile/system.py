"""A model's compiled functions, each built when first needed."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.caches import computed_once, model_cache
from ...model.errors import ModelError
from ...model.formulas.calculus import derivative, magnitude
from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import ZERO, Delayed, Expr, Name, leaves, undelayed
from ...model.formulas.poles import denominators
from ...model.formulas.printing import to_text
from ...model.model import Model, Values
from .codegen import Function
from .jit import Floats
from .switches import switches_on

Direction = Mapping[Name | Delayed, Expr]  # the change in each input


def jacobian_entries(exprs: Sequence[Expr], variables: Sequence[Name | Delayed]) -> dict[int, Expr]:
    """The entries that are not identically zero, by their position in the flattened matrix."""
    column = {variable: j for j, variable in enumerate(variables)}
    entries = {
        i * len(variables) + j: derivative(expr, variables[j])
        for i, expr in enumerate(exprs)
        for j in sorted(column[leaf] for leaf in leaves(expr) if leaf in column)
    }
    return {index: entry for index, entry in entries.items() if entry != ZERO}


class System:
    """Functions of `inputs` (the states, then each delayed state) and of the parameters.

    The `steady_` functions take the states alone and describe a constant history. If the model carries perturbations
    of an orbit, the orbit's states come first, and `directions` names each perturbation's change in its inputs.
    """

    def __init__(self, model: Model, directions: Sequence[Direction] = ()) -> None:
        self.model, self.directions = model, directions
        self.size = len(model.states)
        self.states = [Name(name) for name in model.state_names]
        self.inputs: list[Name | Delayed] = [*self.states, *model.lags]
        self.orbit_inputs = list(directions[0]) if directions else self.inputs
        self.orbit_size = sum(isinstance(leaf, Name) for leaf in self.orbit_inputs)
        self.params = [Name(name) for name in model.parameter_names]
        self.signed = np.array([state.signed for state in model.states])
        self.any_signed = bool(self.signed.any())
        self.lag_states = np.array([model.state_names.index(lag.state) for lag in model.lags], dtype=np.int64)
        self._input_states = np.concatenate([np.arange(self.size), self.lag_states])
        self.steady_equations = [undelayed(equation) for equation in model.equations]

    @computed_once
    def smooth(self) -> bool:
        """Whether the solution depends smoothly on its start: no switch reads a state, and no event has a condition."""
        on_conditions = any(event.condition is not None for event in self.model.events)
        in_changes = [value for event in self.model.events for _, value in event.changes]
        return not on_conditions and not switches_on([*self.model.equations, *in_changes], self.inputs)

    def vector(self, params: Values) -> Floats:
        """The parameters in the order that the compiled functions take."""
        return np.array([params[name] for name in self.model.parameter_names], dtype=float)

    def delays(self, p: Floats) -> Floats:
        """The delay of each lag."""
        if not self.model.lags:
            return np.empty(0)
        values = dict(zip(self.model.parameter_names, p.tolist(), strict=True))
        found = {delay: float(evaluate(delay, values)) for delay in self.model.delays}
        for delay, value in found.items():
            if not 0 <= value < np.inf:
                raise ModelError(f"The delay {to_text(delay)} is {value:g}; it must be a number that is not negative.")
        return np.array([found[lag.delay] for lag in self.model.lags])

    def steady_inputs(self, states: Floats) -> Floats:
        """`inputs` for a history that is constant at `states`."""
        return states.take(self._input_states, axis=-1)

    @computed_once
    def rates(self) -> Function:
        """The equations as written."""
        return Function(self.model.equations, self.inputs, self.params)

    @computed_once
    def jacobian(self) -> Function:
        """A row for each equation and a column for each input."""
        entries = jacobian_entries(self.model.equations, self.inputs)
        return Function(entries, self.inputs, self.params, shape=(self.size, len(self.inputs)))

    @computed_once
    def pole_expressions(self) -> list[Expr]:
        """The denominators that vary along an orbit."""
        constants, equations = set(self.params), self.model.equations[: self.orbit_size]
        found = (factor for equation in equations for factor in denominators(equation, constants))
        return [factor for factor in dict.fromkeys(found) if not leaves(factor) <= constants]

    @computed_once
    def poles(self) -> Function:
        """The values of `pole_expressions`."""
        return Function(self.pole_expressions, self.inputs, self.params)

    @computed_once
    def history(self) -> Function:
        """The past at time t, given the initial state."""
        past = [Name(s.name) if s.history is None else s.history for s in self.model.states]
        return Function(past, self.states, self.params)

    @computed_once
    def steady_rates(self) -> Function:
        return Function(self.steady_equations, self.states, self.params) if self.model.lags else self.rates

    @computed_once
    def steady_jacobian(self) -> Function:
        if not self.model.lags:
            return self.jacobian
        entries = jacobian_entries(self.steady_equations, self.states)
        return Function(entries, self.states, self.params, shape=(self.size, self.size))

    @computed_once
    def steady_magnitudes(self) -> Function:
        """Row 0 holds the size of each rate's terms, row 1 that of the Jacobian's diagonal."""
        diagonal = map(derivative, self.steady_equations, self.states)
        sizes = [magnitude(expr) for expr in (*self.steady_equations, *diagonal)]
        return Function(sizes, self.states, self.params, shape=(2, self.size))


@model_cache
def system_of(model: Model) -> System:
    """The model's one `System`, so that each function is compiled once."""
    return System(model)
