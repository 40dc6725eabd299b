"""Which two parameters make a map worth looking at?"""

import numpy as np

from ...model.caches import model_cache
from ...model.errors import ModelError
from ...model.model import Model, Parameter
from ...numerics.compile.system import system_of
from ...numerics.effort import QUICK, TooSlowError
from ..equilibria.census import stability_classes
from ..equilibria.find import equilibria_of
from ..equilibria.totals import hold_totals

# This runs within a frame, once for each model: parameters tried and values of each, if a batch is cheap and if not.
_BATCHED, _SINGLY = (24, 11), (8, 5)
_SMALL_MODEL = 4


@model_cache
def by_effect(model: Model) -> list[str]:
    """The parameters, first those whose sliders pass most evenly through several sets of stable equilibria."""
    scores: dict[str, float] = {}
    try:
        if equilibria_of(model, None, QUICK, 1, initial={}).complete:
            for parameter in model.parameters[: _BATCHED[0]]:
                scores[parameter.name] = _score(model, parameter, singly=len(scores) < _SINGLY[0])
    except (TooSlowError, ModelError):
        pass
    return sorted(model.parameter_names, key=lambda name: -round(scores.get(name, 0.0), 6))


def _score(model: Model, parameter: Parameter, *, singly: bool) -> float:
    """The entropy of the outcomes along the slider, with the other parameters at their defaults."""
    held = hold_totals(model, model.parameter_values(), model.initial_values(), varying=(parameter.name,))
    system = system_of(held.model)
    rows = [system.vector({**held.params, parameter.name: value}) for value in _values(parameter, _BATCHED[1])]
    outcomes: list[object] = [code for code in stability_classes(system, np.array(rows)).tolist() if code >= 0]
    if not outcomes and singly and system.size <= _SMALL_MODEL:
        for value in _values(parameter, _SINGLY[1]):
            found = equilibria_of(model, {parameter.name: value}, QUICK, 1, initial={})
            outcomes.append(
                tuple(tuple(map(bool, point.state.values())) for point in found if point.stability == "stable")
            )
    shares = np.array([outcomes.count(each) for each in set(outcomes)]) / max(1, len(outcomes))
    return float(-(shares * np.log(shares)).sum())


def _values(parameter: Parameter, count: int) -> list[float]:
    (low, high), shares = parameter.range, (np.arange(count) + 0.4142) / count  # off round numbers
    values = low * (high / low) ** shares if parameter.log and low > 0 else low + shares * (high - low)
    return [float(value) for value in values]
