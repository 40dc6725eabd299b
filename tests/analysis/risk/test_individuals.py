"""Births, deaths and moves, against closed forms and the master equation. Errors are in standard errors."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

import patchdash
from patchdash import ModelError, define_model, simulate_ensemble
from patchdash.analysis.risk.ensemble import gather, wilson_interval
from patchdash.analysis.risk.plan import plan_ensemble

ALLOWED = 4.5
LINEAR = define_model({"x": "b*x - d*x"}, {"b": 1.0, "d": 0.8})


def assert_mean(values, exact):
    values = np.asarray(values, float)
    assert abs(values.mean() - exact) <= ALLOWED * values.std() / math.sqrt(len(values))


def test_a_linear_birth_and_death_process_follows_kendall():
    ensemble = simulate_ensemble(LINEAR, t_end=4, size=3, runs=3000)
    growth = math.exp(0.2 * 4)
    assert ensemble.method == "exact" and "one by one" in ensemble.message
    assert_mean(ensemble.final.x, growth)
    assert_mean(ensemble.final.x == 0, (0.8 * (growth - 1) / (growth - 0.8)) ** 3)
    assert ensemble.survival.probability.iloc[-1] == (ensemble.final.x > 0).mean()


def test_two_patches_agree_with_the_master_equation():
    size, most = 4, 26
    states = list(product(range(most), repeat=2))
    generator = sparse.dok_array((len(states), len(states)))
    for k, (x, y) in enumerate(states):
        deaths = [n * (0.5 + 0.5 * n / size) for n in (x, y)]
        moves = {(1, 0): x, (0, 1): y, (-1, 0): deaths[0], (0, -1): deaths[1], (-1, 1): 0.3 * x, (1, -1): 0.1 * y}
        for (dx, dy), rate in moves.items():
            if 0 <= x + dx < most and 0 <= y + dy < most:
                generator[k + dx * most + dy, k] += rate
                generator[k, k] -= rate
    exact = expm_multiply(10 * generator.tocsc(), np.eye(len(states))[size * most]).reshape(most, most)
    equations = {"x": "b*x - d*x - c*x^2 - m*x + n*y", "y": "b*y - d*y - c*y^2 + m*x - n*y"}
    model = define_model(equations, {"b": 1, "d": 0.5, "c": 0.5, "m": 0.3, "n": 0.1})
    final = simulate_ensemble(model, initial={"x": 1, "y": 0}, t_end=10, size=size, runs=4000).final
    assert_mean(final.x == 0, exact[0].sum())
    assert_mean((final == 0).all(axis=1), exact[0, 0])
    assert_mean(final.y * size, exact.sum(axis=0) @ np.arange(most))


@pytest.mark.parametrize("size", [7, 1e7])
def test_migrants_move_whole(size):
    model = define_model({"x": "m*(y - x)", "y": "m*(x - y)"}, {"m": 1}, initial={"x": 1, "y": 0})
    counts = simulate_ensemble(model, t_end=1, size=size, runs=200).final * size
    assert np.allclose(counts, counts.round(), 0, 1e-6) and np.allclose(counts.sum(axis=1), size, 0, 1e-6)
    assert_mean(counts.y, size * (1 - math.exp(-2)) / 2)


def test_large_numbers_leap_and_keep_the_mean_and_the_variance():
    size = 1e6
    ensemble = simulate_ensemble(LINEAR, t_end=4, size=size, runs=1500)
    growth = math.exp(0.2 * 4)
    assert ensemble.method == "leaping" and "Approximate" in ensemble.message
    assert_mean(ensemble.final.x, growth)
    assert_mean((ensemble.final.x - growth) ** 2, 1.8 / 0.2 * growth * (growth - 1) / size)


def test_leaping_agrees_with_the_exact_method_through_a_crash():
    model = define_model({"x": "x - x^2/4 - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.4*y"}, initial={"x": 3, "y": 0.3})
    exact = plan_ensemble(model, None, None, 60, size=500, runs=320)
    exact = replace(exact, setup=replace(exact.setup, exact_events=10**12))
    leaping = replace(exact, seed=1, setup=replace(exact.setup, exact_events=0))
    both = [gather(plan, ((k, plan.tile(k)) for k in plan.tiles)) for plan in (exact, leaping)]
    assert [each.method for each in both] == ["exact", "leaping"]
    for time, state in product((40, 100, 400), range(2)):
        assert stats.ks_2samp(*(each.paths[:, time, state] for each in both), method="asymp").pvalue > 1e-3
    assert 0.1 < (both[0].final.x == 0).mean() < 0.95  # so the troughs mattered


def test_seasons_and_culls_act_on_individuals():
    model = define_model({"x": "-if(mod(t, 10) > 9.9, 3, 0)*x"}, events=["at 15: x = x/2"])
    assert_mean(simulate_ensemble(model, t_end=20, size=5, runs=1000).final.x, math.exp(-0.6) / 2)


def test_a_negative_rate_runs_backwards_and_nobody_is_taken_from_nothing():
    assert_mean(simulate_ensemble(define_model({"x": "r*x"}, {"r": -1}), t_end=1, size=5).final.x, math.exp(-1))
    assert (simulate_ensemble(define_model({"x": "-3"}), t_end=20, size=5, runs=40).final.x == 0).all()


def test_a_ratio_of_nobody_to_nobody_is_no_fault():
    model = define_model({"R": "R*(1 - R/10) - 3*R*C/(C + 0.3*R)", "C": "0.3*R*C/(C + 0.3*R) - 0.1*C"})
    assert (simulate_ensemble(model, t_end=300, size=20, runs=40).final == 0).all(axis=1).any()


def test_the_seed_fixes_the_runs_and_more_runs_only_add():
    asked = (40, 5), (70, 5), (40, 6)
    few, many, other = (simulate_ensemble(LINEAR, t_end=2, size=30, runs=n, seed=seed).final for n, seed in asked)
    assert few.equals(many[:40]) and not few.equals(other)


@pytest.mark.parametrize("probability", [0.01, 0.2, 0.5])
def test_the_intervals_cover_as_they_say(probability):
    counts = np.arange(1001)
    low, high = wilson_interval(counts, 1000)
    covered = stats.binom.pmf(counts, 1000, probability) @ ((low <= probability) & (probability <= high))
    assert covered == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (LINEAR, {}, "Nothing is left to chance"),
        (LINEAR, {"size": 0}, "size must be"),
        (LINEAR, {"size": 5, "runs": 2.5}, "whole number"),
        (LINEAR, {"size": 5, "threshold": 1}, "leave out the threshold"),
        (LINEAR, {"noise": {"z": 1}}, "z"),
        (LINEAR, {"noise": {"x": -1}}, "noise of x"),
        (LINEAR, {"noise": 0.1}, "dict"),
        (LINEAR, {"noise": {"x": 1}, "correlation": 2}, "correlation"),
        (patchdash.load_model("ring"), {"noise": {"prey": 1}, "correlation": -0.5}, "cannot all"),
        (patchdash.load_model("apima"), {"size": 5}, "delay"),
        (define_model({"x": "x"}, events=["when x > 2: x = 1"]), {"size": 5}, "on a condition"),
        (define_model({"x": "x^2"}), {"noise": {"x": 0.1}}, "without bound|too many"),
    ],
)
def test_a_refusal_names_its_cause(model, options, cause):
    with pytest.raises(ModelError, match=cause):
        simulate_ensemble(model, t_end=5, **options)


def test_a_count_exactly_on_a_threshold_is_not_above_it():
    """Three times a tenth is above 0.3 in floating point, but three tenths is not."""
    model = patchdash.define_model({"x": "-if(x > 0.3, 5, 0)"})
    assert (patchdash.simulate_ensemble(model, t_end=50, size=10, runs=32).final.x == 0.3).all()
