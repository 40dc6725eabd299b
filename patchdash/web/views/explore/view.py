"""The first view: time series, phase portrait, equilibria and eigenvalues, all live."""

from ....figures.markup import h, panel, slot
from ...sheet import Sheet, View
from ...state.scene import Scene
from ..panels.comparison_runs import companions
from ..panels.equilibria import equilibria_panel, selection, spectrum_panel
from ..panels.portrait import portrait_panel
from ..panels.series import series_panel
from ..panels.summary import summary_words
from .long_run_panel import long_run_job, waiting
from .patch_picture import patch_picture, played_times, states_at


def render(scene: Scene) -> Sheet:
    sheet, selected, others = Sheet(), selection(scene), companions(scene)
    scene.fields.zoom("returns")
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
        summary_words(scene, sheet),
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
        series_panel(scene, sheet, others),
        portrait_panel(scene, sheet, selected, others.runs, states if playing else None),
        equilibria_panel(scene, selected),
        spectrum_panel(scene, sheet, selected),
        slot("long-run", waiting("The verdict follows once the sliders rest.")) if scene.model.autonomous else None,
        panel(
            "equations",
            "Equations",
            slot("equations"),
            tools=(h("button", "Edit this model", type="button", data_view="edit"),),
        ),
        key="explore",
    )
    return sheet


EXPLORE = View("Explore", render, {"long-run": long_run_job})
