"""Where a scene's model comes from: the library, the network builder, or text in the link."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import orjson

from ...model.caches import model_cache
from ...model.errors import ModelError, unknown
from ...model.files.equation_text import model_from_equations
from ...model.files.loading import READERS
from ...model.model import Model
from ...model.networks.builder import GROWTHS, RESPONSES, network_parameters, patch_network, read_rules, variable
from ...model.networks.layouts import LAYOUTS, MAX_PATCHES, Edges, edges_from_text, edges_text
from .carried_values import forget_values, keep_values, restated_in_equations, restated_in_file, spread_over_patches
from .fields import Fields
from .library import NETWORK, Library
from .limits import BULKY_TERMS, BULKY_TEXT, MAX_SOURCE
from .transition import NO_TRANSITION, Transition

DEFAULT_MODEL = "feng"
CUSTOM_LAYOUT = "custom"


@dataclass(frozen=True)
class Recipe:
    """The builder's settings."""

    patches: int
    layout: str
    edges: str
    seed: int
    growth: str
    response: str
    prey: tuple[str, ...]
    predator: tuple[str, ...]
    vary: tuple[str, ...] = ()
    names: tuple[str, ...] = ()

    @property
    def variable(self) -> list[str]:
        return variable(network_parameters(self.growth, self.response, self.prey, self.predator))


def rules_text(rules: tuple[str, ...]) -> str:
    return ",".join(rules[1:] or rules) or "none"


def read_recipe(fields: Fields) -> Recipe:
    layout = fields.choice("net.layout", (*LAYOUTS, CUSTOM_LAYOUT))
    edges: Edges = {}
    if layout == CUSTOM_LAYOUT:
        edges = fields.read("net.edges", edges, edges_from_text, edges_text)
    needed = max(map(max, edges), default=1)
    recipe = Recipe(
        fields.integer("net.patches", needed if edges else 10, needed, MAX_PATCHES),
        layout,
        edges_text(edges),
        fields.integer("net.seed", 0, 0, 10**9) if layout == "random" else 0,
        fields.choice("net.growth", GROWTHS),
        fields.choice("net.response", RESPONSES, "II"),
        fields.read("net.prey", read_rules("diffusive"), read_rules, rules_text),
        fields.read("net.predator", read_rules("diffusive"), read_rules, rules_text),
    )

    def varied(text: str) -> list[str]:
        names = set(filter(None, text.split(",")))
        every = variable(network_parameters("allee", "II", *[read_rules("costly,density")] * 2))
        for name in names - set(every):
            raise unknown("parameter to vary", name, recipe.variable)
        return [name for name in recipe.variable if name in names]  # a change of rule may have removed some

    vary: list[str] = fields.read("net.vary", [], varied, ",".join)
    return replace(recipe, vary=tuple(vary), names=_read_patch_names(fields, recipe))


def _read_patch_names(fields: Fields, recipe: Recipe) -> tuple[str, ...]:
    """Names come with a table of links, and go with it. Patches that were added since are called by their numbers."""

    def parse(text: str) -> list[str]:
        try:
            names = orjson.loads(text or "[]")
        except orjson.JSONDecodeError:
            names = None
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise ModelError('net.names must be a list of names, such as ["Lake","Pond"].')
        added = [f"patch {number}" for number in range(len(names) + 1, recipe.patches + 1)]
        return [*names, *added][: recipe.patches] if names else []

    def write(names: list[str]) -> str:
        return orjson.dumps(names).decode() if names else ""

    return tuple(fields.read("net.names", [], parse, write)) if recipe.layout == CUSTOM_LAYOUT else ()


@model_cache
def _network(recipe: Recipe) -> Model:
    links = [(*pair, weight) for pair, weight in edges_from_text(recipe.edges).items()]
    return patch_network(
        recipe.patches,
        links if recipe.layout == CUSTOM_LAYOUT else recipe.layout,
        growth=recipe.growth,
        response=recipe.response,
        prey=rules_text(recipe.prey),
        predator=rules_text(recipe.predator),
        vary=recipe.vary,
        seed=recipe.seed,
        names=recipe.names,
    )


@model_cache
def _typed(text: str, syntax: str, base: Model) -> Model:
    if len(text) > MAX_SOURCE:
        raise ModelError(f"A model's text may have at most {MAX_SOURCE:,} characters, and this has {len(text):,}.")
    return model_from_equations(text, base) if syntax == "equations" else READERS[syntax](text, "custom")


def _from_text(state: Mapping[str, str], base: Model) -> tuple[Model, dict[str, str]]:
    """The model that a state's text defines, and the fields that say so. With no text it is `base`."""
    if "source" not in state:
        return base, {}
    syntax = state.get("syntax", "equations")
    if syntax not in READERS:
        raise unknown("syntax", syntax, READERS)
    return _typed(state["source"], syntax, base), {"syntax": syntax, "source": state["source"]}


def read_model(fields: Fields, library: Library, transition: Transition = NO_TRANSITION) -> Model:
    """Typed equations build on the model that the link names. If they are faulty, the last good ones stand in."""
    name = fields.choice("model", (*library.models, NETWORK), DEFAULT_MODEL)
    base = _network(read_recipe(fields)) if name == NETWORK else library.models[name]
    try:
        model, text_fields = _from_text(fields.raw, base)
    except ModelError as error:
        fields.errors["source"] = str(error)
        return _stand_in(fields, base, transition)
    fields.link |= text_fields
    if transition.kind == "file":
        forget_values(fields)
    elif transition.kind == "edit":
        if not text_fields:
            fields.suggest(spread_over_patches(fields.raw, model))
        keep_values(fields, model, _restated(transition.before, text_fields, model, base))
    return model


def _stand_in(fields: Fields, base: Model, transition: Transition) -> Model:
    """What the plots show while the text is faulty."""
    if not transition.changes_model:
        fields.errors["source"] += f" Until the link's equations can be read, the plots show {base.title}."
        fields.overrule("view", "edit")
        return base
    try:
        model, text_fields = _from_text(transition.before, base)
    except ModelError:
        return base
    fields.link |= text_fields
    return model


def _restated(before: Mapping[str, str], after: Mapping[str, str], model: Model, base: Model) -> set[str]:
    """The names whose values an edit of the text has changed."""
    same_syntax = before.get("syntax") == after.get("syntax") and "source" in before
    with suppress(ModelError):
        if after.get("syntax") == "equations":
            return restated_in_equations(before["source"] if same_syntax else "", after["source"])
        if same_syntax:
            return restated_in_file(_from_text(before, base)[0], model)
    return set()


def is_bulky(state: Mapping[str, str], library: Library, sent_transition: object = None) -> bool:
    """Long texts are not read, since even that would keep other visitors waiting."""
    try:
        transition = Transition.read(sent_transition)
        if any(len(text) > BULKY_TEXT for text in (*state.values(), *transition.before.values())):
            return True
        return read_model(Fields(state), library, transition).terms > BULKY_TERMS
    except ModelError:
        return False
