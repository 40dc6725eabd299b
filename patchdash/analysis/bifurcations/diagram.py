"""The whole one-parameter diagram: equilibria, cycles and the points at which they change."""

from dataclasses import dataclass, replace

from ...model.errors import ModelError, unknown
from ...model.formulas.tokens import canonical_name
from ...model.model import Model
from ..records import Inputs, Result
from ..trajectory import Given, require_model
from .branch_stability import EquilibriumBranches
from .branches import BifurcationPoint, Branch
from .case import Case
from .cycles.family import CycleFamily
from .cycles.search import CycleSearch
from .cycles.seasons import timetable_at
from .survey import THOROUGH, Detail

_NAMED_DOUBTS, _NAMED_CORNERS = 3, 5
_NARROWEST = 1e-9  # of its upper end: a narrower range would leave too few digits for the steps within it
_FORCED = (
    "This model has seasons, so the diagram shows cycles only: those that runs led to, and all that branch off them."
)


@dataclass(frozen=True, eq=False)
class Diagram(Result):
    """How a model's equilibria and cycles change with one parameter.

    Attributes:
        names: The states, in the order of every array's columns.
        parameter: The parameter that varies.
        range: Its lowest and highest value.
        points: Every bifurcation, of equilibria and of cycles, in ascending order.
        branches: The curves of equilibria.
        cycles: The families of cycles. No search can be sure to find them all.
        complete: Whether the branches passed every check. Never true of a model with seasons, which has only cycles.
        message: Why not, if not; which totals are held; and which cycles were left out.

    Examples:
        >>> import patchdash
        >>> model = patchdash.define_model({"x": "x*(1 - x) - h"}, {"h": 0.1})
        >>> diagram = patchdash.bifurcation_diagram(model, "h", (0.1, 0.5))
        >>> diagram.complete, len(diagram.branches), diagram.points[0].kind
        (True, 1, 'fold')
    """

    names: tuple[str, ...]
    parameter: str
    range: tuple[float, float]
    points: tuple[BifurcationPoint, ...]
    branches: tuple[Branch, ...]
    cycles: tuple[CycleFamily, ...]
    complete: bool
    message: str


def bifurcation_diagram(
    model: Model,
    parameter: str,
    range: tuple[float, float],
    params: Given = None,
    *,
    cycles: bool = True,
    initial: Given = None,
) -> Diagram:
    """Every equilibrium and family of cycles, stable or not, as one parameter runs over a range. It needs no guess.

    Equilibria are followed by pseudo-arclength continuation (Keller, 1977), and checked against `find_equilibria` at
    values spread both evenly and by decades. Cycles are followed by orthogonal collocation (Doedel, Keller and
    Kernévez, 1991): from each Hopf point, from the period doublings and branch points of other cycles, and from those
    that runs of the model settle on. Delays and periodic seasons or events are allowed.

    Args:
        model: From `load_model` or `define_model`.
        parameter: The name of the parameter to vary.
        range: Its two ends. They may be many decades apart.
        params: Values of the other parameters, where they differ from the defaults.
        cycles: False leaves the cycles out, which is about ten times quicker.
        initial: The start, where it differs from the default. It sets any conserved total, and the runs begin from it.

    Returns:
        A `Diagram`. Read its `message`, which says what may be missing.

    Raises:
        ModelError: If the model has events that a state triggers, or depends on time in a way that does not repeat.

    Examples:
        >>> import patchdash
        >>> model = patchdash.define_model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}, {"K": 2})
        >>> diagram = patchdash.bifurcation_diagram(model, "K", (0.5, 4))
        >>> [(point.kind, round(point.value, 6), point.criticality) for point in diagram.points]
        [('branch', 1.0, None), ('hopf', 3.0, 'supercritical')]
        >>> diagram.cycles[0].ending
        'it leaves the range'
    """
    case = checked_case(model, parameter, range, params, initial)
    diagram = equilibrium_diagram(case)
    return with_cycles(diagram, CycleSearch.begin(case, diagram.points).finished()) if cycles else diagram


def checked_range(model: Model, parameter: str, span: object) -> tuple[float, float]:
    """The two ends in ascending order. Raises `ModelError` unless they differ and the parameter allows them."""
    if parameter not in model.parameter_names:
        raise unknown("parameter", parameter, model.parameter_names)
    try:
        low, high = sorted(model.parameter_values({parameter: end})[parameter] for end in span)  # type: ignore[attr-defined]
    except ModelError:
        raise
    except (TypeError, ValueError):
        raise ModelError("Give the range as two numbers, such as (0.2, 8).") from None
    if not high - low > _NARROWEST * abs(high) + 1e-100:
        raise ModelError(f"The range of {parameter} is empty: its ends must differ.")
    return low, high


def checked_case(model: Model, parameter: str, span: object, params: Given = None, initial: Given = None) -> Case:
    """Raises `ModelError`, naming the cause, if there can be no such diagram."""
    require_model(model)
    if any(event.condition is not None for event in model.events):
        raise ModelError(
            "A bifurcation diagram cannot take account of events that a state triggers, and this model has some. "
            "Remove them to go on."
        )
    parameter = canonical_name(str(parameter))
    case = Case.of(Inputs.of(model, params, initial), parameter, checked_range(model, parameter, span))
    if not model.autonomous:
        try:
            timetable_at(case, case.span.samples(even=1, per_decade=0)[0])
        except ModelError as error:
            raise ModelError(str(error).replace("The long run", "A bifurcation diagram")) from None
    return case


def equilibrium_diagram(case: Case, detail: Detail = THOROUGH) -> Diagram:
    """The diagram without its cycles."""
    model, ends = case.inputs.model, (case.span.low, case.span.high)
    blank = Diagram(model.state_names, case.name, ends, (), (), (), False, "", inputs=case.inputs)
    if not model.autonomous:
        return replace(blank, message=_sentences(_FORCED, case.held.message))
    found = EquilibriumBranches(case, detail)
    doubt = f"Branches may be missing: {'; '.join(found.doubts[:_NAMED_DOUBTS])}." if found.doubts else ""
    message = _sentences(doubt, _corners_sentence(case, found.corners), case.held.message)
    return replace(
        blank, points=tuple(found.points), branches=tuple(found.branches), complete=not doubt, message=message
    )


def with_cycles(diagram: Diagram, search: CycleSearch) -> Diagram:
    """A diagram of equilibria, with the cycles that the search has found so far."""
    points = sorted([*diagram.points, *(each.point for each in search.located)], key=lambda point: point.value)
    message = _sentences(diagram.message, *search.remarks)
    if search.done and not search.families and not search.case.system.model.autonomous:
        message = _sentences(message, "No run settled on a cycle that could be followed.")
    return replace(diagram, points=tuple(points), cycles=search.families, message=message)


def _corners_sentence(case: Case, corners: list[float]) -> str:
    if not corners:
        return ""
    values = [f"{value:.4g}" for value in corners[:_NAMED_CORNERS]]
    if len(corners) > _NAMED_CORNERS:
        values.append("…")
    return (
        f"Near {case.name} = {', '.join(values)} an equilibrium ends, bends or changes its stability where the "
        "equations are not smooth. Such changes are drawn, but not listed as points."
    )


def _sentences(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
