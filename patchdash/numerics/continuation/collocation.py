"""Periodic orbits by orthogonal collocation on an adaptive mesh (Doedel, Keller and Kernévez, 1991).

Positive densities are represented by their logarithms. Each mesh interval holds a polynomial of degree 4, given by its
values at 5 evenly spaced nodes and made to obey the equations at the 4 Gauss points. The interior nodes are eliminated
interval by interval, which also yields the pieces of the monodromy matrix.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

from ..compile.jit import Bools, Complexes, Floats
from ..compile.system import System
from .floquet import log_multipliers

DEGREE = 4
_NODES = np.arange(DEGREE + 1) / DEGREE
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_GAUSS = (legendre.leggauss(DEGREE)[0] + 1) / 2
_VALUES = np.vander(_GAUSS, DEGREE + 1, increasing=True) @ _TO_POWERS
_SLOPES = (np.vander(_GAUSS, DEGREE, increasing=True) * np.arange(1, DEGREE + 1)) @ _TO_POWERS[1:]
_DENSE_ROWS = 260


class NoCycleError(Exception):
    """Newton's method did not find a cycle near the guess."""


@dataclass(frozen=True)
class Orbit:
    """A cycle or a direction among cycles. `nodes[j]` are interval j's values but the last, which starts the next."""

    mesh: Floats  # from 0 to 1
    nodes: Floats
    log_period: float
    value: float  # of the parameter

    @property
    def closed(self) -> Floats:
        return np.concatenate([self.nodes, np.roll(self.nodes[:, :1], -1, axis=0)], axis=1)

    @property
    def swing(self) -> Floats:
        """The departure from the mean at each mesh point."""
        return np.asarray(self.nodes[:, 0] - np.diff(self.mesh) @ self.nodes[:, 0])

    def at(self, phases: Floats) -> Floats:
        j = np.minimum(np.searchsorted(self.mesh, phases, "right") - 1, len(self.nodes) - 1)
        local = (phases - self.mesh[j]) / np.diff(self.mesh)[j]
        return np.asarray(
            np.einsum("pk,pkn->pn", np.vander(local, DEGREE + 1, increasing=True) @ _TO_POWERS, self.closed[j])
        )

    def on(self, mesh: Floats) -> "Orbit":
        if mesh is self.mesh:
            return self
        return replace(self, mesh=mesh, nodes=self.at(node_phases(mesh).ravel()).reshape(len(mesh) - 1, DEGREE, -1))

    def plus(self, other: "Orbit", factor: float) -> "Orbit":
        nodes = self.nodes + factor * other.on(self.mesh).nodes
        return Orbit(self.mesh, nodes, self.log_period + factor * other.log_period, self.value + factor * other.value)

    def times(self, factor: float) -> "Orbit":
        return self.plus(self, factor - 1)


def node_phases(mesh: Floats) -> Floats:
    return np.asarray(mesh[:-1, None] + np.diff(mesh)[:, None] * _NODES[:-1])


@dataclass(frozen=True)
class Solution:
    orbit: Orbit
    tangent: Orbit
    pieces: Floats  # each interval's map of perturbations
    iterations: int


