"""Random births, deaths and moves a second beside rebop, and noisy runs beside the same method in NumPy."""

from dataclasses import replace

import numpy as np
import rebop
from common import best

import patchdash
from patchdash.analysis.risk.plan import plan_ensemble

B, D, C, M, SPAN, RUNS, SIGMA = 1.0, 0.5, 0.5, 0.2, 40, 64, 0.3
PATCHES = patchdash.define_model(
    {"x": "b*x - d*x - c*x^2 - m*x + m*y", "y": "b*y - d*y - c*y^2 - m*y + m*x"}, {"b": B, "d": D, "c": C, "m": M}
)


def rebop_runs(size):
    """By mass action, its quickest form. Crowding is then n(n - 1) and not n², so the death rate makes up for that."""
    system = rebop.Gillespie()
    for here, there in ("xy", "yx"):
        system.add_reaction(B, [here], [here, here])
        system.add_reaction(D + C / size, [here], [])
        system.add_reaction(C / size, [here, here], [here])
        system.add_reaction(M, [here], [there])

    def final_count(seed):
        system.gillespie.set_init({"x": size, "y": size})  # below the wrapper, which spends time on an xarray
        return system.gillespie.run(SPAN, 1, params={}, seed=seed, sparse=None, var_names=None)[1]["x"][-1]

    return lambda: [final_count(seed) for seed in range(RUNS)]


def individuals(size):
    plan = plan_ensemble(PATCHES, None, None, SPAN, size=size, runs=RUNS)
    exact = replace(plan, setup=replace(plan.setup, exact_events=plan.setup.work))
    ours = theirs = np.inf
    for _ in range(4):  # in turns, since a shared machine's speed drifts
        time, tiles = best(lambda: [exact.tile(number) for number in exact.tiles], 1)
        ours = min(ours, time)
        time, finals = best(rebop_runs(size), 1)
        theirs = min(theirs, time)
    events = sum(tile.events for tile in tiles)  # rebop does not count, but the process is the same
    mean = np.mean([tile.final[:, 0] for tile in tiles]) * size
    print(
        f"size {size}: patchdash {events / ours / 1e3:.1f}, rebop {events / theirs / 1e3:.1f} million events a second"
    )
    print(f"  mean final count: {mean:.0f} and {np.mean(finals):.0f}")
    usual, _ = best(lambda: patchdash.simulate_ensemble(PATCHES, t_end=SPAN, size=size, runs=RUNS))
    print(f"  a run, in ms: {ours / RUNS:.2f} exactly, {usual / RUNS:.2f} as simulate_ensemble chooses")


def numpy_noise(steps, runs):
    def rates(x):
        return x * (B - D - C * x) + M * (x[::-1] - x)

    def weather():
        return np.exp(SIGMA * np.sqrt(h / 2) * random.standard_normal(x.shape) - SIGMA**2 * h / 4)

    x, h, random = np.ones((2, runs)), SPAN / steps, np.random.default_rng(0)
    for _ in range(steps):
        x *= weather()
        k1 = rates(x)
        k2 = rates(x + h / 2 * k1)
        k3 = rates(x + h / 2 * k2)
        x = (x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(x + h * k3))) * weather()
    return x


def noise(runs=1024):
    plan = plan_ensemble(PATCHES, None, None, SPAN, noise={"x": SIGMA, "y": SIGMA}, runs=runs)
    steps = plan.setup.mesh.steps
    ours, _ = best(lambda: [plan.tile(number) for number in plan.tiles])
    theirs, _ = best(lambda: numpy_noise(steps, runs))
    print(f"noise, {runs} runs of {steps} steps: patchdash {ours:.0f} ms; NumPy, keeping only the end, {theirs:.0f} ms")


if __name__ == "__main__":
    individuals(500)
    individuals(5000)
    noise()
