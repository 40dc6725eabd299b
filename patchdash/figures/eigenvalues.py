"""A spectrum in the complex plane."""

from ..numerics.compile.jit import Complexes
from .traces import Figure, axis_over, band, figure, markers, rule

_SHAPES = band(0, None, "@unstable"), rule("x", 0), rule("y", 0, "@field")


def eigenvalue_figure(roots: Complexes) -> Figure:
    """Real parts that count as zero are exactly zero by now, so the picture and the verdict cannot disagree."""
    values = roots.tolist()
    reals = [z.real for z in values]
    reach = max(map(abs, reals), default=0) or 1.0
    height = max((abs(z.imag) for z in values), default=0) or reach
    x = axis_over("real part", min([*reals, -0.25 * reach]), max([*reals, 0.25 * reach]))
    y = axis_over("imaginary part", -1.25 * height, 1.25 * height)  # leaves the corner free for its label
    groups = (
        ("decaying", [z for z in values if z.real < 0], "@ink"),
        ("neutral", [z for z in values if z.real == 0], "@muted"),
        ("growing", [z for z in values if z.real > 0], "@danger"),
    )
    traces = [
        markers([z.real for z in group], [z.imag for z in group], colour, name, size=8)
        for name, group, colour in groups
        if group
    ]
    return figure(traces, x, y, _SHAPES, corner="unstable")
