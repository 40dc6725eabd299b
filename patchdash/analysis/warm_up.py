"""Compile the kernels ahead of need. numba keeps them on disk, so this is slow only the first time."""

import subprocess
import sys

import numpy as np

from ..model.define import define_model
from ..numerics.compile.jit import is_cached
from ..numerics.integrate.stepping import advance_run
from ..numerics.thinning import along_curve, envelope, extent
from .bifurcations.diagram import bifurcation_diagram
from .equilibria.find import find_equilibria
from .long_run.verdict import long_run
from .trajectory import simulate


def is_cold() -> bool:
    return not is_cached(advance_run)


def _equilibria() -> None:
    for rate in ("x*(1 - x(t - 1))", "x*(2 - exp(x))"):
        find_equilibria(define_model({"x": rate}))
    points = np.arange(5.0)
    envelope(points, points, 1), along_curve(points, points, 1.0), extent(points)


def warm_up() -> None:
    """The kernels of the first view. A second process takes half of the work, since compiling holds the GIL."""
    helper = subprocess.Popen([sys.executable, "-m", __name__], stderr=subprocess.DEVNULL) if is_cold() else None
    simulate(define_model({"x": "-x"}), t_end=1)
    if helper:
        helper.wait()
    _equilibria()


def warm_up_jobs() -> None:
    """The kernels of the long run and of continuation."""
    model = define_model({"x": "x*(r - x - 2*y/(1 + x))", "y": "y*(2*x/(1 + x) - 1)"}, {"r": 3.2})
    long_run(model)
    bifurcation_diagram(model, "r", (2.9, 3.02))


if __name__ == "__main__":
    _equilibria()
    if sys.argv[1:] == ["all"]:
        warm_up()
        warm_up_jobs()
