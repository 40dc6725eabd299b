"""Fits from poor guesses, against closed forms and data of known origin."""

import json
import math
import pickle
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas
import pytest
from scipy import stats

from patchdash import ModelError, define_model, simulate
from patchdash.analysis.fitting.counts import load_counts
from patchdash.analysis.fitting.fit import fit
from patchdash.analysis.fitting.intervals import Optimum
from patchdash.analysis.fitting.misfit import Observations
from patchdash.analysis.fitting.problem import Problem
from patchdash.cli import main

PELTS = files("patchdash") / "lessons" / "hare-lynx.csv"
GROWTH = define_model({"N": "r*N"}, {"r": 1})
LOGISTIC = define_model({"N": "r*N*(1 - N/K)"}, {"r": 1, "K": 1})


def noisy(model, params, initial, times, noise=0.1, seed=0):
    frame = simulate(model, params, initial, times=times).to_frame()
    frame.iloc[:, 1:] *= np.exp(np.random.default_rng(seed).normal(0, noise, (len(frame), frame.shape[1] - 1)))
    return frame


def test_the_pelts_from_all_ones():
    """The values are from SciPy's least squares over solve_ivp, started beside them. The lesson quotes c."""
    equations = {"hare": "a*hare - b*hare*lynx", "lynx": "c*hare*lynx - d*lynx"}
    found = fit(define_model(equations, dict.fromkeys("abcd", 1)), PELTS, [*"abcd", "hare", "lynx"])
    assert found.sum_of_squares == pytest.approx(2.018661155, rel=1e-7)
    assert found.params == pytest.approx({"a": 0.540159, "b": 0.0271654, "c": 0.0236946, "d": 0.796386}, rel=1e-4)
    assert found.intervals["d"] == pytest.approx((0.64, 0.99), abs=0.01) and "too narrow" in found.message
    assert (found.residuals[["hare", "lynx"]] ** 2).sum().sum() == pytest.approx(found.sum_of_squares)
    assert found.plot().data[2].x[0] == 1900 and found.plot("portrait").data and found.plot("residuals").data
    assert "0.540" in pickle.loads(pickle.dumps(found))._repr_html_()


def test_exponential_growth_has_the_intervals_of_a_straight_line():
    counts = noisy(GROWTH, {"r": -0.3}, {"N": 5e6}, np.arange(9))
    line, found = stats.linregress(counts.t, np.log(counts.N)), fit(GROWTH, counts, ["r", "N"])
    assert "confirm" not in found.message and "r below zero" in found.message
    either_side = stats.t.ppf(0.975, 7) * np.array([-1, 1])
    assert found.intervals["r"] == pytest.approx(line.slope + either_side * line.stderr, rel=1e-3)
    assert np.log(found.intervals["N"]) == pytest.approx(line.intercept + either_side * line.intercept_stderr, abs=1e-3)


def test_the_linear_scale_is_ordinary_least_squares():
    counts = pandas.DataFrame({"t": [0, 1, 2, 3, 4], "x": [-3.0, -0.8, 1.1, 2.9, 5.3]})
    found = fit(define_model({"x": "v"}, {"v": 100}, signed=["x"]), counts, ["v", "x"], scale="linear")
    assert [found.params["v"], found.initial["x"]] == pytest.approx(np.polyfit(counts.t, counts.x, 1))


def test_the_intervals_cover_the_truth_as_often_as_they_claim():
    """Of 90 intervals, 85.5 should. benchmarks/fit.py measures this more finely."""
    truth, covered = np.array([0.6, 300, 4]), 0
    for seed in range(30):
        counts = load_counts(noisy(LOGISTIC, {"r": 0.6, "K": 300}, {"N": 4}, np.arange(0, 16, 1.5), 0.2, seed))
        observed = Observations(LOGISTIC, counts, {"N": ("N",)}, "log")
        best = Optimum(Problem(LOGISTIC, observed, ["r", "K", "N"], {"r": 1, "K": 1}, {"N": 1}), truth)  # no search
        covered += sum(best.limit(k, -1).value <= truth[k] <= best.limit(k, 1).value for k in range(3))
    assert 79 <= covered < 90


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_delay_and_gaps_in_any_unit(unit):
    model = define_model({"N": "r*N*(1 - N(t - tau)/K)"}, {"r": 1, "K": 1, "tau": 1})
    truth = {"r": 0.2, "K": unit, "tau": 9.5}
    counts = noisy(model, truth, {"N": 0.2 * unit}, np.arange(0, 160, 4))
    counts.loc[[0, 7, 8], "N"] = None
    assert fit(model, counts, ["r", "K", "tau", "N"]).params == pytest.approx(truth, rel=0.05)


