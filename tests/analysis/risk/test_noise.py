"""Noise on growth, against closed forms and the run without noise."""

import math

import numpy as np
import pytest
from scipy import stats

import patchdash
from patchdash import define_model, simulate, simulate_ensemble
from patchdash.analysis.risk.plan import plan_ensemble

SIGNIFICANT = 1e-3
GROWTH = define_model({"x": "r*x", "y": "r*y"}, {"r": 0.1})


def test_exponential_growth_becomes_geometric_brownian_motion_in_itos_sense():
    ensemble = simulate_ensemble(GROWTH, t_end=5, noise={"x": 0.8}, runs=2000)
    assert ensemble.method == "noise" and "Itô" in ensemble.message
    exact = stats.norm((0.1 - 0.8**2 / 2) * 5, 0.8 * math.sqrt(5))
    assert stats.kstest(np.log(ensemble.final.x), exact.cdf).pvalue > SIGNIFICANT
    assert np.allclose(ensemble.final.y, math.exp(0.5))


def test_a_noisy_logistic_settles_on_its_gamma_distribution():
    final = simulate_ensemble(define_model({"x": "x*(1 - x)"}), t_end=60, noise={"x": 0.7}, runs=1000).final
    assert final.x.min() > 0
    assert stats.kstest(final.x, stats.gamma(2 / 0.7**2 - 1, scale=0.7**2 / 2).cdf).pvalue > SIGNIFICANT


@pytest.mark.parametrize("correlation", [-0.6, 0, 0.7, 1])
def test_the_noises_have_the_correlation_asked_for(correlation):
    final = simulate_ensemble(GROWTH, t_end=1, noise={"x": 0.2, "y": 0.5}, correlation=correlation).final
    assert np.log(final).corr().x.y == pytest.approx(correlation, abs=4.5 * (1 - correlation**2) / 1000**0.5 + 1e-9)
    assert np.log(final.y).std() == pytest.approx(0.5, rel=4.5 / 2000**0.5)


def test_only_a_species_shares_its_weather_between_patches():
    plan = plan_ensemble(patchdash.load_model("liu"), None, None, 1, noise={"prey": 0.1, "v": 0.1}, correlation=1)
    assert plan.setup.chance.weather.groups == ((0, 2), (1,))


def test_extinction_is_the_first_passage_below_the_threshold():
    sigma, span, depth, runs = 1.0, 8, math.log(5), 6000
    drift, spread = 0.6 - sigma**2 / 2, sigma * math.sqrt(span)
    below = stats.norm.cdf([(-depth - drift * span) / spread, (-depth + drift * span) / spread])
    exact = below[0] + math.exp(-2 * drift * depth / sigma**2) * below[1]
    ensemble = simulate_ensemble(define_model({"x": "0.6*x"}), t_end=span, noise={"x": sigma}, threshold=0.2, runs=runs)
    survival = ensemble.survival.probability
    assert (np.diff(survival) <= 0).all()
    assert stats.binomtest(round(runs * (1 - survival.iloc[-1])), runs, exact).pvalue > SIGNIFICANT


@pytest.mark.parametrize(
    ("equation", "events"),
    [
        ("1.7*x*(1 - x(t - 1))", []),
        ("x*(1 - x(t - 0))", []),
        ("x*(1 - x(t - 0.001))", ["every 3: x = x/2"]),
        ("x*(1 - x(t - 0.7))", ["every 3 from 0: x = x/2"]),
        ("x*(1 - x) - 30*x*(mod(t, 7) > 6.98)", []),
        ("x*(1 - x) - 100*x*exp(-(100*(t - 19.01))^2)", []),
    ],
)
def test_without_noise_it_is_the_plain_run_through_delays_seasons_and_events(equation, events):
    model = define_model({"x": equation}, initial={"x": 0.4}, events=events)
    ensemble = simulate_ensemble(model, t_end=20.5, noise={"x": 0}, runs=1)
    plain = simulate(model, times=ensemble.times[1:]).values
    assert np.allclose(ensemble.paths[0, 1:], plain, rtol=0.02)


def test_the_mean_of_a_linear_delay_equation_ignores_the_noise():
    model = define_model({"x": "0.8*x(t - 1.5) - 0.6*x"})
    final = simulate_ensemble(model, t_end=6, noise={"x": 0.3}).final.x
    assert stats.ttest_1samp(final, simulate(model, times=[6]).values[0, 0]).pvalue > SIGNIFICANT


def test_a_sharp_threshold_gets_short_steps_and_too_long_ones_are_owned_up_to():
    model = define_model({"x": "x*(1 - x) - 50*x*(x > 0.5)"}, initial={"x": 0.4})
    assert simulate_ensemble(model, t_end=5, noise={"x": 0.01}, runs=32).final.x.between(0.47, 0.51).all()
    hurried = plan_ensemble(model, None, None, 5, noise={"x": 0.3}, work=70_000)
    assert not hurried.step_is_checked and "do not rely" in hurried.message(0)


def test_weather_and_births_add_their_variances():
    model = define_model({"x": "b*x - d*x"}, {"b": 1, "d": 1})
    final = simulate_ensemble(model, t_end=1, size=50, noise={"x": 0.2}, runs=2000).final.x
    variance = math.expm1(0.2**2) * (1 + 2 / 50 / 0.2**2)
    assert stats.ttest_1samp((final - 1) ** 2, variance).pvalue > SIGNIFICANT
