"""The one-parameter diagram. A frame holds its axes; jobs fill in the equilibria, the cycles and simulated peaks."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ....analysis.bifurcations.cycles.family import CycleFamily
from ....analysis.export import csv_text, diagram_rows
from ....figures.diagram import diagram_traces, legend_keys
from ....figures.markup import h, panel, plot_panel, slot
from ....figures.traces import Axis, Trace, figure, rule
from ....model.errors import ModelError
from ...sheet import Job, Sheet, View
from ...state.scene import Scene
from ..panels.side_column import beside, progress
from .branch_panel import branch_figure, named_curves
from .listing import LISTED_POINTS, listing, summary
from .orbits import extrema_csv as extrema_csv
from .orbits import orbits_job
from .settings import Setup, diagram_layer, fixed_params, height_axis
from .settings import read_setup as read_setup
from .stages import Request, sketch, staged_diagram


def render(scene: Scene) -> Sheet:
    try:
        setup = read_setup(scene)
        request = Request.of(scene, setup)
        request.case()
    except ModelError as error:
        return Sheet(slots={"stage": h("p.empty", str(error))})
    sheet, x, fixed = Sheet(), setup.x, fixed_params(scene, setup)
    looks = setup.state, setup.log, setup.cycles, setup.curve, setup.alone, setup.show
    sheet.jobs.append(Job("diagram", scene.key(x, *looks, request.initial, params=fixed)))
    if setup.orbits:
        sheet.jobs.append(Job("orbits", scene.key(x, setup.state, setup.log, scene.initial, params=fixed)))
    for name in ("diagram", "branch"):
        scene.fields.zoom(name)

    marker = [rule("x", scene.params[x.name], "@accent", None)]
    traces, heights = _while_dragging(scene, setup, request)
    late = scene.run.values[len(scene.run.t) // 2 :, setup.state]
    sheet.figures["diagram"] = figure(traces, x.axis, height_axis(scene, setup, [late, *heights]), marker)
    sheet.figures["branch"] = figure([], x.axis, Axis("growth rate", -1, 1), marker)
    status = slot("diagram-status", progress("Following the equilibria")), slot("orbits-status")
    keys = slot("diagram-legend", h("div", *legend_keys(scene.model, None, setup.state)))
    legend = h("div.legend", keys, slot("orbits-legend"), h("span.key.hint", "Click a curve to start on it"))
    sheet.slots["stage"] = beside(
        scene,
        sheet,
        "bifurcation",
        setup.controls,
        plot_panel("diagram", "Bifurcation diagram", legend, tools=status),
        plot_panel("branch", "Stability", slot("branch-legend", h("div.legend")), tools=(slot("branch-tools"),)),
        panel("points", "Where the behaviour changes", slot("diagram-points")),
    )
    return sheet


def _while_dragging(scene: Scene, setup: Setup, request: Request) -> tuple[list[Trace], list[ArrayLike]]:
    """A drag that changes the diagram takes the job's away, so the frame brings equilibria for its own values."""
    inputs = {f"p.{name}" for name, _ in request.params} | {f"init.{name}" for name, _ in request.initial}
    diagram = sketch(scene, setup) if scene.live and inputs.intersection(scene.moving) else None
    if diagram is None:
        return [], []
    traces, heights = diagram_traces(scene.model, diagram, setup.state, clickable=False)
    return traces, list(heights)


def _diagram_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    setup, model = read_setup(scene), scene.model
    diagram, stage, unfinished = staged_diagram(scene, setup, args)
    curves = named_curves(scene, diagram)
    wanted = curves[setup.curve][1] if setup.curve in curves else None
    selected = wanted if isinstance(wanted, CycleFamily) else None
    traces, heights = diagram_traces(model, diagram, setup.state, selected, alone=setup.alone)
    figures = {"diagram": diagram_layer(scene, setup, traces, list(heights))}
    along, slots = branch_figure(scene, diagram, curves, setup)
    if along:
        figures["branch"] = along

    low, high = model.parameters[model.parameter_names.index(setup.x.name)].range
    marks = [h("i", data_mark=point.value) for point in diagram.points[:LISTED_POINTS] if low <= point.value <= high]
    status = [progress("Looking for cycles")] if unfinished else []
    if model.autonomous and not diagram.complete:
        status.append(h("span.badge.warning", "may be incomplete", title=diagram.message))
    status.append(h("button", "CSV", type="button", data_download="diagram.csv", data_job="diagram"))
    slots |= {
        f"marks-{setup.x.name}": h("div", *marks),
        "diagram-legend": h("div", *legend_keys(model, diagram, setup.state)),
        "diagram-points": listing(diagram, selected),
        "diagram-status": h("div.tools", *status),
    }
    data = {"download": {"stage": stage}, "summaries": {"diagram": summary(diagram)}}
    return Sheet(slots, figures, next={"stage": stage + 1} if unfinished else None, data=data)


def diagram_csv(scene: Scene, args: Mapping[str, Any]) -> tuple[str, str]:
    diagram = staged_diagram(scene, read_setup(scene), args)[0]
    return csv_text(diagram_rows(diagram)), diagram.message


BIFURCATION = View("Bifurcations", render, {"diagram": _diagram_job, "orbits": orbits_job})
