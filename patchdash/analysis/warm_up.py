"""Compile the kernels ahead of need. numba keeps them on disk, so this is slow only the first time.

`python -m patchdash.analysis.warm_up all` compiles every one.
"""

import gc
import multiprocessing
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import event

from ..model.define import define_model
from ..numerics.compile.deferred import deferring
from ..numerics.compile.kernel_cache import is_cached
from ..numerics.effort import FULL, LIVE, Effort
from ..numerics.integrate.sampling import subdivided
from ..numerics.integrate.stepping import advance_run
from ..numerics.orbit_outline import outline
from ..numerics.processes import run_module
from ..numerics.screen import screen_bends
from ..numerics.thinning import along_curve, column_ranges, envelope, extent
from .bifurcations.diagram import bifurcation_diagram
from .equilibria.find import equilibria_of, find_equilibria
from .long_run.verdict import long_run
from .maps.sweep import sweep
from .risk.ensemble import simulate_ensemble
from .trajectory import simulate

_THIS_MODULE = f"{__package__}.warm_up"


class _Compiling(event.Listener):
    """Counts the compilations under way. numba reports one only when its cache has nothing to offer."""

    def __init__(self) -> None:
        self.count, self._lock = 0, threading.Lock()
        self.watchers: list[Callable[[bool], None]] = []

    def on_start(self, event: Any = None) -> None:
        self._change(+1)

    def on_end(self, event: Any = None) -> None:
        self._change(-1)

    def _change(self, step: int) -> None:
        with self._lock:
            self.count += step
            for watcher in self.watchers:
                watcher(self.count > 0)


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def is_compiling() -> bool:
    """Whether this process is compiling a kernel now, or waiting for a helper that is."""
    return _compiling.count > 0


def watch_compiling(watcher: Callable[[bool], None]) -> None:
    """Call `watcher` with `is_compiling()` whenever that may have changed."""
    _compiling.watchers.append(watcher)


def is_cold() -> bool:
    """Whether the first run will have to compile."""
    return not is_cached(advance_run)


def _runs() -> None:
    simulate(define_model({"x": "-x"}), t_end=1)


def _equilibria(effort: Effort = FULL) -> None:
    equilibria_of(define_model({"x": "x*(1 - x)"}), None, effort)


def warm_up_plots() -> None:
    """The `deferrable` kernels."""
    points, axis = np.arange(5.0), (0.0, 1.0, False)
    screen_bends([(points, points, 1.0, axis, axis)])
    outline(np.column_stack([points, points]), axis, axis, 5)
    envelope(points, points, 1)
    along_curve(points, points, 1.0)
    extent(points)
    subdivided(points, 1.0, 1)
    column_ranges(points[:, None])
    _equilibria(LIVE)


def _other_models() -> None:
    """Stiff runs come first, since any run that rests long at an equilibrium becomes one."""
    simulate(define_model({"x": "1e6*(1 - x)"}), initial={"x": 0}, t_end=1)
    for rate in ("x*(1 - x(t - 1))", "1.5 - x - floor(x/4)", "x*(2 - exp(x))"):
        find_equilibria(define_model({"x": rate}))
    simulate(define_model({"x": "-x(t - 1)/4"}), t_end=2)
    for _ in range(2):  # the second time, the roots are counted
        equilibria_of(define_model({"x": "1 - x(t - 1)"}), None, LIVE, 1)
    simulate(define_model({"x": "-x*y/(x + y)", "y": "-y"}), t_end=1)
    simulate(define_model({"x": "1 - 2*(x > 2)"}), t_end=3)


def start_helper(*, fork: bool = False) -> Callable[[], object]:
    """Have a second process compile half of the first view, since compiling holds the GIL. Gives a way to wait for it.

    `fork` spares it the imports. That is safe only on Linux, and before any thread has been started.
    """
    if fork and sys.platform == "linux":
        helper = multiprocessing.get_context("fork").Process(target=_help, daemon=True)
        helper.start()
        return helper.join
    return subprocess.Popen([sys.executable, "-m", _THIS_MODULE, "share"], stderr=subprocess.DEVNULL).wait


def _help() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C then ends it without a traceback
    gc.disable()
    with deferring():
        _equilibria()


def compile_plots_apart() -> None:
    """Put the `deferrable` kernels on the disk, while this process goes on serving."""
    run_module(_THIS_MODULE, "plots")


def warm_up_first_view(wait_for_helper: Callable[[], object] | None = None) -> None:
    """The solvers that an ODE's first plots need. A helper may be at work on those for equilibria."""
    _runs()
    if wait_for_helper is not None:
        _compiling.on_start()
        try:
            wait_for_helper()
        finally:
            _compiling.on_end()
    _equilibria()


def warm_up() -> None:
    """The kernels of any model's first view."""
    warm_up_first_view(start_helper() if is_cold() else None)
    _other_models()
    warm_up_plots()


def warm_up_jobs() -> None:
    """The kernels of maps, of the long run, of continuation and of chance."""
    sweep(define_model({"x": "x*(1 - x(t - a))"}, {"a": 1}), {"a": [1, 2]})
    model = define_model({"x": "x*(r - x - 2*y/(1 + x))", "y": "y*(2*x/(1 + x) - 1)"}, {"r": 3.2})
    long_run(model)
    sweep(model, {"r": [3.2]}, outcome="long-run")
    bifurcation_diagram(model, "r", (2.9, 3.02))
    bifurcation_diagram(define_model({"x": "x*(1 - x(t - a))"}, {"a": 1}), "a", (1.5, 1.6))
    simulate_ensemble(model, t_end=1, size=10, noise={"x": 0.1}, runs=1)


def _main(role: str = "all") -> None:
    if role == "share":
        _help()
    elif role == "plots":
        warm_up_plots()
    else:
        warm_up()
        warm_up_jobs()


if __name__ == "__main__":
    _main(*sys.argv[1:])
