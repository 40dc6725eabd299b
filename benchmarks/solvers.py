"""Trajectories, equilibria and spectra beside other solvers, each at the loosest tolerance that matches our error."""

import contextlib
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import best
from scipy.integrate import odeint, solve_ivp
from threadpoolctl import threadpool_limits

import patchdash
from patchdash.analysis.trajectory import drawable, start
from patchdash.model.files.toml_writer import with_values
from patchdash.numerics.compile.system import system_of
from patchdash.numerics.compile.vectors import LANES
from patchdash.numerics.integrate.batch import advance_many

LIU, APIMA = patchdash.load_model("liu"), patchdash.load_model("apima")
ODE, DDE = LIU.preset("fig3.1a"), APIMA.preset("anti-phase-cycle")
SPAN = 1000.0
TOLERANCES = 10.0 ** -np.arange(6, 13.6, 0.5)


def liu_rates(params: Any = ODE.params) -> Callable[[float, Any], list[Any]]:
    K1, K2, m1, m2, e1, e2, a, c = (params[name] for name in "K1 K2 m1 m2 e1 e2 a c".split())

    def rates(_: float, state: Any) -> list[Any]:
        u, v, w, x = state
        first, second = m1 * u * v / (1 + u), m2 * w * x / (1 + w)
        return [
            u * (1 - u / K1) - first + a * (w - u),
            first - e1 * v + c * (x - v),
            w * (1 - w / K2) - second + a * (u - w),
            second - e2 * x + c * (v - x),
        ]

    return rates


def compare(ours: Callable[[], Any], peers: dict[str, Callable[[float], Callable[[], Any]]], exact: Any) -> None:
    """Each peer takes a tolerance and returns a run, so that its set-up is not timed."""

    def error(values: Any) -> float:
        return float(np.abs(np.asarray(values) / exact - 1).max())

    time, result = best(ours, 30)
    print(f"  {'patchdash':10} {time:8.2f} ms, error {error(result):.1e}")
    for name, prepare in peers.items():
        for tolerance in TOLERANCES:
            if error((run := prepare(tolerance))()) <= error(result):
                break
        theirs, values = best(run, 5)
        print(f"  {name:10} {theirs:8.2f} ms, error {error(values):.1e} at {tolerance:.0e}: {theirs / time:.1f} x ours")


def ordinary(folder: Path) -> None:
    import heyoka
    import xpplab

    rates, y0, times = liu_rates(), list(ODE.initial.values()), np.linspace(0, SPAN, 11)
    symbols = heyoka.make_vars("u", "v", "w", "x")

    def taylor(tolerance: float) -> Callable[[], Any]:
        solver = heyoka.taylor_adaptive(list(zip(symbols, rates(0, symbols), strict=True)), y0, tol=tolerance)

        def run() -> Any:
            solver.time, solver.state[:] = 0.0, y0
            return solver.propagate_grid(times)[-1]

        return run

    patchdash.save_model(with_values(LIU, ODE.params, ODE.initial, SPAN), folder / "liu.ode")
    loaded = xpplab.load(str(folder / "liu.ode"))

    def xpp(tolerance: float) -> Any:
        run = loaded.run(total=SPAN, dt=SPAN / 10, meth="83dp", toler=tolerance, atoler=tolerance / 100)
        return np.column_stack([run[name] for name in LIU.state_names])

    print(f"liu fig3.1a to t = {SPAN:g}")
    peers = {
        "solve_ivp": lambda tol: lambda: solve_ivp(rates, (0, SPAN), y0, "DOP853", times, rtol=tol, atol=tol / 100).y.T,
        "odeint": lambda tol: lambda: odeint(rates, y0, times, rtol=tol, atol=tol / 100, mxstep=10**6, tfirst=True),
        "heyoka": taylor,
        "xpplab": lambda tol: lambda: xpp(tol),
    }
    compare(lambda: patchdash.simulate(LIU, ODE.params, ODE.initial, times=times).values, peers, taylor(1e-16)())


