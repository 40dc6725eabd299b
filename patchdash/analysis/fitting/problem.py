"""A fit as least squares: the free values with their bounds, the runs that they give, and a local descent."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from ...model.errors import ModelError, unknown
from ...model.formulas.expression import Name
from ...model.formulas.tokens import canonical_name
from ...model.model import Model, Values
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.effort import TooSlowError
from ...numerics.integrate.batch import sample_runs
from .magnitudes import magnitudes, state_sizes
from .misfit import Observations

_ENDED = 50.0  # the residual of each count that a run did not reach: worse than any sensible run that lasts
_LARGEST = 1e6  # residual, so that no sum of squares overflows
_BARELY_POSITIVE = 1e-12  # of its natural size: where a parameter that must be positive is bounded
_WIDEST = 60.0  # in the search's coordinates; no value may grow by more than e to this power


@dataclass(frozen=True)
class Precision:
    """`step` is that of the finite differences: about the square root of `rtol`, below which they are noise.

    `work` is the evaluations allowed for each time in the table. It is small, as wild values make slow runs.
    """

    rtol: float
    step: float
    work: int

    def budget(self, times: int) -> int:
        return self.work * max(times, _LEAST_TIMES)


ROUGH = Precision(1e-6, 1e-3, 1000)
FINE = Precision(1e-9, 2e-5, 5000)
_LEAST_TIMES = 20  # a short table is allowed the work of this many times


class Problem:
    """Vectors of values are in the order of `free`. After `deadline` (thread time), runs raise TooSlowError."""

    def __init__(
        self, model: Model, observed: Observations, free: Iterable[str], params: Values, initial: Values
    ) -> None:
        self.model, self.observed, self.system = model, observed, system_of(model)
        self.values = {**params, **initial}
        self.free = _checked_names(model, free)
        if observed.count <= len(self.free):
            raise ModelError(f"{len(self.free)} free values need more counts than the {observed.count} that there are.")
        self.guess = np.array([self.values[name] for name in self.free])
        self.magnitudes = magnitudes(model, observed, self.values, self.free)
        self.sizes = np.exp(self.magnitudes.logs)
        bounds = np.array([self._bounds(k) for k in range(len(self.free))])
        self.low: Floats = bounds[:, 0]
        self.high: Floats = bounds[:, 1]
        # Where the search is centred: each value at its natural size, and each counted state at its first count.
        first = state_sizes(model, observed, rows=1)
        signs = np.where((self.guess < 0) | (self.high <= 0), -1.0, 1.0)
        self.natural = np.array(
            [first.get(name, size) for name, size in zip(self.free, signs * self.sizes, strict=True)]
        )
        self.is_counted = np.array([name in first for name in self.free])
        # Residuals are divided by this, so that 1 is a large one on either scale.
        self.unit = 1.0 if observed.scale == "log" else math.sqrt(observed.variation() / observed.count) or 1.0
        self._ended = _ENDED if observed.scale == "log" else _LARGEST
        self.deadline = math.inf
        names = [*model.parameter_names, *model.state_names]
        self._whole = np.array([self.values[name] for name in names], float)
        self._places = [names.index(name) for name in self.free]

    def _bounds(self, k: int) -> tuple[float, float]:
        model, name = self.model, self.free[k]
        if name in model.state_names:
            return -math.inf if model.states[model.state_names.index(name)].signed else 0.0, math.inf
        parameter = model.parameters[model.parameter_names.index(name)]
        low = -math.inf if parameter.min is None else parameter.min
        high = math.inf if parameter.max is None else parameter.max
        if parameter.positive:
            low = max(low, _BARELY_POSITIVE * min(self.sizes[k], high))
        if Name(name) in model.delays:
            low = max(low, 0.0)
        if low >= high:
            raise ModelError(f"{name} can only be {low:g}, so it cannot be free.")
        return low, high

    def solve(self, params: Floats, starts: Floats, times: Floats, precision: Precision) -> Floats:
        """The states of one run for each row, with shape (runs, times, states), and NaN after a run's end."""
        try:
            return sample_runs(self.system, params, starts, times, precision.rtol, precision.budget(len(times)))
        except ModelError:  # such as a negative delay, which spoils only its own run
            if len(params) == 1:
                return np.full((1, len(times), starts.shape[1]), np.nan)
            pairs = zip(params, starts, strict=True)
            return np.concatenate([self.solve(p[None], start[None], times, precision) for p, start in pairs])

    def states(self, trials: Floats, rows: int, precision: Precision) -> Floats:
        """A run for each row of free values, at the table's first `rows` times."""
        if time.thread_time() > self.deadline:
            raise TooSlowError
        whole = np.tile(self._whole, (len(trials), 1))
        whole[:, self._places] = trials
        count = len(self.model.parameters)
        return self.solve(whole[:, :count].copy(), whole[:, count:].copy(), self.observed.t[:rows], precision)

    def residuals(self, trials: Floats, rows: int, precision: Precision) -> Floats:
        """A row of residuals, in `unit`s, for each row of free values."""
        with np.errstate(all="ignore"):
            table = self.observed.residuals(self.states(trials, rows, precision))
        flat = table[:, self.observed.present[:rows]] / self.unit
        return np.where(np.isnan(flat), self._ended, flat).clip(-_LARGEST, _LARGEST)


