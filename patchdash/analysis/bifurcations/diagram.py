"""The whole one-parameter diagram: equilibria, cycles and the points at which they change."""

from dataclasses import dataclass, replace

from ...model.errors import ModelError, unknown
from ...model.formulas.tokens import canonical_name
from ...model.model import Model
from ..equilibria.find import require_autonomous
from ..records import Result
from ..trajectory import Given
from .branches import BifurcationPoint, Branch, BranchFinder
from .cycles import CycleFamily, FamilyFinder, ends_at


@dataclass(frozen=True, eq=False)
class Diagram(Result):
    """`points` ascend in the parameter. Unless `complete`, `message` says why equilibrium branches may be missing."""

    names: tuple[str, ...]
    parameter: str
    range: tuple[float, float]
    points: tuple[BifurcationPoint, ...]
    branches: tuple[Branch, ...]
    cycles: tuple[CycleFamily, ...]
    complete: bool
    message: str


def checked_range(model: Model, parameter: str, span: object) -> tuple[float, float]:
    if parameter not in model.parameter_names:
        raise unknown("parameter", parameter, model.parameter_names)
    try:
        low, high = sorted(model.parameter_values({parameter: end})[parameter] for end in span)  # type: ignore[attr-defined]
    except ModelError:
        raise
    except (TypeError, ValueError):
        raise ModelError("Give the range as two numbers, such as (0.2, 8).") from None
    if not high - low > 1e-9 * abs(high) + 1e-100:
        raise ModelError(f"The range of {parameter} is empty: its ends must differ.")
    return low, high


def bifurcation_diagram(
    model: Model, parameter: str, range: tuple[float, float], params: Given = None, *, cycles: bool = True
) -> Diagram:
    """Every non-negative equilibrium over the range and, for an ODE with `cycles`, the family from each Hopf point."""
    require_autonomous(model, "A bifurcation diagram")
    parameter = canonical_name(str(parameter))
    span = checked_range(model, parameter, range)
    finder = BranchFinder(model, parameter, span, model.parameter_values(params))
    message = f"Branches may be missing: {'; '.join(list(finder.doubts)[:3])}." if finder.doubts else ""
    diagram = Diagram(
        model.state_names, parameter, span, tuple(finder.points), tuple(finder.branches), (), not message, message
    )
    while cycles and (larger := with_next_family(model, params, diagram)):
        diagram = larger
    return diagram


def with_next_family(model: Model, params: Given, diagram: Diagram) -> Diagram | None:
    """The diagram with one more family of cycles, or None if every Hopf point has had its turn."""
    waiting = [] if model.lags else [point for point in diagram.points if point.kind == "hopf"]
    for family in diagram.cycles:
        waiting = [point for point in waiting[1:] if not ends_at(family, point, diagram.range)]
    if not waiting:
        return None
    family = FamilyFinder(model, diagram.parameter, diagram.range, model.parameter_values(params), waiting[0]).family()
    points = sorted([*diagram.points, *family.points], key=lambda point: point.value)
    return replace(diagram, points=tuple(points), cycles=(*diagram.cycles, family))