def test_a_total_and_an_unobserved_state():
    model = define_model({"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"}, {"b": 1, "g": 1}, initial={"R": 0})
    run = simulate(model, {"b": 0.002, "g": 0.45}, {"S": 760, "I": 2}, times=np.arange(15)).to_frame()
    found = fit(
        model, pandas.DataFrame({"day": run.t, "I+R": run.I + run.R, "rain": 3}), ["b", "g", "S"], None, {"I": 2}
    )
    assert [*found.params.values(), found.initial["S"]] == pytest.approx([0.002, 0.45, 760], rel=1e-4)
    assert found.message == "Columns that match no state were left out: 'rain'."


def test_a_product_cannot_be_split():
    model = define_model({"N": "a*b*N*(1 - N/K)"}, dict.fromkeys("abK", 1))
    found = fit(model, noisy(model, {"a": 0.5, "K": 100}, {"N": 2}, np.arange(20)), ["a", "b", "K", "N"])
    assert "cannot tell a and b apart" in found.message and found.intervals["a"][1] == math.inf
    assert found.params["a"] * found.params["b"] == pytest.approx(0.5, rel=0.1) and found.intervals["K"][1] < 115


def test_a_capacity_that_is_never_neared_has_no_upper_limit():
    found = fit(LOGISTIC, noisy(GROWTH, {"r": 0.2}, {"N": 2}, np.arange(20), seed=1), ["r", "K", "N"])
    assert found.intervals["K"][1] == math.inf and "do not fix K" in found.message


def test_a_rival_fit_is_reported():
    """What reaches the third pool is the same if the two rates change places."""
    model = define_model({"A": "-a*A", "B": "a*A - b*B", "C": "b*B"}, {"a": 1, "b": 1}, initial={"B": 0, "C": 0})
    counts = noisy(model, {"a": 2, "b": 0.3}, None, np.arange(0, 8, 0.4), 0.02)[["t", "C"]]
    counts.loc[0, "C"] = None
    found = fit(model, counts, ["a", "b"])
    (rival,) = found.rivals
    assert (rival["b"], rival["a"]) == pytest.approx(tuple(found.params.values()), rel=1e-3)
    assert "Another fit is about as good" in found.message


def test_a_bound_holds_and_is_named():
    model = replace(GROWTH, parameters=(replace(GROWTH.parameters[0], default=0.1, min=0, max=0.25),))
    found = fit(model, noisy(GROWTH, {"r": 0.3}, None, np.arange(9), 0.05), ["r", "N"])
    assert found.params["r"] == found.intervals["r"][1] == 0.25 and "on its bound" in found.message


def test_a_zero_counts_only_against_a_model_that_is_above_it():
    counts = pandas.DataFrame({"t": range(8), "N": [64, 16, 4, 1, 0, 0, 0, 0]})
    found = fit(GROWTH, counts, ["r", "N"])
    assert found.params["r"] == pytest.approx(-math.log(4)) and "0.5 for N" in found.message


def test_a_model_that_cannot_follow_the_counts_says_so():
    assert "fits poorly" in fit(GROWTH, pandas.DataFrame({"t": range(8), "N": [1, 9] * 4}), ["N"], {"r": 0}).message


@pytest.mark.parametrize(
    ("table", "free", "words"),
    [
        ({"t": [0, 1, 2], "N": [1, 2, 3]}, ["R"], "Did you mean 'r'"),
        ({"t": [0, 1, 2], "N": [1, 2, 3]}, [], "Nothing is free"),
        ({"t": [0, 1], "N": [1, 2]}, ["r", "N"], "need more counts"),
        ({"t": [0, 1, 2], "M": [1, 2, 3]}, ["r"], "No column"),
        ({"t": [0, 1, 2], "N": [1, -2, 3]}, ["r"], "linear scale"),
    ],
)
def test_bad_input_is_named(table, free, words):
    with pytest.raises(ModelError, match=words):
        fit(GROWTH, pandas.DataFrame(table), free)


def test_the_command(tmp_path, capsys):
    (tmp_path / "model.txt").write_text("N' = r*N\nr = 1")
    (tmp_path / "counts.csv").write_text("Datum;Hasen\n01.01.2020;1,5\n08.01.2020;3\n15.01.2020;6")
    words = [str(tmp_path / "model.txt"), str(tmp_path / "counts.csv"), "--free", "r,N", "--column", "Hasen=N"]
    assert main(["fit", *words, "--time-unit", "weeks", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["params"]["r"] == pytest.approx(math.log(2)) and "weeks since" in printed.err
