"""The two sentences above the plots."""

import numpy as np

from ....analysis.long_run.forcing import has_long_run
from ....figures.glossary import explained
from ....figures.markup import Node, h, slot
from ....figures.words import presence, short, symbol
from ...sheet import Job, Sheet
from ...state.scene import Scene
from .equilibria import stability_sentence

# A population that stays below this share of its species' peak through the last quarter is too small to see.
_VISIBLE = 1e-4
_NAMED = 4  # states whose last value the sentence gives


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
    late = run.values[np.searchsorted(run.t, 0.75 * scene.t_end) :].max(axis=0)
    present = late > _VISIBLE * np.minimum(run.values.max(axis=0), late.max() or 1)
    words = presence(model, present.tolist(), "are present", "are all but gone")
    return h("p.headline", f"By the end of the plot, {words}.")


def summary_words(scene: Scene, sheet: Sheet) -> Node:
    """The long-run verdict replaces the first sentence when it arrives, unless that one says why the run ended."""
    first = run_sentence(scene)
    if has_long_run(scene.model, scene.params):
        is_log = scene.fields.raw.get("scale") == "log"
        sheet.jobs.append(Job("long-run", scene.key(scene.initial, scene.t_end, is_log)))
    return h(
        "div.words",
        first if scene.run.message else slot("headline", first),
        h("p.subline", *explained(stability_sentence(scene)), slot("other-outcomes", tag="span")),
    )
