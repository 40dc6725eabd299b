"""The `risk` command."""

import argparse
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.risk.ensemble import Ensemble, gather, survival_rows
from ..analysis.risk.plan import Plan, Tile, plan_ensemble
from ..model.errors import ModelError
from ..model.model import Model
from ..numerics.processes import core_count
from .cluster import cluster_tiles
from .common import add_analysis, assignments, read_case, read_grid_axis, write
from .workers import GO_ON, local_tiles

_DEFAULT_COUNT = 11


def add_commands(commands: Any) -> None:
    parser = add_analysis(commands, "risk", "survival against time, from many runs with chance in them", _risk)
    parser.add_argument("--t-end", metavar="T", help="the time span")
    parser.add_argument("--size", metavar="N", help="individuals to a unit of density, for random births and deaths")
    parser.add_argument(
        "--noise", nargs="+", action="extend", default=[], metavar="NAME=SIGMA", help="Itô noise on growth per head"
    )
    parser.add_argument("--correlation", default=0, metavar="R", help="of the noise between patches (default: 0)")
    parser.add_argument("--threshold", metavar="DENSITY", help="without --size, a species below this is gone")
    parser.add_argument("--runs", default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--seed", default=0, metavar="N", help="default: 0")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--final", action="store_true", help="write each run's final densities instead")
    what.add_argument("--vary", metavar="NAME=LOW:HIGH[:COUNT[:log]]", help="write the final survival at each value")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=core_count(), metavar="N", help="default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


@dataclass(frozen=True)
class _Plans:
    """Several ensembles of as many runs each, as one list of tiles."""

    plans: tuple[Plan, ...]

    def place(self, number: int) -> tuple[int, int]:
        """Which plan, and which of its tiles."""
        return divmod(number, len(self.plans[0].tiles))

    def tile(self, number: int) -> Tile:
        which, own_number = self.place(number)
        return self.plans[which].tile(own_number)


def _ensembles(args: argparse.Namespace, plans: list[Plan]) -> list[Ensemble]:
    if args.workers < 1:
        raise ModelError("--workers must be at least 1.")
    work, numbers = _Plans(tuple(plans)), list(range(len(plans) * len(plans[0].tiles)))
    tiles = cluster_tiles(work, numbers, args.scheduler) if args.scheduler else local_tiles(work, numbers, args.workers)
    finished = defaultdict(list)
    try:
        for number, tile in tiles:
            which, own_number = work.place(number)
            finished[which].append((own_number, tile))
    except ModelError as error:  # unlike a sweep, an ensemble keeps nothing on disk
        raise ModelError(str(error).replace(GO_ON, "").strip()) from None
    return [gather(plan, finished[which]) for which, plan in enumerate(plans)]


def _at_each_value(model: Model, name: str, values: list[float], ensembles: list[Ensemble]) -> list[list[object]]:
    rows: list[list[object]] = [[name, "population", "probability", "low", "high"]]
    for value, each in zip(values, ensembles, strict=True):
        rows += survival_rows(model, np.array([value]), each.present[-1:], len(each.ends))[1:]
    return rows


def _risk(args: argparse.Namespace) -> int:
    case = read_case(args)
    model, t_end = case.model, case.t_end if args.t_end is None else args.t_end
    options = {name: getattr(args, name) for name in ("size", "correlation", "threshold", "runs", "seed")}
    options["noise"] = assignments(args.noise)
    rows: list[list[Any]]
    if args.vary:
        name, values = read_grid_axis(model, args.vary, _DEFAULT_COUNT)
        cases = [
            (case.params | {name: value}, case.initial)
            if name in case.params
            else (case.params, case.initial | {name: value})
            for value in values
        ]
        ensembles = _ensembles(args, [plan_ensemble(model, *each, t_end, **options) for each in cases])
        rows = _at_each_value(model, name, values, ensembles)
    else:
        ensembles = _ensembles(args, [plan_ensemble(model, case.params, case.initial, t_end, **options)])
        (only,) = ensembles
        if args.final:
            rows = [list(model.state_names), *only.ends.tolist()]
        else:
            rows = survival_rows(model, only.times, only.present, len(only.ends))
    method = ", ".join(dict.fromkeys(each.method for each in ensembles))
    message = "\n".join(dict.fromkeys(each.message for each in ensembles))
    columns = {heading: list(column) for heading, *column in zip(*rows, strict=True)}
    write(args, rows, {"method": method, "message": message, "columns": columns}, message)
    return 0
