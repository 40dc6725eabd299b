"""Models from equations alone."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from .errors import ModelError, quoted, unknown
from .events import parse_event_in
from .formulas.parser import parse_in
from .formulas.scope import Scope
from .formulas.tokens import canonical_name
from .model import Model, Parameter, State
from .numbers import read_number
from .patches import with_inferred_patches


def define_model(
    equations: Mapping[str, str],
    params: Mapping[str, float] | None = None,
    *,
    initial: Mapping[str, float] | None = None,
    signed: Collection[str] = (),
    events: Sequence[str] = (),
    period: str | float | None = None,
) -> Model:
    """Make a model from its equations.

    Args:
        equations: Each state's rate of change, as text. A delayed state is written `x(t - tau)`.
        params: Every parameter, with its default value.
        initial: The default start. States that are left out start at 1.
        signed: The states that may be negative. The others are densities.
        events: Jumps in the states, one sentence each: `"at 10, 20: N = N/2"`, `"every 365 from 200: N = N + 5"`
            or `"when N > K: N = 0.1*N, P = P + 1"`.
        period: The time after which a forced model repeats, as a number or a formula of the parameters.
            It is needed only where it cannot be found from the equations.

    Returns:
        A model for any analysis. The text is parsed, and never run as Python.

    Raises:
        ModelError: If a formula cannot be read or uses a name that has no value. The message says where.

    >>> import patchdash
    >>> model = patchdash.define_model({"N": "r*N"}, {"r": 0.1}, initial={"N": 5}, events=["every 7: N = N/2"])
    >>> model.initial_values(), model.autonomous
    ({'N': 5.0}, False)
    """
    if not isinstance(equations, Mapping) or not isinstance(params, Mapping | None):
        raise ModelError("Give the equations and the parameters as dicts, such as {'x': 'r*x'} and {'r': 1}.")
    names = [canonical_name(str(name)) for name in equations]
    signed_names = {canonical_name(name) for name in ([signed] if isinstance(signed, str) else signed)}
    for name in signed_names - set(names):
        raise unknown("state", name, names)
    scope = Scope(names, {})
    rates = tuple(parse_in(f"The equation of {name}", text, scope.parse) for name, text in equations.items())
    model = Model(
        states=with_inferred_patches([State(name, signed=name in signed_names) for name in names], rates),
        parameters=tuple(plain_parameter(canonical_name(str(name)), value) for name, value in (params or {}).items()),
        equations=rates,
        events=tuple(parse_event_in(f"Event {k}", text, scope) for k, text in enumerate(_sentences(events), 1)),
        forcing_period=None if period is None else parse_in("The period", period, scope.parse),
    )
    start = model.initial_values(initial)
    return replace(model, states=tuple(replace(state, initial=start[state.name]) for state in model.states))


def _sentences(given: object) -> list[object]:
    """One sentence needs no list around it."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def plain_parameter(name: str, value: object) -> Parameter:
    """A parameter of which only the value is known, with a slider from 0 to a few times that value."""
    if name == "pi":
        raise ModelError("pi is the constant 3.14159…, so it cannot name a parameter.")
    try:
        default = read_number(value)
    except ModelError as error:
        raise ModelError(f"Parameter {quoted(name)}: {error}.") from None
    reach = min(float(f"{3 * abs(default):.1g}"), 1e308) or 1.0
    return Parameter(name, default, (-reach if default < 0 else 0.0, reach))


def with_slider(parameter: Parameter, ends: Sequence[object], log: bool) -> Parameter:
    """The parameter with a slider between two numbers."""
    values = [plain_parameter(parameter.name, end).default for end in ends] if len(ends) == 2 else []
    if not values or values[0] >= values[1] or (log and values[0] <= 0):
        raise ModelError(
            f"Parameter {parameter.name}: range must be [low, high] with low < high, and low > 0 on a log slider."
        )
    return replace(parameter, range=(values[0], values[1]), log=log)
