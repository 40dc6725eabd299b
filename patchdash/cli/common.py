"""Options and output that the analysis commands share."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.export import csv_text
from ..analysis.maps.sweep import MAX_POINTS
from ..analysis.warm_up import is_cold
from ..model.errors import ModelError, quoted, unknown
from ..model.files.loading import load_model
from ..model.formulas.tokens import canonical_name
from ..model.model import Model
from ..model.numbers import read_number

COMPILING = "Compiling the solvers. This happens once and takes about half a minute."


@dataclass(frozen=True)
class Case:
    model: Model
    params: dict[str, float]
    initial: dict[str, float]
    t_end: float


def add_case(
    commands: Any, name: str, summary: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    parser.add_argument(
        "model", metavar="MODEL", help="a catalog id (see `patchdash models`) or a .toml, .ode or .txt file"
    )
    parser.add_argument("--preset", metavar="NAME", help="start from this preset's values")
    repeated: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME=VALUE"}
    parser.add_argument("--set", help="parameter values", **repeated)
    parser.add_argument("--init", help="initial values", **repeated)
    parser.set_defaults(run=run)
    return parser


def add_analysis(
    commands: Any, name: str, summary: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    parser = add_case(commands, name, summary, run)
    parser.add_argument("--json", action="store_true", help="write JSON instead of CSV")
    return parser


def assignments(words: list[str]) -> dict[str, str]:
    for word in words:
        if "=" not in word:
            raise ModelError(f"Expected NAME=VALUE, not {quoted(word)}.")
    return {name.strip(): value for name, _, value in (word.partition("=") for word in words)}


def read_case(args: argparse.Namespace) -> Case:
    model = load_model(args.model)
    preset = model.preset(args.preset) if args.preset is not None else None
    case = Case(
        model,
        model.parameter_values({**(preset.params if preset else {}), **assignments(args.set)}),
        model.initial_values({**(preset.initial if preset else {}), **assignments(args.init)}),
        (preset or model).t_end,
    )
    if hasattr(args, "json") and is_cold() and sys.stderr.isatty():
        print(COMPILING, file=sys.stderr)
    return case


def read_range(model: Model, text: str, extras: int = 0) -> tuple[str, tuple[float, float], list[str]]:
    """`NAME=LOW:HIGH` and up to `extras` more parts. A parameter's name alone stands for its slider's range."""
    typed, _, ends = text.partition("=")
    name, parts = canonical_name(typed.strip()), ends.split(":")
    if not ends and name in model.parameter_names:
        return name, model.parameters[model.parameter_names.index(name)].range, []
    if name not in (*model.parameter_names, *model.state_names):
        raise unknown("parameter", name, model.parameter_names)
    if not 2 <= len(parts) <= 2 + extras:
        raise ModelError(f"Expected {name}=LOW:HIGH, not {quoted(text)}.")
    return name, (read_number(parts[0]), read_number(parts[1])), parts[2:]


def read_grid_axis(model: Model, text: str, usual_count: int) -> tuple[str, list[float]]:
    """The name and values in `NAME=LOW:HIGH[:COUNT[:log]]`."""
    name, (low, high), rest = read_range(model, text, extras=2)
    count = rest[0] if rest else str(usual_count)
    scale = rest[1] if len(rest) > 1 else "linear"
    if not (count.isdecimal() and len(count) <= len(str(MAX_POINTS)) and 1 <= int(count) <= MAX_POINTS):
        raise ModelError(f"{name}: the count must be a whole number from 1 to {MAX_POINTS:,}, not {quoted(count)}.")
    if scale not in ("linear", "log") or (scale == "log" and min(low, high) <= 0):
        raise ModelError(f"{name}: only 'log' may follow the count, and then both ends must be above 0.")
    return name, (np.geomspace if scale == "log" else np.linspace)(low, high, int(count)).tolist()


def write(args: argparse.Namespace, rows: Iterable[Iterable[object]], document: object, warning: str = "") -> None:
    sys.stdout.write(json.dumps(document, ensure_ascii=False) + "\n" if args.json else csv_text(rows))
    if warning:
        print(f"patchdash: {warning}", file=sys.stderr)
