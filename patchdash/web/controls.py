"""The side panel. It depends on the model alone; the page fills in the values."""

import json

from ..figures.markup import Node, error_place, h, number_box, slot
from ..figures.words import state_meaning
from ..model.model import Parameter
from .state.library import NETWORK
from .state.scene import Scene
from .typeset import math_name


def controls(scene: Scene) -> Node:
    model = scene.model
    groups: dict[str, list[Node]] = {}
    for parameter in model.parameters:
        groups.setdefault(parameter.group or "Parameters", []).append(_slider(parameter))
    starts = [
        h(
            "div.start",
            h(
                "label.field",
                math_name(s.name),
                number_box(f"init.{s.name}", f"Initial {s.name}"),
                title=state_meaning(s),
            ),
            error_place(f"init.{s.name}"),
        )
        for s in model.states
    ]
    span = h("label.field.span", h("span", "Time span"), number_box("t_end", "Time span"))
    reset = h("button", "Reset all", type="button", data_action="reset", title="Back to the preset's values")
    return h(
        "div",
        _choosers(scene),
        *(h("fieldset.sliders", h("legend", name), *rows) for name, rows in groups.items()),
        h(
            "fieldset.setup",
            h("legend", "Start"),
            h("div.starts", *starts),
            h("div.row", span, reset),
            error_place("t_end"),
        ),
        key=model.id,
    )


def _choosers(scene: Scene) -> Node:
    model, typed = scene.model, "source" in scene.fields.link
    options = [h("option", m.title, value=m.id, title=m.summary) for m in scene.library.models.values()]
    options.append(h("option", "Patch network (build your own)", value=NETWORK))
    options += [h("option", model.title, value="", hidden=True)] * typed
    presets = [h("option", preset.title, value=preset.name) for preset in model.presets]
    own = h("option", "Your own values", value="", hidden=True)
    return h(
        "div.choosers",
        h(
            "label",
            h("span.caption", "Model"),
            h("select", *options, data_key="model", data_opens=True, data_shown="" if typed else None),
        ),
        error_place("model"),
        h("p.note", model.summary) if model.summary else None,
        h("label", h("span.caption", "Preset"), h("select", own, *presets, data_key="preset", data_opens=True))
        if presets
        else None,
        slot("preset-note"),
    )


def preset_note(scene: Scene) -> Node:
    preset = scene.preset
    if preset is None:
        return h("p.note")
    changed = (scene.params, scene.initial) != (preset.params, preset.initial)
    return h("p.note.preset", "Changed from this preset." if changed else preset.note or "As in the source.")


def _slider(parameter: Parameter) -> Node:
    name, key = parameter.name, f"p.{parameter.name}"
    label = f"{name}, {parameter.meaning}" if parameter.meaning else name
    zero = parameter.log and not parameter.positive and (parameter.min or 0) <= 0
    scale = {"low": parameter.range[0], "high": parameter.range[1], "log": parameter.log, "zero": zero}
    slider = h(
        "input",
        type="range",
        role="slider",
        min=0,
        max=400,
        data_key=key,
        data_scale=json.dumps(scale),
        aria_label=label,
    )
    sweep = h("button.icon.play", type="button", data_action="sweep", aria_label=f"Sweep {name}", title=f"Sweep {name}")
    return h(
        "div.parameter",
        h("span.name", math_name(name), h("span.meaning", parameter.meaning, title=parameter.meaning)),
        number_box(key, f"Value of {label}"),
        sweep,
        h("div.track", slot(f"marks-{name}"), slider),
        error_place(key),
        data_parameter=name,
    )
