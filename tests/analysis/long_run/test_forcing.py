import numpy as np
import pytest

from patchdash import ModelError, define_model, load_model, long_run, orbit_diagram, sweep
from patchdash.analysis.long_run.forcing import forcing_period

# Between pulses x changes by the factor exp(-1), so this is Ricker's map x -> x exp(r (1 - x)) once a period.
RICKER = define_model({"x": "-x"}, {"r": 1.5}, events=["every 1: x = x*exp(1 + r*(1 - x*exp(1)))"], initial={"x": 0.3})


@pytest.mark.parametrize(
    ("rate", "events", "period"),
    [
        ("x*(1 + 0.5*sin(2*pi*t/365))", [], 365),
        ("sin(t)^2 - x", [], np.pi),
        ("(t - 12*floor(t/12) < 3) - x", [], 12),
        ("if(mod(t, 7) < 1, 1, 0) + cos(2*pi*t/365) - x", [], 7 * 365),
        ("cos(2*pi*t/4) - x", ["every 6 from 1: x += 1"], 12),
        ("0*sin(t) - x", ["at 3: x += 1"], None),
    ],
)
def test_the_period_is_read_from_equations_and_events(rate, events, period):
    assert forcing_period(define_model({"x": rate}, events=events), {}) == pytest.approx(period)


@pytest.mark.parametrize(
    ("rate", "stated", "cause"),
    [
        ("1/(1 + t) - x", None, "does not repeat"),
        ("t/5000 - x", 1, "does not repeat"),
        ("sin(t) + sin(pi*t) + 2 - x", None, "no common multiple"),
        ("2 + sin(t) - x", 7, "stated period is 7"),
    ],
)
def test_what_does_not_repeat_is_refused_with_the_cause(rate, stated, cause):
    with pytest.raises(ModelError, match=cause):
        long_run(define_model({"x": rate}, period=stated))


@pytest.mark.parametrize(
    ("loss", "end"), [("5*exp(-(t - 3000)^2)", 0), ("0.1*exp(-t)", 1), ("if(t > 3000, 0.1, 0)", 0.65 + 0.0225**0.5)]
)
def test_a_single_pulse_or_change_is_waited_for(loss, end):
    model = define_model({"x": f"x*(1 - x)*(x - 0.3) - {loss}*x"}, initial={"x": 0.9})
    point = long_run(model).equilibrium
    assert point.state["x"] == pytest.approx(end) and point.stability == "stable"


def test_a_forced_linear_model_has_its_closed_form():
    fate = long_run(define_model({"x": "2 + sin(t) - x"}))
    assert fate.period == fate.forcing_period == pytest.approx(2 * np.pi) and fate.lyapunov == pytest.approx(
        (-1,), 1e-4
    )
    assert (fate.minima["x"], fate.maxima["x"]) == pytest.approx((2 - 0.5**0.5, 2 + 0.5**0.5))
    assert fate.returns[:, 1] == pytest.approx(1.5)


@pytest.mark.parametrize(("r", "period"), [(1.5, 1), (1.99, 1), (2.2, 2), (2.6, 4), (3.11, 3), (2.9, None)])
def test_yearly_pulses_follow_rickers_map(r, period):
    fate = long_run(RICKER, {"r": r})
    assert (fate.kind, fate.period) == ("periodic" if period else "chaotic", period)
    if period == 1:
        assert fate.lyapunov == pytest.approx((np.log(r - 1),), rel=1e-3)


def test_seasons_give_subharmonics_a_torus_and_chaos():
    model = load_model("seasons")
    wanted = {"yearly": 1, "two-year": 2, "four-year": 4, "two-rhythms": "quasiperiodic", "chaos": "chaotic"}
    for name, outcome in wanted.items():
        fate = long_run(model, model.preset(name).params, model.preset(name).initial)
        assert (fate.period or fate.kind) == pytest.approx(outcome)


def test_a_forced_population_can_die_out():
    fate = long_run(define_model({"x": "x*(1 - x) - x*y", "y": "y*(0.5*x - 1 + 0.9*sin(t))"}))
    assert fate.equilibrium.state == pytest.approx({"x": 1, "y": 0}) and fate.equilibrium.stability == "stable"
    assert fate.lyapunov[0] == pytest.approx(-0.5, rel=1e-3)


def test_a_cycle_that_the_forcing_does_not_touch_is_no_torus():
    rates = {"x": "x*(1 - x/4) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}
    fate = long_run(define_model(rates | {"z": "z*(0.1*sin(t) - 1)"}))
    assert fate.kind == "periodic" and fate.period == pytest.approx(long_run(define_model(rates)).period, rel=1e-6)


def test_a_forced_delay_model_follows_its_forcing():
    fate = long_run(define_model({"x": "x*(1 + 0.2*sin(t) - x(t - 0.7))"}))
    assert fate.period == pytest.approx(2 * np.pi) and max(fate.lyapunov) < 0


def test_sweeps_and_orbit_diagrams_take_forced_models():
    assert list(sweep(RICKER, {"r": [1.5, 2.2, 2.6]}, outcome="long-run").period) == [1, 2, 4]
    table = orbit_diagram(define_model({"x": "a + sin(t) - x"}, {"a": 2}), "a", (2, 3), "x")
    assert table.x.to_numpy() == pytest.approx(table.a.to_numpy() - 0.5, abs=1e-6) and table.settled.all()


def test_a_ratio_dependent_collapse_under_yearly_culls_ends_in_extinction():
    rates = {"R": "R*(1 - R/10) - 3*R*C/(C + 0.3*R)", "C": "0.3*R*C/(C + 0.3*R) - 0.1*C"}
    assert long_run(define_model(rates, events=["every 2: R = R/2"])).equilibrium.state == {"R": 0, "C": 0}


def test_a_long_locked_cycle_is_no_torus():
    """A fixed-step run repeats after 16 years."""
    eaten = "2.33*x*y/(0.754 + x)"
    model = define_model(
        {"x": f"1.4*x*(1 - x/4.53 + 0.296*sin(2*pi*t/7.9)) - {eaten}", "y": f"0.701*{eaten} - 0.605*y"}
    )
    fate = long_run(model, initial={"x": 7.8483, "y": 1.9386})
    assert (fate.kind, fate.period) == ("periodic", pytest.approx(16 * 7.9))
