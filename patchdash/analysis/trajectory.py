"""Where does the system go from this start?"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..model.errors import ModelError
from ..model.files.toml_fields import read_time_span
from ..model.formulas.evaluate import evaluate
from ..model.formulas.expression import Delayed, Expr, Name, Number, leaves, rewrite
from ..model.formulas.printing import to_text
from ..model.frozen import FrozenDict
from ..model.model import MAX_DELAYS, Model, Values
from ..numerics.compile.jit import Floats
from ..numerics.compile.switches import switches_on
from ..numerics.compile.system import system_of
from ..numerics.integrate.integrator import RTOL, Integrator, Outcome
from ..numerics.integrate.switching.mixtures import mixed_while_sliding
from .records import Inputs, Result, frozen

if TYPE_CHECKING:
    import pandas

Given = Mapping[str, float] | None

# Work is counted in evaluations of one equation; this much takes a few seconds.
DEFAULT_WORK = 400_000_000
DEFAULT_POINTS = 2001
_DRAWN_POINTS = 600  # the fewest across a plot
_POINTS_PER_STEP, _CROWDED_POINTS = 3, 8000  # in a plot with more points than this, a step is under a pixel wide
# A disagreement of this share of a state's range is the least that a plot could show.
_VISIBLE = 0.01


@dataclass(frozen=True, eq=False)
class Trajectory(Result):
    """The states at the times `t`, one row of `values` each.

    Attributes:
        names: The states, in the order of the columns of `values`.
        t: The times, ascending.
        values: The states. At the time of an event they are those just after it.
        outcome: "complete", or why the run ended early: "blow-up", "pole", "negative" (a density is driven below
            zero), "undefined", "underflow" (a density returns from below 1e-280), "chatter" (endless switching),
            "stalled" or "budget" (too much work).
        message: When and why it ended early, in plain words; otherwise empty.
        aux: The model's auxiliary quantities, at the same times.

    >>> import patchdash
    >>> run = patchdash.simulate(patchdash.define_model({"x": "x^2"}), t_end=5)
    >>> run.outcome, run.message
    ('blow-up', 'The solution ends at t = 1: x blows up to infinity.')
    """

    names: tuple[str, ...]
    t: Floats
    values: Floats
    outcome: Outcome
    message: str
    aux: Mapping[str, Floats] = field(default_factory=dict)

    def to_frame(self) -> "pandas.DataFrame":
        """A table whose columns are t and the states.

        >>> import patchdash
        >>> list(patchdash.simulate(patchdash.load_model("lotka-volterra")).to_frame())
        ['t', 'x', 'y']
        """
        import pandas  # slow to import, and the page never needs it

        return pandas.DataFrame(np.column_stack([self.t, self.values]), columns=["t", *self.names])


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise ModelError(f"Expected a model from load_model or define_model, not {type(model).__name__}.")


def start(model: Model, params: Given, initial: Given, work: int = DEFAULT_WORK, rtol: float = RTOL) -> Integrator:
    """An integrator at t = 0, with the given values checked."""
    require_model(model)
    return start_checked(model, model.parameter_values(params), model.initial_values(initial), work, rtol)


def start_checked(model: Model, params: Values, initial: Values, work: int, rtol: float = RTOL) -> Integrator:
    """`start`, from values that are whole and have been checked already."""
    system, y = system_of(model), np.array([initial[name] for name in model.state_names])
    return Integrator(system, system.vector(params), y, work // max(4, len(system.inputs)), rtol)


def simulate(
    model: Model,
    params: Given = None,
    initial: Given = None,
    t_end: float | None = None,
    *,
    times: ArrayLike | None = None,
) -> Trajectory:
    """Solve the model from t = 0.

    Steps are Dormand-Prince of order 8, or Radau IIA of order 9 while the problem is stiff (Hairer, Nørsett and Wanner,
    Solving Ordinary Differential Equations I and II). Each step's error is within 1e-10 of each density, however small.
    Steps end on every switch and event, and an orbit that is held at a threshold slides along it.

    Args:
        model: From `load_model`, `define_model` or `patch_network`.
        params: Values that replace the defaults of some parameters.
        initial: Values that replace the default start of some states.
        t_end: Report 2001 evenly spaced times up to this one. The default is the model's own.
        times: Report these ascending times instead.

    Returns:
        A `Trajectory`. One that ends early keeps the times it reached; with `t_end`, its last row is where it ended.

    Raises:
        ModelError: If a name is unknown or a value is not allowed.

    >>> import patchdash
    >>> model = patchdash.define_model({"N": "r*N - if(N > 100, 0.5, 0)*N"}, {"r": 0.1}, initial={"N": 50})
    >>> patchdash.simulate(model, times=[0, 5, 50]).values.round(3).tolist()
    [[50.0], [82.436], [100.0]]
    """
    integrator = start(model, params, initial)
    if times is None:
        run = even_samples(integrator, read_time_span(model.t_end if t_end is None else t_end))
    elif t_end is None:
        run = samples(integrator, _checked_times(times))
    else:
        raise ModelError("Give t_end or times, not both.")
    return with_aux(model, params, initial, replace(run, inputs=Inputs.of(model, params, initial)))


def with_aux(model: Model, params: Given, initial: Given, run: Trajectory, work: int = DEFAULT_WORK) -> Trajectory:
    """`run` with the model's auxiliary quantities."""
    if not model.aux:
        return run
    lags = {leaf for expr in model.aux.values() for leaf in leaves(expr) if isinstance(leaf, Delayed)}
    if len(lags) > MAX_DELAYS:
        raise ModelError(f"Auxiliary quantities may use at most {MAX_DELAYS} delayed states.")
    may_slide = switches_on(model.aux.values(), map(Name, run.names)) and not system_of(model).smooth
    if may_slide:
        lags.update(model.lags)
    names = {lag: Name(f"#{k}") for k, lag in enumerate(lags)}
    values = {**model.parameter_values(params), "t": run.t, **dict(zip(run.names, run.values.T, strict=True))}
    for delay in {lag.delay for lag in lags}:
        earlier = _earlier_states(model, params, initial, run.t, delay, work)
        values |= {names[lag].name: earlier[:, run.names.index(lag.state)] for lag in lags if lag.delay == delay}

    def plain(expr: Expr) -> Expr:
        return rewrite(expr, lambda node: names[node] if isinstance(node, Delayed) else None)

    formulas = {name: plain(expr) for name, expr in model.aux.items()}
    found = {name: evaluate(expr, values) + 0 * run.t for name, expr in formulas.items()}
    if may_slide:
        rates = dict(zip(map(Name, run.names), map(plain, model.equations), strict=True))
        found = mixed_while_sliding(found, formulas, rates, list(names.values()), values)
    return replace(run, aux=FrozenDict({name: frozen(column) for name, column in found.items()}))


