import numpy as np
import pytest

from patchdash import ModelError, define_model, load_model, long_run, sweep
from patchdash.analysis.maps.outcomes import outcomes

FOOD_CHAIN = define_model(
    {
        "x": "x*(1 - x) - 5*x*y/(1 + b1*x)",
        "y": "5*x*y/(1 + b1*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
    },
    {"b1": 3},
    initial={"x": 0.8, "y": 0.2, "z": 8},
)


def test_doubled_cycles_in_a_sweep_are_periodic_with_the_period_of_long_run():
    table = sweep(FOOD_CHAIN, {"b1": [2.0, 2.2, 2.30, 2.32, 2.34, 2.36, 3.0]}, outcome="long-run")
    assert list(table.kind) == ["equilibrium", *["periodic"] * 5, "chaotic"]
    for row in table[1:-1].itertuples():
        fate = long_run(FOOD_CHAIN, {"b1": row.b1})
        assert (row.period, row.min_x) == pytest.approx((fate.period, fate.minima["x"]), rel=1e-5)


def test_a_map_changes_colour_at_the_hopf_point_and_nowhere_else():
    model = define_model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}, {"K": 2})
    table = sweep(model, {"K": 3 + np.linspace(-0.1, 0.1, 40)}, outcome="long-run")
    assert list(table.kind) == ["equilibrium"] * 20 + ["periodic"] * 20


def test_a_row_does_not_depend_on_which_others_share_its_batch():
    model = load_model("liu")
    values = model.parameter_values() | model.initial_values()
    changes = [{"e1": e1, "e2": e2} for e1, e2 in np.random.default_rng(1).uniform(0.2, 1.6, (40, 2)).tolist()]
    together = outcomes(model, "long-run", values, changes)
    assert {"equilibrium", "periodic"} <= {row["kind"] for row in together}
    assert outcomes(model, "long-run", values, changes[::-1])[::-1] == together
    assert [outcomes(model, "long-run", values, [change])[0] for change in changes[:8]] == together[:8]


def test_points_that_the_lanes_cannot_take_get_their_own_verdicts():
    model = define_model({"x": "a*x^2 + x*(1 - x) + m*(y - x)", "y": "m*(x - y)"}, {"a": 0, "m": 1})
    table = sweep(model, {"a": [0, 2], "m": [1, 1e6]}, outcome="long-run")
    assert list(table.kind) == ["equilibrium", "equilibrium", "unbounded", "unbounded"]


def test_one_bad_point_does_not_spoil_the_others():
    table = sweep(define_model({"x": "1 - x(t - (d - 1))"}, {"d": 2}), {"d": [0.5, 1.5]}, outcome="long-run")
    assert "negative" in table.doubt[0] and table.kind[1] == "equilibrium"


def test_stability_follows_the_total_of_the_start():
    """The disease invades once the population exceeds 100."""
    model = define_model({"S": "0.1*I - 0.001*S*I", "I": "0.001*S*I - 0.1*I"})
    assert list(sweep(model, {"S": [50, 200]}).stable) == ["without I", "interior"]
    with pytest.raises(ModelError, match="does not depend on the start"):
        sweep(FOOD_CHAIN, {"x": [1, 2]})
