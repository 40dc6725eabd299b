import math

import pytest

from patchdash import ModelError, define_model, simulate
from patchdash.model.files.equation_text import equation_text, model_from_equations
from patchdash.model.files.toml_reader import model_from_toml
from patchdash.model.files.toml_writer import toml_text


@pytest.mark.parametrize(
    ("sentence", "at_ten"),
    [
        ("at 2, 4: N = N/2", 7.75),
        ("at t = 2: N -= 1", 10),
        ("every 3: N = 0", 1),
        ("every 3 from 0.5: N <- 0", 0.5),
        ("at 8 every T: N *= 0", 2),
        ("when N > 5: N = 0.5", 2),
        ("when N < 4: N = 0", 11),
        ("when N > 3 and t > 7.5: N = 0", 2.5),
    ],
)
def test_one_sentence_means_the_same_in_text_files_and_python(sentence, at_ten):
    typed = model_from_equations(f"N' = 1\nT = 3\n{sentence}")
    for copy in (
        define_model({"N": "1"}, {"T": 3}, events=[sentence]),
        model_from_toml(toml_text(typed)),
        model_from_equations(equation_text(typed)),
    ):
        assert copy.events == typed.events
    assert simulate(typed, times=[10]).values[0, 0] == pytest.approx(at_ten)


def test_only_the_clock_makes_a_model_forced():
    sentences = ("when N > 2: N = 1", "when t > 2: N = 1", "when N > 2: N = sin(t)^2", "at 1: N = 1", "every 1: N = 1")
    assert [define_model({"N": "N"}, events=each).autonomous for each in sentences] == [True] + [False] * 4


@pytest.mark.parametrize(
    ("sentence", "cause"),
    [
        ("at 5 N = 1", "colon"),
        ("at 5: r = 1", "only states"),
        ("at 5: N = 1, N = 2", "twice"),
        ("at 5: N = 0,5", "point"),
        ("at -1: N = 1", "0 or later"),
        ("at N: N = 1", "only numbers and parameters"),
        ("every 0: N = 1", "greater than 0"),
        ("every 5 days: N = 1", "'days' is out of place"),
        ("when N: N = 1", "comparison"),
        ("when r > 1: N = 1", "state or t"),
        ("when N(t - 1) > 1: N = 1", "delayed"),
        ("at 5: N = 2N", "column 12"),
    ],
)
def test_a_faulty_event_is_named_with_its_line(sentence, cause):
    with pytest.raises(ModelError, match=f"^Line 2.*{cause}"):
        model_from_equations(f"N' = r*N\n{sentence}")
    with pytest.raises(ModelError, match=cause):
        define_model({"N": "r*N"}, {"r": 1}, events=[sentence])


@pytest.mark.parametrize(
    "word", "at every when from title period transition ifelse pmin pow log2 par init def function np in to".split()
)
def test_no_word_is_reserved(word):
    as_parameter = model_from_equations(f"x' = -{word}*x\n{word} = 2\nevery {word} from {word}: x = x*{word}")
    as_state = model_from_equations(f"{word}' = -2*{word}\n{word}(0) = 1")
    as_function = model_from_equations(f"x' = {word}(x)\n{word} (u) = -2*u")
    for model in (as_parameter, as_state, as_function):
        assert simulate(model, times=[1]).values[0, 0] == pytest.approx(math.exp(-2))


def test_a_stated_period_survives_every_form():
    typed = model_from_equations("x' = sin(2*pi*t/T)\nperiod: T")
    copies = model_from_toml(toml_text(typed)), model_from_equations(equation_text(typed))
    for copy in (*copies, define_model({"x": "sin(2*pi*t/T)"}, {"T": 1}, period="T")):
        assert copy.forcing_period == typed.forcing_period is not None
    with pytest.raises(ModelError, match=r"Line 2.*only numbers and parameters"):
        model_from_equations("x' = sin(t)\nperiod: x")
