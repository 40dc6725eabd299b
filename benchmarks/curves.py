"""Bazykin's two-parameter diagram beside AUTO-07p, each compiling the model and following the same curves."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import patchdash

EQUATIONS = {"x": "x - x*y/(1 + alpha*x) - 0.01*x^2", "y": "-y + x*y/(1 + alpha*x) - delta*y^2"}
RANGES = {"alpha": (0.01, 1.0), "delta": (0.001, 0.6)}
SOURCE = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac
  double precision u(ndim), par(*), f(ndim), dfdu(ndim, *), dfdp(ndim, *), eaten
  eaten = u(1)*u(2)/(1 + par(1)*u(1))
  f(1) = u(1) - eaten - 0.01d0*u(1)**2
  f(2) = -u(2) + eaten - par(2)*u(2)**2
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  par(1:2) = (/ 1d0, 0.004d0 /)
  u = (/ 100d0, 0d0 /)
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
# AUTO is steered: the line delta = 0.004 is known to meet every curve, and the steps to suit states up to 100.
SCRIPT = """
import os, time
began, before = time.perf_counter(), sum(os.times()[:4])
line = run(e="bazykin", NDIM=2, IPS=1, ICP=[1], ILP=1, ISP=2, ISW=1, MXBF=-2, NMX=3000, NPR=9999, DS=-0.003, DSMIN=1e-7,
           DSMAX=0.5, EPSL=1e-8, EPSU=1e-8, EPSS=1e-6, UZSTOP={1: [0.01, 1.001]})
box, found = {1: [0.01, 1.0], 2: [0.001, 0.6]}, []
for start in line("LP")[:1] + line("HB") + line("BP")[:1]:
    for step in (0.001, -0.001):
        curve = run(start, ICP=[1, 2], ISW=2, ILP=0, MXBF=0, DS=step, UZSTOP=box, NMX=600,
                    STOP=["BT1"] if start["TY"] == "HB" else [])
        found += [(point["PAR(1)"], point["PAR(2)"]) for kind in ("BT", "CP") for point in curve(kind)]
print("RESULT", time.perf_counter() - began, sum(os.times()[:4]) - before, *(value for pair in found for value in pair))
"""


def auto() -> list[float]:
    """Seconds on the clock and of the processor, without AUTO's start-up, then the special points."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bazykin.f90").write_text(SOURCE)
        Path(folder, "bazykin.auto").write_text(SCRIPT)
        output = subprocess.run(["auto-07p", "bazykin.auto"], cwd=folder, capture_output=True, text=True, timeout=120)
    if "RESULT" not in output.stdout:
        sys.exit(output.stdout[-2000:] + output.stderr)
    return list(map(float, output.stdout.partition("RESULT")[2].split()))


def ours(cycles: bool) -> list[float]:
    """The same. A new model is compiled anew, as AUTO's is."""
    began, before = time.perf_counter(), time.process_time()
    model = patchdash.define_model(EQUATIONS, {"alpha": 0.3, "delta": 0.2})
    found = patchdash.bifurcation_curves(model, RANGES, cycles=cycles)
    if not found.complete:
        sys.exit(found.message)
    return [time.perf_counter() - began, time.process_time() - before, *np.ravel([p.values for p in found.points])]


def report(name: str, runs: list[list[float]]) -> None:
    clock, processor, *points = min(runs)
    places = np.unique(np.reshape(points, (-1, 2)).round(5), axis=0).tolist()
    print(f"{name}: {clock:.2f} s, {processor:.2f} s of processor time; Bogdanov-Takens and cusp points {places}")


if __name__ == "__main__":
    threadpool_limits(1)
    ours(cycles=False)  # loads the kernels, as AUTO's start-up loads its own
    report("AUTO-07p", [auto() for _ in range(3)])
    report("patchdash", [ours(cycles=False) for _ in range(3)])
    report("patchdash, also searching for curves of cycles", [ours(cycles=True)])
