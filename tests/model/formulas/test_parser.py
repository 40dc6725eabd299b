import math

import numpy as np
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

from patchdash import ModelError, define_model
from patchdash.model.formulas.calculus import derivative
from patchdash.model.formulas.evaluate import evaluate
from patchdash.model.formulas.expression import FUNCTIONS, Delayed, Name, Number, apply, walk
from patchdash.model.formulas.parser import parse
from patchdash.model.formulas.printing import to_text
from patchdash.model.formulas.scope import Scope
from patchdash.model.numbers import number_text, read_number
from patchdash.numerics.compile.codegen import Function

X, Y = Name("x"), Name("y")
trees = st.recursive(
    st.sampled_from([X, Y, Number(2.0), Number(0.5), Number(-3.0)]),
    lambda inner: st.one_of(
        st.builds(
            apply, st.sampled_from([*"+-*/", "<", ">=", "and", "or", "min", "max", "mod", "atan2"]), inner, inner
        ),
        st.builds(apply, st.just("^"), inner, st.sampled_from([X, Number(3.0), Number(-2.0), Number(0.5)])),
        st.builds(apply, st.sampled_from([name for name, count in FUNCTIONS.items() if count == 1]), inner),
        st.builds(apply, st.just("if"), inner, inner, inner),
    ),
    max_leaves=8,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("2**3", 8),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("N*E*I", 30),
        ("β·λ − α₁", 7 * 11 - 13),
        ("lambda × N²", 44),
        ("[1 + N]*{2}", 6),
        ("1e-3 + .5", 0.501),
        ("1 < N < 2", 0),
        ("1 < N < 3", 1),
        ("ln(exp(1)) + cos(π)", 0),
    ],
)
def test_reads_what_people_type(text, value):
    values = {"N": 2, "E": 3, "I": 5, "beta": 7, "lambda": 11, "alpha1": 13}
    assert evaluate(parse(text), values) == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "column", "hint"),
    [
        ("2x", 2, "2*x"),
        ("r(1-x)", 1, "r*("),
        ("x(1-x)", 1, "x*("),
        ("r*(1-x", 3, "never closed"),
        ("x + 1)", 6, "closes no bracket"),
        ("0,5*x", 2, "point"),
        ("x +", 4, "ends too early"),
        ("9^9^9", 2, "exponent"),
        ("(x+y+z)^500", 8, "exponent"),
        ("__import__('os')", 12, "no meaning"),
        ("(" * 500 + "x" + ")" * 500, 31, "nest"),
    ],
)
def test_errors_point_at_the_cause(text, column, hint):
    with pytest.raises(ModelError, match=f"column {column}:") as error:
        parse(text, ["x"])
    assert hint in str(error.value)


def test_delays_in_any_order():
    assert parse("x(t - tau)", ["x"]) == Delayed("x", Name("tau"))
    assert evaluate(parse("x(-1 + t - 2*tau)", ["x"]).delay, {"tau": 3}) == 7
    with pytest.raises(ModelError, match="must be constant"):
        define_model({"x": "x(t - x)"})


def test_helpers_come_in_any_order_and_capture_nothing():
    scope = Scope(["x"], {"f(x)": "x + g", "g": "10*x"})
    assert evaluate(scope.parse("f(1)"), {"x": 2}) == 21
    with pytest.raises(ModelError, match="in terms of itself"):
        Scope([], {"a": "b", "b": "a"}).parse("a")


@given(trees)
def test_printing_round_trips(tree):
    assert parse(to_text(tree)) == tree


@given(trees)
def test_machine_code_agrees_with_numpy(tree):
    point = {"x": 0.7, "y": 1.3}
    assume(all(abs(evaluate(node, point)) < 1e3 for node in walk(tree)))
    assert Function([tree], [X], [Y])([0.7], [1.3])[0] == pytest.approx(evaluate(tree, point), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("function", "exp log sqrt sin cos tan asin acos atan sinh cosh tanh erf".split())
def test_derivatives_agree_with_sympy(function):
    x, y = sympy.symbols("x y")
    expected = sympy.diff(getattr(sympy, function)(x * y / (1 + x**2)) * y**x - x**y, x).subs({x: 0.7, y: 1.3})
    slope = derivative(parse(f"{function}(x*y/(1 + x^2))*y^x - x^y"), X)
    assert evaluate(slope, {"x": 0.7, "y": 1.3}) == pytest.approx(float(expected), rel=1e-12)


@given(st.text("xyt0123456789.+-*/^(), e<=α₁²−") | st.text())
def test_any_text_parses_or_is_refused(text):
    try:
        tree = parse(text, ["x"])
    except ModelError as error:
        assert str(error)
    else:
        assert to_text(parse(to_text(tree), ["x"])) == to_text(tree)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_round_trip(value):
    assert read_number(number_text(value)) == value


def test_numbers_as_typed():
    assert [read_number(text) for text in ("2,7", " 1e-7 ", "−3", "0,125", "１.５")] == [2.7, 1e-7, -3, 0.125, 1.5]
    for bad, cause in (
        ("", "empty"),
        ("NaN", "not a number"),
        (math.nan, "NaN"),
        ("1,000", "ambiguous"),
        ("1e999", "finite"),
    ):
        with pytest.raises(ModelError, match=cause):
            read_number(bad)
    assert read_number(np.float32(0.5)) == 0.5
