"""The diagram in stages: its equilibria first, then a few families of cycles at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ....analysis.bifurcations.case import Case
from ....analysis.bifurcations.cycles.search import CycleSearch
from ....analysis.bifurcations.diagram import Diagram, checked_case, equilibrium_diagram, with_cycles
from ....analysis.bifurcations.survey import DRAGGING
from ....analysis.equilibria.totals import hold_totals
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model
from ....numerics.effort import TooSlowError
from ...state.scene import Scene
from .settings import Setup, fixed_params

_STAGE_WORK = 200  # about a fifth of a second
_MAX_STAGES = 40  # more than the work allowed for one diagram can fill


@dataclass(frozen=True)
class Request:
    """All that a diagram depends on. The start counts only if it sets a total, so a click seldom draws it anew."""

    model: Model
    parameter: str
    ends: tuple[float, float]
    params: tuple[tuple[str, float], ...]
    initial: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, scene: Scene, setup: Setup) -> "Request":
        model, x = scene.model, setup.x
        totals = hold_totals(model, scene.params, scene.initial, varying=(x.name,)).totals
        initial = tuple(scene.initial.items()) if totals else ()
        return cls(model, x.name, (x.low, x.high), tuple(fixed_params(scene, setup).items()), initial)

    def case(self) -> Case:
        return checked_case(self.model, self.parameter, self.ends, dict(self.params), dict(self.initial))


@model_cache
def _stage(request: Request, number: int) -> tuple[Diagram, CycleSearch]:
    """The equilibria, and the search for cycles after so many stages. A server that lacks an earlier one repeats it."""
    if number == 0:
        case = request.case()
        equilibria = equilibrium_diagram(case)
        return equilibria, CycleSearch.begin(case, equilibria.points)
    equilibria, search = _stage(request, number - 1)
    return equilibria, search.advanced(_STAGE_WORK)


def staged_diagram(scene: Scene, setup: Setup, args: Mapping[str, Any]) -> tuple[Diagram, int, bool]:
    """The diagram at the stage that `args` names, that stage, and whether another follows."""
    number = args.get("stage", 0)
    if not isinstance(number, int) or not 0 <= number <= _MAX_STAGES:
        raise ModelError(f"A diagram has at most {_MAX_STAGES} stages.")
    equilibria, search = _stage(Request.of(scene, setup), number)
    if not setup.cycles:
        return equilibria, number, False
    return with_cycles(equilibria, search), number, not search.done and number < _MAX_STAGES


def sketch(scene: Scene, setup: Setup) -> Diagram | None:
    """The equilibria, coarsely but soon enough to follow a slider. None if the model is too large for that."""
    try:
        return equilibrium_diagram(Request.of(scene, setup).case(), DRAGGING)
    except TooSlowError:
        return None
