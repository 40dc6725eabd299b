"""Commands that list, build and convert models."""

import argparse
import json
import sys
from typing import Any

from ..analysis.saving import SYNTAXES, file_text
from ..model.events import event_text
from ..model.files.loading import catalog_ids, catalog_model, load_model
from ..model.files.toml_writer import opening_at, toml_text, with_values
from ..model.formulas.printing import to_text
from ..model.model import Model
from ..model.networks.builder import GROWTHS, RESPONSES, RULES, patch_network
from ..model.networks.layouts import LAYOUTS
from .common import add_case, read_case


def add_commands(commands: Any) -> None:
    """Register `models`, `export` and `network`."""
    models = commands.add_parser("models", help="list the catalog, or describe one model")
    models.add_argument("model", metavar="MODEL", nargs="?")
    models.add_argument("--json", action="store_true")
    models.set_defaults(run=_models)
    export = add_case(commands, "export", "print a model as a model file or an XPPAUT file", _export)
    export.add_argument("--to", choices=SYNTAXES, default="toml")
    network = commands.add_parser("network", help="print the model file of a patch network")
    network.add_argument("--patches", type=int, help="default: 10, or as many as the CSV file has")
    network.add_argument("--layout", default="ring", help=f"{', '.join(LAYOUTS)}, or a CSV file of links")
    network.add_argument("--read-as", metavar="WAY", help="for a table that can be read in several ways")
    network.add_argument("--growth", choices=GROWTHS, default="logistic")
    network.add_argument("--response", choices=RESPONSES, default="II", help="Holling's type")
    for species in ("--prey", "--predator"):
        network.add_argument(species, default="diffusive", metavar="RULES", help=f"none, or any of {','.join(RULES)}")
    network.add_argument("--vary", nargs="+", default=[], metavar="NAME", help="give each patch its own value")
    network.add_argument("--seed", type=int, default=0, help="of the random layout")
    network.set_defaults(run=_network)


def _export(args: argparse.Namespace) -> int:
    case = read_case(args)
    model = case.model
    if args.preset or args.set or args.init:
        at_values = with_values if args.to == "ode" else opening_at  # an XPPAUT file has no presets
        model = at_values(model, case.params, case.initial, case.t_end)
    text, warning = file_text(model, args.to)
    sys.stdout.write(text)
    if warning:
        print(warning, file=sys.stderr)
    return 0


def _network(args: argparse.Namespace) -> int:
    options = {name: getattr(args, name) for name in ("growth", "response", "prey", "predator", "vary", "seed")}
    model = patch_network(args.patches, args.layout, read_as=args.read_as, **options)
    if args.layout not in LAYOUTS:
        print(model.summary, file=sys.stderr)  # which says how the table was read
    sys.stdout.write(toml_text(model))
    return 0


def _description(model: Model) -> dict[str, Any]:
    return {
        "id": model.id,
        "title": model.title,
        "shows": model.shows,
        "summary": model.summary,
        "citation": model.citation,
        "equations": dict(zip(model.state_names, map(to_text, model.equations), strict=True)),
        "events": {str(number): event_text(event) for number, event in enumerate(model.events, 1)},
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
            if content and isinstance(content, dict):
                print(f"{heading}:", *(f"  {name:16} {value}" for name, value in content.items()), sep="\n")
            elif content:
                print(f"{heading}: {content}")
    return 0
