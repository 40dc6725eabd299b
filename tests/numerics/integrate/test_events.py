import math

import numpy as np
import pytest

from patchdash import ModelError, define_model, simulate
from patchdash.analysis.trajectory import drawable, start
from patchdash.numerics.integrate.integrator import PAST_NODES
from patchdash.numerics.integrate.sections import empty_ranges, scan


def run(equations, events, times, params=None, **options):
    return simulate(define_model(equations, params or {}, events=events, **options), times=times)


@pytest.mark.parametrize(("time", "size"), [(1, 1), (1e-9, 1e9), (1e9, 1e-9)])
def test_a_cull_at_a_threshold_is_located_exactly(time, size):
    times = np.array([10, 500.0])
    found = run({"x": "r*x"}, ["when x > K: x = x/2"], times * time, dict(r=1 / time, K=2 * size), initial={"x": size})
    assert found.values[:, 0] / size == pytest.approx(np.exp(times % math.log(2)), 2e-7)


def test_the_state_at_an_event_is_the_one_after_it_whatever_the_output_times():
    assert run({"x": "0"}, ["every 0.1: x += 1"], np.arange(301) / 10).values[:, 0].tolist() == list(range(1, 302))
    assert run({"x": "0"}, ["every 0.1: x += 1"], [0.3]).values[0, 0] == 4
    assert run({"x": "0"}, ["at 0: x = 5"], [0]).values[0, 0] == 5
    assert run({"x": "0"}, ["when t > 5: x = 2"], [5]).values[0, 0] == 2


def test_events_at_one_time_act_in_order_and_each_reads_the_state_before_it():
    found = run({"x": "0", "y": "0"}, ["at 1: x = y, y = x", "at 1: x = 10*x"], [2], initial={"x": 1, "y": 2})
    assert found.values[0].tolist() == [20, 1]


def test_a_release_that_crosses_a_threshold_sets_off_the_cull():
    assert run({"x": "0"}, ["when x > 5: x = x/4", "at 1: x = 8"], [2]).values[0, 0] == 2


@pytest.mark.parametrize(("test", "count"), [(">", 16), ("<", 15), ("==", 31)])
def test_a_condition_fires_only_in_its_direction(test, count):
    equations, starts = {"x": "v", "v": "-x", "n": "0"}, {"x": -1, "v": 0, "n": 0}
    found = run(equations, [f"when x {test} 0: n += 1"], [97], initial=starts, signed=["x", "v"])
    assert found.values[0, 2] == count


def test_a_release_revives_a_population_that_had_fallen_out_of_the_floats():
    found = run({"x": "-x"}, ["at 1000: x += 3"], [999, 1001])
    assert found.values[:, 0] == pytest.approx([0, 3 / math.e], rel=1e-9, abs=0)


def test_a_jump_returns_through_the_delay():
    found = run(
        {"x": "0", "y": "x(t - 0.7)", "z": "y(t - 0.4)"}, ["every 1: x += 1"], [3.5], initial=dict(x=0, y=0, z=0)
    )
    assert found.values[0] == pytest.approx([3, 1.8 + 0.8, (1.4**2 + 0.4**2) / 2], 1e-12)


def test_a_jump_is_drawn_upright_and_both_its_ends_are_turning_points():
    model = define_model({"x": "x"}, events=["when x > 2: x = 1"])
    drawn = drawable(start(model, None, None), 1)
    (k,) = np.flatnonzero(np.diff(drawn.t) == 0)
    assert (drawn.t[k], *drawn.values[k : k + 2, 0]) == pytest.approx((math.log(2), 2, 1))
    turns = [scan(chunk, 0, np.nan, empty_ranges(1))[1] for chunk in start(model, None, None).chunks(1.5, 1)]
    assert np.concatenate(turns) == pytest.approx([2, 1, 2, 1])


@pytest.mark.parametrize("signed", [["v"], ["x", "v"]])
@pytest.mark.parametrize("bounce", [0.9, 0.3])
def test_endless_bouncing_ends_where_the_bounces_add_up(bounce, signed):
    model = define_model({"x": "v", "v": "-2"}, {"e": bounce}, events=["when x < 0: v = -e*v"], signed=signed)
    found = simulate(model, initial={"v": 0}, t_end=100)
    assert found.outcome == "chatter" and found.t[-1] == pytest.approx((1 + bounce) / (1 - bounce), 1e-3)


@pytest.mark.parametrize(("change", "outcome"), [("x - 2", "negative"), ("log(x - 2)", "undefined")])
def test_an_impossible_jump_ends_the_run_before_it(change, outcome):
    found = simulate(define_model({"x": "0"}, events=[f"at 3: x = {change}"]), t_end=5)
    assert (found.outcome, found.t[-1], found.values[-1, 0]) == (outcome, 3, 1) and "an event" in found.message


def test_a_period_that_is_not_positive_is_refused():
    with pytest.raises(ModelError, match="period of an event, T, is 0"):
        run({"x": "0"}, ["every T: x = 1"], [1], {"T": 0})


def test_a_restarted_run_goes_on_as_the_first_would():
    model = define_model({"x": "x*(1 - x(t - 1.3)) - 0.2*x*(x > 1.1)"}, events=["every 2: x = 0.7*x"])
    first = start(model, None, None)
    first.sample(np.array([10.0]))
    past = first.past()
    mesh = np.unique(past.times)
    values = past.at((mesh[:-1, None] + np.diff(mesh)[:, None] * PAST_NODES).ravel()).reshape(-1, 8, 1)
    second = first.restarted(first.t, first.state, 10**6, past=(mesh, values))
    assert second.sample(np.array([17.0])) == pytest.approx(first.sample(np.array([17.0])), 1e-7)
