"""How the eigenvalues, the multipliers or the period change along one curve of a bifurcation diagram."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....analysis.bifurcations.branches import Branch
from ....analysis.bifurcations.cycles.family import CycleFamily
from ....analysis.bifurcations.diagram import Diagram
from ....analysis.equilibria.find import describe
from ....analysis.equilibria.spatial_modes import spatial_modes
from ....analysis.equilibria.spectrum import Linearisation, linearise
from ....analysis.maps.outcomes import pattern
from ....figures.markup import Node, h, select
from ....figures.traces import DASHES, Axis, Figure, figure, fitted, joined, key, line, rule, xy
from ....numerics.compile.jit import Complexes, Floats
from ....numerics.compile.system import system_of
from ...state.scene import Scene
from .settings import Setup

_NAMED_BRANCHES = 40
_SHOWN_ROOTS = 6
_SHOWN_DELAY_ROOTS = 2  # of each spatial mode
_MODES = (("in-phase", "@ink"), ("anti-phase", "@accent"))
# What matters happens near zero, so the axis reaches only this many times the leading line's usual size.
_USUAL_PERCENTILE, _REACH = 70, 2.5
_SHOWN_MULTIPLIERS = 1e-4, 1e4

Curves = dict[str, tuple[str, Branch | CycleFamily]]  # by the value of `bif.curve`: a label and the curve


class Lines(NamedTuple):
    label: str
    colour: str
    dash: str
    table: Floats  # a column for each line


class Chart(NamedTuple):
    choices: dict[str, str]  # what may be shown for this curve
    lines: list[Lines]
    axis: Axis
    level: float  # at which stability changes
    hint: str


def named_curves(scene: Scene, diagram: Diagram) -> Curves:
    """The branches, with the most eventful first, and then the families of cycles."""
    system, curves = system_of(scene.model), Curves()

    def dullness(branch: Branch) -> tuple[int, int, int]:
        middle = branch.states[len(branch.values) // 2]
        distinct = len(set(middle.astype(np.float32).tolist()))  # fewest where equal patches are equal
        return -int(np.count_nonzero(middle)), distinct, -branch.stability.count("nonhyperbolic")

    for number, branch in enumerate(sorted(diagram.branches, key=dullness)[:_NAMED_BRANCHES], 1):
        middle = len(branch.values) // 2
        p = system.vector({**scene.params, diagram.parameter: branch.values[middle]})
        name = describe(system, p, branch.states[middle]).name or pattern(scene.model, branch.states[middle].tolist())
        curves[str(number)] = f"Equilibria {number}: {name}", branch
    for number, family in enumerate(diagram.cycles, 1):
        if len(family.values):
            curves[f"c{number}"] = f"Cycles, family {number}", family
    return curves


def _real_parts(spectra: Sequence[Complexes], count: int) -> Floats:
    table = np.full((len(spectra), count), np.nan)
    for row, roots in zip(table, spectra, strict=True):
        row[: len(roots)] = roots.real[:count]
    return table


def _blocks(scene: Scene, diagram: Diagram, branch: Branch) -> list[tuple[str, str, list[Linearisation]]]:
    """The in-phase and anti-phase blocks of two identical patches, or else the whole linearisation, with no name."""
    model, system, linears = scene.model, system_of(scene.model), []
    for value, x in zip(np.clip(branch.values, *diagram.range), branch.states, strict=True):
        linears += linearise(system, system.vector({**scene.params, diagram.parameter: value}), x[None])
    whole = [("", "@ink", linears)]
    if len(model.patches) != 2:
        return whole
    modes = [spatial_modes(model, x, linear) for x, linear in zip(branch.states, linears, strict=True)]
    if not all(modes):
        return whole
    return [(name, colour, [mode.block(2 * k) for mode in modes if mode]) for k, (name, colour) in enumerate(_MODES)]


def _branch_chart(scene: Scene, diagram: Diagram, branch: Branch, show: str) -> Chart:
    blocks, choices, lines = _blocks(scene, diagram, branch), {"real": "Eigenvalues"}, []
    if len(blocks[0][2][0].now) == 2 and not scene.model.lags:
        choices["trace"] = "Trace and determinant"
    planar = show == "trace" and show in choices
    for name, colour, linears in blocks:
        if planar:
            (a, b), (c, d) = np.array([linear.now for linear in linears]).transpose(1, 2, 0)
            lines.append(Lines(f"{name} trace".strip(), colour, "solid", (a + d)[:, None]))
            lines.append(Lines(f"{name} determinant".strip(), colour, DASHES[2], (a * d - b * c)[:, None]))
        elif name:
            count = _SHOWN_DELAY_ROOTS if scene.model.lags else _SHOWN_ROOTS
            spectra = [linear.roots(_SHOWN_DELAY_ROOTS)[0] for linear in linears]
            lines.append(Lines(name, colour, "solid", _real_parts(spectra, count)))
        else:
            lines.append(Lines("eigenvalues", colour, "solid", _real_parts(branch.eigenvalues, _SHOWN_ROOTS)))
    values = np.concatenate([each.table.ravel() for each in lines])
    leading = np.abs(np.concatenate([each.table[:, 0] for each in lines]))
    if np.nansum(leading) > 0:
        reach = _REACH * np.nanpercentile(leading, _USUAL_PERCENTILE) or np.inf
        values = np.clip(values, -reach, reach)
    if planar:
        return Chart(choices, lines, fitted("value", [values]), 0, "")
    return Chart(choices, lines, fitted("growth rate (real part)", [values]), 0, "Stable where all are below 0")


def _family_chart(family: CycleFamily, show: str) -> Chart:
    choices = {"real": "Multipliers", "period": "Period"}
    if show == "period":
        lines = [Lines("period", "@ink", "solid", family.periods[:, None])]
        return Chart(choices, lines, fitted("period", [family.periods]), 0, "")
    sizes = np.abs(family.multipliers[:, :_SHOWN_ROOTS])
    axis = fitted("growth in one period", [np.clip(sizes, *_SHOWN_MULTIPLIERS), [0.5, 2]], log=True)
    lines = [Lines("Floquet multipliers", "@ink", "solid", np.where(sizes > 0, sizes, np.nan))]
    return Chart(choices, lines, axis, 1, "Stable where all are below 1")


def branch_figure(
    scene: Scene, diagram: Diagram, curves: Curves, setup: Setup
) -> tuple[Figure | None, dict[str, Node]]:
    """The figure, and the slots of its panel."""
    if not curves:
        return None, {"branch-legend": h("div.legend", "No curve has been found in this range.")}
    chosen = setup.curve if setup.curve in curves else next(iter(curves))
    curve = curves[chosen][1]
    if isinstance(curve, Branch):
        chart = _branch_chart(scene, diagram, curve, setup.show)
    else:
        chart = _family_chart(curve, setup.show)
    traces = []
    for label, colour, dash, table in chart.lines:
        points = joined(np.column_stack([curve.values, column]) for column in table.T)
        traces.append(line(*xy(points), colour, label, dash, 1.6))
    labels = {name: label for name, (label, _) in curves.items()}
    tools = [select("bif.curve", "Which curve", labels, data_shown=chosen)]
    if len(chart.choices) > 1:
        shown = setup.show if setup.show in chart.choices else "real"
        tools.append(select("bif.show", "What to plot", chart.choices, data_shown=shown))
    keys = [key(each.label, each.colour, each.dash) for each in chart.lines]
    legend = h("div.legend", *keys, h("span.key.hint", chart.hint) if chart.hint else None)
    drawn = figure(traces, setup.x.axis, chart.axis, [rule("y", chart.level)])
    return drawn, {"branch-tools": h("div.tools", *tools), "branch-legend": legend}