def batches(count: int = 256) -> None:
    """Runs from different starts, to their end. The error is the median, over the runs, of the worst state's."""
    import heyoka

    system, symbols = system_of(LIU), heyoka.make_vars("u", "v", "w", "x")
    equations = list(zip(symbols, liu_rates()(0, symbols), strict=True))
    p = np.tile(system.vector(ODE.params), (count, 1))
    starts = np.array(list(ODE.initial.values())) * np.random.default_rng(0).uniform(0.9, 1.1, (count, 4))

    def taylor(tolerance: float, width: int) -> Callable[[], Any]:
        solver = heyoka.taylor_adaptive_batch(equations, starts[:width].T.copy(), tol=tolerance)

        def run() -> Any:
            ends = []
            for first in range(0, count, width):
                solver.set_time(0.0)
                solver.state[:] = starts[first : first + width].T
                solver.propagate_until(SPAN)
                ends.append(solver.state.T.copy())
            return np.concatenate(ends)

        return run

    def error(values: Any) -> float:
        return float(np.median(np.abs(values / exact - 1).max(axis=1)))

    exact = taylor(1e-16, LANES)()
    print(f"liu fig3.1a to t = {SPAN:g}, {count} runs in {LANES} lanes; time for each run")
    alone = best(lambda: start(LIU, ODE.params, ODE.initial).sample(np.array([SPAN])), 30)[0]
    print(f"  one run alone at 1e-10: {alone:.3f} ms")
    for rtol in (1e-7, 1e-10):
        time, runs = best(partial(advance_many, system, p, 0, starts, 0, SPAN, max_steps=10**6, rtol=rtol), 15)
        print(f"  patchdash {time / count:.3f} ms, error {error(runs.y):.1e} at {rtol:.0e}")
        tolerance = next(tol for tol in 100 * TOLERANCES if error(taylor(tol, LANES)()) <= error(runs.y))
        for width in (LANES // 2, LANES):
            theirs, values = best(taylor(tolerance, width), 15)
            print(
                f"  heyoka    {theirs / count:.3f} ms, error {error(values):.1e} at {tolerance:.0e} in {width} lanes: "
                f"{theirs / time:.2f} x ours"
            )


def delayed() -> None:
    from jitcdde import jitcdde, t, y

    p, y0, times = DDE.params, list(DDE.initial.values()), np.linspace(0, SPAN, 11)[1:]

    def patch(i: int, j: int) -> list[Any]:
        n, q, m, z = y(2 * i - 2), y(2 * i - 1), y(2 * j - 2), y(2 * j - 1)
        prey = (p[f"alpha{j}"] * z + p["alpha0"]) * y(2 * j - 2, t - p["tau"]) - (p[f"alpha{i}"] * q + p["alpha0"]) * n
        predator = y(2 * j - 1, t - p["tau"]) / (p[f"beta{j}"] * m + p["beta0"]) - q / (p[f"beta{i}"] * n + p["beta0"])
        eaten = n * q / (n + p[f"B{i}"])
        return [prey + p[f"r{i}"] * n * (1 - n / p["K"]) - p[f"A{i}"] * eaten, predator + eaten - p[f"d{i}"] * q]

    solver = jitcdde(patch(1, 2) + patch(2, 1), max_delay=p["tau"], verbose=False)
    solver.compile_C(simplify=False)

    def run(tolerance: float) -> Any:
        solver.purge_past()
        solver.constant_past(y0)
        solver.set_integration_parameters(rtol=tolerance, atol=tolerance / 100, first_step=1e-6, min_step=1e-14)
        solver.adjust_diff(shift_ratio=1e-12)
        return np.array([solver.integrate(time) for time in times])

    print(f"apima anti-phase-cycle to t = {SPAN:g}")
    compare(
        lambda: patchdash.simulate(APIMA, p, DDE.initial, times=times).values,
        {"jitcdde": lambda tolerance: lambda: run(tolerance)},
        run(1e-14),
    )


def whole_view() -> None:
    rates, y0, draw = liu_rates(), list(ODE.initial.values()), np.random.default_rng(0).uniform
    budget = best(lambda: solve_ivp(rates, (0, SPAN), y0, "DOP853", rtol=1e-8, atol=1e-10))[0] / 10
    print(f"Trajectory, all equilibria and spectra; a tenth of solve_ivp at rtol 1e-8 is {budget:.1f} ms")
    for model_id, name in (("feng", "fig3"), ("liu", "fig3.1a"), ("cheng", "fig2.2"), ("apima", "anti-phase-cycle")):
        preset = (model := patchdash.load_model(model_id)).preset(name)

        def view(model: Any = model, preset: Any = preset) -> None:
            params = {key: value * draw(0.999, 1) for key, value in preset.params.items()}  # defeats any cache
            patchdash.simulate(model, params, preset.initial, preset.t_end)
            patchdash.find_equilibria(model, params)

        print(f"  {model_id} {name}: {best(view, 30)[0]:.1f} ms")


def scaling() -> None:
    print("The page's run of feng fig3")
    feng = patchdash.load_model("feng")
    for span in (200, 2000, 20_000):
        time = best(run := lambda span=span: drawable(start(feng, None, None), span))[0]
        tracemalloc.start()
        run()
        print(f"  to t = {span}: {time:.2f} ms, peak {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
        tracemalloc.stop()
    print("One step of a ring")
    for count in (5, 50):
        model = patchdash.patch_network(count)

        def steps(model: Any = model) -> int:
            return sum(len(chunk.steps) for chunk in start(model, None, None).chunks(2000))

        time, taken = best(steps)
        print(f"  {count} patches and edges: {1e3 * time / taken:.2f} µs")


if __name__ == "__main__":
    threadpool_limits(1)
    warnings.simplefilter("ignore")  # the peers complain at the tightest tolerances
    with tempfile.TemporaryDirectory() as temporary, contextlib.chdir(temporary):  # jitcdde builds here
        ordinary(Path(temporary))
        delayed()
    batches()
    whole_view()
    scaling()
