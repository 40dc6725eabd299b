"""Has an orbit stopped where no stable root draws it in?

It may lie on a curve of equilibria, creep towards a degenerate one, vanish at a point that has no Jacobian, or be
held on a threshold. In each case the evidence is that it has stood still, and that nothing there grows.
"""

import numpy as np

from ....numerics.compile.jit import Bools, Floats, Ints
from ..fate import FRAGILE, Fate
from ..watch import TINY, Watch
from .rest import growth_rates, nearby_equilibrium
from .return_map import NEUTRAL_MARGIN, ReturnMap, exponents_of

HELD = "It is held on a threshold, where the equations on either side push towards it."

_STEADY = 100  # tolerances of the integrator, over a whole window
_VANISHED = 1e-30  # of its peak
_UNTRACEABLE = 1e-250  # below this the integrator has let a density go
# From this share of the horizon on, an approach like a power of t has come this close, and a window halves the rest.
_LATE, _CREPT, _STILL_CLOSING = 1e-6, 1e-4, 0.5
_LONG = 3  # a standstill is long when the time has grown by this factor, so that a recovery would have shown
_BALANCED = 1e-6  # a rate below this share of its own terms is no push against a threshold
_DISTURBANCE = 1e-6  # for an orbit that rounding has left on an unstable equilibrium


