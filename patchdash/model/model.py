"""The one statement of a model, from which everything else is derived."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from .caches import cached_property
from .errors import ModelError, quoted, unknown
from .formulas.evaluate import evaluate
from .formulas.expression import TIME, Delayed, Expr, Name, leaves, names, size, walk
from .formulas.printing import to_text
from .formulas.scope import Scope
from .formulas.tokens import canonical_name, is_name
from .frozen import freeze_fields
from .parts import EquilibriumName, Event, Flow, Parameter, Preset, State, Transition, Values

# Together these bound the work that a stranger's model can ask for. A network of 50 patches fits within them.
MAX_STATES = 150
MAX_PARAMETERS = 700
MAX_DELAYS = 8
MAX_EVENTS = 200
MAX_TRANSITIONS = 12_000
_MAX_BROOD = 1_000_000
MAX_SIZE = 60_000  # terms and operations in all the formulas


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """States, parameters and equations. Get one from `load_model`, `define_model` or `patch_network`.

    Nothing in a model can be changed, so threads may share one. To try other values, pass them to an analysis.

    >>> import patchdash
    >>> model = patchdash.define_model({"N": "r*N*(1 - N/K)"}, {"r": 1, "K": 5})
    >>> model.state_names, model.parameter_values({"K": 8})
    (('N',), {'r': 1.0, 'K': 8.0})
    """

    states: tuple[State, ...]
    parameters: tuple[Parameter, ...]
    equations: tuple[Expr, ...]  # one for each state, with helpers written out
    id: str = "custom"
    title: str = "Custom model"
    summary: str = ""
    citation: str = ""
    t_end: float = 200.0
    presets: tuple[Preset, ...] = ()  # the page opens on the first
    definitions: Mapping[str, str] = field(default_factory=dict)
    equilibrium_names: tuple[EquilibriumName, ...] = ()
    flows: tuple[Flow, ...] = ()
    isolated: Values = field(default_factory=dict)  # parameter values that cut the patches apart
    paper: Mapping[str, Any] = field(default_factory=dict)  # what the source claims, as in the file
    written: tuple[str, ...] = ()  # the equations as typed, where they are in our language
    aux: Mapping[str, Expr] = field(default_factory=dict)  # quantities that are reported beside the states
    events: tuple[Event, ...] = ()  # those that fall at the same time act in this order
    forcing_period: Expr | None = None  # after which the model repeats in time, if its author says so
    transitions: tuple[Transition, ...] = ()  # if its author states them; see `transitions.transitions_of`
    shows: str = ""  # a few plain words on what there is to see
    group: str = ""  # the heading under which it is listed
    patch_names: tuple[str, ...] = ()  # of patch 1, 2, …, if they have names

    def __post_init__(self) -> None:
        freeze_fields(self, "definitions", "isolated", "paper", "aux")
        self._check_names()
        if self.terms > MAX_SIZE:
            raise ModelError(f"The equations may have at most {MAX_SIZE} terms and operations in all.")
        constants = set(self.parameter_names)
        for state, equation in zip(self.states, self.equations, strict=True):
            require_known(equation, {*self.state_names, *constants, "t"}, f"The equation of {state.name}")
            if state.history is not None:
                require_known(state.history, {*constants, "t"}, f"The history of {state.name}", delays=False)
            check_delays(equation, self.state_names)
        for name, expr in self.aux.items():
            require_known(expr, {*self.state_names, *constants, "t"}, f"The formula of {name}")
            check_delays(expr, self.state_names)
        if len(self.events) > MAX_EVENTS:
            raise ModelError(f"A model may have at most {MAX_EVENTS} events.")
        for event in self.events:
            check_event(event, self.state_names, constants)
        if len(self.transitions) > MAX_TRANSITIONS or sum(size(each.rate) for each in self.transitions) > 2 * MAX_SIZE:
            raise ModelError(f"A model may have {MAX_TRANSITIONS} transitions, of {2 * MAX_SIZE} terms in all.")
        if self.forcing_period is not None:
            check_period(self.forcing_period, constants)
        if len(self.delays) > MAX_DELAYS:
            raise ModelError(f"A model may have at most {MAX_DELAYS} different delays.")

    def _check_names(self) -> None:
        if not 1 <= len(self.states) <= MAX_STATES:
            raise ModelError(f"A model needs between 1 and {MAX_STATES} states, not {len(self.states)}.")
        if len(self.parameters) > MAX_PARAMETERS:
            raise ModelError(f"A model may have at most {MAX_PARAMETERS} parameters.")
        if len(self.aux) > MAX_STATES:
            raise ModelError(f"A model may have at most {MAX_STATES} auxiliary quantities.")
        seen = set(self.definitions)
        for name in (*self.state_names, *self.parameter_names, *self.aux):
            if name == "t":
                raise ModelError("t is time, so it cannot name a state or a parameter.")
            if not is_name(name):
                raise ModelError(f"{quoted(name)} is not a valid name: use a letter, then letters, digits or _.")
            if name in seen:
                raise ModelError(f"{name} is defined twice.")
            seen.add(name)

    def __repr__(self) -> str:
        return f"<Model {self.id}: {', '.join(self.state_names)}>"

    @cached_property
    def terms(self) -> int:
        """The size of the formulas that are compiled, in terms and operations."""
        histories = [state.history or TIME for state in self.states]
        in_events = [expr for event in self.events for expr in event.formulas]
        return sum(map(size, (*self.equations, *self.aux.values(), *histories, *in_events)))

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def equation_texts(self) -> tuple[str, ...]:
        """Each equation's right-hand side, as it was typed if that is known."""
        return self.written or tuple(map(to_text, self.equations))

    @cached_property
    def lags(self) -> tuple[Delayed, ...]:
        """Each distinct delayed state."""
        return tuple(dict.fromkeys(n for equation in self.equations for n in walk(equation) if isinstance(n, Delayed)))

    @cached_property
    def delays(self) -> tuple[Expr, ...]:
        """Each distinct delay, as a formula of the parameters."""
        return tuple(dict.fromkeys(lag.delay for lag in self.lags))

    @cached_property
    def autonomous(self) -> bool:
        """Whether neither equations nor events read the clock. An autonomous model may still jump on a crossing."""
        in_equations = any(TIME in leaves(equation) for equation in self.equations)
        return not in_equations and not any(event.uses_time for event in self.events)

    @cached_property
    def species(self) -> tuple[str, ...]:
        """A state that declares no species is a species of its own."""
        return tuple(dict.fromkeys(state.species or state.name for state in self.states))

    @cached_property
    def patches(self) -> tuple[int, ...]:
        return tuple(sorted({state.patch for state in self.states} - {0}))

    def patch_label(self, patch: int) -> str:
        """The patch's name if it has one, or else "patch 2"."""
        if not 1 <= patch <= len(self.patch_names):
            return f"patch {patch}"
        name = self.patch_names[patch - 1]
        return f"site {name}" if name.isdecimal() else name

    def scope(self) -> Scope:
        """A parser for formulas that may use this model's helpers."""
        return Scope(self.state_names, self.definitions)

    def preset(self, name: str) -> Preset:
        """The preset of this name, with its `params`, `initial` and `t_end`."""
        for preset in self.presets:
            if preset.name == name:
                return preset
        raise unknown("preset", name, (preset.name for preset in self.presets))

    def parameter_values(self, given: Mapping[str, object] | None = None) -> dict[str, float]:
        """Every parameter, in order: the defaults, overridden by the checked values in `given`."""
        return _override("parameter", {p.name: p.default for p in self.parameters}, self.parameters, given)

    def initial_values(self, given: Mapping[str, object] | None = None) -> dict[str, float]:
        """Every state's start, in order: the defaults, overridden by the checked values in `given`."""
        return _override("state", {s.name: s.initial for s in self.states}, self.states, given)


