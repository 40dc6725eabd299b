"""Is an orbit falling into a stable equilibrium?

Three things must agree. Newton's method from the present state finds an equilibrium, nearly in one step, so no other
lies between. Its rightmost root is stable. And the orbit has arrived, or is closing in at the rate of that root.
"""

import numpy as np

from ....numerics.compile.jit import Bools, Floats, Ints
from ...equilibria.spectrum import Linearisation, linearise, neutral_bands
from ..fate import FRAGILE, Fate
from ..orbits.base import Orbits
from ..watch import TINY, Watch
from .matrices import eigenvalues_of_each, solve_each

_NEAR = 0.03  # relative distance; further out, a matching decay could be chance
_WIDE_SWING = 0.3  # of a state's peak; an orbit that still loops this widely is not worth testing
_ARRIVED = 100  # tolerances of the integrator
# Within this distance times (decay / fastest rate), the linear terms far outweigh the rest, whatever the orbit did.
_LINEAR_ZONE = 1e-3
_DECAY_MATCH = 2.0  # the observed rate of decay is within this factor of the rightmost root's
_LEAST_DECAY = 0.05  # e-folds between two windows, below which the rate is lost in the sampling of their ranges
_NEWTON_STEPS, _NEWTON_DONE, _LONGEST_STEP = 7, 1e-9, 0.1
_VANISHES = 1e-3  # a density that Newton's method takes below this share of its value is set to 0
# Newton's first step may miss by this share of the way, plus this multiple of the squared distance.
_FIRST_STEP_MISS, _SECOND_ORDER = 0.2, 10.0
_ROUNDING = 1e-13  # of its peak, below which a signed state is 0
_PLAINLY_STABLE = 1e-7  # decay over fastest rate, above which rounding cannot change the verdict


def find_rests(watch: Watch, rows: Ints) -> dict[int, Fate]:
    """The fates of those rows that are certain to come to rest."""
    orbits = watch.orbits
    swings = (watch.high[rows] - watch.low[rows]) / (watch.peak[rows] + TINY)
    rows = rows[(watch.crossed[rows] < 2) | (swings.max(axis=1) < _WIDE_SWING) | (len(watch.sizes) < 3)]
    first_steps, points, found = _newton(watch, rows)
    rows, first_steps, points = rows[found], first_steps[found], points[found]

    units = np.where(orbits.signed[rows] | (points == 0), watch.peak[rows], np.abs(points)) + TINY
    reach = _reach(watch.low[rows], watch.high[rows], points)
    envelope = (reach / units).max(axis=1)
    # With a delay the state is the whole recent past, and the window holds that.
    distance = envelope if orbits.delay else (np.abs(orbits.state[rows] - points) / units).max(axis=1)
    noise = _ARRIVED * orbits.rtol
    allowed = _FIRST_STEP_MISS * reach + (_SECOND_ORDER * distance**2 + noise)[:, None] * units
    near = (distance < _NEAR) & (np.abs(first_steps - points) <= allowed).all(axis=1)
    rows, points, units, envelope, distance = (part[near] for part in (rows, points, units, envelope, distance))
    if not len(rows):
        return {}

    decay, speed, fragile = _decay_rates(watch, rows, points)
    certain = distance < noise
    if orbits.system.smooth:  # otherwise a threshold may lie on the way, and only arrival counts
        earlier = (_reach(watch.earlier_low[rows], watch.earlier_high[rows], points) / units).max(axis=1)
        expected = decay * (watch.began[rows] - watch.earlier_began[rows])
        with np.errstate(all="ignore"):
            match = np.log(earlier / envelope) / expected
        matches = (expected > _LEAST_DECAY) & (match > 1 / _DECAY_MATCH) & (match < _DECAY_MATCH)
        certain |= (distance * speed < _LINEAR_ZONE * decay) | (matches & (envelope < _NEAR))
    return {
        int(rows[k]): Fate("equilibrium", orbits.t[rows[k]], FRAGILE if fragile[k] else "", points[k], points[k])
        for k in np.flatnonzero(certain & (decay > 0))
    }


def _reach(low: Floats, high: Floats, points: Floats) -> Floats:
    return np.maximum(np.abs(high - points), np.abs(low - points))


