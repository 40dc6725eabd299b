"""The diagram in words: a table of its bifurcations, and where each family of cycles begins and ends."""

from ....analysis.bifurcations.branches import BifurcationPoint
from ....analysis.bifurcations.cycles.family import CycleFamily
from ....analysis.bifurcations.diagram import Diagram
from ....figures.diagram import POINTS
from ....figures.glossary import explained, term
from ....figures.markup import Child, Node, h, setter, table
from ....figures.words import short
from ....model.numbers import number_text
from ...typeset import math_name

LISTED_POINTS = 200
_LISTED_STATES = 4
_SPOKEN_POINTS = 6
_HOPF_MEANINGS = {
    "supercritical": "Cycles grow gently from nothing",
    "subcritical": "An unstable cycle closes in, so the change is abrupt",
}


def _point_row(diagram: Diagram, point: BifurcationPoint) -> Node:
    style = POINTS[point.kind]
    changes = {f"p.{diagram.parameter}": number_text(point.value)}
    changes |= {f"init.{name}": f"{value:.7g}" for name, value in point.state.items()}
    kind: list[Child] = [term(point.criticality), " "] if point.criticality else []
    cells: list[Child] = [
        setter(short(point.value, 6), changes, "button.plain.link", title="Go to this point"),
        *(short(point.state[name]) for name in diagram.names[:_LISTED_STATES]),
        short(point.period) if point.period else "–",
    ]
    meaning = h("td.meaning", _HOPF_MEANINGS.get(point.criticality or "", style.meaning))
    return h(
        "tr", h("th", *kind, term(style.label, style.entry), scope="row"), meaning, *(h("td", cell) for cell in cells)
    )


def _stability_words(family: CycleFamily) -> str:
    if not any(family.stable):
        return "None of its cycles is stable."
    return "All its cycles are stable." if all(family.stable) else "Some of its cycles are stable."


def _family_line(number: int, family: CycleFamily, selected: bool) -> Node:
    if not len(family.values):
        return h(
            "li", h("span", f"Family {number}"), h("span", *explained(f"It {family.origin}, but {family.ending}."))
        )
    change = {"bif.curve": "1" if selected else f"c{number}"}
    button = setter(f"Family {number}", change, aria_pressed=str(selected).lower(), title="Make it stand out")
    story = f"It {family.origin}, and ends because {family.ending}. {_stability_words(family)}"
    return h("li", button, h("span", *explained(story)))


def listing(diagram: Diagram, selected: CycleFamily | None) -> Node:
    rows = [_point_row(diagram, point) for point in diagram.points[:LISTED_POINTS]]
    states = map(math_name, diagram.names[:_LISTED_STATES])
    header: list[Child] = ["Kind", "What happens", math_name(diagram.parameter), *states, "Period"]
    lines = [_family_line(k + 1, family, family is selected) for k, family in enumerate(diagram.cycles)]
    tone = "p.note.warning" if diagram.branches and not diagram.complete else "p.note"
    return h(
        "div.stack",
        table(header, rows) if rows else h("p.note", "No bifurcation was found in this range."),
        h(tone, *explained(diagram.message)) if diagram.message else None,
        h("ul.families", *lines, aria_label="Families of cycles") if lines else None,
    )


def summary(diagram: Diagram) -> str:
    """What the plot shows, for someone who cannot see it."""
    low, high = map(short, diagram.range)
    drawn = sum(len(family.values) > 0 for family in diagram.cycles)
    points = [f"{POINTS[point.kind].label} at {short(point.value)}" for point in diagram.points[:_SPOKEN_POINTS]]
    if len(diagram.points) > _SPOKEN_POINTS:
        points.append("more in the table")
    return (
        f"{diagram.parameter} runs from {low} to {high}. Curves of equilibria: {len(diagram.branches)}. "
        f"Families of cycles: {drawn}. Bifurcations: {', '.join(points) or 'none'}."
    )
