"""Read the TOML model format, which docs/model-files.md describes."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .define import plain_parameter, with_inferred_patches
from .errors import ModelError, quoted, unknown
from .expression import Expr
from .model import EquilibriumName, Flow, Model, Parameter, Preset, State, require_known
from .numbers import number_text, read_number
from .parser import parse_in
from .scope import Scope
from .tokens import canonical_name

FORMAT = 1

Table = Mapping[str, Any]
_NUMBER = (int, float)
_KINDS: dict[Any, str] = {
    str: "text in quotes",
    dict: "a table",
    list: "a list",
    bool: "true or false",
    int: "a whole number",
}


def checked_table(table: object, place: str, required: str = "", **kinds: Any) -> Table:
    """`table`, once it has all `required` keys, no unknown ones, and values of the given types."""
    if not isinstance(table, dict):
        raise ModelError(f"{place} must be a table.")
    for key, value in table.items():
        if key not in kinds:
            raise ModelError(f"{place}: {unknown('key', key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise ModelError(f"{place}: {key} must be {_KINDS.get(kinds[key], 'a number')}, not {quoted(value)}.")
    for key in required.split():
        if key not in table:
            raise ModelError(f"{place} lacks '{key}'.")
    return table


def model_from_toml(text: str, model_id: str = "custom") -> Model:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"This is not valid TOML: {error}.") from None
    if document.get("format", FORMAT) != FORMAT:
        raise ModelError(f"The file has format {quoted(document['format'])}; this release reads format {FORMAT}.")
    top = checked_table(
        document,
        "The model file",
        "format equations",
        **dict.fromkeys(("title", "summary", "citation"), str),
        **dict.fromkeys("equations states parameters definitions presets equilibria isolated paper".split(), dict),
        format=int,
        t_end=_NUMBER,
        flows=list,
    )
    model = _core(top, model_id)
    scope = model.scope()

    def formula(place: str, text: object) -> Expr:
        expr = parse_in(place, text, scope.parse)
        require_known(expr, {*model.state_names, *model.parameter_names}, place, delays=False)
        return expr

    flows = [
        checked_table(f, "A flow", "from to rate", **{"from": str}, to=str, rate=str) for f in top.get("flows", [])
    ]
    for end in {flow[key] for flow in flows for key in ("from", "to")} - set(model.state_names):
        raise ModelError(f"A flow: {unknown('state', end, model.state_names)}")
    numeric = dict.fromkeys(model.parameter_names, _NUMBER)
    return replace(
        model,
        presets=tuple(_preset(model, name, table) for name, table in top.get("presets", {}).items()),
        equilibrium_names=tuple(
            EquilibriumName(name, formula(f"Equilibrium {name}", where))
            for name, where in top.get("equilibria", {}).items()
        ),
        flows=tuple(Flow(flow["from"], flow["to"], formula("A flow's rate", flow["rate"])) for flow in flows),
        isolated=checked_table(top.get("isolated", {}), "[isolated]", "", **numeric),
    )


def _core(top: Table, model_id: str) -> Model:
    equations = {canonical_name(name): text for name, text in top["equations"].items()}
    details = {canonical_name(name): table for name, table in top.get("states", {}).items()}
    for name in details.keys() - equations.keys():
        raise ModelError(f"State {quoted(name)} has no equation.")
    definitions = top.get("definitions", {})
    scope = Scope(equations, definitions)
    return Model(
        states=with_inferred_patches([_state(name, details.get(name, {}), scope) for name in equations]),
        parameters=tuple(_parameter(canonical_name(name), v) for name, v in top.get("parameters", {}).items()),
        equations=tuple(parse_in(f"The equation of {name}", text, scope.parse) for name, text in equations.items()),
        id=model_id,
        title=top.get("title", model_id),
        summary=top.get("summary", ""),
        citation=top.get("citation", ""),
        t_end=read_time_span(top.get("t_end", Model.t_end)),
        definitions=definitions,
        paper=top.get("paper", {}),
    )


def read_time_span(value: object) -> float:
    try:
        span = read_number(value)
    except ModelError as error:
        raise ModelError(f"The time span: {error}.") from None
    if span <= 0:
        raise ModelError("The time span must be greater than 0.")
    return span


def _state(name: str, table: object, scope: Scope) -> State:
    kinds = {"initial": _NUMBER, "species": str, "patch": int, "meaning": str, "signed": bool, "history": object}
    given = dict(checked_table(table, f"State {name}", "", **kinds))
    if "history" in given:
        given["history"] = parse_in(f"The history of {name}", given["history"], scope.parse)
    state = State(name, **given)
    return replace(state, initial=state.check(state.initial))


def _parameter(name: str, table: object) -> Parameter:
    place = f"Parameter {name}"
    if not isinstance(table, dict):
        return plain_parameter(name, table)
    kinds = {"default": _NUMBER, "min": _NUMBER, "max": _NUMBER, "range": list, "log": bool, "positive": bool}
    given = dict(checked_table(table, place, "default", meaning=str, group=str, **kinds))
    plain = plain_parameter(name, given.pop("default"))
    ends = [plain_parameter(name, end).default for end in given.pop("range", plain.range)]
    if len(ends) != 2 or ends[0] >= ends[1] or (given.get("log") and ends[0] <= 0):
        raise ModelError(f"{place}: range must be [low, high] with low < high, and low > 0 on a log slider.")
    parameter = replace(plain, range=(ends[0], ends[1]), **given)
    parameter.check(parameter.default)
    return parameter


def _preset(model: Model, name: str, table: object) -> Preset:
    place = f"Preset {name}"
    given = checked_table(table, place, title=str, note=str, params=dict, initial=dict, t_end=_NUMBER, show=dict)
    try:
        return Preset(
            name=name,
            title=given.get("title", name),
            params=model.parameter_values(given.get("params")),
            initial=model.initial_values(given.get("initial")),
            t_end=read_time_span(given.get("t_end", model.t_end)),
            note=given.get("note", ""),
            show={
                k: v if isinstance(v, str) else number_text(read_number(v)) for k, v in given.get("show", {}).items()
            },
        )
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None