class StandstillSearch:
    """Remembers since when each orbit has stood still."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self._since = np.full(len(watch.count), np.inf)

    def __call__(self, rows: Ints) -> dict[int, Fate]:
        """The fates of those rows that have stopped for good."""
        watch, fates = self.watch, {}
        still, vanished = _is_still(watch, rows)
        self._since[rows] = np.where(still, np.minimum(self._since[rows], watch.began[rows]), np.inf)
        for row, gone in zip(rows[still].tolist(), vanished[still], strict=True):
            if fate := _judged(watch, row, gone, for_long=watch.orbits.t[row] >= _LONG * self._since[row]):
                fates[row] = fate
        for row in rows[watch.orbits.t[rows] >= _LATE * watch.horizon[rows]].tolist():
            if row not in fates and (fate := _crept(watch, row)):
                fates[row] = fate
        return fates


def _is_still(watch: Watch, rows: Ints) -> tuple[Bools, Bools]:
    """Whether each state was steady through the last window or has vanished, and which have."""
    orbits = watch.orbits
    signed, size, peak = orbits.signed[rows], watch.size[rows], watch.peak[rows]
    falling = np.abs(orbits.state[rows]) < _STILL_CLOSING * size
    vanished = ~signed & ((size < _UNTRACEABLE) | (falling & (size < _VANISHED * peak)))
    steady = watch.high[rows] - watch.low[rows] <= _STEADY * orbits.rtol * np.where(signed, peak, size)
    return np.asarray((steady | vanished).all(axis=1)), vanished


def _crept(watch: Watch, row: int) -> Fate | None:
    """An approach like a power of t, to an equilibrium with a zero eigenvalue, as exactly at an invasion threshold."""
    orbits, size, peak = watch.orbits, watch.size[row], watch.peak[row]
    state, swing = orbits.state[row], watch.high[row] - watch.low[row]
    units = np.where(orbits.signed[row], peak, size)
    vanishing = (np.abs(state) <= _STILL_CLOSING * size) & (size <= _CREPT * peak)
    closing = (swing < _STILL_CLOSING * (watch.earlier_high[row] - watch.earlier_low[row])) & (swing < _CREPT * units)
    if not (vanishing | closing | (swing <= _STEADY * orbits.rtol * units)).all():
        return None
    point = np.where(vanishing, 0.0, state)
    exact = nearby_equilibrium(orbits, row, point, units + TINY) if vanishing.any() else None
    if exact is None and orbits.t[row] < watch.horizon[row]:  # it could yet be a slow passage where none exists
        return None
    point = point if exact is None else exact
    growth, growth_if_disturbed, _ = growth_rates(watch, row, point)
    if growth == 0 or (growth < 0 and exact is None):
        return Fate("equilibrium", orbits.t[row], FRAGILE if growth_if_disturbed > 0 else "", point, point)
    return None


def _judged(watch: Watch, row: int, vanished: Bools, *, for_long: bool) -> Fate | None:
    orbits = watch.orbits
    t, point = float(orbits.t[row]), np.where(vanished, 0.0, orbits.state[row])
    if not orbits.system.smooth and _is_pushed(watch, row, point):
        return _held_on_a_threshold(watch, row, point, vanished)

    growth, growth_if_disturbed, _ = growth_rates(watch, row, point)
    fate = Fate("equilibrium", t, FRAGILE if growth_if_disturbed > 0 else "", point, point)
    never_moved = np.allclose([watch.low[row], watch.high[row], watch.peak[row] * np.sign(point)], point, 1e-14, 0)
    if growth < 0 or (for_long and (growth == 0 or never_moved)):
        return fate
    all_gone = bool((watch.size[row][vanished] < _UNTRACEABLE).all())
    if all_gone and for_long and (np.isnan(growth) or t >= watch.horizon[row]):
        # The Jacobian says nothing where a ratio of vanishing populations decides, but the survivors must be stable.
        if vanished.all() or not growth_rates(watch, row, point, ~vanished)[0] > 0:
            return Fate("equilibrium", t, "", point, point)
    if growth > 0 and growth_rates(watch, row, point, ~vanished)[0] > 0:
        watch.disturb(np.array([row]), _DISTURBANCE)
    return None


def _is_pushed(watch: Watch, row: int, point: Floats) -> bool:
    """Whether the equations, read on one side of their switches, would move the point."""
    system, p = watch.orbits.lasting_system, watch.orbits.p[row]
    return bool((np.abs(system.steady_rates(point, p)) > _BALANCED * system.steady_magnitudes(point, p)[0]).any())


def _held_on_a_threshold(watch: Watch, row: int, point: Floats, vanished: Bools) -> Fate | None:
    """Its roots come from trial orbits, which slide as the orbit does."""
    orbits, rows = watch.orbits, np.array([row])
    system, p = orbits.lasting_system, orbits.p[row]
    units = np.where(point != 0, np.abs(point), watch.peak[row]) + TINY
    # Long enough to return to the threshold from a small step away, and short enough for no root to be lost.
    with np.errstate(all="ignore"):
        turnover = np.nanmax(np.where(vanished, 0, system.steady_magnitudes(point, p)[0] / units))
        speed = max(turnover, np.nanmax(np.abs(system.steady_jacobian(point, p).diagonal())))
    duration = max(1 / speed, orbits.delay) if speed > 0 else watch.time_scale[row]
    moment = ReturnMap(
        watch, rows, np.array([orbits.cases[row].forcing.begins + duration]), np.array([duration]), np.zeros(1)
    )
    dying = (vanished & (watch.peak[row] > 0))[None]
    points = moment.with_traces(np.broadcast_to(point, orbits.points(rows).shape), dying)
    multipliers = moment.derivative(points, moment(points)[0], watch.units(rows, points)).multipliers[0]
    if not abs(multipliers[0]) <= 1 + NEUTRAL_MARGIN:
        watch.disturb(rows, _DISTURBANCE)
        return None
    message = HELD
    if watch.is_confined(rows)[0] and (radius := moment.disturbed_radius(points, dying)[0]) > 1 + NEUTRAL_MARGIN:
        message, multipliers = FRAGILE, np.append(radius, multipliers)
    multipliers = np.where(np.abs(np.abs(multipliers) - 1) <= NEUTRAL_MARGIN, 1.0, multipliers)
    return Fate("equilibrium", orbits.t[row], message, point, point, exponents=exponents_of(multipliers, duration))
