"""The model as text, beside its plots."""

from functools import cache

from ...figures.markup import Node, error_place, file_button, h, menu, opener, panel
from ...model.files.equation_text import equation_text
from ...model.templates import TEMPLATES
from ..sheet import Sheet, View
from ..state.scene import Scene
from .panels.equilibria import equilibria_panel, selection
from .panels.portrait import portrait_panel
from .panels.series import series_panel
from .panels.summary import summary_words

_TITLES = {"equations": "Equations", "toml": "Model file", "ode": "XPPAUT file"}
_HELP = {
    "x' = r*x*(1 - x/K)": "an equation, also written dx/dt = …; new names become sliders",
    'r = 0.7 [0, 3] "growth rate"': "a parameter's value, its slider's range and its meaning",
    'x(0) = 1 "prey"': "a start, and the state's meaning",
    "title: My model": "the model's name",
    "x(t - tau)": "a delayed state; t alone is the time",
    "every 10: x = x/2": "an event; also at 5, 20: … and when x > K: …",
    "f(u) = a*u/(1 + u)": "a helper function, or without (u) a quantity",
    "history x = 1 + sin(t)": "the past; otherwise constant at the start",
    "signed x, y": "states that may be negative",
    "aux total = x + y": "an extra output",
}


def editor_text(scene: Scene) -> str:
    return scene.fields.link.get("source") or equation_text(scene.untied)


def template_state(name: str) -> dict[str, str]:
    """A link to a new model, open in the editor."""
    return {"view": "edit", "syntax": "equations", "source": TEMPLATES[name].text}


def _tools() -> tuple[Node, ...]:
    templates = (opener(template.label, template_state(name)) for name, template in TEMPLATES.items())
    files = {"model.toml": "As a model file (.toml)", "model.ode": "As an XPPAUT file (.ode)"}
    return (
        menu("New model", *templates),
        file_button("Open…", "model", ".toml,.ode,.txt", "Open a model file or an XPPAUT file"),
        menu("Save", *(h("button", label, type="button", data_download=name) for name, label in files.items())),
    )


@cache
def _editor(syntax: str) -> Node:
    box = h(
        "textarea",
        id="source",
        data_own=True,
        spellcheck="false",
        autocapitalize="off",
        autocorrect="off",
        aria_label="The model as text",
        aria_describedby="error-source",
    )
    buttons = h(
        "div.row",
        h("button.primary", "Apply", type="button", data_action="apply", title="Ctrl+Enter"),
        h("button", "Discard changes", type="button", data_action="discard"),
        h("span.note.applied", "The text travels in the link."),
        h("span.note.warning.unapplied", "Not applied yet: the plots show the earlier text."),
    )
    rows = (h("tr", h("td", h("code", example)), h("td", meaning)) for example, meaning in _HELP.items())
    examples = h("div.scroll", h("table.help", h("tbody", *rows)), tabindex="0")
    guide = h("details.fold", h("summary", "What you can write"), examples, open=True)
    return panel(
        "editor",
        _TITLES[syntax],
        box,
        error_place("source"),
        buttons,
        guide if syntax == "equations" else None,
        tools=_tools(),
    )


def render(scene: Scene) -> Sheet:
    sheet, selected = Sheet(), selection(scene)
    sheet.slots["stage"] = h(
        "div.study.of-editor",
        h("section.summary", summary_words(scene, sheet)),
        _editor(scene.fields.link.get("syntax", "equations")),
        series_panel(scene, sheet, None),
        portrait_panel(scene, sheet, selected, [], None),
        panel("equations", "As it was read", h("div.scroll", data_slot="equations", tabindex="0")),
        equilibria_panel(scene, selected),
        key="editor",
    )
    return sheet


EDITOR = View("Edit", render)
