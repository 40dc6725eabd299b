"""How fast do neighbouring orbits part or meet?"""

import numpy as np

from ...numerics.compile.jit import Bools, Floats
from ...numerics.continuation.floquet import log_multipliers
from ...numerics.integrate.variational import Tangents
from .recurrence import Watch, bump

_FULL_SPECTRUM_STATES = 8
_BATCHES = 8


def _tangents(watch: Watch, dying: Bools, budget: int, most: int = _FULL_SPECTRUM_STATES) -> Tangents:
    """The whole spectrum of a small ODE; otherwise the largest exponent, as the rest would be slow or unresolved."""
    integrator = watch.integrator
    whole = watch.n <= most and not len(integrator.delays) and not integrator.run["implicit"]
    relative = ~watch.signed & (watch.low > 1e-260) & ~dying
    return Tangents(integrator, watch.n if whole else 1, relative, np.where(watch.peak > 0, watch.peak, 1.0), budget)


def cycle_exponents(watch: Watch, period: float, dying: Bools, budget: int) -> Floats:
    """Floquet exponents, descending; empty if the budget does not allow them."""
    tangents, began = _tangents(watch, dying, budget), watch.integrator.t
    if tangents.count == watch.n > 1:
        pieces, tangents.vectors = [], np.eye(watch.n)
        for piece in tangents.stretches(began + period, 5):
            pieces.append(piece)
            tangents.vectors = np.eye(watch.n)
        if tangents.integrator.stopped:
            return np.empty(0)
        exponents = log_multipliers(np.array(pieces)).real / period
        exponents[np.abs(exponents).argmin()] = 0.0  # along the cycle
        return np.asarray(np.sort(np.where(np.abs(exponents) * period < 1e-3, 0.0, exponents))[::-1])
    growth = []
    for lap in range(1, 41):  # until the perturbation lies along the cycle, or along a direction that grows
        growth.append(tangents.growth(began + lap * period)[1].sum())
        if tangents.integrator.stopped:
            return np.empty(0)
        if lap > 2 and np.abs(growth[-2:]).max() < 0.02:
            return np.zeros(1)
    rate = np.mean(growth[20:])
    return np.array([rate / period if rate > 0.02 else 0.0])


def orbit_exponents(watch: Watch, duration: float, budget: int, *, whole: bool) -> tuple[Floats, bool]:
    """Exponents over the next `duration`, descending, and whether the largest is clearly positive throughout."""
    tangents, began = _tangents(watch, watch.fading, budget, _FULL_SPECTRUM_STATES * whole), watch.integrator.t
    times, logs = tangents.growth(began + duration)
    if len(times) < 4 * _BATCHES:
        return np.empty(0), False
    grid = np.linspace(times[len(times) // 20], times[-1], 50 * _BATCHES + 1)
    rates = np.column_stack([np.diff(np.interp(grid, times, column)) for column in logs.cumsum(axis=0).T]) / (
        grid[1] - grid[0]
    )
    batches = rates[:, 0].reshape(_BATCHES, -1).mean(axis=1)
    parted = batches.mean() * (grid[-1] - grid[0]) > 20  # shear alone stretches by about log t
    chaotic = (
        parted
        and batches.mean() > 4 * batches.std(ddof=1) / _BATCHES**0.5
        and batches[-2:].mean() > 0.25 * batches.mean()
    )
    return np.sort(rates.mean(axis=0) if chaotic else bump(len(rates)) @ rates)[::-1], bool(chaotic)
