"""Results as CSV and JSON, with every digit kept."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..numerics.compile.jit import Complexes, Floats
from .bifurcations.diagram import Diagram
from .equilibria.find import Equilibria
from .long_run.verdict import LongRun
from .trajectory import Trajectory


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula is given a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: object) -> object:
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value


def trajectory_rows(run: Trajectory) -> list[list[object]]:
    return [["t", *run.names, *run.aux], *np.column_stack([run.t, run.values, *run.aux.values()]).tolist()]


def trajectory_json(run: Trajectory) -> dict[str, Any]:
    states = dict(zip(run.names, run.values.T.tolist(), strict=True))
    aux = {name: np.where(np.isfinite(values), values, None).tolist() for name, values in run.aux.items()}  # type: ignore[call-overload]
    return {"outcome": run.outcome, "message": run.message, "t": run.t.tolist(), "states": states, "aux": aux}


def equilibria_json(found: Equilibria) -> dict[str, Any]:
    points = [
        {
            "name": point.name,
            "state": point.state,
            "stability": point.stability,
            "type": point.type,
            "eigenvalues": [[z.real, z.imag] for z in point.eigenvalues.tolist()],
        }
        for point in found
    ]
    curves = [dict(zip(found.names, curve.T.tolist(), strict=True)) for curve in found.curves]
    return {"complete": found.complete, "message": found.message, "equilibria": points, "curves": curves}


def long_run_rows(fate: LongRun) -> list[list[object]]:
    name = fate.equilibrium.name if fate.equilibrium else None
    rows: list[list[object]] = [
        ["quantity", "value"],
        ["kind", fate.kind],
        ["equilibrium", name],
        ["period", fate.period],
    ]
    rows += [["synchrony", fate.synchrony], ["followed_to", fate.time], ["message", fate.message]]
    rows += [[f"lyapunov{k + 1}", exponent] for k, exponent in enumerate(fate.lyapunov)]
    return rows + [
        [f"{end}_{state}", value]
        for end, values in (("min", fate.minima), ("max", fate.maxima))
        for state, value in values.items()
    ]


def long_run_json(fate: LongRun) -> dict[str, Any]:
    fields = ("kind", "period", "lyapunov", "synchrony", "minima", "maxima", "time", "message")
    point = fate.equilibrium and {"name": fate.equilibrium.name, "state": fate.equilibrium.state}
    return {name: getattr(fate, name) for name in fields} | {"equilibrium": point}


def diagram_rows(diagram: Diagram) -> list[list[object]]:
    """Points, then branches, then cycles. `leading` is the rightmost eigenvalue, or a cycle's largest multiplier."""
    ends = [f"{end}_{name}" for end in ("min", "max") for name in diagram.names]
    header = [
        "kind",
        "curve",
        diagram.parameter,
        *diagram.names,
        "stability",
        "period",
        "leading_real",
        "leading_imag",
        *ends,
    ]
    rows: list[list[object]] = [
        [p.kind, None, p.value, *p.state.values(), p.criticality, p.period] for p in diagram.points
    ]
    for k, branch in enumerate(diagram.branches):
        for value, state, stability, roots in zip(
            branch.values.tolist(), branch.states.tolist(), branch.stability, branch.eigenvalues, strict=True
        ):
            rows.append(["equilibrium", k + 1, value, *state, stability, None, *_parts(roots)])
    for k, family in enumerate(diagram.cycles):
        for i, stable in enumerate(family.stable):
            start = [
                "cycle",
                k + 1,
                float(family.values[i]),
                *family.states[i].tolist(),
                "stable" if stable else "unstable",
            ]
            rows.append(
                [
                    *start,
                    float(family.periods[i]),
                    *_parts(family.multipliers[i]),
                    *family.minima[i].tolist(),
                    *family.maxima[i].tolist(),
                ]
            )
    return [list(header), *(row + [None] * (len(header) - len(row)) for row in rows)]


def _parts(roots: Complexes) -> list[float]:
    return [float(roots[0].real), float(roots[0].imag)] if len(roots) else []


def diagram_json(diagram: Diagram) -> dict[str, Any]:
    def by_state(table: Floats) -> dict[str, list[float]]:
        return dict(zip(diagram.names, table.T.tolist(), strict=True))

    def pairs(spectra: Iterable[Complexes]) -> list[list[list[float]]]:
        return [[[z.real, z.imag] for z in roots.tolist()] for roots in spectra]

    branches = [
        {
            "values": b.values.tolist(),
            "states": by_state(b.states),
            "stability": b.stability,
            "eigenvalues": pairs(b.eigenvalues),
        }
        for b in diagram.branches
    ]
    cycles = [
        {
            "values": f.values.tolist(),
            "periods": f.periods.tolist(),
            "minima": by_state(f.minima),
            "maxima": by_state(f.maxima),
        }
        | {"stable": f.stable, "multipliers": pairs(f.multipliers), "ending": f.ending}
        for f in diagram.cycles
    ]
    about = {name: getattr(diagram, name) for name in ("parameter", "range", "complete", "message")}
    return about | {"points": list(map(vars, diagram.points)), "branches": branches, "cycles": cycles}
