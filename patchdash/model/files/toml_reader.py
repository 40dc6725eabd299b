"""Read the TOML model format, which docs/model-files.md describes."""

from dataclasses import replace

from ..define import plain_parameter, with_slider
from ..errors import ModelError, quoted, unknown
from ..events import parse_event_in
from ..formulas.expression import TIME, Expr, size
from ..formulas.parser import MAX_EXPANDED_SIZE, parse_in
from ..formulas.scope import Scope, read_heading
from ..formulas.tokens import canonical_name
from ..model import (
    EquilibriumName,
    Flow,
    Model,
    Parameter,
    State,
    Transition,
    check_delays,
    check_event,
    check_period,
    check_transition,
    require_known,
)
from ..networks.layouts import checked_patch_names
from ..paper import paper_of
from ..patches import with_inferred_patches
from ..transitions import check_mean
from .toml_fields import NUMBER, Table, checked_table, entries, located, read_preset, read_time_span, read_toml, within

FORMAT = 1


def model_from_toml(text: str, model_id: str = "custom") -> Model:
    """The model in a file's text. Any error names its line."""
    with located(text):
        top = checked_table(
            read_toml(text, FORMAT),
            "The model file",
            "format equations",
            **dict.fromkeys(("title", "shows", "group", "summary", "citation"), str),
            **dict.fromkeys(
                "equations states parameters definitions aux presets equilibria isolated paper".split(), dict
            ),
            format=int,
            t_end=NUMBER,
            period=object,
            events=list,
            flows=list,
            transitions=list,
            patches=list,
        )
        model = _with_extras(top, _core(top, model_id))
        with within("paper"):
            paper_of(model)
        return model


def _core(top: Table, model_id: str) -> Model:
    names = list(map(canonical_name, top["equations"]))
    with within("definitions"):
        scope = Scope(names, top.get("definitions", {}))
    entries(top, "definitions", lambda heading, _: scope.body(read_heading(heading)[0]))
    parameters = entries(top, "parameters", lambda name, table: _parameter(canonical_name(name), table)).values()
    constants = {"t", *(parameter.name for parameter in parameters)}

    def formula(place: str, text: object) -> Expr:
        expr = parse_in(place, text, scope.parse)
        require_known(expr, {*names, *constants}, place)
        check_delays(expr, names)
        return expr

    def state(name: str, table: object) -> State:
        if canonical_name(name) not in names:
            raise ModelError(f"State {quoted(name)} has no equation.")
        found = _state(canonical_name(name), table, scope)
        require_known(found.history or TIME, constants, f"The history of {name}", delays=False)
        return found

    details = {found.name: found for found in entries(top, "states", state).values()}
    with within("t_end"):
        t_end = read_time_span(top.get("t_end", Model.t_end))
    equations = entries(top, "equations", lambda name, text: formula(f"The equation of {name}", text))
    aux = entries(top, "aux", lambda name, text: formula(f"The formula of {name}", text))
    events = []
    for index, text in enumerate(top.get("events", [])):
        with within("events", index):
            events.append(parse_event_in(f"Event {index + 1}", text, scope))
            check_event(events[-1], names, constants - {"t"})
    period = None
    if "period" in top:
        with within("period"):
            period = parse_in("The period", top["period"], scope.parse)
            check_period(period, constants - {"t"})
    with within("equations"):
        return Model(
            states=with_inferred_patches([details.get(name, State(name)) for name in names], list(equations.values())),
            parameters=tuple(parameters),
            equations=tuple(equations.values()),
            id=model_id,
            title=top.get("title", model_id),
            summary=top.get("summary", ""),
            citation=top.get("citation", ""),
            t_end=t_end,
            definitions=top.get("definitions", {}),
            paper=top.get("paper", {}),
            written=tuple(map(str, top["equations"].values())),
            aux=aux,
            events=tuple(events),
            forcing_period=period,
            shows=top.get("shows", ""),
            group=top.get("group", ""),
        )


def _with_extras(top: Table, model: Model) -> Model:
    scope, spent = model.scope(), 0

    def formula(place: str, text: object) -> Expr:
        nonlocal spent
        expr = parse_in(place, text, scope.parse)
        require_known(expr, {*model.state_names, *model.parameter_names}, place, delays=False)
        if (spent := spent + size(expr)) > MAX_EXPANDED_SIZE:
            raise ModelError(f"Flows and equilibrium names may have at most {MAX_EXPANDED_SIZE} terms in all.")
        return expr

    flows = []
    for index, table in enumerate(top.get("flows", [])):
        with within("flows", index):
            flow = checked_table(table, "A flow", "from to rate", **{"from": str}, to=str, rate=str)
            for end in {flow["from"], flow["to"]} - set(model.state_names):
                raise ModelError(f"A flow: {unknown('state', end, model.state_names)}")
            flows.append(Flow(flow["from"], flow["to"], formula("A flow's rate", flow["rate"])))
    with within("isolated"):
        isolated = checked_table(
            top.get("isolated", {}), "[isolated]", "", **dict.fromkeys(model.parameter_names, NUMBER)
        )
        model.parameter_values(isolated)
    presets = entries(top, "presets", lambda name, table: read_preset(model, name, table, f"Preset {name}"))
    named = entries(top, "equilibria", lambda name, where: EquilibriumName(name, formula(f"Equilibrium {name}", where)))
    return replace(
        model,
        presets=tuple(presets.values()),
        equilibrium_names=tuple(named.values()),
        flows=tuple(flows),
        isolated=isolated,
        transitions=_transitions(top, model),
        patch_names=_patch_names(top, model),
    )


def _transitions(top: Table, model: Model) -> tuple[Transition, ...]:
    scope, found = model.scope(), []
    for index, table in enumerate(top.get("transitions", [])):
        with within("transitions", index):
            given = checked_table(table, "A transition", "rate changes", rate=(str, *NUMBER), changes=dict, meaning=str)
            rate = parse_in("A transition's rate", given["rate"], scope.parse)
            changes = tuple((canonical_name(name), count) for name, count in given["changes"].items())
            found.append(Transition(rate, changes, given.get("meaning", "")))
            check_transition(found[-1], model.state_names, model.parameter_names)
    if found:
        with within("transitions"):
            check_mean(model, found)
    return tuple(found)


def _patch_names(top: Table, model: Model) -> tuple[str, ...]:
    with within("patches"):
        return checked_patch_names(top.get("patches", []), max(model.patches, default=0))


def _state(name: str, table: object, scope: Scope) -> State:
    kinds = {"initial": NUMBER, "species": str, "patch": int, "meaning": str, "signed": bool, "history": object}
    given = dict(checked_table(table, f"State {name}", "", **kinds))
    if "history" in given:
        given["history"] = parse_in(f"The history of {name}", given["history"], scope.parse)
    state = State(name, **given)
    if not 0 <= state.patch <= 1000:
        raise ModelError(f"State {name}: patches are numbered from 1 to at most 1000.")
    return replace(state, initial=state.check(state.initial))


def _parameter(name: str, table: object) -> Parameter:
    place = f"Parameter {name}"
    if not isinstance(table, dict):
        return plain_parameter(name, table)
    kinds = {"default": NUMBER, "min": NUMBER, "max": NUMBER, "range": list, "log": bool, "positive": bool}
    given = dict(checked_table(table, place, "default", meaning=str, group=str, **kinds))
    plain = plain_parameter(name, given.pop("default"))
    parameter = with_slider(plain, given.pop("range", plain.range), given.pop("log", False))
    parameter = replace(parameter, **given)
    parameter.check(parameter.default)
    return parameter
