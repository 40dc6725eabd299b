"""How the eigenvalues or multipliers change along one curve of a bifurcation diagram."""

from collections.abc import Sequence

import numpy as np

from ....analysis.bifurcations.branches import Branch
from ....analysis.bifurcations.cycles import CycleFamily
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

SHOWS = ("real", "trace", "period")
_SHOWN_ROOTS = 6
_MODES = (("in-phase", "@ink"), ("anti-phase", "@accent"))

# A label, a colour, a dash, and a column for each line.
Lines = list[tuple[str, str, str, Floats]]


def _curves(scene: Scene, diagram: Diagram) -> dict[str, tuple[str, Branch | CycleFamily]]:
    """The most eventful branch comes first."""
    system, curves = system_of(scene.model), dict[str, tuple[str, Branch | CycleFamily]]()

    def interest(branch: Branch) -> tuple[int, int, int]:
        middle = branch.states[len(branch.values) // 2]
        return (
            -int(np.count_nonzero(middle)),
            len(set(middle.astype(np.float32).tolist())),
            -branch.stability.count("nonhyperbolic"),
        )

    for k, branch in enumerate(sorted(diagram.branches, key=interest)[:40]):
        middle = len(branch.values) // 2
        p = system.vector({**scene.params, diagram.parameter: branch.values[middle]})
        name = describe(system, p, branch.states[middle]).name or pattern(scene.model, branch.states[middle].tolist())
        curves[str(k + 1)] = f"Branch {k + 1}: {name}", branch
    return curves | {
        f"c{k + 1}": (f"Cycle family {k + 1}", family) for k, family in enumerate(diagram.cycles) if len(family.values)
    }


def _real_parts(spectra: Sequence[Complexes]) -> Floats:
    table = np.full((len(spectra), _SHOWN_ROOTS), np.nan)
    for row, roots in zip(table, spectra, strict=True):
        row[: len(roots)] = roots.real[:_SHOWN_ROOTS]
    return table


def _blocks(scene: Scene, diagram: Diagram, branch: Branch) -> list[tuple[str, str, list[Linearisation]]]:
    """The in-phase and anti-phase blocks of two identical patches, or else the whole linearisation."""
    model, system = scene.model, system_of(scene.model)
    vectors = [
        system.vector({**scene.params, diagram.parameter: value}) for value in np.clip(branch.values, *diagram.range)
    ]
    linears = [linearise(system, p, x[None])[0] for p, x in zip(vectors, branch.states, strict=True)]
    modes = (
        [spatial_modes(model, x, linear) for x, linear in zip(branch.states, linears, strict=True)]
        if len(model.patches) == 2
        else [None]
    )
    if not all(modes):
        return [("", "@ink", linears)]
    return [(name, colour, [mode.block(2 * k) for mode in modes if mode]) for k, (name, colour) in enumerate(_MODES)]


def _branch_lines(scene: Scene, diagram: Diagram, branch: Branch, show: str) -> tuple[dict[str, str], Lines]:
    blocks = _blocks(scene, diagram, branch)
    planar = len(blocks[0][2][0].now) == 2 and not scene.model.lags
    shows = {"real": "Real parts"} | ({"trace": "Trace and determinant"} if planar else {})
    lines: Lines = []
    for name, colour, linears in blocks:
        if show == "trace" and planar:
            (a, b), (c, d) = np.array([linear.now for linear in linears]).transpose(1, 2, 0)
            lines += [
                (f"{name} trace", colour, "solid", (a + d)[:, None]),
                (f"{name} determinant", colour, DASHES[2], (a * d - b * c)[:, None]),
            ]
        else:
            spectra = [linear.roots(2)[0] for linear in linears] if name else branch.eigenvalues
            lines.append(
                (
                    f"{name} eigenvalues",
                    colour,
                    "solid",
                    _real_parts(spectra)[:, : 2 if name and scene.model.lags else None],
                )
            )
    return shows, lines


def branch_figure(
    scene: Scene, diagram: Diagram, x: Axis, wanted: str, show: str
) -> tuple[Figure | None, dict[str, Node]]:
    """The figure, and the slots of its panel."""
    if not (curves := _curves(scene, diagram)):
        return None, {"branch-legend": h("div.legend", "No equilibrium was found in this range.")}
    chosen = wanted if wanted in curves else next(iter(curves))
    curve, note = curves[chosen][1], None
    if isinstance(curve, Branch):
        shows, lines = _branch_lines(scene, diagram, curve, show)
        values = np.concatenate([table.ravel() for *_, table in lines])
        # What matters happens near zero, so a far end may leave the plot.
        leading = np.abs(np.concatenate([table[:, 0] for *_, table in lines]))
        reach = 2.5 * np.percentile(leading[np.isfinite(leading)], 70) if np.isfinite(leading).any() else 0
        y, level = (
            fitted(
                "value" if show == "trace" and show in shows else "real part",
                [np.clip(values, -reach, reach) if reach else values],
            ),
            0,
        )
    else:
        shows, note = (
            {"real": "Floquet multipliers", "period": "Period"},
            h("span.key", f"It ends because {curve.ending}."),
        )
        sizes = np.abs(curve.multipliers[:, :_SHOWN_ROOTS])
        lines = [
            ("period", "@ink", "solid", curve.periods[:, None])
            if show == "period"
            else ("multipliers", "@ink", "solid", sizes)
        ]
        y = (
            fitted("period", [curve.periods])
            if show == "period"
            else fitted("modulus", [np.clip(sizes, 1e-4, 1e4), [0.5, 2]], log=True)
        )
        level = 0 if show == "period" else 1
    traces = [
        line(
            *xy(joined(np.column_stack([curve.values, column]) for column in table.T)), colour, label.strip(), dash, 1.6
        )
        for label, colour, dash, table in lines
    ]
    tools = h(
        "div.tools",
        select("bif.curve", "Which curve", {name: label for name, (label, _) in curves.items()}, data_shown=chosen),
        select("bif.show", "What to plot", shows, data_shown=show if show in shows else "real")
        if len(shows) > 1
        else None,
    )
    legend = h("div.legend", *(key(label.strip(), colour, dash) for label, colour, dash, _ in lines), note)
    return figure(traces, x, y, [rule("y", level)]), {"branch-tools": tools, "branch-legend": legend}
