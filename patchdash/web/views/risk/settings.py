"""The Risk view's fields, and the controls that set them."""

from dataclasses import dataclass

import orjson

from ....analysis.risk.chance import MAX_SEED
from ....figures.glossary import explained
from ....figures.markup import Node, error_place, h, labelled, number_box, select, setter
from ....figures.words import symbol
from ....model.formulas.expression import names
from ....model.model import Model
from ....model.patches import flows_of
from ...state.scene import Scene
from ..panels.axis_choice import Range, read_range

KINDS = {"births": "Births and deaths", "weather": "Weather", "both": "Both"}
MAX_RUNS = 20_000
_TYPICAL_COUNT = 100  # individuals in the largest population at the start, unless the user says otherwise
_USUAL_SIGMA = 0.2
_SEPARATE_SIGMAS = 4  # species; any more share one box
_CORRELATION_STEPS = 400


@dataclass(frozen=True)
class Options:
    """The arguments of `plan_ensemble`, in a form that can be a cache's key."""

    size: float | None
    noise: tuple[tuple[str, float], ...]
    correlation: float
    threshold: float | None
    runs: int
    seed: int


def _box(key: str, label: str, hint: str) -> list[Node]:
    field = h("label.field", h("span", *explained(label)), number_box(key, hint, signed=False), title=hint)
    return [field, error_place(key)]


def _read_size(scene: Scene) -> tuple[float, list[Node]]:
    usual = float(f"{_TYPICAL_COUNT / (max(map(abs, scene.initial.values())) or 1):.1g}")
    size = scene.fields.number("risk.size", min(max(usual, 1e-100), 1e100), 1e-100, 1e100)
    return size, _box("risk.size", "Individuals per unit", "The number of individuals to one unit of density")


def _read_noise(scene: Scene) -> tuple[tuple[tuple[str, float], ...], list[Node]]:
    """One σ for each species. The first species has some to begin with."""
    species, fields = scene.model.species, scene.fields
    hint = "How much the weather shakes the growth per head of {} (σ, in Itô's sense)"
    if len(species) > _SEPARATE_SIGMAS:
        sigma = fields.number("risk.noise", _USUAL_SIGMA, 0, 1e6)
        return tuple((name, sigma) for name in species), _box("risk.noise", "Noise", hint.format("every state"))
    noise, boxes = [], []
    for k, name in enumerate(species):
        key = f"risk.noise.{k + 1}"
        noise.append((name, fields.number(key, _USUAL_SIGMA if k == 0 else 0.0, 0, 1e6)))
        boxes += _box(key, f"Noise on {symbol(name)}", hint.format(name))
    return tuple(noise), boxes


def _read_correlation(scene: Scene) -> tuple[float, list[Node]]:
    if len(scene.model.states) < 2:
        return 0.0, []
    between = "patches" if len(scene.model.patches) > 1 else "states"
    hint = f"The correlation of the weather between {between}: 0 is independent, 1 the same everywhere"
    scale = orjson.dumps({"low": 0, "high": 1, "log": False}).decode()
    slider = h(
        "input",
        type="range",
        min=0,
        max=_CORRELATION_STEPS,
        data_key="risk.correlation",
        data_scale=scale,
        aria_label=hint,
    )
    field, error = _box("risk.correlation", "Shared weather", hint)
    return scene.fields.number("risk.correlation", 0.0, -1, 1), [
        h("div.correlation", field, h("div.track", slider), data_essential=""),
        error,
    ]


def _read_threshold(scene: Scene) -> tuple[float | None, list[Node]]:
    """0 stands for the default, which differs between species."""
    threshold = scene.fields.number("risk.threshold", 0.0, 0, 1e100)
    hint = "A species is gone once its total density falls below this. With 0, a thousandth of its start is used"
    return threshold or None, _box("risk.threshold", "Gone below", hint)


def read_options(scene: Scene) -> tuple[Options, Node]:
    fields = scene.fields
    has_delay = bool(scene.model.lags) or min(scene.initial.values()) < 0
    kind = fields.choice("risk", KINDS, "weather" if has_delay else "births")
    size, correlation, threshold = None, 0.0, None
    noise: tuple[tuple[str, float], ...] = ()
    controls = [labelled("Chance in", select("risk", "What is left to chance", KINDS))]
    if kind != "weather":
        size, boxes = _read_size(scene)
        controls += boxes
    if kind != "births":
        noise, boxes = _read_noise(scene)
        correlation, slider = _read_correlation(scene)
        controls += boxes + slider
    if kind == "weather":
        threshold, boxes = _read_threshold(scene)
        controls += boxes
    runs, seed = fields.integer("risk.runs", 1000, 1, MAX_RUNS), fields.integer("risk.seed", 0, 0, MAX_SEED)
    controls += _box("risk.runs", "Runs", "More runs give narrower intervals")
    controls += _box("risk.seed", "Seed", "The same seed gives the same runs, for anyone who opens the link")
    controls.append(setter("Draw again", {"risk.seed": str((seed + 1) % MAX_SEED)}, title="Try the next seed"))
    return Options(size, noise, correlation, threshold, runs, seed), h("div.settings", *controls)


def _migration_first(model: Model) -> str:
    in_flows = (name for flow in flows_of(model) for name in names(flow.rate))
    return next(name for name in (*model.isolated, *in_flows, *model.parameter_names) if name in model.parameter_names)


def read_axis(scene: Scene) -> tuple[Range, Node] | None:
    """The parameter against which the risk is drawn."""
    model = scene.model
    if not model.parameters:
        return None
    return read_range(scene, "risk.x", "Against", list(model.parameter_names), _migration_first(model))
