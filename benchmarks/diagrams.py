"""Liu's Fig 2.2 beside AUTO-07p, and parameter maps beside the same loops written with SciPy."""

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import best
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, root
from solvers import LIU, ODE, liu_rates
from threadpoolctl import threadpool_limits

import patchdash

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
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
SCRIPT = """
import time
began = time.perf_counter()
rests = run(e="liu", NDIM=4, IPS=1, ICP=[1], ILP=1, ISP=2, ISW=1, MXBF=2, NMX=400, NPR=1000, DS=-0.01, DSMIN=1e-6,
            DSMAX=0.1, EPSL=1e-8, EPSU=1e-8, EPSS=1e-6, NTST=50, NCOL=4, UZSTOP={{1: [{low}, {high} + 1e-6]}})
middle = time.perf_counter()
for hopf in rests("HB"):
    run(hopf, IPS=2, ICP=[1, 11], MXBF=0, NMX=400, DS=0.01, DSMAX=0.5, UZSTOP={{1: [{low}, {high}], 11: 500}})
print("RESULT", middle - began, time.perf_counter() - began, *(hopf["PAR(1)"] for hopf in rests("HB")))
"""


def auto(values: dict[str, float]) -> list[float]:
    """Seconds to compile and follow the equilibria, the same with cycles, and the Hopf points."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "liu.f90").write_text(SOURCE.format(**values))
        Path(folder, "liu.auto").write_text(SCRIPT.format(**values))
        output = subprocess.run(["auto-07p", "liu.auto"], cwd=folder, capture_output=True, text=True, timeout=120)
    if "RESULT" not in output.stdout:
        sys.exit(output.stdout + output.stderr)
    return list(map(float, output.stdout.partition("RESULT")[2].split()))


def diagram() -> None:
    low, high = (float(FIGURE.show[f"bif.x.{end}"]) for end in ("from", "to"))
    rests, cycles, *hopf = min(auto({**FIGURE.params, "low": low, "high": high}) for _ in range(3))
    print(f"AUTO: equilibria {rests:.2f} s, with cycles {cycles:.2f} s; Hopf points {np.sort(hopf).round(6)}")
    for wanted in (False, True):

        def fresh(wanted: bool = wanted) -> Any:
            """A copy is compiled anew, as AUTO's model is."""
            copy = type(MODEL)(MODEL.states, MODEL.parameters, MODEL.equations)
            return patchdash.bifurcation_diagram(copy, "e", (low, high), FIGURE.params, cycles=wanted)

        milliseconds, found = best(fresh, 3)
        points = np.round([point.value for point in found.points if point.kind == "hopf"], 6)
        print(f"patchdash, cycles={wanted}: {milliseconds / 1e3:.2f} s; Hopf points {points}")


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
    diagram()
    maps()
