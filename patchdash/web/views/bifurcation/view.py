"""The one-parameter diagram. Equilibria come first, then each family of cycles, each in a stage of its own."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....analysis.bifurcations.diagram import Diagram, bifurcation_diagram, with_next_family
from ....analysis.bifurcations.orbit_diagram import VALUES, extrema
from ....analysis.export import csv_text, diagram_rows
from ....figures.diagram import POINTS, diagram_traces, point_keys
from ....figures.markup import Node, h, labelled, panel, plot_panel, select, setter, slot, table, toggle
from ....figures.traces import DASHES, Axis, colour_of, figure, fitted, key, markers, rule, xy
from ....figures.words import short, state_meaning, symbol
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model
from ....model.numbers import number_text
from ...sheet import Job, Sheet, View
from ...state.scene import Scene
from ...typeset import math_name
from ..panels.axis_choice import Range, read_range
from ..panels.side_column import beside, progress, unavailable
from .branch_panel import SHOWS, branch_figure

_MAX_FAMILIES = 24
_SECONDS = 0.5  # of one stage of the orbit diagram
# Coarse first: the ends, the middle, the quarters and so on.
_ORDER = sorted(range(VALUES), key=lambda k: -((k & -k) or VALUES))


@dataclass(frozen=True)
class Setup:
    x: Range
    state: int
    log: bool
    cycles: bool
    orbits: bool
    curve: str
    show: str
    controls: Node


def read_setup(scene: Scene) -> Setup:
    model, fields, names = scene.model, scene.fields, list(scene.model.parameter_names)
    if not names:
        raise ModelError("A bifurcation diagram needs a parameter.")
    x, vary = read_range(scene, "bif.x", "Vary", names, "K" if "K" in names else names[0])
    state = model.state_names.index(fields.choice("bif.y", model.state_names))
    log, cycles, orbits = (
        fields.flag("bif.log"),
        not model.lags and fields.flag("bif.cycles", True),
        fields.flag("bif.orbits", bool(model.lags)),
    )
    controls = h(
        "div.settings",
        vary,
        h(
            "div.range",
            labelled("Show", select("bif.y", "State to show", {name: symbol(name) for name in model.state_names})),
            toggle("bif.log", "Log", log, hint="Logarithmic densities"),
        ),
        h(
            "div.range",
            None
            if model.lags
            else toggle("bif.cycles", "Cycles", cycles, hint="Follow the cycles born at each Hopf point"),
            toggle(
                "bif.orbits", "Simulated extrema", orbits, hint="Peaks and troughs of orbits from the current start"
            ),
        ),
    )
    return Setup(
        x,
        state,
        log,
        cycles,
        orbits,
        fields.read("bif.curve", "1", lambda text: text[:8], str),
        fields.choice("bif.show", SHOWS),
        controls,
    )


def _held(scene: Scene, setup: Setup) -> dict[str, float]:
    return {name: value for name, value in scene.params.items() if name != setup.x.name}


def render(scene: Scene) -> Sheet:
    model = scene.model
    if not model.autonomous or not model.parameters:
        return unavailable(scene, "A bifurcation diagram", "a parameter")
    sheet, setup = Sheet(), read_setup(scene)
    x, value, held = setup.x, scene.params[setup.x.name], _held(scene, setup)
    sheet.jobs.append(
        Job("diagram", scene.key(x, setup.state, setup.log, setup.cycles, setup.curve, setup.show, params=held))
    )
    if setup.orbits:
        sheet.jobs.append(Job("orbits", scene.key(x, setup.state, setup.log, scene.initial, params=held)))
    marker = [rule("x", value, "@accent", None)]
    for name in ("diagram", "branch"):
        scene.fields.zoom(name)
    late = scene.run.values[len(scene.run.t) // 2 :, setup.state]
    sheet.figures["diagram"] = figure([], x.axis, _height(model, setup, [late]), marker)
    sheet.figures["branch"] = figure([], x.axis, Axis("real part", -1, 1), marker)
    status = slot("diagram-status", progress("Following the equilibria")), slot("orbits-status")
    legend = h("div.legend", slot("diagram-legend"), slot("orbits-legend"), h("span.key.hint", "Click to start there"))
    sheet.slots["stage"] = beside(
        scene,
        sheet,
        "bifurcation",
        setup.controls,
        plot_panel("diagram", "Bifurcation diagram", legend, tools=status),
        plot_panel("branch", "Spectrum", slot("branch-legend", h("div.legend")), tools=(slot("branch-tools"),)),
        panel("points", "Bifurcation points", slot("diagram-points")),
    )
    return sheet


def _height(model: Model, setup: Setup, heights: list[Any]) -> Axis:
    state = model.states[setup.state]
    return fitted(f"{symbol(state.name)}  {state_meaning(state)}".strip(), heights, log=setup.log)


@model_cache
def _diagram(
    model: Model, name: str, span: tuple[float, float], held: tuple[tuple[str, float], ...], families: int
) -> Diagram | None:
    """None once there are not that many families."""
    if not families:
        return bifurcation_diagram(model, name, span, dict(held), cycles=False)
    before = _diagram(model, name, span, held, families - 1)
    return before and with_next_family(model, dict(held), before)


def _stage_diagram(scene: Scene, setup: Setup, args: Mapping[str, Any]) -> tuple[Diagram, int | None]:
    """The diagram at this stage, and the next stage if there may be one."""
    families = args.get("families", 0)
    if not isinstance(families, int) or not 0 <= families <= _MAX_FAMILIES:
        raise ModelError(f"At most {_MAX_FAMILIES} families of cycles are followed.")
    case = scene.model, setup.x.name, (setup.x.low, setup.x.high), tuple(_held(scene, setup).items())
    diagram = next(filter(None, (_diagram(*case, count) for count in range(families, -1, -1))))
    hopfs = sum(point.kind == "hopf" for point in diagram.points)
    return diagram, families + 1 if setup.cycles and len(diagram.cycles) == families < min(
        hopfs, _MAX_FAMILIES
    ) else None


def _points_table(scene: Scene, diagram: Diagram) -> Node:
    names, rows = scene.model.state_names[:4], []
    for point in diagram.points[:200]:
        changes = {f"p.{diagram.parameter}": number_text(point.value)} | {
            f"init.{name}": f"{value:.7g}" for name, value in point.state.items()
        }
        kind = " ".join(filter(None, (point.criticality, POINTS[point.kind][0])))
        cells = [
            short(point.value, 6),
            *(short(point.state[name]) for name in names),
            short(point.period) if point.period else "–",
        ]
        rows.append(
            h(
                "tr",
                h("th", setter(kind, changes, "button.plain.link"), scope="row"),
                *(h("td", cell) for cell in cells),
            )
        )
    endings = [
        h("p.note", f"Cycle family {k + 1} ends because {family.ending}.") for k, family in enumerate(diagram.cycles)
    ]
    listed = (
        table(["Kind", math_name(diagram.parameter), *map(math_name, names), "Period"], rows)
        if rows
        else h("p.note", "None in this range.")
    )
    return h("div.stack", listed, h("p.note.warning", diagram.message) if diagram.message else None, *endings)


def _diagram_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    setup, model = read_setup(scene), scene.model
    diagram, following = _stage_diagram(scene, setup, args)
    traces, heights = diagram_traces(model, diagram, setup.state)
    along, slots = branch_figure(scene, diagram, setup.x.axis, setup.curve, setup.show)
    low, high = model.parameters[model.parameter_names.index(setup.x.name)].range
    marks = [h("i", data_mark=point.value) for point in diagram.points[:200] if low <= point.value <= high]
    keys = [key("stable", "@ink"), key("unstable", "@ink", DASHES[1])]
    keys += [key("a cycle's peak and trough", colour_of(model, model.states[setup.state]))] * bool(diagram.cycles)
    doubt = None if diagram.complete else h("span.badge.warning", "may be incomplete", title=diagram.message)
    save = h("button", "CSV", type="button", data_download="diagram.csv", data_job="diagram")
    slots |= {
        f"marks-{setup.x.name}": h("div", *marks),
        "diagram-legend": h("div", *keys, *point_keys(diagram)),
        "diagram-points": _points_table(scene, diagram),
        "diagram-status": h("div.tools", progress(f"Cycle family {following}") if following else None, doubt, save),
    }
    click = [{"keys": [setup.x.key], "signed": [setup.x.low < 0]}]
    figures = {"diagram": figure(traces, setup.x.axis, _height(model, setup, heights), click=click, grows=True)} | (
        {"branch": along} if along else {}
    )
    return Sheet(
        slots,
        figures,
        next={"families": following} if following else None,
        data={"download": {"families": len(diagram.cycles)}},
    )


def _columns(args: Mapping[str, Any]) -> list[list[float]]:
    """For each value so far, in the order of `_ORDER`: whether it settled, then its extrema."""
    try:
        columns = [[float(column[0]), *map(float, column[1:])] for column in args.get("columns", [])[:VALUES]]
    except (TypeError, ValueError, LookupError):
        raise ModelError("The orbit diagram's progress could not be read.") from None
    return columns


def _orbits_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    setup, model, columns, deadline = read_setup(scene), scene.model, _columns(args), time.monotonic() + _SECONDS
    values = setup.x.nodes(VALUES)[_ORDER].tolist()
    while len(columns) < VALUES and time.monotonic() < deadline:
        turns, settled = extrema(
            model, {**scene.params, setup.x.name: values[len(columns)]}, scene.initial, setup.state
        )
        columns.append([settled * 1, *sorted({float(f"{turn:.4g}") for turn in turns[-100:].tolist()})])
    traces, colour, heights = [], colour_of(model, model.states[setup.state]), []
    for settled, label, opacity in ((True, "simulated extrema", 0.9), (False, "extrema, not repeating", 0.45)):
        dots = np.array(
            [
                (value, turn)
                for value, column in zip(values, columns, strict=False)
                if column[0] == settled
                for turn in column[1:]
            ]
        ).reshape(-1, 2)
        traces.append(markers(*xy(dots), colour, label, size=2.6 if settled else 1.8, opacity=opacity))
        heights.append(dots[:, 1])
    blank, unfinished = sum(len(column) == 1 for column in columns), len(columns) < VALUES
    words = "simulated extrema (faint: irregular or still settling)" + f"; none at {blank} values" * bool(blank)
    save = h("button", "Extrema CSV", type="button", data_download="extrema.csv", data_job="orbits")
    slots = {
        "orbits-status": progress("Simulating", len(columns) / VALUES) if unfinished else save,
        "orbits-legend": h("span.key", h("span.glyph", "⁘", style=f"color:var(--{colour[1:]})"), words),
    }
    click = [{"keys": [setup.x.key], "signed": [setup.x.low < 0]}]
    figures = {"diagram": figure(traces, setup.x.axis, _height(model, setup, heights), click=click, grows=True)}
    return Sheet(
        slots, figures, next={"columns": columns} if unfinished else None, data={"download": {"columns": columns}}
    )


def diagram_csv(scene: Scene, args: Mapping[str, Any]) -> tuple[str, str]:
    diagram = _stage_diagram(scene, read_setup(scene), args)[0]
    return csv_text(diagram_rows(diagram)), diagram.message


def extrema_csv(scene: Scene, args: Mapping[str, Any]) -> tuple[str, str]:
    setup = read_setup(scene)
    pairs = zip(setup.x.nodes(VALUES)[_ORDER].tolist(), _columns(args), strict=False)
    rows = sorted([value, turn, bool(column[0])] for value, column in pairs for turn in column[1:])
    return csv_text([[setup.x.name, scene.model.state_names[setup.state], "settled"], *rows]), ""


BIFURCATION = View("Bifurcations", render, {"diagram": _diagram_job, "orbits": _orbits_job})
