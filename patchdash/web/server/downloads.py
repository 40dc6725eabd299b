"""Files that the page offers, each made by a job."""

from collections.abc import Callable, Mapping
from typing import Any

from ...analysis.equilibria.find import equilibrium_rows, find_equilibria
from ...analysis.export import csv_text, long_run_rows, trajectory_rows
from ...analysis.saving import xppaut_file
from ...analysis.trajectory import even_samples, start, with_aux
from ...model.errors import unknown
from ...model.files.toml_writer import opening_at, toml_text, with_values
from ..sheet import Sheet
from ..state.scene import Scene
from ..views.bifurcation.view import diagram_csv, extrema_csv
from ..views.explore.long_run_panel import page_verdict
from ..views.map.view import map_csv
from ..views.risk.stages import survival_csv
from .script import python_script

Args = Mapping[str, Any]
File = tuple[str, str]
"""The text, and a warning about it or nothing."""


def _run(scene: Scene, _: Args) -> File:
    run = even_samples(start(scene.model, scene.params, scene.initial, scene.work), scene.t_end)
    return csv_text(trajectory_rows(with_aux(scene.model, scene.params, scene.initial, run, scene.work))), run.message


def _equilibria(scene: Scene, _: Args) -> File:
    found = find_equilibria(scene.model, scene.params, initial=scene.initial)
    return csv_text(equilibrium_rows(found)), found.message


MENU = {
    "run.csv": "The run (CSV)",
    "equilibria.csv": "The equilibria (CSV)",
    "script.py": "A Python script for this view",
    "model.toml": "The model (patchdash file)",
    "model.ode": "The model (XPPAUT file)",
}
_FILES: dict[str, Callable[[Scene, Args], File]] = {
    "run.csv": _run,
    "equilibria.csv": _equilibria,
    "script.py": lambda scene, _: (python_script(scene), ""),
    "model.toml": lambda s, _: (toml_text(opening_at(s.model, s.params, s.initial, s.t_end)), ""),
    "model.ode": lambda s, _: xppaut_file(with_values(s.model, s.params, s.initial, s.t_end), s.work),
    "long-run.csv": lambda scene, _: (csv_text(long_run_rows(page_verdict(scene))), ""),
    "diagram.csv": diagram_csv,
    "extrema.csv": extrema_csv,
    "map.csv": map_csv,
    "survival.csv": survival_csv,
}


def download(scene: Scene, args: Args) -> Sheet:
    if (name := str(args.get("file"))) not in _FILES:
        raise unknown("download", name, _FILES)
    text, warning = _FILES[name](scene, args)
    return Sheet(data={"file": {"name": f"{scene.model.id}-{name}", "text": text, "warning": warning}})
