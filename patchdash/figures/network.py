"""Pictures of many patches: space against time, the links between them, and growth by spatial mode."""

import numpy as np
import scipy

from ..analysis.equilibria.spatial_modes import Modes
from ..analysis.trajectory import Trajectory
from ..model.caches import model_cache
from ..model.formulas.expression import Delayed, leaves
from ..model.model import Model
from ..numerics.compile.jit import Bools, Floats
from ..numerics.effort import Effort
from .markup import Node, h
from .traces import Axis, Figure, figure, fitted, heatmap, line, markers, rule
from .words import short

_COLUMNS = 700
_LABELLED_ROWS = 13  # more labels would touch
_LABELLED_RADIUS = 6  # a smaller circle has no room for its number
_WIDTH, _HEIGHT = 400, 250


def space_time(
    run: Trajectory, columns: list[int], patches: list[int], t_end: float, colour: str, species: str = "density"
) -> tuple[Figure, float, float]:
    """The figure, and the ends of its colour scale. Each cell is a mean, so fast cycles blur, not alias."""
    values, edges = run.values[:, columns], np.linspace(0, run.t[-1] or t_end * 1e-9, _COLUMNS + 1)
    low, high = min(float(values.min()), 0.0), float(values.max())
    shares = (values - low) / (high - low or 1)
    areas = np.cumsum(np.diff(run.t, prepend=0)[:, None] * (shares + np.roll(shares, 1, axis=0)) / 2, axis=0)
    means = np.array([np.diff(np.interp(edges, run.t, area)) for area in areas.T]) / edges[1]
    rows = np.linspace(0.5, len(columns) + 0.5, len(columns) + 1)
    image = heatmap(edges, rows, np.clip(255 * means, 0, 255), [[0, "@panel"], [1, colour]], 0, 255)
    image["meta"] = {"bar": {"title": species, "low": low, "high": high}}  # for the colour bar of a saved figure
    drawn = figure([image], Axis("time", 0, t_end), Axis("patch", rows[0], rows[-1]), time=True)
    labels = [[k + 1, str(patch)] for k, patch in enumerate(patches)]
    drawn["layout"]["yaxis"]["labels"] = labels[:: 1 + len(patches) // _LABELLED_ROWS]
    return drawn, low, high


@model_cache
def _graph(model: Model) -> tuple[Bools, Floats]:
    """Which patch feeds which, read from the equations, and a place for each."""
    count = len(model.patches)
    home = {state.name: model.patches.index(state.patch) for state in model.states if state.patch}
    feeds = np.zeros((count, count), bool)
    for state, equation in zip(model.states, model.equations, strict=True):
        for name in (leaf.state if isinstance(leaf, Delayed) else leaf.name for leaf in leaves(equation)):
            if state.patch and name in home:
                feeds[home[name], home[state.name]] = True
    np.fill_diagonal(feeds, False)
    angles = np.pi + 2 * np.pi * np.arange(count) / count
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    steps = scipy.sparse.csgraph.shortest_path(feeds, directed=False, unweighted=True)
    if (steps > 1).any():
        places = _spread(np.minimum(steps, steps[np.isfinite(steps)].max() + 1), places)
    places -= (places.max(axis=0) + places.min(axis=0)) / 2
    reach = np.abs(places).max(axis=0) + 1e-9
    return feeds, places * min((_WIDTH / 2 - 18) / reach[0], (_HEIGHT / 2 - 18) / reach[1]) + [_WIDTH / 2, _HEIGHT / 2]


def _spread(steps: Floats, circle: Floats) -> Floats:
    """Stress majorisation from a classical scaling: distances on the page approach those along the links."""
    centring = np.eye(len(steps)) - 1 / len(steps)
    sizes, axes = np.linalg.eigh(-centring @ steps**2 @ centring / 2)
    repeated = len(steps) > 3 and sizes[-3] > 0.99 * sizes[-2] > 1e-9  # as in a star, which has no best plane
    places = circle if repeated else axes[:, :-3:-1] * np.sqrt(np.maximum(sizes[:-3:-1], 0))
    for _ in range(60):
        ratios = steps / (np.linalg.norm(places[:, None] - places, axis=2) + 1e-9)
        places = (np.diag(ratios.sum(axis=1)) - ratios) @ places / len(steps)
    return np.asarray(places * np.where(places[0] > 0, -1, 1))


def network_picture(model: Model, shares: dict[int, float], colour: str) -> Node:
    """`shares` says how full each patch is, from 0 to 1."""
    feeds, places = _graph(model)
    gaps = np.linalg.norm(places[:, None] - places, axis=2) + 1e9 * np.eye(len(places))
    radius = float(np.clip(0.4 * gaps.min(), 4, 15))
    path = ""
    for i, j in np.argwhere(feeds & ~np.tril(feeds.T)).tolist():
        start, end = complex(*places[i]), complex(*places[j])
        along = (end - start) / (abs(end - start) or 1)
        tip = end - radius * along
        barbs = [] if feeds[j, i] else [tip - 7 * along * (1 + 0.5j), tip, tip - 7 * along * (1 - 0.5j)]
        for points in filter(None, ([start, tip], barbs)):
            path += "M" + "L".join(f"{z.real:.0f},{z.imag:.0f}" for z in points)
    nodes = []
    for patch, (x, y) in zip(model.patches, places.round(1).tolist(), strict=True):
        fill = f"fill:color-mix(in srgb, var(--{colour[1:]}) {100 * shares.get(patch, 0):.0f}%, var(--panel))"
        nodes.append(h("circle", cx=x, cy=y, r=radius, style=fill))
        if radius > _LABELLED_RADIUS:
            nodes.append(h("text", str(patch), x=x, y=y, font_size=f"{min(11, 1.1 * radius):.0f}"))
    links = h("path", d=path, opacity=f"{min(1, 120 / (feeds.sum() or 1)) ** 0.7:.2f}")
    return h(
        "svg.graph",
        links,
        *nodes,
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label="The patches and their links",
    )


def dispersion(modes: Modes, effort: Effort) -> tuple[Figure, str]:
    """Growth rate against the Laplacian's eigenvalue, with the network's own modes as dots, and that in words."""
    own = np.abs(np.linalg.eigvalsh(modes.laplacian).round(9))
    distinct = np.unique(own)
    grid = np.union1d(np.linspace(0, 1.1 * own.max(), 12 if len(modes.delays) else 50), distinct)

    def growth(eigenvalue: float) -> float:
        roots, certain = modes.block(eigenvalue).roots(1, effort)
        return float(roots[0].real) if certain else np.nan

    curve = np.array(list(map(growth, grid)))
    rates = curve[np.searchsorted(grid, own)]
    rates[np.abs(rates) <= 1e-11 * np.abs(modes.local).max()] = 0
    traces = [line(grid, curve, "@muted", "growth rate", width=1.3)]
    for name, rows, colour in (
        ("decaying", rates < 0, "@ink"),
        ("neutral", rates == 0, "@muted"),
        ("growing", rates > 0, "@danger"),
    ):
        traces.append(markers(own[rows], rates[rows], colour, f"{name} mode", size=8))
    drawn = figure(
        traces, fitted("eigenvalue λ of the Laplacian", [grid]), fitted("growth rate", [curve]), [rule("y", 0)]
    )
    if np.isnan(rates).any():
        return drawn, "Some modes could not be resolved."
    if not (rates > 0).any():
        return drawn, "No mode grows."
    fastest = own[rates.argmax()]
    which = f"the one at λ = {short(fastest, 3)}" if fastest else "the uniform one"
    return drawn, f"{np.count_nonzero(rates > 0)} of {len(own)} modes grow, {which} fastest."
