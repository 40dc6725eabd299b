"""Commands that print one analysis as CSV or JSON."""

import argparse
from typing import Any

from ..analysis import export
from ..analysis.bifurcations.diagram import bifurcation_diagram
from ..analysis.bifurcations.orbit_diagram import orbit_diagram
from ..analysis.equilibria.find import equilibrium_rows, find_equilibria
from ..analysis.long_run.verdict import long_run
from ..analysis.trajectory import simulate
from ..model.files.toml_fields import read_time_span
from ..papers.claims import judge_all
from ..papers.evidence import Evidence
from .common import add_analysis, read_case, read_range, write


def add_commands(commands: Any) -> None:
    run = add_analysis(commands, "simulate", "the states against time", _simulate)
    run.add_argument("--t-end", metavar="T", help="the time span")
    add_analysis(commands, "equilibria", "every non-negative equilibrium with its eigenvalues", _equilibria)
    add_analysis(commands, "long-run", "where the orbit ends up, with its Lyapunov exponents", _long_run)
    claims = add_analysis(commands, "claims", "the paper's statements, checked at these values", _claims)
    claims.add_argument("--t-end", metavar="T", help="how far along the orbit bounds are checked")
    diagram = add_analysis(
        commands, "bifurcation", "equilibria, cycles and their bifurcations in one parameter", _bifurcation
    )
    diagram.add_argument("--vary", required=True, metavar="NAME[=LOW:HIGH]", help="default range: the slider's")
    diagram.add_argument("--no-cycles", action="store_true", help="follow only the equilibria")
    diagram.add_argument("--orbits", metavar="STATE", help="write this state's simulated extrema instead")


def _simulate(args: argparse.Namespace) -> int:
    case = read_case(args)
    run = simulate(case.model, case.params, case.initial, case.t_end if args.t_end is None else args.t_end)
    write(args, export.trajectory_rows(run), export.trajectory_json(run), run.message)
    return 0 if run.outcome == "complete" else 3


def _equilibria(args: argparse.Namespace) -> int:
    case = read_case(args)
    has_start = args.init or args.preset is not None  # without one, a conserved total leaves a curve of equilibria
    found = find_equilibria(case.model, case.params, case.initial if has_start else None)
    write(args, equilibrium_rows(found), export.equilibria_json(found), found.message)
    return 0


def _long_run(args: argparse.Namespace) -> int:
    case = read_case(args)
    fate = long_run(case.model, case.params, case.initial)
    write(args, export.long_run_rows(fate), export.long_run_json(fate), fate.message)
    return 0


def _bifurcation(args: argparse.Namespace) -> int:
    case = read_case(args)
    name, span, _ = read_range(case.model, args.vary)
    if args.orbits:
        frame = orbit_diagram(case.model, name, span, args.orbits, case.params, case.initial)
        write(args, [frame.columns, *frame.to_numpy().tolist()], frame.to_dict("list"))
    else:
        cycles = not args.no_cycles
        diagram = bifurcation_diagram(case.model, name, span, case.params, cycles=cycles, initial=case.initial)
        write(args, export.diagram_rows(diagram), export.diagram_json(diagram), diagram.message)
    return 0


def _claims(args: argparse.Namespace) -> int:
    case = read_case(args)
    evidence = Evidence(case.model, case.params, case.initial, read_time_span(args.t_end or case.t_end))
    header = ["id", "status", "place", "says", "finding", "corrected"]
    rows = [
        [
            claim.id,
            result.status,
            claim.place,
            claim.printed.says,
            result.finding,
            claim.corrected and claim.corrected.says,
        ]
        for claim, result in judge_all(evidence)
    ]
    write(args, [header, *rows], [dict(zip(header, row, strict=True)) for row in rows])
    return 0
