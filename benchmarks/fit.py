"""Fitting: speed beside the same search over solve_ivp, how often the best fit is found, and coverage.

python benchmarks/fit.py [speed] [search] [--repeats N]
"""

import argparse
import time
from importlib.resources import files
from unittest.mock import patch

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import patchdash
from patchdash.analysis.fitting.fit import fit
from patchdash.analysis.fitting.problem import Problem

PELTS = files("patchdash") / "lessons" / "hare-lynx.csv"
LOTKA_VOLTERRA = {"hare": "a*hare - b*hare*lynx", "lynx": "c*hare*lynx - d*lynx"}

# Equations, true parameters, true start, the times counted, and the states counted.
CASES = {
    "logistic": ({"N": "r*N*(1 - N/K)"}, {"r": 0.004, "K": 2e6}, {"N": 3e3}, np.linspace(0, 3000, 20), "N"),
    "Lotka-Volterra, 7 cycles": (
        LOTKA_VOLTERRA,
        {"a": 1.1, "b": 0.004, "c": 0.0002, "d": 0.6},
        {"hare": 5000, "lynx": 100},
        np.arange(61),
        "hare lynx",
    ),
    "Rosenzweig-MacArthur": (
        {"N": "r*N*(1 - N/K) - a*N*P/(h + N)", "P": "e*N*P/(h + N) - m*P"},
        {"r": 0.5, "K": 400, "a": 2, "h": 80, "e": 0.6, "m": 0.3},
        {"N": 100, "P": 15},
        np.arange(0, 121, 2),
        "N P",
    ),
    "epidemic, one state counted": (
        {"S": "-b*S*I", "I": "b*S*I - g*I"},
        {"b": 0.0022, "g": 0.45},
        {"S": 762, "I": 1},
        np.arange(15),
        "I",
    ),
    "blowflies, with a delay": (
        {"N": "p*N(t - tau)*exp(-N(t - tau)/n) - d*N"},
        {"p": 6, "n": 600, "tau": 14, "d": 0.18},
        {"N": 900},
        np.arange(0, 201, 2),
        "N",
    ),
    "seasons": (
        {"N": "r*(1 + e*sin(2*pi*t))*N*(1 - N/K) - a*N*P", "P": "c*N*P - m*P"},
        {"r": 4, "e": 0.5, "K": 50, "a": 0.5, "c": 0.15, "m": 2},
        {"N": 20, "P": 3},
        np.linspace(0, 8, 65),
        "N P",
    ),
}
NOISE = 0.15  # of the logarithms


class _OutOfWorkError(Exception):
    pass


def _with_solve_ivp(problem, params, starts, times, precision):
    """Stands in for Problem.solve, with the same order of method, tolerance and allowance of work."""
    states = np.full((len(params), len(times), 2), np.nan)
    for run, ((a, b, c, d), start) in enumerate(zip(params.tolist(), starts, strict=True)):
        work = iter(range(precision.budget(len(times))))

        def rates(t, y, a=a, b=b, c=c, d=d, work=work):
            if next(work, None) is None:
                raise _OutOfWorkError
            hare, lynx = y.tolist()
            return [a * hare - b * hare * lynx, c * hare * lynx - d * lynx]

        try:
            found = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=precision.rtol, atol=1e-100)
        except _OutOfWorkError:
            continue
        states[run, : len(found.t)] = np.transpose(found.y)
    return states


def _timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def speed(_):
    def pelts():
        model = patchdash.define_model(LOTKA_VOLTERRA, dict.fromkeys("abcd", 1))  # its compilation is counted
        return fit(model, PELTS, [*"abcd", "hare", "lynx"])

    pelts()
    ours, seconds = _timed(pelts)
    with patch.object(Problem, "solve", _with_solve_ivp):
        peer, peer_seconds = _timed(pelts)
    print(f"Pelts from all ones, with intervals: {seconds:.2f} s, sum of squares {ours.sum_of_squares:.6f}")
    print(
        f"The same over solve_ivp: {peer_seconds:.1f} s, {peer.sum_of_squares:.6f}; {peer_seconds / seconds:.0f} times"
    )


def _trials(name, repeats):
    """Fits from all ones to noisy counts, each with the sum of squares at the true values and its seconds."""
    equations, params, initial, times, counted = CASES[name]
    model = patchdash.define_model(equations, dict.fromkeys(params, 1))
    exact = patchdash.simulate(model, params, initial, times=times).to_frame()[["t", *counted.split()]]
    for seed in range(repeats):
        errors = np.random.default_rng(seed).normal(0, NOISE, (len(times), exact.shape[1] - 1))
        counts = exact * np.column_stack([np.ones(len(times)), np.exp(errors)])
        found, seconds = _timed(lambda counts=counts: fit(model, counts, [*params, *initial]))
        yield found, (errors**2).sum(), seconds


def search(repeats):
    print("Case | at least as good as the true values | 95% intervals that cover them | median seconds")
    for name, (_, params, initial, *_) in CASES.items():
        trials, truth = list(_trials(name, repeats)), params | initial
        reached = sum(found.sum_of_squares <= at_truth for found, at_truth, _ in trials)
        covered = [low <= truth[key] <= high for found, *_ in trials for key, (low, high) in found.intervals.items()]
        seconds = np.median([seconds for *_, seconds in trials])
        print(f"{name} | {reached} of {repeats} | {sum(covered)} of {len(covered)} | {seconds:.2f}", flush=True)


if __name__ == "__main__":
    parts = {"speed": speed, "search": search}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="speed|search", default=list(parts))
    parser.add_argument("--repeats", type=int, default=40, help="sets of counts for each case")
    args = parser.parse_args()
    with threadpool_limits(1), np.errstate(all="ignore"):
        for part in args.parts:
            parts[part](args.repeats)
