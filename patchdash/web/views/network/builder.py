"""The controls of the network builder."""

from ....figures.glossary import term
from ....figures.markup import Node, error_place, file_button, h, labelled, number_box, opener, select, setter
from ....figures.words import symbol
from ....model.networks.builder import RESPONSES, RULES
from ....model.networks.layouts import LAYOUTS
from ...state.library import NETWORK
from ...state.model_source import CUSTOM_LAYOUT, read_recipe, rules_text
from ...state.scene import Scene

_RULE_WORDS = {
    "diffusive": ("Migrate", "In proportion to their density"),
    "one-way": ("One-way", "Only in each link's own direction"),
    "costly": ("Costly", "Some are lost on the way"),
    "density": ("Responsive", "Prey flee predators, and predators stay with prey"),
    "delayed": ("Delayed", "The journey takes time"),
}


def _pressed(label: str, key: str, value: str | None, on: bool, hint: str) -> Node:
    return setter(label, {key: value}, aria_pressed=str(on).lower(), title=hint)


def _rules(label: str, key: str, rules: tuple[str, ...]) -> Node:
    buttons = []
    for rule, (word, hint) in _RULE_WORDS.items():
        toggled = {*rules} ^ {rule}
        after = tuple(each for each in RULES if each in toggled or each == "diffusive")  # the others build on it
        text = "none" if rule == "diffusive" and rules else rules_text(after)
        buttons.append(_pressed(word, key, text, rule in rules, hint))
    return h(
        "div.range",
        h("span.lead", term(label, "dispersal-rules")),
        *buttons,
        role="group",
        aria_label=f"{label} dispersal",
    )


def builder(scene: Scene) -> Node:
    link = scene.fields.link
    if link["model"] != NETWORK or "source" in link:
        start = opener("Build a network", {"model": NETWORK, "view": "network"}, "button.primary")
        return h(
            "div.settings", start, h("span.note", "Up to 50 patches, with your own layout and rules of dispersal.")
        )
    recipe = read_recipe(scene.fields)
    layouts = {name: name.capitalize() for name in LAYOUTS} | {CUSTOM_LAYOUT: "Your own links"}
    varied = [
        _pressed(
            symbol(name),
            "net.vary",
            ",".join(sorted({*recipe.vary} ^ {name})) or None,
            name in recipe.vary,
            f"Give each patch its own {name}",
        )
        for name in recipe.variable
    ]
    links = h("input.number.wide", type="text", data_key="net.edges", aria_label="Links", placeholder="1-2,2-3:0.5")
    return h(
        "div.settings",
        h(
            "div.range",
            labelled("Patches", number_box("net.patches", "Number of patches", signed=False)),
            select("net.layout", "Layout", layouts),
            labelled("Seed", number_box("net.seed", "Seed of the random layout", signed=False))
            if recipe.layout == "random"
            else None,
            links if recipe.layout == CUSTOM_LAYOUT else None,
            file_button("CSV…", "edges", ".csv,.tsv,.txt", "Read an edge list (from, to, weight) or a square matrix"),
            select("net.growth", "Prey growth", {"logistic": "Logistic prey", "allee": "Allee prey"}),
            select("net.response", "Functional response", {name: f"Holling {name}" for name in RESPONSES}),
            *map(error_place, ("net.patches", "net.seed", "net.edges")),
        ),
        h("div.range", h("span.lead", "Vary by patch"), *varied, role="group", aria_label="Vary by patch"),
        _rules("Prey", "net.prey", recipe.prey),
        _rules("Predators", "net.predator", recipe.predator),
    )
