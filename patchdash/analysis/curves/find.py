"""The curves of bifurcations in two parameters, at once or in stages."""

from collections.abc import Iterator, Mapping

from ...model.model import Model
from ..trajectory import Given
from .box import Box
from .cycle_curves import CycleCurves
from .equilibrium_curves import EquilibriumCurves
from .records import Curves

_NAMED_DOUBTS = 3


def bifurcation_curves(
    model: Model,
    ranges: Mapping[str, tuple[float, float]],
    params: Given = None,
    initial: Given = None,
    *,
    cycles: bool = True,
) -> Curves:
    """The curves on which the behaviour changes as two parameters vary, and the points where they meet.

    Curves are seeded from diagrams along several lines and followed by pseudo-arclength continuation of a minimally
    augmented system (Govaerts, 2000). Each point is checked against its full spectrum. All equilibria are also listed
    on a grid, and a change there that lies on no curve seeds another, or makes `complete` false. A closed curve small
    enough to fit between the nodes, 20 a side at most, can be missed.

    Args:
        model: Equations that do not read the time, with no events. They may have delays.
        ranges: The two parameters, each with its ends: `{"K": (1, 8), "e": (0.3, 1.3)}`.
        params: Values of the other parameters that differ from the model's defaults.
        initial: A start, which matters only if the model conserves a total: the curves are those at the start's total.
        cycles: For an ODE, also follow the folds and period doublings of cycles. That takes seconds, and the rest a
            fraction.

    Returns:
        Curves: The fold, branch and Hopf curves of all equilibria with no negative density, stable or not; those of
            cycles; and the cusp, Bogdanov-Takens, Bautin, zero-Hopf and double-Hopf points.

    Examples:
        >>> import patchdash
        >>> budworm = patchdash.define_model({"x": "r*x*(1 - x/K) - x^2/(1 + x^2)"}, {"r": 0.5, "K": 10})
        >>> found = patchdash.bifurcation_curves(budworm, {"r": (0.1, 1), "K": (2, 30)})
        >>> [(point.kind, round(point.values[1] ** 2, 6)) for point in found.points]
        [('cusp', 27.0)]
    """
    *_, (found, _done) = curve_stages(Box.checked(model, ranges, params, initial), cycles, float("inf"))
    return found


def curve_stages(box: Box, cycles: bool, work: float) -> Iterator[tuple[Curves, bool]]:
    """The result so far and whether it is the last, after each `work` rough milliseconds. The same on any machine."""
    rests, shown = EquilibriumCurves(box), 0.0
    for _ in rests.steps():
        if rests.work > shown + work:
            shown = rests.work
            yield _result(rests, None, done=False), False
    if not cycles or box.system.model.lags or box.system.size < 2:
        yield _result(rests, None, done=True), True
        return
    yield _result(rests, None, done=True), False
    loops, shown = CycleCurves(box, rests.points), 0.0
    for _ in loops.steps():
        if loops.work > shown + work:
            shown = loops.work
            yield _result(rests, loops, done=True), False
    yield _result(rests, loops, done=True), True


def _result(rests: EquilibriumCurves, loops: CycleCurves | None, *, done: bool) -> Curves:
    box = rests.box
    sentences = [f"Curves may be missing: {'; '.join(rests.doubts[:_NAMED_DOUBTS])}."] if rests.doubts else []
    if loops and loops.lost:
        more = f", and at {len(loops.lost) - 1} more" if len(loops.lost) > 1 else ""
        sentences.append(f"A curve of cycles was not followed past {box.place(loops.lost[0])}{more}.")
    if loops and loops.cut_short:
        sentences.append("The search for curves of cycles was cut short, to bound the work.")
    return Curves(
        names=box.inputs.model.state_names,
        parameters=box.names,
        ranges=box.ranges,
        curves=(*(each.curve for each in rests.found), *(loops.found if loops else ())),
        points=tuple(sorted(rests.points, key=lambda point: point.values)),
        complete=done and not rests.doubts,
        message=" ".join([*sentences, box.held.message]).strip(),
        inputs=box.inputs,
    )
