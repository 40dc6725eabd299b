import dataclasses
import math

import numpy as np
import pytest

from patchdash import define_model, load_model, simulate
from patchdash.numerics.compile.system import system_of
from patchdash.numerics.integrate.batch import advance_many, can_batch, sample_runs

LIU = load_model("liu")


def cases(model, count, spread=0.2):
    random = np.random.default_rng(count)
    p, y = (np.array(list(values.values())) for values in (model.parameter_values(), model.initial_values()))
    return (row * random.uniform(1 - spread, 1 + spread, (count, len(row))) for row in (p, y))


def alone(model, p, y, times):
    params, initial = dict(zip(model.parameter_names, p, strict=True)), dict(zip(model.state_names, y, strict=True))
    return simulate(model, params, initial, times=times).values


@pytest.mark.parametrize(
    "model",
    [
        LIU,
        define_model(
            {"x": "r*x*(1 + a*sin(w*t) - x^h) - x*y", "y": "y*(1 - exp(-x) - 0.3)"}, dict(r=1, a=0.5, w=6, h=2)
        ),
        define_model({"x": "v", "v": "m*(1 - x^2)*v - x"}, {"m": 1}, signed=["x", "v"]),
        define_model({"R": "R*(1 - R) - a*R*C/(C + R)", "C": "C*(R/(C + R) - 0.4)"}, {"a": 1}),
    ],
)
def test_lanes_agree_with_single_runs(model):
    (p, y), times = cases(model, 21), np.array([0, 0.5, 7, 30])
    runs = advance_many(system_of(model), p, 0, y, 0, 30, max_steps=10_000, rtol=1e-10, times=times)
    assert not runs.failed.any()
    assert runs.values == pytest.approx(np.array([alone(model, *case, times) for case in zip(p, y, strict=True)]), 1e-6)


def test_no_bit_of_a_run_depends_on_its_neighbours():
    p, y = cases(LIU, 37)
    t_end = np.linspace(1, 300, 37)
    p[5, 0] = np.nan

    def results(rows):
        options = dict(max_steps=300, rtol=1e-7, watched=rows % 4, level=0.3, kept=3, samples=7)
        return dataclasses.astuple(advance_many(system_of(LIU), p[rows], 0, y[rows], 0, t_end[rows], **options))

    whole = results(np.arange(37))
    for rows in (np.array([20]), np.random.default_rng(0).permutation(37)[:19], np.arange(37)[::-1]):
        for ours, theirs in zip(results(rows), whole, strict=True):
            np.testing.assert_array_equal(ours, theirs[rows])


def test_crossings_and_ranges_are_those_of_a_sine():
    system = system_of(define_model({"x": "w*v", "v": "-w*x"}, {"w": 1}, signed=["x", "v"]))
    w, y = np.array([[0.1], [1.0], [3.0]]), np.tile([0.0, 2.0], (3, 1))
    runs = advance_many(system, w, 0, y, 0, 50, max_steps=10_000, rtol=1e-10, level=1.0, kept=4, samples=2)
    assert runs.crossed.tolist() == [1, 8, 24] and np.isnan(runs.crossings[0, :3]).all()
    assert runs.crossings[2, :, 0] == pytest.approx((math.pi / 6 + 2 * math.pi * np.arange(20, 24)) / 3, 1e-8)
    assert runs.high[1:] == pytest.approx(2, 1e-8) and runs.low[1:] == pytest.approx(-2, 1e-8)


def test_equal_patches_stay_exactly_equal_in_lanes():
    model = load_model("liu-symmetric")
    system = system_of(model)
    p, y = system.vector(model.preset("fig3.3b").params)[None], np.array([[1, 0.1, 1, 0.1]])
    end = advance_many(system, p, 0, y, 0, 3000, max_steps=10**5, rtol=1e-8).y[0]
    assert (end[:2] == end[2:]).all()


@pytest.mark.parametrize("rate", ["x^2", "-1", "1/(2 - x)", "sqrt(2 - t)", "x*(t - 40)", "-x*exp(-(t - 30)^2)"])
def test_a_run_in_trouble_is_marked(rate):
    system = system_of(define_model({"x": rate}))
    assert advance_many(system, np.empty((1, 0)), 0, np.ones((1, 1)), 0, 90, max_steps=10**5, rtol=1e-8).failed[0]


@pytest.mark.parametrize(
    ("rate", "in_lanes"),
    [("-k*x", True), ("1e7*k*(cos(t)^2 - x)", True), ("-k*x(t - 0.1)", False), ("k*(t < 1)", False)],
)
def test_any_model_can_be_sampled(rate, in_lanes):
    model, times = define_model({"x": rate}, {"k": 1}), np.array([0.0, 2, 900])
    p, y = cases(model, 3)
    assert can_batch(system_of(model)) == in_lanes
    expected = np.array([alone(model, *case, times) for case in zip(p, y, strict=True)])
    assert sample_runs(system_of(model), p, y, times, 1e-10, 10**7) == pytest.approx(expected, rel=1e-6, abs=0)
