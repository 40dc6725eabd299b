"""Commands that print one analysis as CSV or JSON."""

import argparse
import json
from typing import Any

from ..analysis.equilibria import equilibrium_rows, find_equilibria
from ..analysis.export import equilibria_json, trajectory_json, trajectory_rows
from ..analysis.trajectory import simulate
from ..model.loading import catalog_ids, catalog_model, load_model
from ..model.model import Model
from ..model.printing import to_text
from .common import add_analysis, read_case, write


def add_commands(commands: Any) -> None:
    models = commands.add_parser("models", help="list the catalog, or describe one model")
    models.add_argument("model", metavar="MODEL", nargs="?")
    models.add_argument("--json", action="store_true")
    models.set_defaults(run=_models)
    run = add_analysis(commands, "simulate", "the states against time", _simulate)
    run.add_argument("--t-end", metavar="T", help="the time span")
    add_analysis(commands, "equilibria", "every non-negative equilibrium with its eigenvalues", _equilibria)


def _description(model: Model) -> dict[str, Any]:
    return {
        "id": model.id,
        "title": model.title,
        "summary": model.summary,
        "citation": model.citation,
        "equations": dict(zip(model.state_names, map(to_text, model.equations), strict=True)),
        "parameters": model.parameter_values(),
        "initial": model.initial_values(),
        "presets": {preset.name: preset.title for preset in model.presets},
    }


def _models(args: argparse.Namespace) -> int:
    models = [load_model(args.model)] if args.model else list(map(catalog_model, catalog_ids()))
    if args.json:
        print(json.dumps(list(map(_description, models)), ensure_ascii=False))
    elif not args.model:
        print("\n".join(f"{model.id:22} {model.summary}" for model in models))
    else:
        for heading, content in _description(models[0]).items():
            entries = (
                [f"\n  {name:16} {value}" for name, value in content.items()]
                if isinstance(content, dict)
                else [f" {content}"]
            )
            print(f"{heading}:{''.join(entries)}")
    return 0


def _simulate(args: argparse.Namespace) -> int:
    case = read_case(args)
    run = simulate(case.model, case.params, case.initial, case.t_end if args.t_end is None else args.t_end)
    write(args, trajectory_rows(run), trajectory_json(run), run.message)
    return 0 if run.outcome == "complete" else 3


def _equilibria(args: argparse.Namespace) -> int:
    case = read_case(args)
    found = find_equilibria(case.model, case.params)
    write(args, equilibrium_rows(found), equilibria_json(found), found.message)
    return 0