class Collocation:
    """`logs` marks the states held as logarithms, `zeros` those that stay zero; `units` scales the rest."""

    def __init__(
        self, system: System, p: Floats, which: int, logs: Bools, zeros: Bools, units: Floats, span: float
    ) -> None:
        self.system, self.p, self.which, self.span = system, p.copy(), which, span
        self.logs, self.zeros, self.units = logs, zeros, units

    def states(self, z: Floats) -> Floats:
        return np.where(self.logs, np.exp(np.clip(z, -700, 300)), z * self.units)

    def _rates(self, x: Floats, value: float) -> Floats:
        self.p[self.which] = value
        return np.asarray(self.system.steady_rates(x, self.p) / np.where(self.logs, x, self.units))

    def weights(self, orbit: Orbit) -> tuple[Floats, float, float]:
        """Of the mesh points, the period and the parameter in a length. A large cycle may change more in one step."""
        lengths = np.diff(orbit.mesh)
        return lengths[:, None] / (1 + lengths @ orbit.swing**2 / 4), 1.0, 1 / self.span**2

    def dot(self, at: Orbit, a: Orbit, b: Orbit) -> float:
        points, period, value = self.weights(at)
        return float(
            (points * a.nodes[:, 0] * b.nodes[:, 0]).sum()
            + period * a.log_period * b.log_period
            + value * a.value * b.value
        )

    def _condensed(self, orbit: Orbit) -> Floats:
        """For each interval, nodes 1 to 4 as a linear function of node 0, the log period, the parameter and 1."""
        count, _, n = orbit.nodes.shape
        closed, steps = orbit.closed, (np.diff(orbit.mesh) * np.exp(orbit.log_period))[:, None, None]
        x = self.states((_VALUES @ closed).reshape(-1, n))
        shift = 1e-8 * (abs(orbit.value) + 1e-3 * self.span)
        moved, rates = self._rates(x, orbit.value + shift), self._rates(x, orbit.value)
        units = np.where(self.logs, x, self.units)
        jacobian = self.system.steady_jacobian(x, self.p) * (units[:, None] / units[:, :, None])
        jacobian[:, np.arange(n), np.arange(n)] -= rates * self.logs
        jacobian = jacobian.reshape(count, DEGREE, n, 1, n) * steps[..., None, None]
        blocks = _SLOPES[:, None, :, None] * np.eye(n)[:, None] - _VALUES[:, None, :, None] * jacobian
        blocks = blocks.reshape(count, DEGREE * n, (DEGREE + 1) * n)
        flow, drift = (steps * each.reshape(count, DEGREE, n) for each in (rates, (moved - rates) / shift))
        extra = np.stack([flow, drift, flow - _SLOPES @ closed], axis=-1).reshape(count, DEGREE * n, 3)
        return np.asarray(np.linalg.solve(blocks[:, :, n:], np.concatenate([-blocks[:, :, :n], extra], axis=2)))

    def correct(self, guess: Orbit, normal: Orbit) -> Solution:
        """The cycle in the plane through `guess` normal to `normal`, in phase with the guess."""
        try:
            with np.errstate(all="ignore"):
                return self._newton(guess, normal)
        except (np.linalg.LinAlgError, RuntimeError):
            raise NoCycleError from None

    def _newton(self, orbit: Orbit, normal: Orbit) -> Solution:
        count, _, n = orbit.nodes.shape
        size, (points, period, value) = count * n, self.weights(orbit)
        phase = np.einsum("k,jkn->jn", _TO_POWERS[1], orbit.closed).ravel()
        borders = np.zeros((2, size + 2))
        borders[0, :size] = phase / np.linalg.norm(phase)
        borders[1] = np.append(points * normal.nodes[:, 0], [period * normal.log_period, value * normal.value])
        previous = np.inf
        for iteration in range(1, 9):
            maps = self._condensed(orbit)
            ends = maps[:, -n:]
            rhs = np.zeros((size + 2, 2))
            rhs[:size, 0], rhs[-1, 1] = -ends[..., -1].ravel(), 1.0
            solved = _solve_cyclic(ends, borders, rhs)
            step, tangent = (self._expanded(orbit, maps, solved[:, k], 1 - k) for k in (0, 1))
            orbit = orbit.plus(step, 1.0)
            change = np.abs(step.nodes).max() + abs(step.log_period) + abs(step.value) / self.span
            if not change < min(2 * previous, 20):
                break
            if change < 1e-6:  # what is left is about the square of this
                return Solution(
                    orbit, tangent.times(self.dot(orbit, tangent, tangent) ** -0.5), ends[..., :n], iteration
                )
            previous = change
        raise NoCycleError

    def _expanded(self, orbit: Orbit, maps: Floats, solved: Floats, constant: float) -> Orbit:
        count, _, n = orbit.nodes.shape
        known = np.empty((count, n + 3))
        known[:, :n], known[:, n:] = solved[:-2].reshape(count, n), (solved[-2], solved[-1], constant)
        nodes = np.concatenate([known[:, :n], (maps[:, :-n] @ known[..., None])[..., 0]], axis=1).reshape(
            count, DEGREE, n
        )
        return Orbit(orbit.mesh, nodes * ~self.zeros, float(solved[-2]), float(solved[-1]))

    def exponents(self, solution: Solution) -> tuple[Complexes, float]:
        """Logarithms of the Floquet multipliers other than the trivial 1, and how badly the pieces carry the flow."""
        orbit, n = solution.orbit, self.system.size
        flow = self._rates(self.states(orbit.nodes[:, 0]), orbit.value)
        carried = (solution.pieces @ flow[..., None])[..., 0]
        speeds = np.linalg.norm(flow, axis=1)
        defect = np.linalg.norm(carried - np.roll(flow, -1, axis=0), axis=1) / np.roll(speeds, -1)
        across = np.linalg.qr(flow[..., None], mode="complete")[0][..., 1:n]
        reduced = np.roll(across, -1, axis=0).transpose(0, 2, 1) @ solution.pieces @ across
        return log_multipliers(reduced, small_too=False), float(defect.max())


def _solve_cyclic(ends: Floats, borders: Floats, rhs: Floats) -> Floats:
    """Each interval must end where the next begins; two more rows fix the phase and the place on the family."""
    count, n, _ = ends.shape
    size, j = count * n, np.arange(count)
    if size <= _DENSE_ROWS:
        core = np.zeros((count, n, count, n))
        core[j, :, j], core[j, :, (j + 1) % count] = ends[..., :n], -np.eye(n)
        matrix = np.block([[core.reshape(size, size), ends[..., n : n + 2].reshape(size, 2)], [borders]])
        return np.asarray(np.linalg.solve(matrix, rhs))
    blocks = sparse.bsr_array((np.ascontiguousarray(ends[..., :n]), j, np.arange(count + 1)))
    top = sparse.hstack(
        [
            blocks - sparse.eye_array(size, k=n) - sparse.eye_array(size, k=n - size),
            ends[..., n : n + 2].reshape(size, 2),
        ]
    )
    return np.asarray(splu(sparse.vstack([top, borders], format="csc")).solve(rhs))


def adapted_mesh(orbit: Orbit, count: int) -> Floats:
    """A mesh that spreads the error, judged by the jumps in the polynomials' highest derivative, evenly."""
    lengths = np.diff(orbit.mesh)
    highest = np.einsum("k,jkn->jn", _TO_POWERS[-1], orbit.closed) / lengths[:, None] ** DEGREE
    jumps = np.abs(highest - np.roll(highest, 1, axis=0)).max(axis=1) / (lengths + np.roll(lengths, 1))
    density = (jumps + np.roll(jumps, -1) + 1e-30) ** (1 / (DEGREE + 1))
    density += 0.25 * (density @ lengths)  # perturbations need resolving even where the cycle itself is flat
    total = np.concatenate([[0], np.cumsum(density * lengths)])
    return np.asarray(np.interp(np.linspace(0, total[-1], count + 1), total, orbit.mesh))
