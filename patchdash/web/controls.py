"""The side panel. It depends on the model alone; the page fills in the values."""

import json

from ..figures.glossary import explained
from ..figures.markup import Node, error_place, h, number_box, setter, slot
from ..figures.words import listing, state_meaning, symbol
from ..model.files.loading import catalog_groups
from ..model.model import Model, Parameter, State
from ..model.templates import TEMPLATES
from .state.library import NETWORK
from .state.scene import Scene
from .state.ties import GROUP, families
from .typeset import math_name
from .views.editor import template_state

_POSITIONS = 400  # of a slider; assets/js/scale.js has the same number
_NAMED_IN_FULL = 3  # a longer family of tied parameters is written "K1 … K10"


def controls(scene: Scene) -> Node:
    model = scene.model
    groups: dict[str, list[Node]] = {GROUP: []} if scene.ties else {}
    for parameter in model.parameters:
        groups.setdefault(parameter.group or "Parameters", []).append(_slider(scene, parameter))
    span = h("label.field.span", h("span", "Time span"), number_box("t_end", "Time span", signed=False))
    reset = h("button", "Reset all", type="button", data_action="reset", title="Back to the preset's values")
    return h(
        "div",
        _choosers(scene),
        *(h("fieldset.sliders", h("legend", name), *rows) for name, rows in groups.items()),
        h(
            "fieldset.setup",
            h("legend", "Start"),
            h("div.starts", *(_start(model, state) for state in model.states)),
            h("div.row", span, reset),
            error_place("t_end"),
        ),
        h("p.note.citation", model.citation) if model.citation else None,
        key=model.id,
    )


def _start(model: Model, state: State) -> Node:
    key = f"init.{state.name}"
    box = number_box(key, f"Initial {state.name}", signed=state.signed)
    field = h("label.field", math_name(state.name), box, title=state_meaning(state, model) or None)
    return h("div.start", field, error_place(key))


def _model_options(scene: Scene) -> list[Node]:
    """Each model is listed by what it shows, with its authors second."""
    groups: dict[str, list[Node]] = {}
    listed_first = [name for names in catalog_groups().values() for name in names]
    for name in dict.fromkeys([*listed_first, *scene.library.models]):
        if (model := scene.library.models.get(name)) is None:
            continue
        label = model.shows or model.title
        if model.shows and model is not scene.untied:  # the open model's authors stand below, where there is room
            label += f" · {model.title}"
        option = h("option", label, value=model.id, title=model.summary or None)
        groups.setdefault(model.group or "More models", []).append(option)
    groups["Your own"] = [
        h("option", "Build a network of patches", value=NETWORK),
        h("option", "Type new equations", data_opens_state=json.dumps(template_state(next(iter(TEMPLATES))))),
    ]
    return [h("optgroup", *options, label=heading) for heading, options in groups.items()]


def _choosers(scene: Scene) -> Node:
    model, typed = scene.untied, "source" in scene.fields.link
    own_model = h("option", model.title, value="", hidden=True) if typed else None
    shown = "" if typed else None  # the field `model` then names only what the text began from
    chooser = h("select", *_model_options(scene), own_model, data_key="model", data_opens=True, data_shown=shown)
    authors = h("b", f"{model.title}. ") if model.shows and not typed else None
    presets = [h("option", preset.title, value=preset.name) for preset in model.presets]
    own = h("option", "Your own values", value="", hidden=True)
    preset_chooser = h("select", own, *presets, data_key="preset", data_opens=True)
    return h(
        "div.choosers",
        h("label", h("span.caption", "Model"), chooser),
        error_place("model"),
        h("p.note", authors, *explained(model.summary)) if model.summary else None,
        h("label", h("span.caption", "Preset"), preset_chooser) if presets else None,
        slot("preset-note"),
    )


def preset_note(scene: Scene) -> Node:
    preset = scene.preset
    if preset is None:
        return h("p.note")
    if (scene.untied_params, scene.initial) != (preset.params, preset.initial):
        return h("p.note.preset", "You have changed this preset's values.")
    return h("p.note.preset", preset.note or ("The values are the paper's." if scene.untied.paper else ""))


def _scale(parameter: Parameter) -> str:
    """What assets/js/scale.js and slider-range.js need to turn a position into a value."""
    reaches_zero = parameter.log and not parameter.positive and (parameter.min or 0) <= 0
    scale = {"low": parameter.range[0], "high": parameter.range[1], "log": parameter.log, "zero": reaches_zero}
    limits = {"min": parameter.min, "max": parameter.max}
    return json.dumps(scale | {name: limit for name, limit in limits.items() if limit is not None})


def _tie_button(scene: Scene, name: str) -> Node | None:
    family = families(scene.untied).get(name)
    if family is None:
        return None
    tied = name in scene.ties
    leaders = [other for other in scene.ties if other != name] if tied else [*scene.ties, name]
    members = listing(map(symbol, family)) if len(family) <= _NAMED_IN_FULL else f"all {len(family)} like it"
    return setter(
        None,
        {"tie": ",".join(leaders) or None, "pin": None},  # a pinned run lists the old model's parameters
        "button.icon.tie",
        aria_label=f"Tie {name} across the patches",
        aria_pressed=str(tied).lower(),
        title=f"Give {members} their own sliders again" if tied else f"Keep {members} equal, with one slider",
    )


def _family_name(family: tuple[str, ...]) -> list[Node]:
    if len(family) > _NAMED_IN_FULL:
        return [math_name(family[0]), h("span", "…"), math_name(family[-1])]
    return [node for name in family for node in (h("span", "="), math_name(name))][1:]


def _slider(scene: Scene, parameter: Parameter) -> Node:
    name, key = parameter.name, f"p.{parameter.name}"
    family = scene.ties.get(name, (name,))
    label = f"{name}, {parameter.meaning}" if parameter.meaning else name
    slider = h(
        "input",
        type="range",
        role="slider",
        min=0,
        max=_POSITIONS,
        data_key=key,
        data_tied=" ".join(f"p.{other}" for other in family if other != name) or None,
        data_scale=_scale(parameter),
        aria_label=label,
    )
    never_negative = parameter.positive or (parameter.min is not None and parameter.min >= 0)
    sweep = h("button.icon.play", type="button", data_action="sweep", aria_label=f"Sweep {name}", title=f"Sweep {name}")
    return h(
        "div.parameter",
        h("span.name", h("span.symbols", *_family_name(family)), h("span.meaning", *explained(parameter.meaning))),
        number_box(key, f"Value of {label}", signed=not never_negative),
        sweep,
        h("div.slide", h("div.track", slot(f"marks-{name}"), slider), _tie_button(scene, name)),
        error_place(key),
        data_parameter=name,
        key=name,
    )
