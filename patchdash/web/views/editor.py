"""The model as text, beside its plots."""

from ...figures.markup import Node, error_place, file_button, h, panel, slot
from ...model.files.equation_text import equation_text
from ..sheet import Sheet, View
from ..state.scene import Scene
from .panels.equilibria import equilibria_panel, selection
from .panels.portrait import portrait_panel
from .panels.series import series_panel
from .panels.summary import summary_words

_TITLES = {"equations": "Equations", "toml": "Model file", "ode": "XPPAUT file"}
_HELP = {
    "x' = r*x*(1 - x/K)": "an equation, also written dx/dt = …; new names become sliders",
    "x(t - tau)": "a delayed state; t alone is the time",
    "f(u) = a*u/(1 + u)": "a helper function, or without (u) a quantity",
    "r = 0.7": "a parameter's value",
    "x(0) = 1": "a start",
    "history x = 1 + sin(t)": "the past; otherwise constant at the start",
    "signed x, y": "states that may be negative",
    "aux total = x + y": "an extra output",
}


def editor_text(scene: Scene) -> str:
    return scene.fields.link.get("source") or equation_text(scene.model)


def _editor(syntax: str) -> Node:
    box = h(
        "textarea",
        id="source",
        data_own=True,
        spellcheck="false",
        autocapitalize="off",
        aria_label="The model as text",
        aria_describedby="error-source",
    )
    rows = (h("tr", h("td", h("code", example)), h("td", meaning)) for example, meaning in _HELP.items())
    return panel(
        "editor",
        _TITLES[syntax],
        box,
        error_place("source"),
        h(
            "div.row",
            h("button.primary", "Apply", type="button", data_action="apply", title="Ctrl+Enter"),
            h("button", "Discard changes", type="button", data_action="discard"),
            h("span.note", "The text travels in the link."),
        ),
        h("details.fold", h("summary", "What you can write"), h("table.help", h("tbody", *rows)), open=True)
        if syntax == "equations"
        else None,
        tools=(
            file_button("Open…", "model", ".toml,.ode,.txt", "Open a model file or an XPPAUT file"),
            h(
                "button",
                "Save .toml",
                type="button",
                data_download="model.toml",
                title="A model file with these values",
            ),
            h(
                "button",
                "Save .ode",
                type="button",
                data_download="model.ode",
                title="An XPPAUT file with these values",
            ),
        ),
    )


def render(scene: Scene) -> Sheet:
    sheet, selected = Sheet(), selection(scene)
    sheet.slots["stage"] = h(
        "div.study.of-editor",
        h("section.summary", summary_words(scene, sheet)),
        _editor(scene.fields.link.get("syntax", "equations")),
        series_panel(scene, sheet, None),
        portrait_panel(scene, sheet, selected, [], None),
        panel("equations", "As it was read", slot("equations")),
        equilibria_panel(scene, selected),
        key="editor",
    )
    return sheet


EDITOR = View("Edit", render)
