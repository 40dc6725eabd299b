"""The slips that no parameter affects, derived again with SymPy."""

import pytest
import sympy as sp

from patchdash import load_model
from patchdash.model.formulas.printing import to_text

r, K, A, B, d, alpha, alpha0, beta, beta0 = SHARED = sp.symbols("r K A B d alpha alpha0 beta beta0")
u1, v1, u2, v2, U1, V1, U2, V2 = MODES = sp.symbols("u1 v1 u2 v2 U1 V1 U2 V2")  # capitals are delayed


def same(a, b):
    return sp.cancel(sp.together(a - b)) == 0


def catalog_rates(model_id):
    """Our own files, as SymPy expressions."""
    model, names = load_model(model_id), {symbol.name: symbol for symbol in (*SHARED, *MODES)}
    texts = [to_text(rate) for rate in model.equations]
    for state in model.state_names:
        texts = [text.replace(f"{state}(t - tau)", state.upper()) for text in texts]
    return [sp.sympify(text, names) for text in texts]


@pytest.fixture(scope="module")
def exact():
    """Apima's equation 2.1 for equal patches, in the means u1, v1 and half-differences u2, v2."""

    def patch(sign):
        n, p, m, q = u1 + sign * u2, v1 + sign * v2, u1 - sign * u2, v1 - sign * v2
        prey = (alpha * q + alpha0) * (U1 - sign * U2) - (alpha * p + alpha0) * n
        predator = (V1 - sign * V2) / (beta * m + beta0) - p / (beta * n + beta0)
        return sp.Matrix([prey + n * (r * (1 - n / K) - A * p / (n + B)), predator + p * n / (B + n) - d * p])

    return [*(patch(1) + patch(-1)) / 2, *(patch(1) - patch(-1)) / 2]


def equation_3_7(mend):
    """As printed if `mend` is 1, and with our three changes of sign if it is -1."""
    below, crowd = (u1 + B) ** 2 - u2**2, (beta * (u1 - u2) + beta0) * (beta * (u1 + u2) + beta0)
    f1 = r / K * (K * u1 - u1**2 - u2**2) - A * (B * u1 * v1 + u1**2 * v1 - mend * u2 * (-u2 * v1 + B * v2)) / below
    f2 = r / K * (K * u2 - 2 * u1 * u2) - A * (B * u2 * v1 + u1 * (B + u1) * v2 - u2**2 * v2) / below
    g1 = (B * u2 * v2 + (u1 * (B + u1) - u2**2) * v1) / below - d * v1
    g2 = (B * u2 * v1 + (u1 * (B + u1) - u2**2) * v2) / below - d * v2
    return [
        (U1 - u1) * (alpha0 + alpha * v1) + alpha * (U2 - u2) * v2 + f1,
        -(beta0 * (v1 - V1) + beta * (u1 * (v1 - V1) - mend * u2 * (V2 - v2))) / crowd + g1,
        -(U2 + u2) * (alpha0 + alpha * v1) - alpha * (U1 + u1) * v2 + f2,
        -(-beta * u2 * (v1 - mend * V1) + (beta0 + beta * u1) * (v2 - mend * V2)) / crowd + g2,
    ]


def test_equation_3_7_needs_three_changes(exact):
    point = {symbol: sp.Rational(k + 2, 7 + k * k) for k, symbol in enumerate((*SHARED, *MODES))}
    for mend, expected in ((1, [False, False, True, False]), (-1, [True] * 4)):
        assert [(a - b).subs(point) == 0 for a, b in zip(equation_3_7(mend), exact, strict=True)] == expected


def test_equal_patches_stay_equal_but_opposite_ones_do_not_stay_opposite(exact):
    assert all(same(rate.subs({u2: 0, v2: 0, U2: 0, V2: 0}), 0) for rate in exact[2:])
    opposite = exact[0].subs({u1: 0, v1: 0, U1: 0, V1: 0})
    assert not same(opposite, 0)
    assert all(opposite.diff(x).subs({u2: 0, v2: 0, U2: 0, V2: 0}) == 0 for x in (u2, v2, U2, V2))


def test_equation_3_9_is_in_the_means_and_has_another_predator_migration_rate(exact):
    prey, predator = (rate.subs({u2: 0, v2: 0, U2: 0, V2: 0}) for rate in exact[:2])
    printed = catalog_rates("apima-mean")
    assert same(prey, printed[0])
    assert same(predator.diff(V1), 1 / (beta * u1 + beta0)) and not same(predator.diff(V1), printed[1].diff(V1))


def test_equations_3_10_and_3_19_have_the_other_sign_on_the_delayed_predators(exact):
    origin = dict.fromkeys(MODES, 0)
    assert same(exact[3].diff(V2).subs(origin), -1 / beta0)
    assert same(catalog_rates("apima-difference")[1].diff(V2).subs(origin), 1 / beta0)
    assert same(exact[2].diff(U2).subs(origin), -alpha0)


def test_liu_must_scale_by_the_half_saturation():
    gamma, M, C, D, u, v = sp.symbols("gamma M C D u v")

    def scaled(unit):
        prey, predator = unit * u, unit * v / C
        eaten = M * prey * predator / (A + prey)
        return (gamma * prey * (1 - prey / K) - C * eaten) / (gamma * unit), C * (eaten - D * predator) / (gamma * unit)

    m = M / gamma
    assert same(scaled(A)[0], u * (1 - u / (K / A)) - m * u * v / (1 + u))
    assert same(scaled(A)[1], m * u * v / (1 + u) - D / gamma * v)
    assert same(scaled(K)[0], u * (1 - u) - m * u * v / (A / K + u))


def test_lius_cubic_is_positive_at_zero():
    m, a, c, level, u, v = sp.symbols("m a c lambda u v")
    rates = sp.Matrix([u * (1 - u / K) - m * u * v / (1 + u), m * u * v / (1 + u) - m * level / (1 + level) * v])
    rest = {u: level, v: (K - level) * (1 + level) / (m * K)}
    cubic = sp.cancel(K * (1 + level) ** 2 * (rates.jacobian([u, v]).subs(rest) - 2 * sp.diag(a, c)).det())
    assert sp.degree(cubic, level) == 3 and same(cubic.subs(level, 0), 4 * K * a * c)


def test_in_lotka_volterra_c_over_d_is_a_density_and_d_over_b_the_conversion():
    a, b, c, x, y = sp.symbols("a b c x y", positive=True)
    prey, predator = a * x - b * x * y, -c * y + d * x * y
    assert sp.solve(predator / y, x) == [c / d]
    assert -predator.diff(x, y) / prey.diff(x, y) == d / b
