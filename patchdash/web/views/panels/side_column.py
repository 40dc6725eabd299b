"""What the views around one large plot share."""

from ....figures.markup import Child, Node, h
from ...sheet import Sheet
from ...state.scene import Scene
from .equilibria import selection
from .series import series_panel
from .spectrum import spectrum_panel
from .summary import summary_words


def beside(
    scene: Scene, sheet: Sheet, name: str, settings: Node, main: Node, second: Child = None, *below: Child
) -> Node:
    """The large plot, with the live time series and a second panel (the eigenvalues by default) next to it."""
    series = series_panel(scene, sheet, None)
    second = second or spectrum_panel(scene, sheet, selection(scene))
    return h(
        f"div.study.of-{name}",
        h("section.summary", summary_words(scene, sheet)),
        settings,
        main,
        series,
        second,
        *below,
        key=name,
    )


def progress(words: str, share: float | None = None) -> Node:
    bar = h("progress", value=f"{share:.2f}", aria_label=words) if share is not None else None
    return h("span.progress", f"{words}…", bar)


def unavailable(scene: Scene, what: str, needs: str) -> Sheet:
    if scene.model.events:
        cause = "cannot be drawn for a model with events"
    elif scene.model.autonomous:
        cause = f"needs {needs}"
    else:
        cause = "cannot be drawn for equations that change with the time t"
    return Sheet(slots={"stage": h("p.empty", f"{what} {cause}.")})
