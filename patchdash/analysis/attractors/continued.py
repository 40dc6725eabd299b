"""Starts on stable cycles, reached by continuation from the Hopf points at nearby values of a parameter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.errors import ModelError
from ...model.model import Parameter
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.effort import TooSlowError
from ..bifurcations.branches import BifurcationPoint
from ..bifurcations.cycles.family import CycleFamily
from ..bifurcations.cycles.search import CycleSearch
from ..bifurcations.diagram import checked_case, equilibrium_diagram
from ..bifurcations.survey import SKETCH
from ..equilibria.describe import Equilibrium
from ..records import Inputs

_MOST_STATES = 8
_TRIED_PARAMETERS = 3  # the first that has a Hopf point within reach is used
_REACH = 3.0  # a parameter is varied by this factor either way
_WORK = 120  # as `CycleSearch` counts it; a family that has been begun is finished


def on_continued_cycles(inputs: Inputs, equilibria: Sequence[Equilibrium]) -> Floats:
    """A start in each row. Only a small, smooth ODE with some equilibrium that spirals gets any."""
    model, starts = inputs.model, []
    suitable = len(model.states) <= _MOST_STATES and not model.lags and system_of(model).smooth
    if suitable and any(point.eigenvalues.imag.any() for point in equilibria):
        variable = [parameter for parameter in model.parameters if inputs.params[parameter.name] != 0]
        for parameter in variable[:_TRIED_PARAMETERS]:
            if families := _families(inputs, parameter):
                starts = [state for family in families for state in _stable_at(family, inputs.params[parameter.name])]
                break
    return np.reshape(starts, (-1, len(model.states)))


def _families(inputs: Inputs, parameter: Parameter) -> tuple[CycleFamily, ...]:
    value = inputs.params[parameter.name]
    span = np.clip([value / _REACH, value * _REACH], parameter.min or -np.inf, parameter.max or np.inf)
    try:
        case = checked_case(inputs.model, parameter.name, span.tolist(), inputs.params, inputs.initial)
        search = CycleSearch.begin(case, equilibrium_diagram(case, SKETCH).points)
    except (ModelError, TooSlowError):
        return ()
    from_hopf_points = tuple(task for task in search.waiting if isinstance(task[1], BifurcationPoint))
    return replace(search, waiting=from_hopf_points).advanced(_WORK).families


def _stable_at(family: CycleFamily, value: float) -> list[Floats]:
    """A point for each time that the family passes `value` with a stable cycle on at least one side."""
    offsets, stable = family.values - value, np.array(family.stable, bool)
    passes = np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (stable[:-1] | stable[1:]))
    return [family.states[k + int(abs(offsets[k + 1]) < abs(offsets[k]))] for k in passes.tolist()]
