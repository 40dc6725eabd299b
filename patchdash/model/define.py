"""Models from equations alone."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from .errors import ModelError, quoted, unknown
from .formulas.parser import parse_in
from .formulas.scope import Scope
from .formulas.tokens import canonical_name
from .model import Model, Parameter, State
from .numbers import read_number


def define_model(
    equations: Mapping[str, str],
    params: Mapping[str, float] | None = None,
    *,
    initial: Mapping[str, float] | None = None,
    signed: Collection[str] = (),
) -> Model:
    """A model from `{state: right-hand side}`, with a delayed state written `x(t - tau)`.

    `params` gives every parameter its default. States start at 1 unless `initial` says otherwise,
    and cannot be negative unless listed in `signed`.
    """
    if not isinstance(equations, Mapping) or not isinstance(params, Mapping | None):
        raise ModelError("Give the equations and the parameters as dicts, such as {'x': 'r*x'} and {'r': 1}.")
    names = [canonical_name(str(name)) for name in equations]
    signed_names = {canonical_name(name) for name in ([signed] if isinstance(signed, str) else signed)}
    for name in signed_names - set(names):
        raise unknown("state", name, names)
    scope = Scope(names, {})
    model = Model(
        states=with_inferred_patches([State(name, signed=name in signed_names) for name in names]),
        parameters=tuple(plain_parameter(canonical_name(str(name)), value) for name, value in (params or {}).items()),
        equations=tuple(parse_in(f"The equation of {name}", text, scope.parse) for name, text in equations.items()),
    )
    start = model.initial_values(initial)
    return replace(model, states=tuple(replace(state, initial=start[state.name]) for state in model.states))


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


def with_inferred_patches(states: Sequence[State]) -> tuple[State, ...]:
    """Read names such as N1, P1, N2, P2 as species and patch, if every species is in every patch."""
    parts = [match for state in states if (match := re.fullmatch(r"(\D+?)_?([1-9][0-9]{0,2})", state.name))]
    cells = {(match[1], int(match[2])) for match in parts}
    species, patches = {cell[0] for cell in cells}, {cell[1] for cell in cells}
    declared = any(state.species or state.patch for state in states)
    if declared or len(patches) < 2 or not len(cells) == len(states) == len(species) * len(patches):
        return tuple(states)
    return tuple(replace(s, species=match[1], patch=int(match[2])) for s, match in zip(states, parts, strict=True))