def require_known(expr: Expr, known: set[str], place: str, *, delays: bool = True) -> None:
    """Refuse a formula that uses any other name than those `known`. `place` begins the message."""
    for name in names(expr):
        if name not in known:
            raise ModelError(f"{place} uses {name}, which has no value here. {unknown('name', name, sorted(known))}")
    if not delays and any(isinstance(leaf, Delayed) for leaf in leaves(expr)):
        raise ModelError(f"{place} cannot use a delayed state.")


def check_delays(expr: Expr, states: Collection[str]) -> None:
    for lag in (leaf for leaf in leaves(expr) if isinstance(leaf, Delayed)):
        if any(not isinstance(leaf, Name) or leaf == TIME or leaf.name in states for leaf in leaves(lag.delay)):
            raise ModelError(f"The delay of {lag.state} must be constant: use only numbers and parameters in it.")


def check_event(event: Event, states: Collection[str], parameters: Collection[str]) -> None:
    """Refuse an event that could not be carried out."""
    if bool(event.times) == (event.condition is not None) or not event.changes:
        raise ModelError("An event needs either times or a condition, and at least one change.")
    changed = [name for name, _ in event.changes]
    for name in changed:
        if name not in states:
            raise ModelError(
                f"An event can change only states, and {name} is not one. To make it one, add {name}' = 0."
            )
        if changed.count(name) > 1:
            raise ModelError(f"The event changes {name} twice.")
    for expr in event.formulas:
        require_known(expr, {*states, *parameters, "t"}, "An event", delays=False)
    for time in event.times:
        _require_constant(time, parameters, "The time of an event")
        if not leaves(time) and not 0 <= evaluate(time, {}) < math.inf:
            raise ModelError(f"The time of an event must be 0 or later, not {to_text(time)}.")
    if event.period is not None:
        check_period(event.period, parameters)
    if event.condition is not None and set(names(event.condition)) <= set(parameters):
        raise ModelError("The condition of an event must use a state or t, or else it can never be crossed.")


