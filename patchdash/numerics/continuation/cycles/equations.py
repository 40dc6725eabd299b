"""The collocation equations: at each interval's four Gauss points, the polynomial's slope equals the model's rate.

A delayed state is read from the same periodic curve. An event takes up an interval of its own, during which the clock
stands still and the curve runs straight from the state before the jump to the state after it. So the curve is always
continuous, and one method serves every kind of model.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...compile.codegen import Function
from ...compile.jit import Bools, Floats, Ints
from ...compile.system import System
from . import kernels
from .orbit import GAUSS, Orbit, slope_weights, value_weights


class NoCycleError(Exception):
    """Newton's method did not find a cycle near the guess."""


@dataclass(frozen=True, eq=False)
class Coordinates:
    """How an `Orbit` holds the states: those in `logs` as logarithms, the rest in `units`. The `absent` stay 0."""

    logs: Bools
    absent: Bools
    units: Floats

    def states(self, z: Floats) -> Floats:
        x = np.empty(z.shape)
        kernels.states(z.flatten(), self.logs, self.units, x.reshape(-1))
        return x

    def of(self, x: Floats) -> Floats:
        return np.where(self.logs, np.log(np.where(self.logs, x, 1.0)), x / self.units)

    def scales(self, x: Floats) -> Floats:
        """How much each state changes for a change of 1 in its coordinate."""
        return np.where(self.logs, x, self.units)


@dataclass(frozen=True, eq=False)
class Jump:
    """The state after an event, and its Jacobian, as functions of the state before."""

    values: Function
    jacobian: Function


@dataclass(frozen=True, eq=False)
class Timetable:
    """One period of a forced model, cut into stretches that are each smooth or a jump, which takes no time."""

    times: Floats  # the stretches' ends, from 0 to the period
    jumps: tuple[Jump | None, ...]
    skipped: int = 0  # how many jumps at t = 0 a run leaves out in its first period

    def repeated(self, count: int) -> "Timetable":
        starts = self.times[:-1] + self.times[-1] * np.arange(count)[:, None]
        return Timetable(np.append(starts, count * self.times[-1]), self.jumps * count, self.skipped)


@dataclass(frozen=True, eq=False)
class Places:
    """The same few places within every interval, and the nodes' weights in the value and the slope there."""

    local: Floats
    values: Floats
    slopes: Floats

    @classmethod
    def at(cls, local: Floats) -> "Places":
        return cls(local, value_weights(local), slope_weights(local))


GAUSS_POINTS = Places.at(GAUSS)


@dataclass(frozen=True, eq=False)
class Past:
    """Where each delayed state is read. The axes of each array begin with the interval, the place and the lag."""

    intervals: Ints  # counted on from the start of this period, so negative in earlier ones
    weights: Floats  # of that interval's nodes


@dataclass(frozen=True, eq=False)
class Flow:
    """The model along an orbit, in its coordinates. The axes of each array begin with the interval and the place."""

    durations: Floats
    advances: Floats  # the rate times the interval's duration
    defects: Floats  # ... less the polynomial's slope
    jacobians: Floats  # of the advances, by the states and then the delayed states; empty unless asked for
    jump_jacobians: dict[int, Floats]  # for each interval that is a jump: of its advance, by the state at its start
    past: Past | None


