"""Write the TOML model format."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import tomli_w

from ..events import event_text
from ..formulas.expression import Apply, Name, Number
from ..formulas.printing import to_text
from ..frozen import thawed
from ..model import Model, Parameter, Preset, State, Values
from .toml_reader import FORMAT


def with_values(model: Model, params: Values, initial: Values, t_end: float) -> Model:
    """The model with these values as its defaults."""
    return replace(
        model,
        parameters=tuple(replace(p, default=params[p.name]) for p in model.parameters),
        states=tuple(replace(s, initial=initial[s.name]) for s in model.states),
        t_end=t_end,
    )


def opening_at(model: Model, params: Values, initial: Values, t_end: float) -> Model:
    """A model that opens at these values. Presets and a paper's examples build on the defaults, so those then stay."""
    if not model.presets and not model.paper:
        return with_values(model, params, initial, t_end)
    saved = Preset("saved", "As saved", params, initial, t_end, "The values when the file was saved.")
    return replace(model, presets=(saved, *(preset for preset in model.presets if preset.name != saved.name)))


def _details(entry: State | Parameter) -> dict[str, Any]:
    values = {field.name: (getattr(entry, field.name), field.default) for field in fields(entry)[1:]}
    return {
        name: to_text(value) if isinstance(value, Apply | Name | Number) else value
        for name, (value, default) in values.items()
        if value != default or name == "initial"
    }


def _filled(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


def _preset(model: Model, preset: Preset) -> dict[str, Any]:
    defaults = model.parameter_values() | model.initial_values()
    params, initial = (
        {k: v for k, v in values.items() if v != defaults[k]} for values in (preset.params, preset.initial)
    )
    table = {"title": preset.title, "note": preset.note, "t_end": preset.t_end}
    return _filled(table | {"params": params, "initial": initial, "show": dict(preset.show)})


def toml_text(model: Model) -> str:
    """The text of a model file that reads back as the same model."""
    document = {
        "format": FORMAT,
        "title": model.title,
        "shows": model.shows,
        "group": model.group,
        "summary": model.summary,
        "citation": model.citation,
        "t_end": model.t_end,
        "period": to_text(model.forcing_period) if model.forcing_period else "",
        "events": list(map(event_text, model.events)),
        "patches": list(model.patch_names),
        "transitions": [
            _filled({"rate": to_text(each.rate), "changes": dict(each.changes), "meaning": each.meaning})
            for each in model.transitions
        ],
        "flows": [{"from": flow.source, "to": flow.target, "rate": to_text(flow.rate)} for flow in model.flows],
        "equations": dict(zip(model.state_names, model.equation_texts, strict=True)),
        "definitions": dict(model.definitions),
        "aux": {name: to_text(expr) for name, expr in model.aux.items()},
        "states": {state.name: _details(state) for state in model.states},
        "parameters": {parameter.name: _details(parameter) for parameter in model.parameters},
        "isolated": dict(model.isolated),
        "equilibria": {named.name: to_text(named.where) for named in model.equilibrium_names},
        "presets": {preset.name: _preset(model, preset) for preset in model.presets},
        "paper": thawed(model.paper),
    }
    return tomli_w.dumps(_filled(document), indent=2)