def _checked_names(model: Model, free: Iterable[str]) -> tuple[str, ...]:
    if isinstance(free, str):
        free = [free]
    if not np.iterable(free):
        raise ModelError("Give the free values as a list of names, such as ['r', 'K'].")
    names = tuple(dict.fromkeys(canonical_name(str(name)) for name in free))
    known = (*model.parameter_names, *model.state_names)
    for name in names:
        if name not in known:
            raise unknown("parameter or state", name, known)
    if not names:
        raise ModelError("Nothing is free to change. Name the parameters or starts to fit.")
    return names


class Coordinates:
    """value = scale × sinh(u), within bounds. u is a logarithm well above `scale`, yet it can reach and cross zero."""

    def __init__(self, scale: Floats, low: Floats, high: Floats) -> None:
        self.scale, widest = scale, scale * math.sinh(_WIDEST)
        self._lowest, self._highest = np.maximum(low, -widest), np.minimum(high, widest)
        self.low, self.high = self.of(self._lowest), self.of(self._highest)

    def of(self, values: Floats) -> Floats:
        return np.arcsinh(values / self.scale)

    def values(self, u: Floats) -> Floats:
        """On a bound, the bound itself and not its rounded image."""
        values = np.where(u <= self.low, self._lowest, self.scale * np.sinh(u))
        return np.where(u >= self.high, self._highest, values)


@dataclass(frozen=True)
class Descent:
    """Levenberg-Marquardt steps on the table's first `rows` times.

    `pull` weighs the distance from the starting point, so that what these counts cannot fix stays where it is.
    With `softened`, large residuals count only by their logarithm, so that one crash does not decide every step.
    """

    problem: Problem
    coordinates: Coordinates
    rows: int
    precision: Precision
    steps: int
    tolerance: float
    pull: float = 1e-7
    softened: bool = False

    def residuals(self, points: Floats) -> Floats:
        found = self.problem.residuals(self.coordinates.values(points), self.rows, self.precision)
        return np.arcsinh(found) if self.softened else found

    def run(self, start: Floats, held: int | None = None) -> tuple[Floats, float]:
        """The point reached, and its sum of squares. The coordinate `held` keeps its value."""
        low, high = self.coordinates.low, self.coordinates.high
        start = np.clip(start, low, high)
        moving = np.eye(len(start))[[k for k in range(len(start)) if k != held]]
        # SciPy asks twice at the start, and for the Jacobian where it has just had the residuals.
        misfits: dict[bytes, Floats] = {}
        jacobians: dict[bytes, Floats] = {}

        def point(shift: Floats) -> Floats:
            return np.asarray(np.fmin(np.fmax(start + shift @ moving, low), high))

        def misfit(u: Floats) -> Floats:
            if u.tobytes() not in misfits:
                misfits[u.tobytes()] = self.residuals(u[None])[0]
            return misfits[u.tobytes()]

        def residuals(shift: Floats) -> Floats:
            return np.concatenate([misfit(point(shift)), self.pull * shift])

        def differences(u: Floats) -> Floats:
            steps = np.where(moving @ (high - u) < self.precision.step, -self.precision.step, self.precision.step)
            slopes = (self.residuals(u + steps[:, None] * moving) - misfit(u)) / steps[:, None]
            # A value on its bound that would go further takes no part in the step.
            downhill = -slopes @ misfit(u)
            slopes[((moving @ (u - low) <= 0) & (downhill < 0)) | ((moving @ (high - u) <= 0) & (downhill > 0))] = 0
            return np.hstack([slopes, self.pull * np.eye(len(moving))])

        def jacobian(shift: Floats) -> Floats:
            if shift.tobytes() not in jacobians:
                jacobians[shift.tobytes()] = differences(point(shift))
            return jacobians[shift.tobytes()].copy()

        shift = np.zeros(len(moving))
        if len(shift):
            options = {"ftol": self.tolerance, "xtol": self.precision.step / 10, "maxfev": self.steps + 1}
            # From a shift of zero, `factor` is the length of the first step.
            with np.errstate(all="ignore"):
                found = scipy.optimize.leastsq(
                    residuals,
                    shift,
                    Dfun=jacobian,
                    col_deriv=True,
                    full_output=True,
                    factor=1,
                    diag=shift + 1,
                    **options,
                )
            shift = found[0]
        return point(shift), float((misfit(point(shift)) ** 2).sum())
