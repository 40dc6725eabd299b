"""The two sentences above the plots."""

from ....analysis.long_run.forcing import has_long_run
from ....figures.glossary import explained
from ....figures.markup import Node, h, slot
from ....figures.words import presence, short, symbol
from ....model.caches import model_cache
from ....model.model import Model
from ...sheet import Job, Sheet
from ...state.scene import Scene
from .equilibria import stability_sentence

# A population that stays below this share of its species' peak through the last quarter is too small to see.
_VISIBLE = 1e-4
_NAMED = 4  # states whose last value the sentence gives
_OTHER_OUTCOMES = slot("other-outcomes", tag="span")


def run_sentence(scene: Scene) -> Node:
    """What the time series shows, with no claim about later times."""
    run, model = scene.run, scene.model
    if run.outcome == "budget" and not scene.patient:
        return h("p.headline.pending", f"Computed up to t = {short(run.t[-1], 3)}; the rest follows.")
    if run.message:
        return h("p.headline.warning", run.message)
    if any(state.signed for state in model.states):
        ends = ", ".join(
            f"{symbol(name)} = {short(value, 3)}"
            for name, value in zip(run.names[:_NAMED], run.values[-1], strict=False)
        )
        return h("p.headline", f"At t = {short(scene.t_end)}, {ends}.")
    late = run.values[run.t.searchsorted(0.75 * scene.t_end) :].max(axis=0).tolist()
    pairs, most = zip(late, run.values.max(axis=0).tolist(), strict=True), max(late) or 1
    return _who_is_left(model, tuple([value > _VISIBLE * min(peak, most) for value, peak in pairs]))


@model_cache
def _who_is_left(model: Model, present: tuple[bool, ...]) -> Node:
    return h("p.headline", f"By the end of the plot, {presence(model, present, 'are present', 'are all but gone')}.")


def summary_words(scene: Scene, sheet: Sheet) -> Node:
    """The long-run verdict replaces the first sentence when it arrives, unless that one says why the run ended."""
    first = run_sentence(scene)
    if has_long_run(scene.model, scene.params):
        is_log = scene.fields.raw.get("scale") == "log"
        sheet.jobs.append(Job("long-run", scene.key(scene.initial, scene.t_end, is_log)))
    return h(
        "div.words",
        first if scene.run.message else slot("headline", first),
        h("p.subline", *explained(stability_sentence(scene)), _OTHER_OUTCOMES),
    )
