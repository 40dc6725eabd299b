"""Many patches at once, with the builder above them."""

import numpy as np

from ....analysis.equilibria.spatial_modes import uniform_modes
from ....analysis.long_run.synchrony import patch_signals, synchrony_index
from ....figures.glossary import term
from ....figures.markup import Node, h, panel, plot_panel, select
from ....figures.network import dispersion, network_picture, space_time
from ....figures.traces import colour_of
from ....figures.words import short, symbol
from ....numerics.effort import TooSlowError
from ...sheet import Sheet, View
from ...state.scene import Scene
from ..explore.patch_picture import states_at
from ..panels.equilibria import why_none
from ..panels.series import series_panel
from ..panels.summary import summary_words
from .builder import builder

_LONGEST_NAME = 8  # letters that fit beside an axis


def _short_name(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def render(scene: Scene) -> Sheet:
    model, sheet = scene.model, Sheet()
    placed = list(dict.fromkeys(state.species for state in model.states if state.patch and state.species))
    if not placed:
        words = "This model has no patches. Name its states N1, P1, N2, P2, … to give it some, or build a network."
        sheet.slots["stage"] = h("div.patchless", h("p.empty", words), builder(scene), key="patchless")
        return sheet
    species = scene.fields.choice("space", placed)
    where = {s.patch: k for k, s in enumerate(model.states) if s.species == species and s.patch}
    patches, columns = sorted(where), [where[patch] for patch in sorted(where)]
    colour = colour_of(model, model.states[columns[0]])
    scene.fields.zoom("space")
    sheet.figures["space"], low, high = space_time(scene.run, columns, patches, scene.t_end, colour, species)
    if model.patch_names:
        axis = sheet.figures["space"]["layout"]["yaxis"]
        axis["labels"] = [[row, _short_name(model.patch_label(patches[row - 1]))] for row, _ in axis["labels"]]
        axis["title"] = {"text": ""}
    ramp = h("span.ramp", style=f"background:linear-gradient(90deg, var(--panel), var(--{colour[1:]}))")
    legend = h("div.legend", h("span.key", short(low, 3), ramp, short(high, 3)), h("span.key.hint", _synchrony(scene)))
    chooser = select("space", "Species", {name: name for name in placed}) if len(placed) > 1 else None
    shares = (scene.run.values[-1, columns] - low) / (high - low or 1)
    picture = network_picture(model, dict(zip(patches, shares.tolist(), strict=True)), colour)
    shade = f"Shade: {species} at t = {short(scene.run.t[-1], 3)}"
    names = [h("span.key", h("b", str(number)), name) for number, name in enumerate(model.patch_names, 1)]
    sheet.slots["stage"] = h(
        "div.study.of-network",
        h("section.summary", summary_words(scene, sheet)),
        builder(scene),
        plot_panel("space", "Space and time", legend, tools=(chooser,)),
        panel("links", "Network", picture, h("div.legend", h("span.key", shade), *names)),
        series_panel(scene, sheet, None),
        _modes_panel(scene, sheet),
        key="network",
    )
    return sheet


def _synchrony(scene: Scene) -> Node:
    end = scene.run.t[-1]
    if len(scene.model.patches) < 2:
        return h("span")
    with np.errstate(all="ignore"):
        signals = patch_signals(scene.model, states_at(scene, np.linspace(end / 2, end, 1000)))
        index = np.nan if signals is None else synchrony_index(signals)
    if not np.isfinite(index):
        return h("span", "No synchrony to measure: fewer than two patches still vary.")
    return h(
        "span", h("b", term("Synchrony"), f" {index:.2f}"), " in the second half (1: in step, 0: the swings cancel)"
    )


def _modes_panel(scene: Scene, sheet: Sheet) -> Node:
    scene.fields.zoom("modes")
    wanted, title = scene.fields.integer("mode", 0, 0, 1000), "Spatial modes"
    if not scene.has_equilibria:
        return panel("modes", title, h("p.empty", why_none(scene)))
    try:
        found = uniform_modes(scene.model, scene.params, scene.effort)
        if not found:
            words = (
                "Modes need identical patches, links that run both ways, and an equilibrium that is the same in each."
            )
            return panel("modes", title, h("p.empty", words))
        chosen = wanted if 1 <= wanted <= len(found) else len(found)
        sheet.figures["modes"], words = dispersion(found[chosen - 1][1], scene.effort)
    except TooSlowError:
        scene.unfinished = True
        return panel("modes", title, h("p.empty", "Computing…"))
    options = {
        str(k): "at "
        + ", ".join(f"{symbol(name.rstrip('_0123456789'))} = {short(x, 3)}" for name, x in list(state.items())[:3])
        for k, (state, _) in enumerate(found, 1)
    }
    tools = (select("mode", "Which uniform equilibrium", options, data_shown=str(chosen)),)
    return plot_panel(
        "modes",
        title,
        h("div.legend", h("span", words, " Each dot is an eigenvalue of the ", term("Laplacian"), ".")),
        tools=tools,
        summary=words,
    )


NETWORK_VIEW = View("Network", render)