@dataclass(frozen=True, eq=False)
class CycleEquations:
    """Cycles of `system` at the parameters `p`, but for number `which`, whose value each orbit carries.

    A forced model has `seasons`, which gives the timetable for a value. Its cycles last `loops` of those periods. For
    other models `loops` only says how many times a cycle winds round, and so how large a mesh it may need.
    """

    system: System
    p: Floats
    which: int
    coordinates: Coordinates
    seasons: Callable[[float], Timetable] | None = None
    loops: int = 1

    def vector(self, value: float) -> Floats:
        p = self.p.copy()
        p[self.which] = value
        return p

    def timetable(self, orbit: Orbit) -> Timetable:
        if self.seasons is None:
            return Timetable(np.array([0.0, np.exp(orbit.log_period)]), (None,))
        return self.seasons(orbit.value).repeated(self.loops)

    def clock(self, orbit: Orbit) -> Floats:
        """The time at each mesh point. Each stretch has an equal share of the phase, however long it lasts."""
        if self.seasons is None:
            return np.asarray(orbit.mesh * np.exp(orbit.log_period))
        times = self.timetable(orbit).times
        return np.asarray(np.interp(orbit.mesh * (len(times) - 1), np.arange(len(times)), times))

    def start(self, orbit: Orbit) -> Floats:
        """The state from which a run follows this cycle."""
        return self.coordinates.states(orbit.nodes[self.timetable(orbit).skipped, 0])

    def flow(self, orbit: Orbit, places: Places, *, jacobians: bool = False) -> Flow:
        system, coordinates, n = self.system, self.coordinates, self.system.size
        p, closed = self.vector(orbit.value), orbit.closed
        durations, times, x, past = self.inputs(orbit, places)
        advances = np.empty((*times.shape, n))
        slopes = np.zeros((*times.shape, n, x.shape[2]) if jacobians else (0, 0, 0, 0))
        addresses = system.rates.address, system.jacobian.address
        kernels.advances(
            *addresses, durations, times, x, p, system.lag_states, coordinates.logs, coordinates.units, advances, slopes
        )
        jump_jacobians = {}
        for j, jump in self._jumps(orbit):
            advances[j], jump_jacobians[j] = self._leap(jump, closed[j, 0], p, float(times[j, 0]))
        return Flow(durations, advances, advances - places.slopes @ closed, slopes, jump_jacobians, past)

    def inputs(self, orbit: Orbit, places: Places) -> tuple[Floats, Floats, Floats, Past | None]:
        """The intervals' durations; each place's time, and its present and delayed states; and their source."""
        system, closed, clock = self.system, orbit.closed, self.clock(orbit)
        durations = clock[1:] - clock[:-1]
        times = clock[:-1, None] + durations[:, None] * places.local
        x = self.coordinates.states(places.values @ closed)
        if not system.model.lags:
            return durations, times, x, None
        periods, earlier = np.divmod(times[..., None] - system.delays(self.vector(orbit.value)), clock[-1])
        j = np.minimum(np.searchsorted(clock, earlier, "right") - 1, len(durations) - 1)
        weights = value_weights((earlier - clock[j]) / (durations[j] + 1e-300))
        lagged = system.lag_states
        z = (weights * closed[j, :, lagged]).sum(axis=-1)
        own = Coordinates(
            self.coordinates.logs[lagged], self.coordinates.absent[lagged], self.coordinates.units[lagged]
        )
        past = Past(j + len(durations) * periods.astype(np.int64), weights)
        return durations, times, np.concatenate([x, own.states(z)], axis=-1), past

    def _jumps(self, orbit: Orbit) -> list[tuple[int, Jump]]:
        """Each jump, with the number of its interval."""
        if self.seasons is None:
            return []
        jumps = self.timetable(orbit).jumps
        intervals = np.searchsorted(orbit.mesh, (np.arange(len(jumps)) + 0.5) / len(jumps)) - 1
        return [(j, jump) for j, jump in zip(intervals.tolist(), jumps, strict=True) if jump is not None]

    def _leap(self, jump: Jump, z: Floats, p: Floats, time: float) -> tuple[Floats, Floats]:
        coordinates = self.coordinates
        before = coordinates.states(z)
        after = jump.values(before, p, time)
        jacobian = jump.jacobian(before, p, time) * coordinates.scales(before) / coordinates.scales(after)[:, None]
        return coordinates.of(after) - z, jacobian - np.eye(len(z))


def interval_blocks(flow: Flow) -> Floats:
    """For each interval, how its 4n equations depend on its own 5n values, leaving the delayed states aside."""
    count, places, n = flow.advances.shape
    blocks = np.empty((count, places, n, places + 1, n))
    kernels.interval_blocks(flow.jacobians, GAUSS_POINTS.values, GAUSS_POINTS.slopes, blocks)
    for j, jacobian in flow.jump_jacobians.items():  # a jump takes no time, so the rates add nothing to it
        blocks[j, :, :, 0] -= jacobian
    return blocks.reshape(count, places * n, -1)
