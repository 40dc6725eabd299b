"""Read the TOML model format, which docs/model-files.md describes."""

from dataclasses import replace

from .define import plain_parameter, with_inferred_patches
from .errors import ModelError, quoted, unknown
from .expression import Expr
from .model import EquilibriumName, Flow, Model, Parameter, State, require_known
from .paper import paper_of
from .parser import parse_in
from .scope import Scope
from .tables import NUMBER, Table, checked_table, read_preset, read_time_span, read_toml
from .tokens import canonical_name

FORMAT = 1


def model_from_toml(text: str, model_id: str = "custom") -> Model:
    top = checked_table(
        read_toml(text, FORMAT),
        "The model file",
        "format equations",
        **dict.fromkeys(("title", "summary", "citation"), str),
        **dict.fromkeys("equations states parameters definitions presets equilibria isolated paper".split(), dict),
        format=int,
        t_end=NUMBER,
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
    numeric = dict.fromkeys(model.parameter_names, NUMBER)
    model = replace(
        model,
        presets=tuple(
            read_preset(model, name, table, f"Preset {name}") for name, table in top.get("presets", {}).items()
        ),
        equilibrium_names=tuple(
            EquilibriumName(name, formula(f"Equilibrium {name}", where))
            for name, where in top.get("equilibria", {}).items()
        ),
        flows=tuple(Flow(flow["from"], flow["to"], formula("A flow's rate", flow["rate"])) for flow in flows),
        isolated=checked_table(top.get("isolated", {}), "[isolated]", "", **numeric),
    )
    paper_of(model)
    return model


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


def _state(name: str, table: object, scope: Scope) -> State:
    kinds = {"initial": NUMBER, "species": str, "patch": int, "meaning": str, "signed": bool, "history": object}
    given = dict(checked_table(table, f"State {name}", "", **kinds))
    if "history" in given:
        given["history"] = parse_in(f"The history of {name}", given["history"], scope.parse)
    state = State(name, **given)
    return replace(state, initial=state.check(state.initial))


def _parameter(name: str, table: object) -> Parameter:
    place = f"Parameter {name}"
    if not isinstance(table, dict):
        return plain_parameter(name, table)
    kinds = {"default": NUMBER, "min": NUMBER, "max": NUMBER, "range": list, "log": bool, "positive": bool}
    given = dict(checked_table(table, place, "default", meaning=str, group=str, **kinds))
    plain = plain_parameter(name, given.pop("default"))
    ends = [plain_parameter(name, end).default for end in given.pop("range", plain.range)]
    if len(ends) != 2 or ends[0] >= ends[1] or (given.get("log") and ends[0] <= 0):
        raise ModelError(f"{place}: range must be [low, high] with low < high, and low > 0 on a log slider.")
    parameter = replace(plain, range=(ends[0], ends[1]), **given)
    parameter.check(parameter.default)
    return parameter
