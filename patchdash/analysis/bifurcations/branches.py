"""How do the equilibria move and change stability with one parameter?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from ...model.frozen import FrozenDict
from ...model.model import Model, Values
from ...numerics.compile.jit import Bools, Complexes, Floats
from ...numerics.compile.system import system_of
from ...numerics.continuation import arclength
from ...numerics.continuation.arclength import Continuation
from ...numerics.continuation.crossings import Crossing, Sample, crossings, refined
from ...numerics.roots.steady_states import find_roots
from ..equilibria.spectrum import Stability, classify, linearise, neutral_bands, spectra
from ..records import frozen
from .hopf import criticality

PointKind = Literal["fold", "branch", "hopf", "cycle-fold", "cycle-branch", "period-doubling", "torus"]

_SEEDS = 24
_MAX_BRANCHES = 120
_LISTED = 4


@dataclass(frozen=True, eq=False)
class BifurcationPoint:
    """`state` is the equilibrium, or a point on the cycle. At a Hopf point, `period` is that of the newborn cycles."""

    kind: PointKind
    value: float
    state: dict[str, float]
    period: float | None = None
    criticality: str | None = None  # of an ODE's Hopf point: supercritical, subcritical or degenerate


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria in order along one curve: an entry or row for each, bifurcation points included."""

    values: Floats
    states: Floats
    stability: tuple[Stability, ...]
    eigenvalues: tuple[Complexes, ...]


