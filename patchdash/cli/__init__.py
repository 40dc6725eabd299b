"""The `patchdash` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from ..model.errors import ModelError
from . import analyses, attractors, curves, fit, models, risk, serve, sweep


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 on success, 2 for bad input, 3 if a run ended early."""
    parser = argparse.ArgumentParser(
        prog="patchdash", description="Predator-prey dynamics on habitat patches. With no command, opens the dashboard."
    )
    parser.add_argument("--version", action="version", version=version("patchdash"))
    commands = parser.add_subparsers(metavar="COMMAND")
    for module in (serve, models, analyses, curves, attractors, sweep, risk, fit):
        module.add_commands(commands)
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("--") and words[0] not in ("--help", "--version")):
        words.insert(0, "serve")
    args = parser.parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would otherwise fail on names such as Ē2
    try:
        return int(args.run(args))
    except ModelError as error:
        print(f"patchdash: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
