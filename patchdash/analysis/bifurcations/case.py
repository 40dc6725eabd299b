"""What one diagram is drawn for: a model, its values, and the parameter that varies."""

from dataclasses import dataclass

import numpy as np

from ...model.formulas.expression import Name, leaves
from ...model.frozen import FrozenDict
from ...model.model import Model, Values
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import System, system_of
from ...numerics.continuation.span import Span
from ..equilibria.totals import Held, hold_totals
from ..records import Inputs

# A delay does nothing until it nears the model's own time scale, so its first decades need less care than a rate's.
_DELAY_FLOOR = 100


@dataclass(frozen=True, eq=False)
class Case:
    """`system` is that of the model with its conserved totals `held`; `inputs` are as the user gave them."""

    inputs: Inputs
    held: Held
    system: System
    name: str
    span: Span

    @classmethod
    def of(cls, inputs: Inputs, name: str, ends: tuple[float, float]) -> "Case":
        held = hold_totals(inputs.model, inputs.params, inputs.initial, varying=(name,))
        span = Span.around(*ends, usual=_default(inputs.model, name))
        if not any(Name(name) in leaves(equation) for equation in inputs.model.equations):
            span = Span(span.low, span.high, _DELAY_FLOOR * span.floor)
        return cls(inputs, held, system_of(held.model), name, span)

    @property
    def which(self) -> int:
        """The place of the varied parameter among the others."""
        return self.system.model.parameter_names.index(self.name)

    def params(self, value: float) -> Values:
        return {**self.held.params, self.name: value}

    def vector(self, value: float) -> Floats:
        return self.system.vector(self.params(value))

    def vectors(self, values: Floats) -> Floats:
        """A row of parameters for each value, or for the nearest in the range."""
        rows = np.tile(self.vector(self.span.low), (len(values), 1))
        rows[:, self.which] = np.clip(values, self.span.low, self.span.high)
        return rows

    def named(self, x: Floats) -> dict[str, float]:
        return FrozenDict(zip(self.system.model.state_names, (x + 0.0).tolist(), strict=True))

    def place(self, value: float) -> str:
        return f"{self.name} = {value:.4g}"


def _default(model: Model, name: str) -> float:
    """Not the present value, on which a diagram must not depend."""
    return model.parameters[model.parameter_names.index(name)].default
