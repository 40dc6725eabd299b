"""The command that lists a model's attractors."""

import argparse
from typing import Any

from ..analysis.attractors.search import attractor_rows, find_attractors
from ..analysis.export import long_run_json
from .common import add_analysis, read_case, write


def add_commands(commands: Any) -> None:
    add_analysis(commands, "attractors", "every outcome that a varied set of starts reaches", _attractors)


def _attractors(args: argparse.Namespace) -> int:
    case = read_case(args)
    found = find_attractors(case.model, case.params, case.initial)
    listed = [long_run_json(each) | {"initial": each.initial, "share": each.share} for each in found]
    write(args, attractor_rows(found), {"message": found.message, "attractors": listed}, found.message)
    return 0
