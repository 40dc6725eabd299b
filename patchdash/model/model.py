"""The one statement of a model, from which everything else is derived."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .errors import ModelError, quoted, unknown
from .formulas.expression import TIME, Delayed, Expr, Name, leaves, names, size, walk
from .formulas.printing import to_text
from .formulas.scope import Scope
from .formulas.tokens import canonical_name, is_name
from .numbers import number_text, read_number

MAX_STATES = 150
MAX_PARAMETERS = 700
MAX_DELAYS = 8
MAX_SIZE = 60_000

Values = Mapping[str, float]


@dataclass(frozen=True)
class State:
    name: str
    initial: float = 1.0
    species: str = ""
    patch: int = 0  # from 1; 0 if the state belongs to no patch
    meaning: str = ""
    signed: bool = False
    history: Expr | None = None  # for t < 0; constant at the initial value if None

    def check(self, value: object) -> float:
        number = _number(self.name, value)
        if number < 0 and not self.signed:
            raise ModelError(f"{self.name} is a density and cannot be negative.")
        return number


@dataclass(frozen=True)
class Parameter:
    """`range` is only where the slider runs; `min`, `max` and `positive` say which values are allowed."""

    name: str
    default: float
    range: tuple[float, float]
    meaning: str = ""
    group: str = ""
    log: bool = False
    min: float | None = None
    max: float | None = None
    positive: bool = False

    def check(self, value: object) -> float:
        number = _number(self.name, value)
        if self.positive and number <= 0:
            raise ModelError(f"{self.name} must be greater than 0.")
        if self.min is not None and number < self.min:
            limit = "negative" if self.min == 0 else f"below {number_text(self.min)}"
            raise ModelError(f"{self.name} cannot be {limit}.")
        if self.max is not None and number > self.max:
            raise ModelError(f"{self.name} cannot be above {number_text(self.max)}.")
        return number


@dataclass(frozen=True)
class Preset:
    """Every value of one scene. `show` holds link fields, such as the view to open."""

    name: str
    title: str
    params: Values
    initial: Values
    t_end: float
    note: str = ""
    show: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class EquilibriumName:
    """Names the equilibria at which `where`, a condition on states and parameters, holds."""

    name: str
    where: Expr


@dataclass(frozen=True)
class Flow:
    """Migrants leaving the state `source` for the state `target`, per unit time."""

    source: str
    target: str
    rate: Expr


@dataclass(frozen=True)
class Event:
    """A jump in some states: a cull, a release or a harvest. It happens either at `times` or on a `condition`.

    Every new value in `changes` is computed from the state just before the jump.
    """

    changes: tuple[tuple[str, Expr], ...]  # a state, and its new value
    times: tuple[Expr, ...] = ()  # in numbers and parameters; one at t = 0 acts on the start
    period: Expr | None = None  # if given, each of `times` comes again after every period
    condition: Expr | None = None  # the event happens when this passes through zero
    direction: int = 1  # 1 if `condition` must be rising, -1 if falling, 0 for either


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """States, parameters and equations. Get one from `load_model` or `define_model`."""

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

    def __post_init__(self) -> None:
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
        return sum(map(size, (*self.equations, *self.aux.values(), *(s.history or TIME for s in self.states))))

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def equation_texts(self) -> tuple[str, ...]:
        return self.written or tuple(map(to_text, self.equations))

    @cached_property
    def lags(self) -> tuple[Delayed, ...]:
        """Each distinct delayed state."""
        return tuple(dict.fromkeys(n for equation in self.equations for n in walk(equation) if isinstance(n, Delayed)))

    @cached_property
    def delays(self) -> tuple[Expr, ...]:
        return tuple(dict.fromkeys(lag.delay for lag in self.lags))

    @cached_property
    def autonomous(self) -> bool:
        return not any(TIME in leaves(equation) for equation in self.equations)

    @cached_property
    def species(self) -> tuple[str, ...]:
        """A state that declares no species is a species of its own."""
        return tuple(dict.fromkeys(state.species or state.name for state in self.states))

    @cached_property
    def patches(self) -> tuple[int, ...]:
        return tuple(sorted({state.patch for state in self.states} - {0}))

    def scope(self) -> Scope:
        """A parser for formulas that may use this model's helpers."""
        return Scope(self.state_names, self.definitions)

    def preset(self, name: str) -> Preset:
        for preset in self.presets:
            if preset.name == name:
                return preset
        raise unknown("preset", name, (preset.name for preset in self.presets))

    def parameter_values(self, given: Mapping[str, object] | None = None) -> dict[str, float]:
        """Every parameter, in order: the defaults, overridden by the checked values in `given`."""
        return _override("parameter", {p.name: p.default for p in self.parameters}, self.parameters, given)

    def initial_values(self, given: Mapping[str, object] | None = None) -> dict[str, float]:
        return _override("state", {s.name: s.initial for s in self.states}, self.states, given)


def require_known(expr: Expr, known: set[str], place: str, *, delays: bool = True) -> None:
    for name in names(expr):
        if name not in known:
            raise ModelError(f"{place} uses {name}, which has no value here. {unknown('name', name, sorted(known))}")
    if not delays and any(isinstance(leaf, Delayed) for leaf in leaves(expr)):
        raise ModelError(f"{place} cannot use a delayed state.")


def check_delays(expr: Expr, states: Collection[str]) -> None:
    for lag in (leaf for leaf in leaves(expr) if isinstance(leaf, Delayed)):
        if any(not isinstance(leaf, Name) or leaf == TIME or leaf.name in states for leaf in leaves(lag.delay)):
            raise ModelError(f"The delay of {lag.state} must be constant: use only numbers and parameters in it.")


def _number(name: str, value: object) -> float:
    try:
        return read_number(value)
    except ModelError as error:
        raise ModelError(f"{name}: {error}.") from None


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
        if (name := canonical_name(str(typed))) not in by_name:
            raise unknown(kind, typed, values)
        values[name] = by_name[name].check(value)
    return values
