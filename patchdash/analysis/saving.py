"""Save a model. For XPPAUT it is run first, since XPPAUT's step must suit the run and it cannot choose one itself."""

import os
import warnings
from pathlib import Path

import numpy as np

from ..model.errors import ModelError
from ..model.files.toml_writer import toml_text
from ..model.files.xppaut.writer import ode_text, step_for
from ..model.formulas.calculus import derivative
from ..model.formulas.evaluate import evaluate
from ..model.formulas.expression import Name, undelayed
from ..model.model import Model
from .trajectory import DEFAULT_WORK, Trajectory, drawable, start

SYNTAXES = ("toml", "ode")


def _fastest_rate(model: Model, run: Trajectory) -> float:
    """The most that any state's rate falls as that state rises, along the run. It limits an explicit method's step."""
    values = {**model.parameter_values(), "t": run.t, **dict(zip(run.names, run.values.T, strict=True))}
    fastest = 0.0
    for name, equation in zip(model.state_names, model.equations, strict=True):
        slopes = np.atleast_1d(evaluate(undelayed(derivative(equation, Name(name))), values))
        fastest = max(fastest, -slopes[np.isfinite(slopes)].min(initial=0.0))
    return float(fastest)


def xppaut_file(model: Model, work: int = DEFAULT_WORK) -> tuple[str, str]:
    """The text of an XPPAUT file, and a warning if XPPAUT will not follow its run. The file repeats the warning."""
    ode_text(model)  # a model that XPPAUT cannot take is refused before it is run
    run = drawable(start(model, None, None, work), model.t_end)
    rate, warning = 0.0, ""
    if run.outcome != "complete":
        warning = f"Do not trust what XPPAUT draws after t = {run.t[-1]:.4g}. {run.message}"
    else:
        rate = _fastest_rate(model, run)
        if not step_for(model, rate)[1]:
            warning = (
                f"XPPAUT will not follow this run: it needs steps shorter than {2 / rate:.1g}, which are too many, and "
                "its methods that choose their own steps mishandle delays, jumps and thresholds. Shorten the time span."
            )
    return ode_text(model, rate, warning), warning


def file_text(model: Model, syntax: str) -> tuple[str, str]:
    """The text of a file in one of `SYNTAXES`, and any warning about it."""
    return xppaut_file(model) if syntax == "ode" else (toml_text(model), "")


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model to a file that `load_model` reads.

    Args:
        model: Any model. Its default values are the ones written.
        path: A name that ends in .toml, for a model file that keeps everything, or in .ode, for XPPAUT.

    Warns:
        UserWarning: If XPPAUT will not follow the model's run at any setting, as when the run ends at a pole.

    >>> import patchdash, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     patchdash.save_model(patchdash.load_model("feng"), path := pathlib.Path(folder, "mine.toml"))
    ...     patchdash.load_model(path)
    <Model mine: N1, P1, N2, P2>
    """
    if not isinstance(model, Model):
        raise ModelError(f"Expected a model to save, not {type(model).__name__}.")
    syntax = Path(path).suffix.lower()[1:]
    if syntax not in SYNTAXES:
        raise ModelError(f"The name of {path} must end in .toml or .ode.")
    text, warning = file_text(model, syntax)
    try:
        Path(path).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise ModelError(f"Cannot write {path}: {error.strerror}.") from None
    if warning:
        warnings.warn(warning, stacklevel=2)