def _newton(watch: Watch, rows: Ints) -> tuple[Floats, Floats, Bools]:
    """Where the first step lands, the root, and whether there is one close by."""
    orbits, system = watch.orbits, watch.orbits.held_system
    states, signed, p = orbits.state[rows], orbits.signed[rows], orbits.held_p[rows]
    units = np.where(signed, watch.peak[rows], np.abs(states))
    points, first_steps, found = states.copy(), states.copy(), np.zeros(len(rows), bool)
    zero = units == 0
    units[zero] = 1.0
    going = np.arange(len(rows))
    for iteration in range(_NEWTON_STEPS):
        if not len(going):
            break
        unit, fixed = units[going], zero[going]
        with np.errstate(all="ignore"):
            rates = system.steady_rates(points[going], p[going])
            matrices = system.steady_jacobian(points[going], p[going]) * unit[:, None, :] / unit[:, :, None]
            matrices = np.where(fixed[:, :, None] | fixed[:, None, :], np.eye(system.size), matrices)
            steps = solve_each(matrices, np.where(fixed, 0.0, -rates / unit))
            moved = points[going] + steps * unit
        if iteration == 0:
            first_steps = moved
        vanishes = ~signed[going] & ~fixed & (moved * np.sign(states[going]) < _VANISHES * unit)
        points[going], zero[going] = np.where(vanishes, 0.0, moved), fixed | vanishes
        done = np.abs(steps).max(axis=1) < _NEWTON_DONE
        found[going] = done & ~(fixed & (rates != 0)).any(axis=1)
        # Only a density on its way to 0 may take a long step.
        shrinking = ~signed[going] & (np.abs(moved) < (1 - _LONGEST_STEP) * unit)
        going = going[~done & (vanishes | shrinking | (np.abs(steps) < _LONGEST_STEP)).all(axis=1)]
    points[signed & (np.abs(points) < _ROUNDING * units)] = 0.0
    return first_steps, points, found


def nearby_equilibrium(orbits: Orbits, row: int, state: Floats, units: Floats) -> Floats | None:
    """The equilibrium next to `state` that has the same zeros, stable or not; None if there is none."""
    system, p, free = orbits.held_system, orbits.held_p[row], state != 0
    point = state.copy()
    for _ in range(_NEWTON_STEPS):
        matrix = system.steady_jacobian(point, p)[np.ix_(free, free)] * units[free] / units[free, None]
        rates = system.steady_rates(point, p)[free] / units[free]
        if not (np.isfinite(matrix).all() and np.isfinite(rates).all()):
            return None
        step = np.linalg.lstsq(matrix, -rates, rcond=None)[0] if free.any() else np.zeros(0)
        point[free] += step * units[free]
        if np.abs(step).max(initial=0) < _NEWTON_DONE:
            return point if (np.abs(point - state) <= _NEAR * units).all() else None
    return None


def _decay_rates(watch: Watch, rows: Ints, points: Floats) -> tuple[Floats, Floats, Bools]:
    """The slowest decay open to each orbit (0 if in doubt), the fastest rate, and whether the rest is fragile."""
    orbits = watch.orbits
    decay, speed, fragile = np.zeros(len(rows)), np.zeros(len(rows)), np.zeros(len(rows), bool)
    plain = np.zeros(len(rows), bool)
    if not orbits.delay and not orbits.totals.size:
        roots = eigenvalues_of_each(orbits.lasting_system.steady_jacobian(points, orbits.p[rows]))
        decay, speed = -roots.real.max(axis=1), np.abs(roots).max(axis=1)
        plain = (np.abs(decay) > _PLAINLY_STABLE * speed) & ((decay > 0) | ~watch.is_confined(rows))
    for k in np.flatnonzero(~plain):
        growth, growth_if_disturbed, speed[k] = growth_rates(watch, rows[k], points[k])
        decay[k], fragile[k] = -growth, growth_if_disturbed > 0
    return np.nan_to_num(decay), speed, fragile


def growth_rates(watch: Watch, row: int, point: Floats, among: Bools | None = None) -> tuple[float, float, float]:
    """At an equilibrium: the rightmost real part within the orbit's own subspace, that of all, and the fastest rate.

    A real part is 0 if only rounding could give it a sign, and NaN if it cannot be found.
    `among` narrows the subspace to some of the states.
    """
    system, p = watch.orbits.held_system, watch.orbits.held_p[row]
    (linear,) = linearise(system, p, point[None])
    band = neutral_bands(system, p, point[None], [linear])[0]

    def rightmost(part: Linearisation) -> float:
        roots, certain = part.roots(1)
        if len(roots) and roots[0].real > band:
            return float(roots[0].real)
        if not certain or not len(roots):
            return np.nan
        return float(roots[0].real) if roots[0].real < -band else 0.0

    growth = whole = rightmost(linear)
    free = watch.peak[row] > 0 if among is None else among & (watch.peak[row] > 0)
    basis = np.unique(watch.tied[row][free], axis=0).T.astype(float)
    if not whole < 0 and basis.shape[1] < system.size:
        basis = basis[free] / np.sqrt(basis.sum(axis=0))
        now, past = linear.now[free][:, free], linear.past[:, free][:, :, free]
        confined = Linearisation(basis.T @ now @ basis, basis.T @ past @ basis, linear.delays)
        growth = rightmost(confined) if free.any() else 0.0
    strengths = np.abs(linear.now) + np.abs(linear.past).sum(axis=0)
    return growth, whole, float(np.abs(eigenvalues_of_each(strengths[None])).max())
