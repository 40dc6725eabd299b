"""The first view: time series, phase portrait, equations, equilibria and eigenvalues, all live."""

from functools import cache

from ....figures.markup import Node, h, panel
from ...sheet import Sheet, View
from ...state.scene import Scene
from ..panels.comparison_runs import companions
from ..panels.equilibria import equilibria_panel, selection
from ..panels.portrait import portrait_panel
from ..panels.series import series_panel
from ..panels.spectrum import spectrum_panel
from ..panels.summary import summary_words
from .attractors_panel import attractors_job, long_run_slots
from .long_run_panel import long_run_job
from .patch_picture import patch_picture, played_times, states_at

_EDIT = h("button", "Edit", type="button", data_view="edit", aria_label="Edit this model", title="Edit this model")
_EQUATIONS = panel("equations", "Equations", h("div.scroll", data_slot="equations", tabindex="0"), tools=(_EDIT,))


@cache
def _player(playing: bool) -> Node:
    """The page draws the picture of the patches itself, from the sheet's data."""
    words = "The patches, their populations and the migration between them"
    picture = h("div", id="patch-picture", data_own=True, role="img", aria_label=words, title=words)
    play = h(
        "button.icon.play",
        type="button",
        data_action="play",
        aria_label="Play the orbit",
        title="Play the run as a film",
        aria_pressed=str(playing).lower(),
    )
    return h("div.patches", picture, play)


def render(scene: Scene) -> Sheet:
    sheet, selected, others = Sheet(), selection(scene), companions(scene)
    scene.fields.zoom("returns")
    if not scene.has_equilibria:  # links hold these all the same
        scene.fields.flag("jacobian")
        scene.fields.zoom("spectrum")
    times = played_times(scene, scene.playing)
    states = states_at(scene, times)
    sheet.data["patches"] = patch_picture(scene, times, states)
    sheet.slots["stage"] = h(
        "div.explore" if scene.has_equilibria else "div.explore.restless",
        h("section.summary", summary_words(scene, sheet), _player(scene.playing)),
        series_panel(scene, sheet, others),
        portrait_panel(scene, sheet, selected, others.runs, states if scene.playing else None),
        _EQUATIONS,
        equilibria_panel(scene, selected) if scene.has_equilibria else None,
        spectrum_panel(scene, sheet, selected) if scene.has_equilibria else None,
        *long_run_slots(scene, sheet),
        key="explore",
    )
    return sheet


EXPLORE = View("Explore", render, {"long-run": long_run_job, "attractors": attractors_job})
