"""What the paper states, held against the engine at the current values."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from ....figures.markup import Node, h, opener, panel, slot
from ....figures.words import listing
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model
from ....model.paper import Paper, paper_of
from ....papers.claims import STATUSES, Judgement, judge, regions
from ....papers.evidence import Evidence
from ...sheet import Job, Sheet, View
from ...state.scene import Scene
from ..panels.series import series_panel
from .claim_card import STATUS_WORDS, claim_card

_FRAME_SECONDS, _STAGE_SECONDS = 0.05, 0.5
_PENDING = Judgement("undecided", "", pending=True)
_CAVEAT = (
    "A statement that holds at these values may still fail at others. One that fails here needs another look. "
    "We worked from machine-read text without the figures, so a slip may be in our reading rather than the authors' "
    "writing. The counterexamples and the corrections are not the authors'."
)


def _judged(paper: Paper, evidence: Evidence, known: dict[str, Judgement], seconds: float) -> dict[str, Judgement]:
    deadline = time.thread_time() + seconds
    for claim in paper.claims:
        if known.setdefault(claim.id, _PENDING).pending and time.thread_time() < deadline:
            known[claim.id] = judge(claim.printed, evidence)
    return known


def _slots(scene: Scene, results: dict[str, Judgement]) -> dict[str, Node]:
    paper, evidence = paper_of(scene.model), scene.evidence
    groups: dict[str, list[Node]] = {status: [] for status in ("contradicted", "undecided", "pending", *STATUSES[2:])}
    for claim in paper.claims:
        result = results[claim.id]
        groups["pending" if result.pending else result.status].append(claim_card(scene, claim, result, evidence))
    counts = {status: len(cards) for status, cards in groups.items()}
    rest = groups.pop("not-applicable")
    label = f"{len(rest)} whose conditions are not met here"
    cards = [card for group in groups.values() for card in group]
    tally = listing(f"{count} {STATUS_WORDS[status]}" for status, count in counts.items() if count)
    return {
        "claims": h("div", h("div", *cards), h("details.fold.others", h("summary", label), *rest) if rest else None),
        "tally": h("p.subline", f"Each statement is checked at the sliders' values: {tally}."),
    }


def _about(scene: Scene, paper: Paper) -> Node:
    cases = [h("p", f"{title}: ", h("b", case)) for title, case in regions(scene.evidence).items()]
    slips = [h("p.note", h("b", f"{slip['place']}. "), slip["says"]) for slip in paper.errata]
    kin = [m for m in scene.library.models.values() if m.id != scene.model.id and m.paper.get("name") == paper.name]
    links = [opener(model.title, {"model": model.id, "view": "paper"}, "button.plain.link") for model in kin]
    body = h(
        "div.stack",
        *cases,
        h("p.note", scene.model.citation),
        h("p.note", _CAVEAT),
        h("div.row.note", "More from this paper:", *links) if links else None,
        h("details.fold", h("summary", f"Slips that no parameter affects ({len(slips)})"), h("div.stack", *slips))
        if slips
        else None,
    )
    return panel("about", "About this paper", h("div.scroll", body, tabindex="0"))


def render(scene: Scene) -> Sheet:
    paper, sheet = paper_of(scene.model), Sheet()
    if not paper.claims:
        words = h("p.empty", "This model comes with no statements to check. The gallery has the papers that do.")
        return Sheet(
            slots={
                "stage": h("div.patchless", words, opener("Open the gallery", {"view": "gallery"}, "button.primary"))
            }
        )
    if paper.overlays and "series" not in scene.fields.raw:
        drawable = (name for name, overlay in paper.overlays.items() if scene.evidence.holds(overlay.needs))
        scene.fields.suggest({"series": next((f"paper.{name}" for name in drawable), "patches")})
    series = series_panel(scene, sheet, None)
    results = _judged(paper, scene.evidence, {}, _FRAME_SECONDS)
    if any(result.pending for result in results.values()):
        sheet.jobs.append(Job("claims", scene.key(scene.initial, scene.t_end)))
    sheet.slots = _slots(scene, results)
    sheet.slots["stage"] = h(
        "div.study.of-paper",
        h("section.summary", h("div.words", h("p.headline", paper.name), slot("tally"))),
        panel("claims", "Statements", h("div.scroll", slot("claims"), tabindex="0")),
        series,
        _about(scene, paper),
        key="paper",
    )
    return sheet


@partial(model_cache, count=2)  # evidence holds whole runs and diagrams
def _patient(
    model: Model, params: tuple[tuple[str, float], ...], initial: tuple[tuple[str, float], ...], t_end: float
) -> Evidence:
    return Evidence(model, dict(params), dict(initial), t_end)


def _stage(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    """The page holds the judgements so far, so that any server can go on."""
    try:
        known = {name: Judgement(STATUSES[rank], str(said)) for name, (rank, said) in args.get("done", {}).items()}
    except (AttributeError, LookupError, TypeError, ValueError):
        raise ModelError("The progress of the claims could not be read.") from None
    evidence = _patient(scene.model, tuple(scene.params.items()), tuple(scene.initial.items()), scene.t_end)
    results = _judged(paper_of(scene.model), evidence, known, _STAGE_SECONDS)
    done = {
        name: [STATUSES.index(result.status), result.finding] for name, result in results.items() if not result.pending
    }
    return Sheet(_slots(scene, results), next={"done": done} if len(done) < len(results) else None)


PAPER = View("Paper", render, {"claims": _stage})
