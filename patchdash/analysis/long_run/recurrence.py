"""Follow an orbit in ever longer windows, and test whether it has settled on an equilibrium, a cycle or a torus."""

from dataclasses import dataclass

import numpy as np

from ...numerics.compile.jit import Bools, Complexes, Floats
from ...numerics.integrate.integrator import Integrator
from ...numerics.integrate.run_record import Y
from ...numerics.integrate.sections import empty_ranges, scan
from ..equilibria.spectrum import Linearisation, linearise, neutral_bands

LAST_TIME = 1e12
_FIRST_WINDOW, _WINDOW_GROWTH = 160, 1.35  # in steps
_LONGEST_PERIOD = 128  # in crossings
# A density this far below its own peak no longer acts on the others.
_NEGLIGIBLE = 1e-9
_MAX_SAMPLES = 3_000_000


@dataclass(frozen=True)
class Rest:
    state: Floats
    roots: Complexes
    fragile: bool  # unstable, and reached only because the start has exact zeros or exactly equal patches


class Watch:
    """`low` and `high` span the last window. `crossings` are rows (t, states) where one state rises through a level."""

    def __init__(self, integrator: Integrator) -> None:
        self.integrator, self.n, self.signed = integrator, integrator.system.size, integrator.system.signed
        self.start = self.low = self.high = integrator.state
        self.peak = np.abs(self.start)
        self.watched, self.level = 0, np.nan
        self.crossings = np.empty((0, self.n + 1))
        self.began = 0.0
        self._steps = float(_FIRST_WINDOW)
        self._crossed = 0
        self._spacing = 0.0  # of the even samples, which begin once the orbit has looped for a while
        self._samples: list[Floats] = []

    @property
    def ended(self) -> bool:
        return self.integrator.stopped or self.integrator.t >= LAST_TIME

    @property
    def size(self) -> Floats:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    @property
    def fading(self) -> Bools:
        return np.asarray(~self.signed & (self.size <= _NEGLIGIBLE * self.peak))

    def advance(self) -> None:
        integrator, ranges, found, taken = self.integrator, empty_ranges(self.n), [], 0
        self._place_section()
        self.began = integrator.t
        memory = self.began + 1.5 * integrator.delays.max(initial=0)  # a window must hold a whole state
        for chunk in integrator.chunks(LAST_TIME, int(self._steps)):
            found.append(scan(chunk, self.watched, self.level, ranges)[0])
            taken += len(chunk.steps)
            if self._spacing:
                first, last = np.ceil(chunk.times[[0, -1]] / self._spacing)
                self._samples.append(chunk.at(self._spacing * np.arange(first, min(last, first + 100_000))))
            if taken >= int(self._steps) and chunk.times[-1] >= memory:
                break
        if taken:
            self.low, self.high = ranges
            self.peak = np.maximum(self.peak, self.size)
        self._crossed = sum(map(len, found))
        self.crossings = np.concatenate([self.crossings, *found])
        if not self._spacing and len(self.crossings) > 40:
            self._spacing = float(np.diff(self.crossings[:, 0]).mean()) / (10 * np.pi)
        if sum(map(len, self._samples)) * self.n > _MAX_SAMPLES:
            del self._samples[: len(self._samples) // 2 + 1]
        self._steps *= _WINDOW_GROWTH if self._crossed < 400 else 1

    def _place_section(self) -> None:
        """Halfway up the state that swings most. It stays while it works, so that its crossings add up."""
        k, swing = self.watched, self.high - self.low
        if (
            not self.low[k] + 0.1 * swing[k] < self.level < self.high[k] - 0.1 * swing[k]
            or self.fading[k]
            or not self._crossed
        ):
            self.watched = k = int(np.argmax(swing / (self.peak + 1e-300)))
            self.level, self.crossings = (self.low[k] + self.high[k]) / 2, self.crossings[:0]

    def subspace(self) -> Floats:
        """A basis of the reachable states: zeros that stayed zero, and states that stayed equal, are bound."""
        ties: dict[tuple[float, ...], list[int]] = {}
        for i, key in enumerate(
            zip(self.start.tolist(), self.peak.tolist(), self.integrator.work[Y].tolist(), strict=False)
        ):
            if key[1]:
                ties.setdefault(key, []).append(i)
        return (
            np.array([np.eye(self.n)[members].sum(axis=0) / len(members) ** 0.5 for members in ties.values()])
            .reshape(-1, self.n)
            .T
        )

    def nudge(self) -> None:
        """Part patches that only rounding has made equal, since that would pin them to an unstable synchrony."""
        self.integrator.work[Y, : self.n] *= 1 + 1e-9 * np.sign(self.subspace()) @ np.cos(
            np.arange(self.subspace().shape[1])
        )
        self.integrator.run["fresh"] = 1

    def rest(self) -> Rest | None:
        """The equilibrium that the orbit must reach, if it is by now close enough to be sure."""
        integrator, system, x = self.integrator, self.integrator.system, self.integrator.state
        delayed = bool(len(integrator.delays))
        # Without a delay the present state says it all. A window that swung widely at its start may have settled since.
        rates = system.steady_rates(x, integrator.p)
        gone = ~self.signed & (x <= 1e-3 * self.peak) & (rates <= 0)
        units = np.where(self.signed | gone, self.peak, x) + 1e-300
        if self._crossed > 1 and not self.ended and ((self.high - self.low) / (self.peak + 1e-300)).max() > 0.3:
            return None
        for zeros in (gone, x == 0):
            point = _newton(integrator, np.where(zeros, 0.0, x), ~zeros, units)
            if point is None or (point[~self.signed] < 0).any():
                continue
            reach = np.maximum(np.abs(self.high - point), np.abs(self.low - point)) if delayed else np.abs(x - point)
            distance = float((reach / np.where(self.signed | (point == 0), units, np.abs(point) + 1e-300)).max())
            if distance < 1e-3 and (rest := self._attracts(point, distance)):
                return rest
        return None

    def _attracts(self, point: Floats, distance: float) -> Rest | None:
        system, p, basis = self.integrator.system, self.integrator.p, self.subspace()
        (linear,) = linearise(system, p, point[None])
        roots, certain = linear.roots(1)
        band, reachable = neutral_bands(system, p, point[None], [linear])[0], roots
        if not certain:
            return None
        if not basis.shape[1] or (self.integrator.state == self.start).all():  # it never moved
            return Rest(point, roots, bool(roots[0].real > band))
        if basis.shape[1] < self.n:
            reachable = Linearisation(basis.T @ linear.now @ basis, basis.T @ linear.past @ basis, linear.delays).roots(
                1
            )[0]
        decay, speed = -reachable[0].real, np.abs(linear.now).max() + np.abs(linear.past).max(initial=0)
        # Within this distance the linear terms outweigh the quadratic ones, so not even a tiny cycle can lie inside.
        held = decay > band and distance < max(1e-8, 0.05 * decay / speed)
        on_curve = abs(decay) <= band and distance < 1e-10 and self.integrator.t > 1e-3 * LAST_TIME
        return Rest(point, roots, bool(roots[0].real > band)) if held or on_curve else None

    def period(self, tolerance: float) -> tuple[float, Bools] | None:
        """The least period, and which states are dying out meanwhile.

        Returns are compared with the swing, so a spiral that has merely become small does not pass for a cycle.
        """
        rows, k = self.crossings[-2 * _LONGEST_PERIOD - 1 :], self.watched
        swing = (self.high[k] - self.low[k]) / (self.size[k] + 1e-300)
        if len(rows) < 3 or swing < 1e-5:
            return None
        last, earlier = rows[-1, 1:], rows[-2::-1, 1:][: (len(rows) - 1) // 2]
        dying = ~self.signed & (self.size <= tolerance * self.peak) & ((last < earlier * (1 - 1e-4)) | (last < 1e-260))
        # A signed state may swing about 0, so its unit must shrink with the oscillation.
        units = np.where(self.signed, np.maximum(self.size, self.peak * self.size[k] / self.peak[k]), np.abs(last))
        gaps = (np.abs(earlier - last) / (units + 1e-300) * ~dying).max(axis=1) / swing
        if gaps.min() > tolerance:
            return None
        # An orbit that alternates as it converges matches every second crossing first.
        count = 1 + int(np.argmax(gaps <= tolerance))
        if any(count % d == 0 and gaps[d - 1] < 3000 * tolerance for d in range(1, count)):
            return None
        period, before = rows[-1, 0] - rows[-1 - count, 0], rows[-1 - count, 0] - rows[-1 - 2 * count, 0]
        return (float(period), dying[count - 1]) if abs(period - before) < 100 * tolerance * period else None

    def is_torus(self, tolerance: float) -> bool:
        """Smoothly weighted averages converge faster than any power on a torus, and slowly in chaos or a transient.

        Das, Sander, Saiki and Yorke, Europhys. Lett. 114 (2016).
        """
        count = len(self.crossings) // 3
        if count < 60:
            return False
        return _drift(self._returns()) < tolerance

    def _returns(self) -> Floats:
        return np.column_stack([np.diff(self.crossings[:, 0]), self.crossings[1:, 1:][:, ~self.fading]])

    def is_stationary(self, tolerance: float) -> bool:
        """Whether the returns are widely spread and averages over time have stopped changing.

        Near a resonance, or where the torus grazes the section, `is_torus` would wait too long.
        """
        if sum(map(len, self._samples)) < 2000:
            return False
        samples, returns = np.concatenate(self._samples)[:, ~self.fading], self._returns()[-200:]
        return bool((returns[:, 1:].std(axis=0) > 0.1 * samples.std(axis=0)).any() and _drift(samples) < tolerance)


def _drift(signals: Floats) -> float:
    """The largest relative change in a column's spread, from the middle third to the last."""
    count = len(signals) // 3
    weights, spreads = bump(count), []
    for part in (signals[-2 * count : -count], signals[-count:]):
        means = weights @ part
        spreads.append(np.sqrt(weights @ (part - means) ** 2))
    moving = spreads[1] > 1e-4 * np.abs(means)
    return float(np.abs(spreads[0][moving] / spreads[1][moving] - 1).max()) if moving.any() else np.inf


def bump(count: int) -> Floats:
    s = (np.arange(count) + 0.5) / count
    weights = np.exp(-1 / (s * (1 - s)))
    return np.asarray(weights / weights.sum())


def _newton(integrator: Integrator, x: Floats, free: Bools, units: Floats) -> Floats | None:
    """Only a root within a few per cent is of interest, so this gives up early."""
    system, p = integrator.system, integrator.p
    for _ in range(6):
        rates, matrix = system.steady_rates(x, p), system.steady_jacobian(x, p)[np.ix_(free, free)] * units[free]
        if rates[~free].any() or not np.isfinite(matrix).all() or not np.isfinite(rates).all():
            return None
        if not rates.any():
            return x
        rows = np.abs(matrix).max(axis=1) + 1e-300
        step = np.linalg.lstsq(matrix / rows[:, None], -rates[free] / rows, rcond=1e-13)[0]
        if not np.abs(step).max() < 0.02:
            return None
        x[free] += step * units[free]
        if np.abs(step).max() < 1e-9:
            return x if np.abs((matrix @ step + rates[free]) / rows).max() < 1e-10 else None
    return None
