"""The first view: time series, phase portrait, equilibria and eigenvalues, all live."""

import numpy as np

from ..markup import Node, h, panel, slot
from ..scene import Scene
from ..sheet import Sheet, View
from ..words import presence, sentence, short
from .equilibria_panel import equilibria_panel, selection, spectrum_panel, stability_sentence
from .patches import patch_picture, played_times, states_at
from .portrait_panel import portrait_panel
from .series_panel import pinned_run, series_panel

# A population that stays below this share of its species' peak through the last quarter is too small to see.
_VISIBLE = 1e-4


def run_sentence(scene: Scene) -> Node:
    """What the time series shows, with no claim about later times."""
    run, model = scene.run, scene.model
    if run.outcome == "budget" and not scene.patient:
        return h("p.headline.pending", f"Computed up to t = {short(run.t[-1], 3)}; the rest follows.")
    if run.message:
        return h("p.headline.warning", run.message)
    if any(state.signed for state in model.states):
        ends = ", ".join(
            f"{name} = {short(value, 3)}" for name, value in list(zip(run.names, run.values[-1], strict=True))[:4]
        )
        return h("p.headline", f"At t = {short(scene.t_end)}, {ends}.")
    late = run.values[np.searchsorted(run.t, 0.75 * scene.t_end) :].max(axis=0)
    present = late > _VISIBLE * np.minimum(run.values.max(axis=0), late.max() or 1)
    words = presence(model, present.tolist(), "are present", "are all but gone")
    return h("p.headline", sentence(f"towards t = {short(scene.t_end)}, {words}"))


def render(scene: Scene) -> Sheet:
    sheet, selected, pinned = Sheet(), selection(scene), pinned_run(scene)
    playing = scene.playing
    times = played_times(scene, playing)
    states = states_at(scene, times)
    sheet.data["patches"] = patch_picture(scene, times, states)
    play = h(
        "button.icon.play",
        type="button",
        data_action="play",
        aria_label="Play the orbit",
        title="Play the orbit",
        aria_pressed=str(playing).lower(),
    )
    summary = h(
        "section.summary",
        h("div.words", slot("headline", run_sentence(scene)), h("p.subline", stability_sentence(scene))),
        h(
            "div.patches",
            h(
                "div",
                id="patch-picture",
                data_own=True,
                role="img",
                aria_label="The patches and the flows between them",
            ),
            play,
        ),
    )
    sheet.slots["stage"] = h(
        "div.explore",
        summary,
        series_panel(scene, sheet, pinned),
        portrait_panel(scene, sheet, selected, [pinned.run] if pinned else [], states if playing else None),
        equilibria_panel(scene, selected),
        spectrum_panel(scene, sheet, selected),
        panel("equations", "Equations", slot("equations")),
        key="explore",
    )
    return sheet


EXPLORE = View("Explore", render)
