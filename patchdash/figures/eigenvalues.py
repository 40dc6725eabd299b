"""A spectrum in the complex plane."""

import numpy as np

from ..numerics.compile.jit import Complexes
from .traces import Figure, band, figure, fitted, markers, rule


def eigenvalue_figure(roots: Complexes) -> Figure:
    """Real parts that count as zero are exactly zero by now, so the picture and the verdict cannot disagree."""
    reach = float(np.abs(roots.real).max(initial=0)) or 1.0
    height = float(np.abs(roots.imag).max(initial=0)) or reach
    x = fitted("real part", [roots.real, [-0.25 * reach, 0.25 * reach]])
    y = fitted("imaginary part", [[-1.25 * height, 1.25 * height]])  # leaves the corner free for its label
    groups = (
        ("decaying", roots.real < 0, "@ink"),
        ("neutral", roots.real == 0, "@muted"),
        ("growing", roots.real > 0, "@danger"),
    )
    traces = [
        markers(roots.real[rows], roots.imag[rows], colour, name, size=8) for name, rows, colour in groups if rows.any()
    ]
    return figure(traces, x, y, [band(0, None, "@unstable"), rule("x", 0), rule("y", 0, "@field")], corner="unstable")
