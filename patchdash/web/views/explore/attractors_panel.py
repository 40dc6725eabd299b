"""Where other starts end: a list of the outcomes, drawn faintly in the portrait, each a click away."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ....analysis.attractors.search import Attractor, Attractors, confirmed, listed
from ....analysis.attractors.survey import FIRST_LOOK, FULL, Outcome, Survey
from ....analysis.long_run.follow import PATIENT
from ....analysis.long_run.forcing import has_long_run
from ....analysis.records import Inputs
from ....figures.attractors import SKELETON_STYLES, attractor_colour, attractor_traces, skeleton_traces
from ....figures.fates import motion_words, survivor_words
from ....figures.glossary import explained, term
from ....figures.markup import Node, h, panel, setter, slot, table
from ....figures.traces import key
from ....figures.words import counted, short, symbol
from ....model.caches import model_cache
from ....model.model import Model
from ....numerics.compile.jit import Floats
from ...sheet import Job, Sheet
from ...state.scene import Scene
from ..panels.comparison_runs import companions
from ..panels.equilibria import selection
from ..panels.portrait import portrait_view
from .long_run_panel import judged, start_fields, waiting

_TITLE = "Where other starts end"
_SCOPE = replace(FULL, patience=replace(FULL.patience, evaluations=2_500_000))  # a few seconds at the very worst
_FAINT = 0.45
_NAMED_STATES = 4
_MOST_DRAWN = 12
_REMEMBERED = 8  # searches, since a click on an outcome or a change of the portrait asks for the same one again
_WAITING = [
    slot("long-run", waiting("The verdict follows once the sliders rest.")),
    slot("attractors", panel("attractors", _TITLE, h("p.empty", "Other starts are tried once the sliders rest."))),
]


@dataclass(frozen=True)
class _Search:
    found: Attractors
    outcomes: list[Outcome]  # one for each of `found`
    scale: Floats


def long_run_slots(scene: Scene, sheet: Sheet) -> list[Node]:
    """The places for the verdict and for the other outcomes. This also asks for the job that fills the second."""
    if not has_long_run(scene.model, scene.params):
        return []
    view = sorted((name, text) for name, text in scene.fields.link.items() if name.startswith("portrait"))
    # A solid portrait is scaled to whatever it holds, so its projection depends on every field.
    solid = scene.fields.link if scene.fields.link.get("portrait") == "3d" else None
    sheet.jobs.append(Job("attractors", scene.key(scene.initial, view, solid)))
    return _WAITING


def _search(
    model: Model, params: tuple[tuple[str, float], ...], initial: tuple[tuple[str, float], ...], whole: bool
) -> _Search:
    survey = Survey(Inputs.of(model, dict(params), dict(initial)), _SCOPE if whole else FIRST_LOOK)
    pairs = confirmed(survey, PATIENT if whole else FIRST_LOOK.patience)
    return _Search(listed(survey, [each for each, _ in pairs]), [each for _, each in pairs], survey.region.scale)


_searched = model_cache(_search, _REMEMBERED)


def attractors_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    """A first look with a few starts, then the whole search."""
    model, whole = scene.model, bool(args.get("whole"))
    # The list stays the same when the start moves, unless the start sets a conserved total.
    start = scene.initial if scene.held.totals else model.initial_values()
    search = _searched(model, tuple(scene.params.items()), tuple(start.items()), whole)
    own = judged(scene, patiently=whole).fate
    current = [outcome.is_reached_by(own, search.scale) for outcome in search.outcomes]
    others = [number for number, is_current in enumerate(current) if not is_current]

    sheet = Sheet(next=None if whole else {"whole": True})
    rows = [_row(model, each, number, current[number]) for number, each in enumerate(search.found)]
    header = ["", "In the long run", "", "Share of starts", ""]
    sheet.slots["attractors"] = panel(
        "attractors",
        _TITLE,
        table(list(header), rows) if rows else h("p.empty", "No start has settled on an attractor."),
        h("p.note", *explained(search.found.message if whole else "Trying more starts…")),
        tools=(h("span.badge", counted(len(rows), "outcome", "outcomes") + " found"),),
    )
    if others and (own.kind != "undecided" or len(others) > 1):
        pointer = h("button.link", "Other starts end otherwise.", type="button", data_action="show-attractors")
        sheet.slots["other-outcomes"] = h("span", " ", pointer)
    if len(model.states) > 1:
        _draw(scene, sheet, search.found, others[:_MOST_DRAWN])
    return sheet


def _row(model: Model, attractor: Attractor, number: int, current: bool) -> Node:
    swatch = h("span.swatch", style=f"background:var(--{attractor_colour(number)[1:]})")
    survivors = survivor_words(model, attractor)
    go = setter("Go there", start_fields(attractor.initial), aria_label=f"Go to outcome {number + 1}")
    return h(
        "tr",
        h("th", swatch, str(number + 1), scope="row"),
        h("td", *explained(motion_words(attractor)), f": {survivors}" if survivors else None),
        h("td.note", _extent(model, attractor)),
        h("td", f"{attractor.share:.0%}" if attractor.share else "rare"),
        h("td", h("span.note", "this run") if current else go),
        data_selected=current,
    )


def _extent(model: Model, attractor: Attractor) -> str:
    """Enough numbers to tell mirror images apart."""
    relation = "=" if attractor.equilibrium else "up to"
    parts = [f"{symbol(name)} {relation} {short(high, 3)}" for name, high in attractor.maxima.items()]
    if len(parts) > _NAMED_STATES:
        parts[_NAMED_STATES:] = ["…"]
    return ", ".join(parts)


def _draw(scene: Scene, sheet: Sheet, found: Attractors, others: list[int]) -> None:
    view = portrait_view(scene, selection(scene), companions(scene).runs)
    traces = skeleton_traces(found.skeleton, view)
    for number in others:
        traces += attractor_traces(found[number], number, view, opacity=_FAINT)
    if not traces:
        return
    keys = []
    if found.skeleton.incoming or found.skeleton.outgoing:
        lines = (key("", *SKELETON_STYLES[part][1:3]) for part in ("incoming", "outgoing"))
        keys.append(h("span.key", *lines, term("separatrices"), title="Into a saddle, and out of it"))
    if found.skeleton.unstable_cycles:
        keys.append(key(*SKELETON_STYLES["unstable_cycles"][:3]))
    if others:
        keys.append(key("other outcome" if len(others) == 1 else "other outcomes", attractor_colour(others[0])))
    sheet.figures["portrait"] = {"data": traces, "layout": {}}
    sheet.slots["portrait-key"] = h("div", *keys)
