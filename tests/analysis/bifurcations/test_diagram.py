import numpy as np
import pytest
from scipy.integrate import solve_ivp

from patchdash import bifurcation_diagram, define_model, load_model, orbit_diagram


def values(diagram, kind):
    return [point.value for point in diagram.points if point.kind == kind]


def signed(equations, **params):
    return define_model(equations, params, signed=list(equations))


@pytest.mark.parametrize("seed", range(5))
def test_identical_patches_split_into_two_modes(seed):
    random = np.random.default_rng(seed)
    K, m, a, c = random.uniform([3, 0.5, 0.005, 0.01], [8, 3, 0.04, 1.5])
    diagram = bifurcation_diagram(load_model("liu-symmetric"), "e", (1e-3, m), dict(K=K, m=m, a=a, c=c), cycles=False)
    x = np.polynomial.Polynomial([0, 1])  # the prey at coexistence
    trace = x * (K - 1 - 2 * x)
    determinant = m * x * (K - x) - 2 * c * trace * (1 + x) + 4 * a * c * K * (1 + x) ** 2

    def roots(polynomial):
        return [z.real for z in polynomial.roots() if not z.imag and 1e-9 < z.real < K]

    hopf = roots(trace) + [z for z in roots(trace - 2 * (a + c) * K * (1 + x)) if determinant(z) > 0]
    for kind, levels in (("hopf", hopf), ("branch", roots(determinant))):
        found = [
            p.value
            for p in diagram.points
            if p.kind == kind and p.state["v"] > 1e-4 and abs(p.state["u"] - p.state["w"]) < 1e-5
        ]
        assert found == pytest.approx(sorted(m * z / (1 + z) for z in levels), rel=1e-5)
    assert diagram.complete


def test_a_detached_loop_is_found():
    diagram = bifurcation_diagram(define_model({"x": "x*(0.25 - (x - 2)^2 - (p - 3)^2)"}, {"p": 0}), "p", (0, 10))
    assert [(p.kind, p.value) for p in diagram.points] == [("fold", pytest.approx(v)) for v in (2.5, 3.5)]


def test_a_subcritical_family_folds_back_and_becomes_stable():
    radial = "(p + 2*(x^2 + y^2) - (x^2 + y^2)^2)"
    diagram = bifurcation_diagram(signed({"x": f"x*{radial} - y", "y": f"y*{radial} + x"}, p=0), "p", (-2, 1))
    assert values(diagram, "cycle-fold") == pytest.approx([-1], abs=1e-5)
    assert diagram.points[-1].criticality == "subcritical"
    (family,) = diagram.cycles
    squares = family.maxima[:, 0] ** 2
    assert family.values == pytest.approx(squares**2 - 2 * squares, abs=1e-3)
    assert family.periods == pytest.approx(2 * np.pi) and family.ending
    clear = (np.abs(squares - 1) > 0.01) & (squares > 0.01)
    assert (np.array(family.stable) == (squares > 1))[clear].all()


def test_a_torus_point():
    equations = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"}
    equations |= {"u": "u*(x^2 + y^2 - 0.5 - u^2 - v^2) - 0.37*v", "v": "v*(x^2 + y^2 - 0.5 - u^2 - v^2) + 0.37*u"}
    assert values(bifurcation_diagram(signed(equations, p=0), "p", (-1, 1)), "torus") == pytest.approx([0.5], abs=1e-5)


def test_a_period_doubling_has_the_multiplier_minus_one_by_scipy():
    rossler = signed({"x": "-y - z", "y": "x + a*y", "z": "0.3*x + z*(x - 4.5)"}, a=0.2)
    point = next(p for p in bifurcation_diagram(rossler, "a", (0, 0.35)).points if p.kind == "period-doubling")

    def rates(_, w):
        (x, y, z), a = w[:3], point.value
        jacobian = np.array([[0, -1, -1], [1, a, 0], [0.3 + z, 0, x - 4.5]])
        return [-y - z, x + a * y, 0.3 * x + z * (x - 4.5), *(jacobian @ w[3:].reshape(3, 3)).ravel()]

    start = [*point.state.values(), *np.eye(3).ravel()]
    end = solve_ivp(rates, (0, point.period), start, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    assert end[:3] == pytest.approx(start[:3], abs=1e-4)
    assert np.linalg.eigvals(end[3:].reshape(3, 3)).real.min() == pytest.approx(-1, abs=1e-4)


def test_hopf_points_in_the_delay_and_the_cycles_beyond():
    model = define_model({"x": "x*(1 - x(t - tau))"}, {"tau": 1}, initial={"x": 0.5})
    assert values(bifurcation_diagram(model, "tau", (0, 9)), "hopf") == pytest.approx([np.pi / 2, 5 * np.pi / 2])
    table = orbit_diagram(model, "tau", (1, 2), "x")
    assert table[table.tau < 1.4].x.to_numpy() == pytest.approx(1, abs=1e-3)
    assert table[table.tau > 1.9].x.max() > 2.5
