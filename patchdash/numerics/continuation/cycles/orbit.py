"""A periodic curve as a piecewise polynomial, and the mesh that carries it.

The phase runs from 0 to 1. Each interval of the mesh holds a polynomial of degree 4, given by its values at 5 evenly
spaced nodes.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from ....model.caches import cached_property
from ...compile.jit import Bools, Floats

DEGREE = 4
NODES = np.arange(DEGREE + 1) / DEGREE
GAUSS, GAUSS_WEIGHTS = (legendre.leggauss(DEGREE)[0] + 1) / 2, legendre.leggauss(DEGREE)[1] / 2
_TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
_POWERS = np.arange(DEGREE + 1)

_EVEN_SHARE = 0.15  # of a mesh's intervals are spread evenly, since the error may vanish in one place by chance
_FEWEST_IN_STRETCH = 2


def value_weights(local: Floats) -> Floats:
    """What each node contributes to the value at these places within an interval, which runs from 0 to 1."""
    powers = np.vander(local.ravel(), DEGREE + 1, increasing=True)
    return np.asarray(powers @ _TO_POWERS).reshape(*local.shape, DEGREE + 1)


def slope_weights(local: Floats) -> Floats:
    """The same for the slope."""
    return np.asarray((np.vander(local, DEGREE, increasing=True) * _POWERS[1:]) @ _TO_POWERS[1:])


def node_phases(mesh: Floats) -> Floats:
    """A row for each interval, without its last node, which is the first of the next."""
    return np.asarray(mesh[:-1, None] + np.diff(mesh)[:, None] * NODES[:-1])


@dataclass(frozen=True, eq=False)
class Orbit:
    """A cycle, or a direction among cycles. `nodes[j, k, i]` is state i at node k of interval j."""

    mesh: Floats
    nodes: Floats
    log_period: float
    value: float  # of the parameter

    @cached_property
    def lengths(self) -> Floats:
        return self.mesh[1:] - self.mesh[:-1]

    @property
    def closed(self) -> Floats:
        """The nodes, with each interval's last one too."""
        closed = np.empty((len(self.nodes), DEGREE + 1, self.nodes.shape[2]))
        closed[:, :-1], closed[:-1, -1], closed[-1, -1] = self.nodes, self.nodes[1:, 0], self.nodes[0, 0]
        return closed

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(self.lengths @ self.nodes.sum(axis=1) / DEGREE)

    @cached_property
    def swings(self) -> Floats:
        """Each state's root mean square departure from its mean."""
        return np.asarray(np.sqrt(self.lengths @ ((self.nodes - self.mean) ** 2).sum(axis=1) / DEGREE))

    def at(self, phases: Floats) -> Floats:
        j = np.minimum(np.searchsorted(self.mesh, phases, "right") - 1, len(self.nodes) - 1)
        weights = value_weights((phases - self.mesh[j]) / self.lengths[j])
        return np.asarray((weights[..., None, :] @ self.closed[j])[..., 0, :])

    def on(self, mesh: Floats) -> "Orbit":
        return self if mesh is self.mesh else replace(self, mesh=mesh, nodes=self.at(node_phases(mesh)))

    def plus(self, other: "Orbit", factor: float) -> "Orbit":
        nodes = self.nodes + factor * other.on(self.mesh).nodes
        return Orbit(self.mesh, nodes, self.log_period + factor * other.log_period, self.value + factor * other.value)

    def times(self, factor: float) -> "Orbit":
        return Orbit(self.mesh, factor * self.nodes, factor * self.log_period, factor * self.value)

    def twice(self) -> "Orbit":
        """The same curve, gone round twice. The period is left as it is, since a direction's does not change."""
        mesh = np.concatenate([self.mesh[:-1], 1 + self.mesh]) / 2
        return replace(self, mesh=mesh, nodes=np.concatenate([self.nodes, self.nodes]))


def parameter_direction(like: Orbit, change: float) -> Orbit:
    """The direction in which only the parameter changes."""
    return Orbit(like.mesh, np.zeros_like(like.nodes), 0.0, change)


def adapted_mesh(mesh: Floats, demand: Floats, jumps: Bools, fewest: int, most: int) -> Floats:
    """A mesh with about `demand[j]` intervals where interval j was, within the bounds on their number.

    The phase is cut into equal stretches, one for each entry of `jumps`, and their ends stay mesh points. A stretch
    that stands for a jump stays one interval.
    """
    lengths = np.diff(mesh)
    density = demand / lengths
    density = np.maximum(density, (np.roll(density, 1) + density + np.roll(density, -1)) / 3)
    density += _EVEN_SHARE * (density @ lengths) + 1e-9
    wanted = density @ lengths
    total = np.concatenate([[0], np.cumsum(density * lengths)]) * min(max(wanted, fewest), most) / wanted
    ends = np.linspace(0, 1, len(jumps) + 1)
    levels = np.interp(ends, mesh, total)
    parts = []
    for k, jump in enumerate(jumps.tolist()):
        count = 1 if jump else max(_FEWEST_IN_STRETCH, round(levels[k + 1] - levels[k]))
        inner = np.linspace(levels[k], levels[k + 1], count + 1)[1:-1]
        parts += [ends[k : k + 1], np.interp(inner, total, mesh)]
    return np.concatenate([*parts, [1.0]])
