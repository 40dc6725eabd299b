"""While a slider moves, searches start from recent roots. That must change nothing but the last digits."""

import numpy as np
import pytest
from scipy.special import lambertw

from patchdash import define_model, load_model
from patchdash.analysis.equilibria.find import equilibria_of
from patchdash.numerics.effort import FULL, LIVE, QUICK, TooSlowError
from patchdash.numerics.roots import moving_roots as moving
from patchdash.numerics.roots.characteristic import characteristic_roots


def assert_same_as_at_rest(model, params):
    try:
        rest = equilibria_of(model, params, QUICK, 1)
    except TooSlowError:
        rest = equilibria_of(model, params, FULL, 1)
    try:
        live = equilibria_of(model, params, LIVE, 1)
    except TooSlowError:
        return 0
    assert (len(live), live.complete) == (len(rest), rest.complete), params
    for ours, theirs in zip(live, rest, strict=True):
        assert (ours.name, ours.stability, ours.type) == (theirs.name, theirs.stability, theirs.type), params
        assert ours.state == pytest.approx(theirs.state, rel=1e-7)
        assert ours.eigenvalues[:1] == pytest.approx(theirs.eigenvalues[:1], abs=1e-7)
    return 1


@pytest.mark.parametrize("name", ["feng", "liu", "cheng", "apima", "holling-iii", "rosenzweig-macarthur"])
def test_a_drag_over_any_slider_finds_what_a_fresh_search_finds(name):
    model, random, compared = load_model(name), np.random.default_rng(0), 0
    for k in random.permutation(len(model.parameters))[:4]:
        parameter = model.parameters[k]
        spaced = np.geomspace if parameter.log else np.linspace
        for value in spaced(*parameter.range, 25).tolist():
            compared += assert_same_as_at_rest(model, {parameter.name: value})
    assert compared >= 60


def test_a_drag_through_a_fold_and_through_a_rate_of_zero():
    model = define_model({"x": "x*(1 - x) - h - c*x^3"}, {"h": 0.2, "c": 0})
    for c in (0, 0.01, 0):
        assert all(assert_same_as_at_rest(model, {"h": h, "c": c}) for h in [*np.linspace(0.3, 0, 13), 0.25, 0.2499])


@pytest.fixture
def collocations(monkeypatch):
    calls = []
    moving._recent.cache_clear()
    monkeypatch.setattr(moving, "characteristic_roots", lambda *args: calls.append(1) or characteristic_roots(*args))
    return calls


def test_moved_roots_are_those_of_lamberts_function(collocations):
    for delay in np.linspace(0.1, 6, 120):
        roots, certain = moving.moving_roots(np.zeros((1, 1)), -np.ones((1, 1, 1)), np.array([delay]), 4, FULL)
        exact = sorted(lambertw(-delay, np.arange(-6, 6)) / delay, key=lambda z: (-round(z.real, 9), -z.imag))
        assert certain and len(roots) >= 4 and roots == pytest.approx(exact[: len(roots)], rel=1e-8)
    assert len(collocations) < 12


def test_a_root_that_overtakes_the_known_ones_is_not_missed(collocations):
    for rate in np.linspace(-3, 1, 40):
        now, past = np.diag([-0.5, rate]), np.array([[[0.1, 0], [0, 0.0]]])
        leading = moving.moving_roots(now, past, np.ones(1), 1, FULL)[0][0]
        assert leading == pytest.approx(max(rate, lambertw(0.1 * np.exp(0.5)).real - 0.5))
    assert 1 < len(collocations) < 6


@pytest.mark.parametrize("seed", range(6))
def test_moved_roots_of_random_systems_in_any_units(seed, collocations):
    random = np.random.default_rng(seed)
    n, delays = random.integers(1, 6), np.sort(random.uniform(0.3, 3, random.integers(1, 3)))
    units = 10 ** random.uniform(-3, 3, n)
    now, past, drift = (random.normal(0, 0.5, shape) for shape in ((n, n), (len(delays), n, n), (n, n)))
    for share in np.linspace(0, 1, 30):
        system = (now + share * drift) * units / units[:, None], past * units / units[:, None], delays * (1 + share)
        roots, fresh = moving.moving_roots(*system, 3, FULL)[0], characteristic_roots(*system, 3)[0]
        assert roots == pytest.approx(fresh, abs=1e-7)
    assert len(collocations) < 15
