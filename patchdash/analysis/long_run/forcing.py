"""How a model depends on the clock: not at all, or with a period that is read from its equations and events."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...model.errors import ModelError
from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import COMPARISONS, TIME, Apply, Expr, Name, leaves, undelayed
from ...model.formulas.printing import to_text
from ...model.model import Model, Values
from ...numerics.compile.jit import Floats
from .passing import after_passing_terms

# Two periods have a common one if it is at most this many of the longer: enough for weeks within years.
_MOST_REPEATS = 64
# Periods that differ by less are the same but for rounding.
_SAME_PERIOD = 1e-9
# Formulas are compared at this many times, and count as equal to within this share of their size.
_TRIAL_TIMES, _SAME_VALUE = 512, 1e-8
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples spread evenly without falling on round times
_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}


@dataclass(frozen=True)
class Forcing:
    """From the time `begins`, the model repeats every `period`, or ignores the clock if that is None."""

    period: float | None = None
    begins: float = 0.0


class _AperiodicError(Exception):
    """Holds the part of a formula that does not repeat in time."""


class _PeriodFinder:
    """Reads each formula as a multiple of t plus something periodic, and collects the periods that it meets."""

    def __init__(self, params: Values) -> None:
        self.params = params
        self.periods: list[float] = []
        self.only_waves = True  # no period came from mod, floor or ceil
        self._slopes: dict[Expr, float] = {}

    def require_periodic(self, expr: Expr) -> None:
        if self.slope(expr):
            raise _AperiodicError(expr)

    def slope(self, expr: Expr) -> float:
        """The multiple of t."""
        if expr == TIME:
            return 1.0
        if not isinstance(expr, Apply) or TIME not in leaves(expr):
            return 0.0
        if expr not in self._slopes:
            self._slopes[expr] = self._slope_of_operation(expr)
        return self._slopes[expr]

    def _constant(self, expr: Expr) -> float | None:
        if all(isinstance(leaf, Name) and leaf.name in self.params for leaf in leaves(expr)):
            return float(evaluate(expr, self.params))
        return None

    def _slope_of_operation(self, node: Apply) -> float:
        first, last = node.args[0], node.args[-1]
        if node.op == "neg":
            return -self.slope(first)
        if node.op in ("+", "-", *COMPARISONS):
            left, right = self.slope(first), self.slope(last)
            total = left + right if node.op == "+" else left - right
            if abs(total) <= _SAME_PERIOD * abs(left):
                return 0.0
            if node.op in ("+", "-"):
                return total
        if node.op == "*":
            for factor, other in ((first, last), (last, first)):
                if (value := self._constant(factor)) is not None:
                    return value * self.slope(other) if value else 0.0
        if node.op == "/" and (divisor := self._constant(last)):
            return self.slope(first) / divisor
        if node.op in _TURNS:
            self._repeats(_TURNS[node.op], self.slope(first), wave=True)
            return 0.0
        if node.op == "mod" and (divisor := self._constant(last)):
            self._repeats(divisor, self.slope(first), wave=False)
            return 0.0
        if node.op in ("floor", "ceil"):
            self._repeats(1.0, self.slope(first), wave=False)
            return self.slope(first)
        if any(self.slope(arg) for arg in node.args):
            raise _AperiodicError(node)
        return 0.0

    def _repeats(self, turn: float, slope: float, *, wave: bool) -> None:
        if slope:
            self.periods.append(abs(turn / slope))
            self.only_waves &= wave


def forcing_of(model: Model, params: Values) -> Forcing:
    """The model's period at these (whole) parameter values, and when its one-off events are over.

    Raises `ModelError`, naming the cause, if it depends on time in a way that never repeats.
    """
    if model.autonomous:
        return Forcing()
    times = [float(evaluate(time, params)) for event in model.events for time in event.times]
    begins = max(times, default=0.0)
    stated = None if model.forcing_period is None else _positive(model.forcing_period, params)
    finder = _PeriodFinder(params)
    event_periods = [_positive(event.period, params) for event in model.events if event.period is not None]
    try:
        for formula in _formulas(model):
            finder.require_periodic(formula)
    except _AperiodicError as error:
        if stated is None or not _repeats_after(model, params, stated):
            raise ModelError(
                "The long run needs an autonomous system or a periodic one, but these equations depend on the time t "
                f"through {to_text(error.args[0])}, which does not repeat."
            ) from None
        finder.periods = [stated]
    if not finder.periods and not event_periods:
        return Forcing(None, begins)
    if not all(0 < period < math.inf for period in finder.periods):
        raise ModelError("The period of the terms in t is not a finite number at these parameter values.")
    if finder.periods:
        period = _common_period(finder.periods)
        if finder.only_waves and _repeats_after(model, params, period / 2):  # as sin(t)^2 and abs(sin(t)) do
            period /= 2
        event_periods.append(period)
    period = _common_period(event_periods)
    if stated is None:
        return Forcing(period, begins)
    if not math.isclose(stated, period * round(stated / period), rel_tol=_SAME_PERIOD):
        raise ModelError(f"The stated period is {stated:.10g}, but the model repeats every {period:.10g}.")
    return Forcing(stated, begins)


def forcing_period(model: Model, params: Values) -> float | None:
    """The period of `forcing_of`: None if the clock plays no part in the long run."""
    return forcing_of(model, params).period


def lasting_form(model: Model, params: Values) -> tuple[Model, Forcing]:
    """The model as it is once single pulses and changes are over, and its forcing, which begins no sooner."""
    lasting, ended = after_passing_terms(model, params)
    forcing = forcing_of(lasting, params)
    return lasting, Forcing(forcing.period, max(forcing.begins, ended))


def has_long_run(model: Model, params: Values | None = None) -> bool:
    """Whether the model ends up autonomous or periodic, at these parameter values or its defaults."""
    if model.autonomous and not model.events:
        return True
    try:
        lasting_form(model, model.parameter_values(params))
    except ModelError:
        return False
    return True


def forcing_acts(model: Model, params: Values, state: Floats, period: float) -> bool:
    """Whether the clock has any effect at this state. It has none if it acts only on populations that are gone."""
    values = {**params, **dict(zip(model.state_names, state.tolist(), strict=True))}
    values["t"] = period * (np.arange(1, 16 * _TRIAL_TIMES) * _GOLDEN_RATIO % 1)
    for event in model.events:
        if event.uses_time and any(np.any(evaluate(new, values) != values[name]) for name, new in event.changes):
            return True
    return any(np.ptp(evaluate(undelayed(equation), values)) != 0 for equation in model.equations)


def _formulas(model: Model) -> list[Expr]:
    formulas = [*model.equations, *(formula for event in model.events for formula in event.formulas)]
    return [formula for formula in formulas if TIME in leaves(formula)]


def _positive(period: Expr, params: Values) -> float:
    value = float(evaluate(period, params))
    if not 0 < value < math.inf:
        raise ModelError(f"The period {to_text(period)} is {value:g}; it must be greater than 0.")
    return value


def _common_period(periods: list[float]) -> float:
    longest, repeats = max(periods), 1
    for period in periods:
        ratio = Fraction(longest / period).limit_denominator(_MOST_REPEATS)
        repeats = math.lcm(repeats, ratio.denominator)
        if repeats > _MOST_REPEATS or not math.isclose(ratio, longest / period, rel_tol=_SAME_PERIOD):
            raise ModelError(
                "The long run needs an autonomous system or a periodic one, but the periods "
                f"{period:.10g} and {longest:.10g} in this model have no common multiple."
            )
    return longest * repeats


def _repeats_after(model: Model, params: Values, shift: float) -> bool:
    """Whether every formula has the same values `shift` later, over many periods and at an arbitrary state."""
    times = shift * _GOLDEN_RATIO / _MOST_REPEATS * np.arange(1, _TRIAL_TIMES + 1)
    state = {s.name: (s.initial or 1.0) * _GOLDEN_RATIO ** (1 / (2 + k)) for k, s in enumerate(model.states)}
    for formula in map(undelayed, _formulas(model)):
        now, later = (evaluate(formula, {**params, **state, "t": times + delay}) for delay in (0.0, shift))
        # A formula that does not vary here, perhaps because a switch is off, shows nothing about its period.
        if not np.abs(now - later).max() < _SAME_VALUE * np.ptp(now):
            return False
    return True
