"""The map from a point to where its orbit next returns, and that map's derivative.

The derivative comes from differences between trial orbits. So it holds across switches, jumps and sliding with no
special terms, and a delay needs only a longer vector.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....numerics.compile.jit import Bools, Complexes, Floats, Ints
from ..watch import TINY, Watch
from .matrices import eigenvalues_of_each, solve_each

RTOL, FINE_RTOL = 1e-10, 1e-12
_DIFFERENCE = 1e-5  # the square root of RTOL, which balances the integrator's error against the curvature
# One-sided differences give a multiplier to about 1e-4. Closer than this to the unit circle, central ones are used.
_NEARLY_NEUTRAL = 3e-3
NEUTRAL_MARGIN = 1e-5  # within this of the unit circle, even those cannot tell on which side a multiplier lies
RESOLVED = 1e-3  # smaller multipliers are lost in the noise of the differences
# A vanishing population is set to this share of its peak: it then acts on nothing, yet its growth can be measured.
_TRACE, _FAINTEST_TRACE, _SMALLEST_SEED = 1e-40, 1e-80, 1e-230
_MOST_DIRECTIONS = 40  # of a delay's history that are tried
_UNEXPLORED = 1e-5  # a chain of directions ends when so little of its first one is left to explain


@dataclass(frozen=True)
class Derivative:
    """For each row, a matrix that acts on changes measured in units; with a delay, on their parts along `basis`."""

    matrices: Floats
    multipliers: Complexes  # largest first
    basis: Floats | None = None  # orthonormal rows
    accurate: int | None = None  # how many of the multipliers have converged in that basis

    @classmethod
    def of(cls, matrices: Floats, basis: Floats | None = None) -> "Derivative":
        values = eigenvalues_of_each(matrices)
        return cls(matrices, np.take_along_axis(values, np.argsort(-np.abs(values), axis=1), axis=1), basis)

    @property
    def radius(self) -> Floats:
        return np.asarray(np.abs(self.multipliers[:, 0]))

    def newton_step(self, residuals: Floats) -> Floats:
        """Outside the basis the map contracts strongly, so the residual itself is the step there."""
        flat = residuals.reshape(len(residuals), -1)
        along = flat if self.basis is None else flat @ self.basis.T
        solved = solve_each(np.eye(along.shape[1]) - self.matrices, along)
        return (solved if self.basis is None else flat + (solved - along) @ self.basis).reshape(residuals.shape)


@dataclass(frozen=True)
class ReturnMap:
    """One map for each of `rows`; `t`, `duration` and `slack` are as in `Orbits.flow`.

    If `confined`, trial orbits keep the ties and the absences of the orbit itself. They always keep its totals.
    """

    watch: Watch
    rows: Ints
    t: Floats
    duration: Floats
    slack: Floats
    confined: bool = True

    def only(self, which: Ints | Bools) -> "ReturnMap":
        return replace(
            self, rows=self.rows[which], t=self.t[which], duration=self.duration[which], slack=self.slack[which]
        )

    def __call__(self, points: Floats, rtol: float = RTOL) -> tuple[Floats, Floats]:
        """The images, and the time that each took."""
        if self.confined:  # exactly, since rounding in the linear algebra would part tied states
            points = np.take_along_axis(points, self.watch.leaders(self.rows)[:, None], axis=2)
        return self.watch.orbits.flow(self.rows, self.t, points, self.duration, self.slack, rtol)

    def with_traces(self, points: Floats, vanishing: Bools) -> Floats:
        """`points` with the vanishing populations cut to a trace, in their present proportions where they have any."""
        if not vanishing.any():
            return points
        peak = self.watch.peak[self.rows]
        scale = np.where(peak > 0, peak, _TRACE * peak.max(axis=1, keepdims=True))[:, None] + _SMALLEST_SEED
        shares = np.where(vanishing[:, None], np.abs(points) / scale, 0.0)
        largest = shares.max(axis=(1, 2), keepdims=True)
        shares = np.where(largest > 0, np.maximum(_TRACE * (shares / (largest + TINY)), _FAINTEST_TRACE), _TRACE)
        sign = np.where(self.watch.orbits.start[self.rows] < 0, -1.0, 1.0)[:, None]
        return np.where(vanishing[:, None], sign * np.maximum(shares * scale, _SMALLEST_SEED), points)

    def allowed(self, changes: Floats, units: Floats) -> Floats:
        """The part of each change that a trial orbit may make. They are in units, of shape (rows, any, nodes, n)."""
        watch = self.watch
        weights = watch.orbits.totals[self.rows] * units[:, :1]
        if self.confined:
            tied = watch.tied[self.rows] & (watch.peak[self.rows] > 0)[:, None]
            averaging = tied / np.maximum(tied.sum(axis=2, keepdims=True), 1)
            changes, weights = changes @ averaging[:, None], weights @ averaging
        if weights.size:
            weights = weights / (np.linalg.norm(weights, axis=2, keepdims=True) + TINY)
            changes = changes.copy()
            changes[:, :, 0] -= changes[:, :, 0] @ (np.linalg.pinv(weights) @ weights)
        return changes

    def derivative(self, points: Floats, images: Floats, units: Floats) -> Derivative:
        """At `points`, whose images are known."""
        if self.watch.orbits.delay:
            rough = self._along_krylov_space(points, images, units, fine=False)
            doubtful = abs(rough.radius[0] - 1) < _NEARLY_NEUTRAL
            return self._along_krylov_space(points, images, units, fine=True) if doubtful else rough
        count, _, n = points.shape
        axes = np.broadcast_to(np.eye(n)[:, None], (count, n, 1, n))
        rough = Derivative.of(self._responses(points, images, units, axes, fine=False)[:, :, 0].transpose(0, 2, 1))
        close = np.abs(rough.radius - 1) < _NEARLY_NEUTRAL
        if close.any():
            responses = self.only(close)._responses(points[close], images[close], units[close], axes[close], fine=True)
            finer = Derivative.of(responses[:, :, 0].transpose(0, 2, 1))
            rough.matrices[close], rough.multipliers[close] = finer.matrices, finer.multipliers
        return rough

    def _responses(self, points: Floats, images: Floats, units: Floats, changes: Floats, *, fine: bool) -> Floats:
        """The derivative applied to `changes`, which have the shape (rows, any, nodes, n)."""
        shifts = _DIFFERENCE * self.allowed(changes, units) * units[:, None]
        each = self.only(np.repeat(np.arange(len(points)), changes.shape[1]))
        at_zero = (~self.watch.orbits.signed[self.rows, None] & (points == 0))[:, None]

        def moved(shift: Floats, rtol: float) -> Floats:
            starts = points[:, None] + np.where(at_zero, np.maximum(shift, 0), shift)
            return each(starts.reshape(-1, *points.shape[1:]), rtol)[0].reshape(changes.shape)

        if fine:
            difference = (moved(shifts, FINE_RTOL) - moved(-shifts, FINE_RTOL)) / 2
        else:
            difference = moved(shifts, RTOL) - images[:, None]
        with np.errstate(over="ignore"):
            return np.asarray(difference / units[:, None] / _DIFFERENCE)

    def _along_krylov_space(self, points: Floats, images: Floats, units: Floats, *, fine: bool) -> Derivative:
        """Arnoldi's method, for the one row of a delay model. All but a few of its multipliers are near 0.

        One chain of directions starts from the residual, which Newton's method needs, and one from a general change.
        """
        general = np.broadcast_to(np.cos(1 + np.arange(points.shape[2]) ** 2), points.shape)
        with np.errstate(all="ignore"):
            residual = np.nan_to_num((images - points) / units).clip(-1, 1)
        starts = [self.allowed(change[:, None], units).ravel() for change in (general, residual)]
        waiting = [(start / np.linalg.norm(start), 1.0) for start in starts if start.any()]
        basis, responses = np.empty((0, points.size)), []
        while waiting and len(basis) < _MOST_DIRECTIONS:
            direction, weight = waiting.pop(0)
            for _ in range(2):  # once more, for what rounding left
                direction = direction - (basis @ direction) @ basis
            length = float(np.linalg.norm(direction))
            if not weight * length > _UNEXPLORED:
                continue
            basis = np.vstack([basis, direction / length])
            largest = np.abs(basis[-1]).max()  # the difference is sized by the entry that changes most
            change = (basis[-1] / largest).reshape(1, *points.shape)
            responses.append(self._responses(points, images, units, change, fine=fine).ravel() * largest)
            waiting.append((responses[-1], min(weight * length, 1.0)))
        if not responses:
            return Derivative.of(np.zeros((1, 1, 1)), np.zeros((1, points.size)))
        matrix = basis @ np.transpose(responses)
        if not np.isfinite(matrix).all():
            return Derivative.of(matrix[None], basis)
        values, vectors = np.linalg.eig(matrix)
        misses = np.linalg.norm((np.transpose(responses) - basis.T @ matrix) @ vectors, axis=0)
        converged = misses[np.argsort(-np.abs(values))] < RESOLVED
        return replace(Derivative.of(matrix[None], basis), accurate=int(np.cumprod(converged).sum()))

    def disturbed_radius(self, points: Floats, dying: Bools) -> Floats:
        """The largest multiplier when ties may part and absent populations may invade."""
        free = replace(self, confined=False)
        absent = (self.watch.peak[self.rows] == 0) & ~self.watch.orbits.signed[self.rows]
        points = self.with_traces(points, dying | absent)
        images, units = free(points)[0], self.watch.units(self.rows, points)
        # An invader that is no longer a trace after one period has a multiplier that differences cannot show.
        invaded = (absent & (np.abs(images[:, 0]) > units[:, 0] / _TRACE**0.5)).any(axis=1)
        return np.where(invaded, 1 / _TRACE**0.5, free.derivative(points, images, units).radius)


def exponents_of(multipliers: Complexes, duration: float) -> Complexes:
    """The rates of growth that correspond to the multipliers that could be resolved."""
    return np.asarray(np.log(multipliers[np.abs(multipliers) > RESOLVED]) / duration)


def without(gone: Bools, low: Floats, high: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """A result of `Orbits.sample` with vanishing populations at 0. They are followed as traces, to avoid 0/0."""
    return low * ~gone, high * ~gone, values * ~gone[:, None]
