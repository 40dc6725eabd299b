"""Small models and tables as people write them for a course, through the public interface alone.

The values are closed forms, or come from SciPy restarted at every switch.
"""

import math

import numpy as np
import pytest

import patchdash

RELEASED = 5 * (1 - math.exp(-0.2))  # after one day of releases at rate 1, with deaths at rate 0.2
AFTER_THE_HUNT = 1000 / (1 + (2 * math.exp(0.21) - 2) * math.exp(-1.44))
HUNTED = "0.01*N*(1 - N/1000) - if(mod(t, 365) >= 200 and mod(t, 365) < 221, 0.02, 0)*N"


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("rate", "start", "time", "value"),
    [
        ("if(t > 50 and t < 51, 1, 0) - 0.2*N", 0, 51, RELEASED),
        ("if(t > 100 and t < 101, 1, 0) - 0.2*N", 1, 101, RELEASED),
        (HUNTED, 1000, 365, AFTER_THE_HUNT),
        ("if(mod(t, 1) < 0.1, 1, 0) - 0.1*N", 0.1, 112, 0.95559155),
        ("0.01*N*(1 - N) - 0.1*N*(mod(t, 365) > 358)", 1, 7300, 0.49285864),
        ("0.1*N - if(N > 100, 0.5, 0)*N", 150, 50, 100),
        ("-N*min(1, 2, 3)", 1, 1, math.exp(-1)),
    ],
)
def test_releases_and_harvests(rate, start, time, value):
    run = patchdash.simulate(patchdash.define_model({"N": rate}, initial={"N": start}), times=[time, 2 * time])
    assert run.outcome == "complete" and run.values[0, 0] == pytest.approx(value, rel=1e-6)


def test_a_late_smooth_pulse():
    model = patchdash.define_model({"N": "N*(1 - N) - 2*N*exp(-(t - 321)^2)"}, initial={"N": 0.1})
    run = patchdash.simulate(model, times=np.linspace(310, 330, 2001))
    assert run.values.min() == pytest.approx(0.1451, rel=0.02)


def test_deep_troughs_in_xppaut_files(saved):
    text = "par k=4\nv'=v*(k-v)-v*p/(1+1.25*v)\np'=v*p/(1+1.25*v)-0.1*p\ninit v=0.33333,p=0.01\ndone\n"
    enriched = patchdash.load_model(saved("enriched.ode", text))
    assert patchdash.simulate(enriched, t_end=200).values[-1] == pytest.approx([2.82861817, 0.8269171], rel=1e-5)
    assert patchdash.long_run(enriched, {"k": 5}).period == pytest.approx(43.03452737, abs=1e-4)
    volterra = patchdash.load_model(saved("volterra.ode", "x'=x*(1-y)\ny'=y*(x-1)\ninit x=60,y=1\ndone\n"))
    assert patchdash.simulate(volterra, t_end=100).values.min() > 0


def test_a_fold_in_the_first_of_four_decades():
    model = patchdash.define_model({"N": "N*(N/(N + A) - 0.5 - 4*N)"}, {"A": 0.02})
    (fold,) = patchdash.bifurcation_diagram(model, "A", (0.01, 100)).points
    assert (fold.kind, fold.value) == ("fold", pytest.approx((12 - math.sqrt(128)) / 32))


def test_small_matrices_are_not_read_as_lists_of_links(saved):
    two = patchdash.patch_network(layout=saved("two.csv", '"","A","B"\n"A",0.9,0.1\n"B",0.3,0.7\n'))
    three = patchdash.patch_network(layout=saved("three.csv", "1,0.8,0.7\n0.8,1,0.9\n0.7,0.9,1\n"))
    assert (len(two.state_names), len(three.state_names)) == (4, 6)


def test_a_matrixs_labels_are_matched_in_any_case_and_order(saved):
    tidy = "patch,North,Lake,Quarry\nNorth,0,0.5,2\nLake,0.5,0,1.25\nQuarry,2,1.25,0\n"
    untidy = "PATCH,LAKE,NORTH,QUARRY\nNorth,0.5,0,2\nLake,0,0.5,1.25\nQuarry,1.25,2,0\n"
    first, second = (patchdash.patch_network(layout=saved("links.csv", text)) for text in (tidy, untidy))
    assert patchdash.simulate(first, t_end=50).values == pytest.approx(patchdash.simulate(second, t_end=50).values)
