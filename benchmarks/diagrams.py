"""Diagrams beside AUTO-07p, and parameter maps beside the same loops written with SciPy.

Name any of `liu`, `cascade`, `delay`, `drag` and `maps` to run only those.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from common import best
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, root
from solvers import LIU, ODE, liu_rates
from threadpoolctl import threadpool_limits

import patchdash
from patchdash.analysis.bifurcations.diagram import Diagram
from patchdash.model.model import Model
from patchdash.web.server.replies import frame
from patchdash.web.state.library import Library

MODEL = patchdash.load_model("liu-symmetric")
FIGURE = MODEL.preset("fig2.2")
SOURCE = """
subroutine func(ndim, y, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac, i, j
  double precision y(ndim), par(*), f(ndim), dfdu(ndim, *), dfdp(ndim, *), eaten
  do i = 1, 3, 2
    j = 4 - i
    eaten = {m}d0*y(i)*y(i+1)/(1 + y(i))
    f(i) = y(i)*(1 - y(i)/{K}d0) - eaten + {a}d0*(y(j) - y(i))
    f(i+1) = eaten - par(1)*y(i+1) + {c}d0*(y(j+1) - y(i+1))
  end do
end
subroutine stpnt(ndim, y, par, t)
  integer ndim
  double precision y(ndim), par(*), t
  par(1) = {high}d0
  y = (/ {K}d0, 0d0, {K}d0, 0d0 /)
end
"""
UNUSED_ROUTINES = "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
SCRIPT = """
import time
began = time.perf_counter()
rests = run(e="model", NDIM=4, IPS=1, ICP=[1], ILP=1, ISP=2, ISW=1, MXBF=2, NMX=400, NPR=1000, DS=-0.01, DSMIN=1e-6,
            DSMAX=0.1, EPSL=1e-8, EPSU=1e-8, EPSS=1e-6, NTST=50, NCOL=4, UZSTOP={{1: [{low}, {high} + 1e-6]}})
middle = time.perf_counter()
for hopf in rests("HB"):
    run(hopf, IPS=2, ICP=[1, 11], MXBF=0, NMX=400, DS=0.01, DSMAX=0.5, UZSTOP={{1: [{low}, {high}], 11: 500}})
print("RESULT", middle - began, time.perf_counter() - began, *(hopf["PAR(1)"] for hopf in rests("HB")))
"""

FOOD_CHAIN = {
    "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
    "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
    "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
}
CHAIN_SOURCE = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac
  double precision u(ndim), par(*), f(ndim), dfdu(ndim, *), dfdp(ndim, *), grazed, hunted
  grazed = 5*u(1)*u(2)/(1 + par(1)*u(1))
  hunted = 0.1d0*u(2)*u(3)/(1 + 2*u(2))
  f = (/ u(1)*(1 - u(1)) - grazed, grazed - hunted - 0.4d0*u(2), hunted - 0.01d0*u(3) /)
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  par(1) = {low}d0
  u = (/ {x}d0, {y}d0, {z}d0 /)
end
"""
# AUTO is given the first equilibrium, is steered from each doubling to the next, and has meshes about as fine as ours.
CHAIN_SCRIPT = """
import time
began = time.perf_counter()
rests = run(e="model", NDIM=3, IPS=1, ICP=[1], ILP=1, ISP=2, ISW=1, MXBF=0, NMX=400, NPR=1000, DS=0.01, DSMIN=1e-6,
            DSMAX=0.1, EPSL=1e-7, EPSU=1e-7, EPSS=1e-5, NTST=20, NCOL=4, UZSTOP={{1: {high}}})
family = run(rests("HB1"), IPS=2, ICP=[1, 11], DS=0.01, DSMAX=0.5)
doublings = []
for intervals in (40, 80, 160):
    doublings.append(family("PD1"))
    family = run(doublings[-1], ISW=-1, NTST=intervals)
print("RESULT", time.perf_counter() - began, *(point["PAR(1)"] for point in doublings))
"""


def auto(source: str, script: str, values: dict[str, float]) -> list[float]:
    """The numbers that the script prints after RESULT. Its times include compiling the model."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.f90").write_text(source.format(**values) + UNUSED_ROUTINES)
        Path(folder, "model.auto").write_text(script.format(**values))
        one_core = os.environ | {"OMP_NUM_THREADS": "1"}  # as for patchdash
        output = subprocess.run(
            ["auto-07p", "model.auto"], cwd=folder, env=one_core, capture_output=True, text=True, timeout=300
        )
    if "RESULT" not in output.stdout:
        sys.exit(output.stdout + output.stderr)
    return list(map(float, output.stdout.partition("RESULT")[2].split()))


def timed_diagram(model: Model, *arguments: Any, **options: Any) -> tuple[float, Diagram]:
    """The best of three, in seconds. A copy of the model is compiled anew each time, as AUTO's is."""
    milliseconds, found = best(lambda: patchdash.bifurcation_diagram(replace(model), *arguments, **options), 3)
    return milliseconds / 1e3, found


def values_of(diagram: Diagram, kind: str) -> list[float]:
    return [round(point.value, 6) for point in diagram.points if point.kind == kind]


def liu() -> None:
    """With cycles, patchdash also follows the family that branches off, and runs the model in search of others."""
    low, high = (float(FIGURE.show[f"bif.x.{end}"]) for end in ("from", "to"))
    rests, cycles, *hopf = min(auto(SOURCE, SCRIPT, {**FIGURE.params, "low": low, "high": high}) for _ in range(3))
    print(f"Liu, AUTO: equilibria {rests:.2f} s, with cycles {cycles:.2f} s; Hopf points {np.sort(hopf).round(6)}")
    for wanted in (False, True):
        seconds, found = timed_diagram(MODEL, "e", (low, high), FIGURE.params, cycles=wanted)
        print(f"Liu, patchdash, {len(found.cycles)} families: {seconds:.2f} s; Hopf points {values_of(found, 'hopf')}")


def cascade() -> None:
    """The cycles of periods 1, 2, 4 and 8, and the three doublings between them."""
    low, high = 2.0, 2.393
    model = patchdash.define_model(FOOD_CHAIN, {"b": low})
    start = {**patchdash.find_equilibria(model)[-1].state, "low": low, "high": high}
    seconds, *doublings = min(auto(CHAIN_SOURCE, CHAIN_SCRIPT, start) for _ in range(3))
    print(f"Food chain, AUTO: {seconds:.2f} s; doublings {np.round(doublings, 6).tolist()}")
    seconds, found = timed_diagram(model, "b", (low, high))
    print(f"Food chain, patchdash: {seconds:.2f} s; doublings {values_of(found, 'period-doubling')}")


def delay() -> None:
    seconds, found = timed_diagram(patchdash.load_model("apima"), "tau", (0, 20))
    print(f"apima in tau from 0 to 20: {seconds:.2f} s; {len(found.cycles)} families, {len(found.points)} points")


def drag() -> None:
    """The server's time for a frame with the diagram's equilibria, at values that it has not seen."""
    library = Library()
    for name, varied, dragged in (("feng", "K", "d"), ("liu-symmetric", "e", "K"), ("apima", "tau", "K")):
        link = frame({"state": {"model": name, "view": "bifurcation", "bif.x": varied}}, library)["link"]
        key, shifts = f"p.{dragged}", itertools.count(1)

        def live(link: dict[str, str] = link, key: str = key, shifts: Iterator[int] = shifts) -> Any:
            state = link | {key: str(float(link[key]) * (1 + 0.003 * next(shifts)))}
            return frame({"state": state, "live": True, "moving": [key]}, library)["sheet"].figures["diagram"]["data"]

        milliseconds, traces = best(live, 10)
        print(f"{name} in {varied} while {dragged} is dragged: {milliseconds:.0f} ms a frame, {len(traces)} traces")


def scipy_stability(params: dict[str, float]) -> int:
    """Newton from a grid of three values a state, which can miss equilibria."""
    rates, found = liu_rates(params), {}
    for guess in itertools.product((0, 0.5, 2), repeat=4):
        result = root(lambda x: rates(0, x), guess)
        if result.success and result.x.min() > -1e-9:
            found[tuple(result.x.round(6) + 0)] = result.x
    return sum(np.linalg.eigvals(approx_fprime(x, lambda y: rates(0, y))).real.max() < 0 for x in found.values())


def scipy_long_run(params: dict[str, float]) -> float:
    """One fixed window, judged by its look."""
    run = solve_ivp(liu_rates(params), (0, 2000), list(ODE.initial.values()), "DOP853", rtol=1e-7, atol=1e-12)
    return float(np.ptp(run.y[0, run.t > 1500]))


def maps() -> None:
    sample = [dict(ODE.params, e1=a, e2=b) for a, b in np.random.default_rng(0).uniform(0.2, 1.8, (40, 2)).tolist()]
    for outcome, peer in (("stability", scipy_stability), ("long-run", scipy_long_run)):
        theirs = best(lambda peer=peer: list(map(peer, sample)), 1)[0] / 1e3 * 10_000 / len(sample)
        command = f"-m patchdash sweep {LIU.id} --preset {ODE.name} --vary e1=0.2:1.8 e2=0.2:1.8 --outcome {outcome}"
        began = time.perf_counter()
        subprocess.run([sys.executable, *command.split()], check=True, capture_output=True)
        ours = time.perf_counter() - began
        print(
            f"100 x 100 {outcome}: {ours:.1f} s with start-up; SciPy on one core {theirs:.0f} s, {theirs / ours:.0f} x"
        )


if __name__ == "__main__":
    threadpool_limits(1)
    for part in (liu, cascade, delay, drag, maps):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