def _earlier_states(model: Model, params: Given, initial: Given, t: Floats, delay: Expr, work: int) -> Floats:
    """The states a delay before each time. They are solved for again, since interpolating a run would lose digits."""
    constants = model.parameter_values(params)
    length = evaluate(delay, constants)
    if not length >= 0:
        raise ModelError(f"The delay {to_text(delay)} is {length:g}; it must be a number that is not negative.")
    times, states = t - length, np.full((len(t), len(model.states)), np.nan)
    count = int(np.searchsorted(times, 0))  # of those that fall in the history
    for k, (state, first) in enumerate(zip(model.states, model.initial_values(initial).values(), strict=True)):
        states[:count, k] = evaluate(state.history or Number(first), {**constants, "t": times[:count]})
    if count < len(times):
        later = start(model, params, initial, work).sample(times[count:])
        states[count : count + len(later)] = later
    return states


def _checked_times(times: ArrayLike) -> Floats:
    try:
        at = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ModelError("times must be a list of numbers.") from None
    if at.ndim != 1 or not at.size or not np.isfinite(at).all() or at[0] < 0 or (at[1:] < at[:-1]).any():
        raise ModelError("times must be finite, in ascending order and not negative; the run starts at t = 0.")
    return at


def samples(integrator: Integrator, at: Floats) -> Trajectory:
    """The run at those of the ascending times `at` that it reaches."""
    values = integrator.sample(at)
    return _trajectory(integrator, at[: len(values)].copy(), values)


def even_samples(integrator: Integrator, t_end: float) -> Trajectory:
    """Evenly spaced times, and the point where the run ended if that was early."""
    run = samples(integrator, np.linspace(0, t_end, DEFAULT_POINTS))
    if integrator.t <= run.t[-1]:
        return run
    return _trajectory(integrator, np.append(run.t, integrator.t), np.vstack([run.values, integrator.state]))


def drawable(integrator: Integrator, t_end: float) -> Trajectory:
    """Points that follow the solver's own steps, so that no oscillation falls between them.

    The time of a jump comes twice, with the states before and after it.
    """
    times, rows, count = [], [], 0
    for chunk in integrator.chunks(t_end):
        at, values = chunk.drawn(t_end / _DRAWN_POINTS, _POINTS_PER_STEP if count < _CROWDED_POINTS else 1)
        times.append(at)
        rows.append(values)
        count += len(at)
    # Plots read a state at a time, which is several times quicker if its values lie together.
    values = np.empty((count + 1, integrator.system.size), order="F")
    np.concatenate([*rows, integrator.state[None]], out=values)
    return _trajectory(integrator, np.concatenate([*times, [integrator.t]]), values)


def _trajectory(integrator: Integrator, times: Floats, values: Floats) -> Trajectory:
    return Trajectory(integrator.system.model.state_names, frozen(times), frozen(values), *integrator.ending())


def horizon(model: Model, params: Given, initial: Given, run: Trajectory, work: int) -> float | None:
    """When `run` first differs visibly from one with ten times its error, as in chaos; None if it never does."""
    compared = np.arange(0, len(run.t), 1 + len(run.t) // DEFAULT_POINTS)
    jumps = run.t[1:][np.diff(run.t) == 0]
    compared = compared[~np.isin(run.t[compared], jumps)]  # the other run may have yet to make that jump
    shadow = samples(start(model, params, initial, work, 10 * RTOL), run.t[compared])
    difference = np.abs(shadow.values - run.values[compared][: len(shadow.t)])
    apart = (difference > _VISIBLE * np.abs(run.values).max(axis=0)).any(axis=1)
    return float(shadow.t[apart.argmax()]) if apart.any() else None
