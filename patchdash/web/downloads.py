"""Files that the page offers, each made by a job."""

from collections.abc import Callable, Mapping
from typing import Any

from ..analysis.equilibria import equilibrium_rows, find_equilibria
from ..analysis.export import csv_text, trajectory_rows
from ..analysis.trajectory import even_samples, start
from ..model.errors import unknown
from .scene import Scene
from .script import python_script
from .sheet import Sheet

File = tuple[str, str]
"""The text, and a warning about it or nothing."""


def _run(scene: Scene) -> File:
    run = even_samples(start(scene.model, scene.params, scene.initial, scene.work), scene.t_end)
    return csv_text(trajectory_rows(run)), run.message


def _equilibria(scene: Scene) -> File:
    found = find_equilibria(scene.model, scene.params)
    return csv_text(equilibrium_rows(found)), found.message


DOWNLOADS: dict[str, tuple[str, Callable[[Scene], File]]] = {
    "run.csv": ("The run (CSV)", _run),
    "equilibria.csv": ("The equilibria (CSV)", _equilibria),
    "script.py": ("A Python script for this view", lambda scene: (python_script(scene), "")),
}


def download(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    if (name := str(args.get("file"))) not in DOWNLOADS:
        raise unknown("download", name, DOWNLOADS)
    text, warning = DOWNLOADS[name][1](scene)
    return Sheet(data={"file": {"name": f"{scene.model.id}-{name}", "text": text, "warning": warning}})
