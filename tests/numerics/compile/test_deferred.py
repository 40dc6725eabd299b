import numpy as np
import pytest

from patchdash.numerics.compile.deferred import deferring
from patchdash.numerics.integrate.sampling import subdivided
from patchdash.numerics.orbit_outline import outline
from patchdash.numerics.screen import screen_bends
from patchdash.numerics.thinning import along_curve, column_ranges, envelopes, extent


def drawing(seed):
    random = np.random.default_rng(seed)
    t = np.sort(random.choice(np.linspace(0, 9, 2000), 500))
    x, y = 0.5 + 0.6 * np.sin(t * random.uniform(1, 5)), 0.5 + 0.4 * np.cos(t)
    y[random.integers(500, size=seed)] = np.nan
    keep, scales = along_curve(x, y, 1e-3), ((0.0, 1e-3, False), (-3.0, 3e-3, True))
    return [
        keep,
        *envelopes(t, np.array([x, y]), 40),
        *outline(np.column_stack([x, y]), (0, 1, False), (-2, 0, True), 100),
        column_ranges(np.column_stack([x, y])),
        extent(y),
        *subdivided(t, 0.01, 2),
        *screen_bends([(x, y, 1.5, *scales), (y, x, 0.0, *scales), (1e9 * x, y, 1.5, *scales)]),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_drawing_kernels_give_the_same_before_they_are_compiled(seed):
    with deferring():
        plain = drawing(seed)
    np.testing.assert_equal(plain, drawing(seed))
