"""The `sweep` command."""

import argparse
import contextlib
import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

import platformdirs

from ..analysis.export import csv_text
from ..analysis.maps.outcomes import OUTCOMES
from ..analysis.maps.sweep import TILE, Plan, plan
from ..model.errors import ModelError
from ..numerics.processes import core_count
from .cluster import cluster_tiles
from .common import add_analysis, read_case, read_grid_axis
from .journal import Journal
from .workers import local_tiles

_DEFAULT_COUNT = 100


def add_commands(commands: Any) -> None:
    parser = add_analysis(commands, "sweep", "an outcome at every point of a grid; resumes if interrupted", _sweep)
    parser.add_argument(
        "--vary",
        required=True,
        nargs="+",
        action="extend",
        metavar="NAME=LOW:HIGH[:COUNT[:log]]",
        help="a parameter, or a state's initial value (default count: 100)",
    )
    parser.add_argument("--outcome", choices=OUTCOMES, default=OUTCOMES[0])
    parser.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=core_count(), metavar="N", help="default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _sweep(args: argparse.Namespace) -> int:
    case = read_case(args)
    grid = dict(read_grid_axis(case.model, text, _DEFAULT_COUNT) for text in args.vary)
    if len(grid) < len(args.vary):
        raise ModelError("--vary names the same parameter twice.")
    if args.workers < 1:
        raise ModelError("--workers must be at least 1.")
    if args.output and args.output.is_dir():
        raise ModelError(f"--output must name a file, but {args.output} is a folder.")
    work = plan(case.model, grid, case.params, case.initial, args.outcome)
    name = f"{version('patchdash')}-{work.fingerprint()}"
    try:
        kept = args.output or platformdirs.user_cache_path("patchdash", appauthor=False, ensure_exists=True) / name
        with contextlib.closing(Journal(Path(f"{kept}.partial"), name)) as journal:
            _compute(args, work, journal)
            write = _write_json if args.json else _write_csv
            if args.output:
                with args.output.open("w", encoding="utf-8", newline="") as out:
                    write(out, work, journal)
            else:
                write(sys.stdout, work, journal)
    except OSError as error:
        if error.filename is None:
            raise
        raise ModelError(f"Cannot write {error.filename}: {error.strerror}.") from None
    journal.path.unlink(missing_ok=True)
    return 0


def _compute(args: argparse.Namespace, work: Plan, journal: Journal) -> None:
    from tqdm import tqdm

    numbers = [number for number in work.tiles if number not in journal.places]
    done = work.size - sum(min(TILE, work.size - number * TILE) for number in numbers)
    if done:
        print(f"Resuming with {done} of {work.size} points done.", file=sys.stderr)
    tiles = cluster_tiles(work, numbers, args.scheduler) if args.scheduler else local_tiles(work, numbers, args.workers)
    tqdm.monitor_interval = 0  # no thread, since the workers may be forked
    with tqdm(total=work.size, initial=done, unit=" points", mininterval=0.1 if sys.stderr.isatty() else 30) as bar:
        try:
            for number, rows in tiles:
                journal.add(number, rows)
                bar.update(len(rows))
        except KeyboardInterrupt:
            bar.write("Interrupted. Run the same command again to go on.", sys.stderr)
            raise


def _write_csv(out: TextIO, work: Plan, journal: Journal) -> None:
    out.write(csv_text([work.header]))
    for rows in journal.tiles():
        out.write(csv_text(rows))


def _write_json(out: TextIO, work: Plan, journal: Journal) -> None:
    header, separator = work.header, ""
    out.write("[")
    for rows in journal.tiles():
        for row in rows:
            out.write(separator + json.dumps(dict(zip(header, row, strict=True)), ensure_ascii=False))
            separator = ",\n"
    out.write("]\n")
