"""The Lyapunov exponents that are reported with a verdict.

The tests measure only the largest ones, by differences between orbits. For a small ODE the variational equations give
them all, and are believed where they agree with those.
"""

import numpy as np

from ...numerics.compile.jit import Floats
from ...numerics.continuation.floquet import log_multipliers
from ...numerics.integrate.integrator import Integrator
from ...numerics.integrate.variational import Tangents
from .evidence.irregular import VANISHING, bump, mean_loop
from .fate import Fate
from .orbits.single import SingleOrbit
from .retrace import retraced
from .watch import Watch

_FULL_SPECTRUM_STATES = 8  # beyond this the variational equations take long to compile and to solve
_STEPS_A_PIECE = 5  # over which no direction shrinks enough to be lost in rounding
_AGREE = 0.02  # two estimates of a multiplier, as a share of the larger of it and 1
_COLLAPSED = -25.0  # e-folds in a loop: sliding or a reset has removed that direction, and its exponent means nothing
_CHAOTIC_LOOPS, _TORUS_LOOPS = 1250, 500  # over which exponents are averaged
_SETTLING = 0.05  # of the run, in which the perturbations turn towards their own directions
_FEWEST_STRETCHES, _GRID = 32, 400
_WORK_SHARE = 4  # the exponents may cost one part in this many of the orbit's allowance


def exponents(watch: Watch, orbit: SingleOrbit, fate: Fate) -> tuple[float, ...]:
    """For a moving attractor, descending. Conserved totals and the clock of a forced model add none."""
    assert fate.start is not None and fate.exponents is not None and fate.high is not None and fate.low is not None
    measured = fate.exponents.real
    if fate.kind == "periodic" and not orbit.forced:
        measured = np.append(measured, 0.0)  # along the cycle
    n = orbit.system.size
    whole = n <= _FULL_SPECTRUM_STATES and not orbit.delay and not orbit.integrator.stiff
    found = None
    if whole or fate.kind == "chaotic":
        base = retraced(orbit.model, orbit.cases[0], fate)
        size = np.maximum(np.abs(fate.low), np.abs(fate.high))
        relative = ~orbit.signed[0] & (np.minimum(np.abs(fate.low), np.abs(fate.high)) > 0)
        scale = np.where(watch.peak[0] > 0, np.where(relative, size, watch.peak[0]), watch.peak[0].max())
        tangents = Tangents(base, n if whole else 1, relative, scale, orbit.integrator.budget // _WORK_SHARE)
        loop = fate.period or mean_loop(watch, 0)
        if fate.kind == "periodic":
            found = _of_cycle(tangents, base, loop, measured, orbit.totals.shape[1])
        else:
            found = _of_irregular(tangents, base, fate.kind == "chaotic", loop, measured, orbit.totals.shape[1] * whole)
        if found is not None and not orbit.system.smooth:
            found = found[found * loop > _COLLAPSED]
    return tuple(np.sort(measured if found is None else found)[::-1].tolist())


def _without_totals(found: Floats, totals: int, zeros: int) -> Floats:
    """Drop the exponent of each total, and write the `zeros` others that are known to vanish as exactly 0."""
    found = found[np.argsort(np.abs(found))][totals:]
    found[:zeros] = 0.0
    return found


def _of_cycle(tangents: Tangents, base: Integrator, period: float, measured: Floats, totals: int) -> Floats | None:
    identity = np.eye(tangents.n)
    pieces, tangents.vectors = [], identity
    for piece in tangents.stretches(base.t + period, _STEPS_A_PIECE):
        pieces.append(piece)
        tangents.vectors = identity
    if tangents.integrator.stopped or not pieces or not np.isfinite(pieces).all():
        return None
    found = log_multipliers(np.array(pieces)).real / period
    found = np.sort(_without_totals(found, totals, int(np.count_nonzero(measured == 0))))[::-1]
    if (measured > 0).any():  # only the largest of those that lead out of the subspace was measured
        return found if found[0] > 0 else None
    multipliers = np.exp(period * found), np.exp(period * np.sort(measured)[::-1])
    count = min(map(len, multipliers))
    return found if np.allclose(multipliers[0][:count], multipliers[1][:count], _AGREE, _AGREE) else None


def _of_irregular(
    tangents: Tangents, base: Integrator, chaotic: bool, loop: float, measured: Floats, totals: int
) -> Floats | None:
    times, logs = tangents.growth(base.t + loop * (_CHAOTIC_LOOPS if chaotic else _TORUS_LOOPS))
    if len(times) < _FEWEST_STRETCHES:
        return None
    grid = np.linspace(times[int(_SETTLING * len(times))], times[-1], _GRID + 1)
    with np.errstate(invalid="ignore"):
        totals_so_far = np.column_stack([np.interp(grid, times, column) for column in logs.cumsum(axis=0).T])
        rates = np.nan_to_num(np.diff(totals_so_far, axis=0) / (grid[1] - grid[0]), nan=-np.inf)
    if not chaotic:
        found = _without_totals(bump(_GRID) @ rates, totals, len(measured))
        return np.where(np.abs(found) * (grid[-1] - grid[0]) < VANISHING, 0.0, found)
    found = _without_totals(rates.mean(axis=0), totals, 0)
    # The variational run is another stretch of the orbit, and may also feel directions that the orbit never takes.
    return found if measured[0] / 2 < found.max() else None
