"""The parts of a model: states, parameters, presets, flows, events and transitions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .errors import ModelError
from .formulas.expression import TIME, Expr, leaves
from .frozen import freeze_fields
from .numbers import number_text, read_number

Values = Mapping[str, float]


@dataclass(frozen=True)
class State:
    """A quantity with an equation. Unless it is `signed`, it is a density and cannot be negative."""

    name: str
    initial: float = 1.0
    species: str = ""
    patch: int = 0  # from 1; 0 if the state belongs to no patch
    meaning: str = ""
    signed: bool = False
    history: Expr | None = None  # for t < 0; constant at the initial value if None

    def check(self, value: object) -> float:
        """`value` as a number, if the state may start there."""
        return _checked(self, value)

    def objection(self, number: float) -> str:
        """Why the state may not start at this number; empty if it may."""
        return f"{self.name} is a density and cannot be negative." if number < 0 and not self.signed else ""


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
        """`value` as a number, if the parameter may take it."""
        return _checked(self, value)

    def objection(self, number: float) -> str:
        """Why the parameter may not take this number; empty if it may."""
        if self.positive and number <= 0:
            return f"{self.name} must be greater than 0."
        if self.min is not None and number < self.min:
            limit = "negative" if self.min == 0 else f"below {number_text(self.min)}"
            return f"{self.name} cannot be {limit}."
        if self.max is not None and number > self.max:
            return f"{self.name} cannot be above {number_text(self.max)}."
        return ""

    def allows(self, value: float) -> bool:
        """Whether `check` would accept the value."""
        try:
            self.check(value)
        except ModelError:
            return False
        return True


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

    def __post_init__(self) -> None:
        freeze_fields(self, "params", "initial", "show")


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

    @property
    def formulas(self) -> tuple[Expr, ...]:
        """Every formula in the event."""
        optional = [expr for expr in (self.period, self.condition) if expr is not None]
        return (*self.times, *optional, *(value for _, value in self.changes))

    @property
    def uses_time(self) -> bool:
        """Whether it matters what the clock says."""
        return bool(self.times) or any(TIME in leaves(expr) for expr in self.formulas)


@dataclass(frozen=True)
class Transition:
    """A birth, a death or a move, which happens to single individuals at random.

    With `size` individuals to a unit of density, it happens `size * rate` times per unit time.
    """

    rate: Expr  # in the units of the equations
    changes: tuple[tuple[str, int], ...]  # a state, and the number of individuals that it gains
    meaning: str = ""


def _checked(entry: State | Parameter, value: object) -> float:
    try:
        number = read_number(value)
    except ModelError as error:
        raise ModelError(f"{entry.name}: {error}.") from None
    if objection := entry.objection(number):
        raise ModelError(objection)
    return number