def check_transition(transition: Transition, states: Collection[str], parameters: Collection[str]) -> None:
    """Refuse a transition with unknown names. `transitions.check_mean` holds it against the equations."""
    require_known(transition.rate, {*states, *parameters, "t"}, "A transition's rate")
    changed = [name for name, _ in transition.changes]
    for name, count in transition.changes:
        if name not in states:
            raise ModelError(f"A transition: {unknown('state', name, states)}")
        if type(count) is not int or not 0 < abs(count) < _MAX_BROOD or changed.count(name) > 1:
            raise ModelError(f"A transition must change {name} once, by a whole number that is not 0.")
    if not changed:
        raise ModelError("A transition must change at least one state.")


def check_period(period: Expr, parameters: Collection[str]) -> None:
    """Refuse a period that is not constant, or is a number that is not positive."""
    _require_constant(period, parameters, "A period")
    if not leaves(period) and not 0 < evaluate(period, {}) < math.inf:
        raise ModelError(f"A period must be greater than 0, not {to_text(period)}.")


def _require_constant(expr: Expr, parameters: Collection[str], place: str) -> None:
    for leaf in leaves(expr):
        if not isinstance(leaf, Name) or leaf.name not in parameters:
            raise ModelError(f"{place} may use only numbers and parameters, and {to_text(leaf)} is neither.")


def _override(
    kind: str,
    values: dict[str, float],
    fields: tuple[State | Parameter, ...],
    given: Mapping[str, object] | None,
) -> dict[str, float]:
    if given is None:
        return values
    if not hasattr(given, "items"):
        raise ModelError(f"Give {kind} values as a dict of names and numbers, not {quoted(given)}.")
    by_name: dict[str, State | Parameter] = {entry.name: entry for entry in fields}
    for typed, value in given.items():
        name = typed if typed in by_name else canonical_name(str(typed))
        if name not in by_name:
            raise unknown(kind, typed, values)
        values[name] = by_name[name].check(value)
    return values
