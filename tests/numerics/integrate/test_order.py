"""The measured order of both Runge-Kutta methods, and of their interpolants."""

import numpy as np
import pytest
from scipy.integrate import DOP853

from patchdash import define_model
from patchdash.analysis.trajectory import start
from patchdash.numerics.integrate import tableau

# Nonlinear and forced, for the explicit method: y = 1/(2 - sin t).
RICCATI = define_model({"y": "y^2*cos(t)"}, initial={"y": 0.5}), lambda t: 1 / (2 - np.sin(t))
# With a constant Jacobian, so that Newton's iteration is exact however loose the tolerance: y = 2 + sin t + exp(-t).
FORCED = define_model({"y": "2 + sin(t) + cos(t) - y"}, initial={"y": 3}), lambda t: 2 + np.sin(t) + np.exp(-t)


def errors(problem, steps, implicit):
    """The worst at the ends of equal steps, and the worst inside them. Only the record itself can force the steps."""
    model, exact = problem
    integrator, found = start(model, None, None, rtol=1e-2), []
    record = integrator._run
    for end in np.linspace(0, 6, steps + 1)[1:]:
        record["h"], record["longest"], record["implicit"], record["votes"] = 10, np.inf, implicit, 0
        (chunk,) = integrator.chunks(end)
        assert len(chunk.steps) == 1
        times = end - np.array([0.6 * 6 / steps, 0])
        found.append(np.abs(chunk.at(times)[:, 0] - exact(times)))
    return np.max(found, axis=0)[::-1]


@pytest.mark.parametrize(
    ("problem", "implicit", "steps", "orders"), [(RICCATI, False, 24, (8, 8)), (FORCED, True, 10, (9, 6))]
)
def test_halving_the_step_shows_the_order(problem, implicit, steps, orders):
    """An interpolant's error is that of one step, so it shows one more than its order."""
    measured = np.log2(errors(problem, steps, implicit) / errors(problem, 2 * steps, implicit))
    assert measured == pytest.approx(orders, abs=0.5)


def test_the_coefficients_are_scipys():
    rows = [*DOP853.A, DOP853.B, *DOP853.A_EXTRA, DOP853.E5, DOP853.E3, *DOP853.D]
    assert tableau.WEIGHTS.tolist() == [np.pad(row, (0, 16 - len(row))).tolist() for row in rows]
    assert tableau.NODES.tolist() == [*DOP853.C, 1, *DOP853.C_EXTRA]
