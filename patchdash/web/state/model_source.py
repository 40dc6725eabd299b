"""Where a scene's model comes from: the library, the network builder, or text in the link."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from ...model.caches import make_room, model_cache
from ...model.errors import ModelError, unknown
from ...model.files.equation_text import model_from_equations, stated_values
from ...model.files.loading import READERS
from ...model.model import Model
from ...model.networks.builder import GROWTHS, RESPONSES, network_parameters, patch_network, read_rules, variable
from ...model.networks.layouts import LAYOUTS, MAX_PATCHES, Edges, edges_from_text, edges_text
from ...model.numbers import number_text, read_number
from .fields import Fields
from .library import NETWORK, Library
from .limits import BULKY_TERMS, BULKY_TEXT, MAX_SOURCE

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

    return replace(recipe, vary=tuple(fields.read("net.vary", [], varied, ",".join)))


@model_cache
def _network(recipe: Recipe) -> Model:
    links = [(*pair, weight) for pair, weight in edges_from_text(recipe.edges).items()]
    model = patch_network(
        recipe.patches,
        links if recipe.layout == CUSTOM_LAYOUT else recipe.layout,
        growth=recipe.growth,
        response=recipe.response,
        prey=rules_text(recipe.prey),
        predator=rules_text(recipe.predator),
        vary=recipe.vary,
        seed=recipe.seed,
    )
    make_room(model.terms)
    return model


@model_cache
def _typed(text: str, syntax: str, base: Model) -> Model:
    if len(text) > MAX_SOURCE:
        raise ModelError(f"A model's text may have at most {MAX_SOURCE:,} characters, and this has {len(text):,}.")
    model = model_from_equations(text, base) if syntax == "equations" else READERS[syntax](text, "custom")
    make_room(max(model.terms, len(text) // 2))
    return model


def read_model(fields: Fields, library: Library) -> Model:
    """Typed equations build on the model that the link names. If they are faulty, the last good ones stand in."""
    name = fields.choice("model", (*library.models, NETWORK), DEFAULT_MODEL)
    base = _network(read_recipe(fields)) if name == NETWORK else library.models[name]
    model = base
    for suffix in ("", ".was"):
        if (text := fields.raw.get(f"source{suffix}")) is None:
            break
        syntax = fields.raw.get(f"syntax{suffix}", "equations")
        try:
            if syntax not in READERS:
                raise unknown("syntax", syntax, READERS)
            model = _typed(text, syntax, base)
        except ModelError as error:
            fields.errors.setdefault("source", str(error))
        else:
            fields.link |= {"syntax": syntax, "source": text}
            break
    if "source" in fields.errors and "changed" not in fields.raw:
        fields.errors["source"] += f" Until the link's equations can be read, the plots show {base.title}."
        fields.raw["view"] = "edit"
    elif "changed" in fields.raw and "source" not in fields.errors:
        _carry_values(fields, model, base)
    return model


def is_bulky(state: Mapping[str, str], library: Library) -> bool:
    """Long texts are not read, since even that would keep other visitors waiting."""
    if any(len(text) > BULKY_TEXT for text in state.values()):
        return True
    try:
        return read_model(Fields(state), library).terms > BULKY_TERMS
    except ModelError:
        return False


def _carry_values(fields: Fields, model: Model, base: Model) -> None:
    """After a change of model the sliders stay where they were, unless the new text says otherwise."""
    raw, syntax = fields.raw, fields.link.get("syntax")
    keys = {f"p.{p.name}": (p, p.default) for p in model.parameters} | {
        f"init.{s.name}": (s, s.initial) for s in model.states
    }
    if "fresh" in raw:  # a file brings its own values
        fields.raw = {key: text for key, text in raw.items() if not key.startswith(("p.", "init.", "t_end", "preset"))}
        return
    stale = set()
    with suppress(ModelError):
        if syntax == "equations":
            before = stated_values(raw.get("source.was", "")) if raw.get("syntax.was", syntax) == syntax else {}
            stale = {name for name, text in stated_values(raw["source"]).items() if before.get(name) != text}
        elif syntax and raw.get("syntax.was") == syntax and "source.was" in raw:
            old = _typed(raw["source.was"], syntax, base)
            values = old.parameter_values() | old.initial_values()
            stale = {entry.name for entry, default in keys.values() if values.get(entry.name) != default}
            if old.t_end != model.t_end:
                raw.pop("t_end", None)
    for key, (entry, default) in keys.items():
        shared = key.rstrip("0123456789")
        with suppress(ModelError):
            if not syntax and key not in raw and shared in raw:  # now varied by patch, around its old value
                kin = [value for other, (_, value) in keys.items() if other.rstrip("0123456789") == shared]
                raw[key] = number_text(float(f"{read_number(raw[shared]) * default * len(kin) / sum(kin):.4g}"))
            if key in raw and entry.name not in stale:
                entry.check(raw[key])
                continue
        raw.pop(key, None)
    if raw.get("preset") not in [preset.name for preset in model.presets]:
        raw.pop("preset", None)
