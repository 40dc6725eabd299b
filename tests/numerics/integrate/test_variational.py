"""Exponents across switches and events, against closed forms and differences between plain runs."""

import numpy as np
import pytest

from patchdash import define_model, simulate
from patchdash.analysis.trajectory import start
from patchdash.numerics.integrate.variational import Tangents


def tangents(model, count, after=0.0):
    base, n = start(model, None, None), len(model.states)
    base.sample(np.array([after]))
    return Tangents(base, count, np.zeros(n, bool), np.ones(n), 10**7)


PREY = "x*(1 - x/6) - x*y/(1 + x)"


@pytest.mark.parametrize(
    ("equations", "events"),
    [
        ({"x": PREY, "y": "y*(x/(1 + x) - 0.5) - if(y > 2, 0.1, 0)*y"}, []),
        ({"x": PREY, "y": "y*(x/(1 + x) - 0.5) - (x*y^2 > 9 + sin(t))*3*y"}, []),  # slides along a moving curve
        ({"x": PREY, "y": "y*(x/(1 + x) - 0.5)"}, ["when y > 1.5: y = y/(2 + x), x += 0.01*t", "every 7: x = x^2/9"]),
        ({"x": "1 - 0.2*x - 0.3*(x > 2)", "y": "1 - 0.2*y - 0.5*(y > 2) + 0.1*(x - y)*(t > 9)"}, []),  # both at once
        ({"x": "x*(1 - x/6) - 0.3*x*y(t - 0.7)", "y": "0.2*x(t - 1) - 0.1*y"}, ["when y > 1.5: y = 0.5, x = x/2"]),
        ({"x": "0.5*x - x*(y(t - 1.1) > 1.2)", "y": "x - y"}, []),
    ],
)
def test_perturbations_agree_with_differences_between_runs(equations, events):
    model, span, change = define_model(equations, events=events), 20, 1e-5

    def end(x, y):
        return simulate(model, initial={"x": x, "y": y}, times=[span]).values[0]

    differences = np.array([end(1 + change, 1) - end(1 - change, 1), end(1, 1 + change) - end(1, 1 - change)]).T
    base = start(model, None, None)
    carried = Tangents(base, 2, np.zeros(2, bool), np.ones(2), 10**7)
    carried.vectors = np.eye(2)
    if model.lags:  # a change of the start changes the whole history
        base = base.restarted(0.0, base.state, 10**7)
        carried = Tangents(base, 2, np.zeros(2, bool), np.ones(2), 10**7)
        carried.vectors = np.eye(2)
        carried.integrator.past().steps[:, 0, 2:6] = np.eye(2).ravel()
    *_, last = carried.stretches(span, 7)
    assert last == pytest.approx(differences / (2 * change), rel=1e-3, abs=2e-4)


def test_a_sawtooth_is_neutral_although_it_grows_between_culls():
    times, logs = tangents(define_model({"x": "x"}, events=["when x > 2: x = 1"]), 1).growth(500)
    assert abs(logs.sum() / times[-1]) < 2e-3


def test_a_delay_has_as_many_exponents_as_are_asked_for():
    """x' = -x(t - 1)/4 has two real roots, the branches of Lambert's function at -1/4."""
    carried = tangents(define_model({"x": "0.25 - 0.25*x(t - 1)"}, initial={"x": 2}), 2, after=3)
    carried.growth(15)
    logs = np.concatenate([carried.growth(end)[1] for end in range(16, 41)])
    assert logs.sum(axis=0) / 25 == pytest.approx([-0.357403, -2.153292], rel=0.02)