class BranchFinder:
    """Follows every equilibrium found at a set of parameter values, and then those beside each bifurcation."""

    def __init__(self, model: Model, name: str, span: tuple[float, float], params: Values) -> None:
        self.system, self.name, self.params, (self.low, self.high) = system_of(model), name, params, span
        self.branches: list[Branch] = []
        self.points: list[BifurcationPoint] = []
        self.doubts: dict[str, None] = {}
        self._paths: list[tuple[Floats, Bools]] = []
        # Off round numbers, which are where models degenerate; crowded towards the low end, where rates act by ratio.
        count = _SEEDS if self.system.size <= 8 else 3
        shares = [*(np.arange(count) + 0.41421) / count, *[1.7e-4, 1.3e-3, 6.1e-3, 0.9993][: count // 6]]
        seeds = self._seeds([self.low + share * (self.high - self.low) for share in shares])
        sizes = np.abs(np.array(seeds).reshape(-1, self.system.size + 1)[:, :-1])
        scale = np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in sizes.T])
        which = model.parameter_names.index(name)
        self.path = Continuation(
            self.system,
            self.system.vector(params),
            which,
            *span,
            np.maximum(scale, 1e-2 * sizes.max(axis=0, initial=0)),
        )
        tried: set[float] = set()
        while seeds:
            for seed in seeds:
                self._grow(seed)
            fresh = {
                float(f"{p.value:.8g}") for p in self.points if p.kind == "branch" and self.system.size <= 8
            } - tried
            tried |= fresh
            beside = [
                v + side * 1e-4 * min(abs(v) or 1, self.high - self.low) for v in sorted(fresh) for side in (-1, 1)
            ]
            seeds = self._seeds([value for value in beside if self.low < value < self.high])
        self.points.sort(key=lambda point: point.value)

    def _seeds(self, values: list[float]) -> list[Floats]:
        seeds = []
        for value in values:
            roots = find_roots(self.system, {**self.params, self.name: value})
            seeds += [np.append(x, value) for x in roots.points[~roots.multiple]]
            if roots.doubt:
                self.doubts[roots.doubt] = None
        return seeds

    def _is_known(self, seed: Floats, free: Bools) -> bool:
        units = self.path.units(seed)
        for points, was_free in self._paths:
            if (free != was_free).any():
                continue
            offsets, steps = (seed - points[:-1]) / units, np.diff(points, axis=0) / units
            shares = (offsets * steps).sum(axis=1) / ((steps * steps).sum(axis=1) + 1e-300)
            gaps = ((offsets - np.clip(shares, 0, 1)[:, None] * steps) ** 2).sum(axis=1)
            if gaps[k := int(gaps.argmin())] < 1e-10:
                return True
            if gaps[k] < 1e-3:
                nearest = self.path.between(points[k], points[k + 1], shares[k], free)
                if np.abs((nearest - seed) / units).max() < 1e-5:
                    return True
        return False

    def _grow(self, seed: Floats) -> None:
        free = self.path.free(seed)
        if self._is_known(seed, free):
            return
        if len(self.branches) >= _MAX_BRANCHES:
            self.doubts[f"only the first {_MAX_BRANCHES} branches were followed"] = None
            return
        forward, ending = self._half(seed, free, 1)
        points = (
            forward if ending == arclength.CLOSED else np.concatenate([self._half(seed, free, -1)[0][:0:-1], forward])
        )
        if len(points) < 2:
            return
        self._paths.append((points, free))

        def between(a: Sample[Floats], b: Sample[Floats], share: float) -> Sample[Floats]:
            return self._samples(self.path.between(a.point, b.point, share, free)[None])[0]

        samples = refined(self._samples(points), between)
        for crossing in reversed(crossings(samples, between, 1e-8)):
            self._record(crossing)
            at = crossing.sample
            samples.insert(
                crossing.before + 1, Sample(at.point, at.exponents, at.band + 2 * abs(crossing.exponent.real))
            )
        table = np.array([sample.point for sample in samples])
        verdicts = tuple(classify(sample.exponents, sample.band, True)[0] for sample in samples)
        self.branches.append(
            Branch(frozen(table[:, -1]), frozen(table[:, :-1]), verdicts, tuple(s.exponents for s in samples))
        )

    def _half(self, seed: Floats, free: Bools, direction: int) -> tuple[Floats, int]:
        """From the seed in one direction, cut off at the end of the range or just before a density turns negative."""
        points, ending = self.path.follow(seed, free, direction)
        if ending == arclength.CLOSED:
            points[-1] = points[0]
        elif ending in (arclength.LEFT_RANGE, arclength.NEGATIVE):
            a, b, densities = points[-2], points[-1], np.append(free & ~self.system.signed, False)

            def inside(share: float) -> float:
                x = self.path.between(a, b, share, free) if 0 < share < 1 else b if share else a
                return float(
                    min(
                        (x[-1] - self.low) / (self.high - self.low),
                        (self.high - x[-1]) / (self.high - self.low),
                        (x / self.path.floors)[densities].min(initial=1),
                    )
                )

            points[-1] = self.path.between(a, b, brentq(inside, 0, 1, xtol=1e-7, disp=False) * (1 - 1e-4), free)
        elif ending == arclength.STUCK:
            value = (points[-1] if len(points) else seed)[-1]
            # A rate that reaches 0 at the end of the range often makes the equations degenerate there.
            if min(value - self.low, self.high - value) > 1e-4 * (self.high - self.low):
                self.doubts[f"a branch could not be followed past {self.name} = {value:.4g}"] = None
        return points, ending

    def _samples(self, points: Floats) -> list[Sample[Floats]]:
        states, p = points[:, :-1], self.path.parameters(np.clip(points[:, -1], self.low, self.high))
        if self.system.model.lags:
            linears = [linearise(self.system, row, x[None])[0] for row, x in zip(p, states, strict=True)]
        else:
            linears = linearise(self.system, p, states)
        found, bands = spectra(linears, _LISTED), neutral_bands(self.system, p, states, linears)
        if not all(certain for _, certain in found):
            self.doubts["some spectra could not be resolved"] = None
        return [
            Sample(point, roots, band) for point, (roots, _), band in zip(points, found, bands.tolist(), strict=True)
        ]

    def _record(self, crossing: Crossing[Floats]) -> None:
        point, frequency, (a, b) = crossing.sample.point, abs(crossing.exponent.imag), crossing.ends
        x, value, model = point[:-1], float(point[-1]), self.system.model
        scale = np.abs(crossing.sample.exponents).max()
        if abs(crossing.exponent.real) > 1e-5 * scale + 1e4 * crossing.sample.band:  # a jump, as across a pole
            return
        state = FrozenDict(zip(model.state_names, (x + 0.0).tolist(), strict=True))
        if frequency > 1e4 * crossing.sample.band:
            sharpness = (
                None if model.lags else criticality(self.system, self.path.parameters(point[-1:])[0], x, frequency)
            )
            new = BifurcationPoint("hopf", value, state, 2 * np.pi / frequency, sharpness)
        else:
            new = BifurcationPoint("fold" if (a[-1] - value) * (b[-1] - value) > 0 else "branch", value, state)
        for old in self.points:
            near = np.abs(np.array(list(old.state.values())) - x).max() <= 1e-4 * np.abs(x).max()
            if near and old.kind == new.kind and abs(old.value - value) <= 1e-8 * (abs(value) + self.high - self.low):
                return
        self.points.append(new)
