"""The command that prints the bifurcation curves in two parameters."""

import argparse
from typing import Any

from ..analysis.curves.find import bifurcation_curves
from ..analysis.curves.records import curve_rows, curves_json
from ..model.errors import ModelError
from .common import add_analysis, read_case, read_range, write


def add_commands(commands: Any) -> None:
    parser = add_analysis(commands, "curves", "the curves of bifurcations in two parameters", _curves)
    parser.add_argument(
        "--vary",
        required=True,
        nargs="+",
        action="extend",
        metavar="NAME[=LOW:HIGH]",
        help="two parameters; default range: the slider's",
    )
    parser.add_argument("--no-cycles", action="store_true", help="follow only the curves of equilibria")


def _curves(args: argparse.Namespace) -> int:
    case = read_case(args)
    ranges = {name: ends for name, ends, _ in (read_range(case.model, text) for text in args.vary)}
    if len(ranges) != 2 or len(args.vary) != 2:
        raise ModelError("Give --vary two different parameters, such as --vary K=1:8 e=0.3:1.3.")
    found = bifurcation_curves(case.model, ranges, case.params, case.initial, cycles=not args.no_cycles)
    write(args, curve_rows(found), curves_json(found), found.message)
    return 0
