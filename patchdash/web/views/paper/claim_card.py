"""One statement of a paper: its hypothesis in numbers, what was found, and any correction."""

from collections.abc import Iterator
from math import isfinite

from ....figures.glossary import explained
from ....figures.markup import Node, h, opener
from ....figures.words import short
from ....model.errors import ModelError
from ....model.formulas.expression import COMPARISONS, Apply, Expr, Name, Number, names, size
from ....model.paper import Claim, Paper, Statement, paper_of, uses_engine
from ....numerics.effort import TooSlowError
from ....papers.claims import Judgement, conditions, fits_figure
from ....papers.evidence import Evidence
from ...state.scene import Scene
from ...typeset import SIGNS, math_name, mathml

STATUS_WORDS = {
    "contradicted": "contradicted",
    "undecided": "undecided",
    "pending": "being checked",
    "confirmed": "confirmed",
    "not-applicable": "not applicable",
}
_LONGEST_FORMULA = 40
_MOST_PARTS = 10


def _mark(truth: float) -> Node:
    sign, kind = {1: ("✓", "good"), 0: ("✗", "bad")}.get(truth, ("?", "warning"))  # type: ignore[call-overload]
    return h(f"b.{kind}", sign)


def _parts(expr: Expr, paper: Paper, evidence: Evidence) -> Iterator[Node]:
    """A named condition, such as positive_rates, is opened up only where it fails."""
    for part in conditions(expr):
        if not evidence.is_constant(part):
            continue
        truth = float(evidence.value(part))
        if isinstance(part, Name) and part.name in paper.written and truth != 1:
            yield from (
                node for node in _parts(paper.written[part.name], paper, evidence) if node[1].get("data-fails") == ""
            )
            continue
        numbers = None
        if isinstance(part, Apply) and part.op in COMPARISONS:
            left, right = (float(evidence.value(side)) for side in part.args)
            digits = next((count for count in (4, 7) if short(left, count) != short(right, count)), 4)
            numbers = f"{short(left, digits)} {SIGNS.get(part.op, part.op)} {short(right, digits)}"
        if isinstance(part, Name):
            formula = h("span", part.name.replace("_", " "))
        else:
            formula = h("math", mathml(part)) if size(part) <= _LONGEST_FORMULA else h("span", "a long condition")
        yield h("span.condition", formula, numbers and h("span.note", numbers), _mark(truth), data_fails=truth != 1)


def _quantities(statement: Statement, paper: Paper, evidence: Evidence) -> Iterator[Node]:
    for name in dict.fromkeys(names(statement.hypothesis) + names(statement.conclusion)):
        formula = paper.written.get(name)
        is_test = isinstance(formula, Apply) and formula.op in (*COMPARISONS, "and", "or", "not")
        if formula is None or is_test or not evidence.is_constant(Name(name)) or _reads_state(name, evidence):
            continue
        if isfinite(value := float(evidence.value(Name(name)))):
            brief = size(formula) <= _LONGEST_FORMULA and not isinstance(formula, Number)
            middle = [h("span", "="), h("math", mathml(formula))] if brief and "start" not in repr(formula) else []
            yield h("span.condition", math_name(name), *middle, h("span", f"= {short(value, 5)}"))


def _reads_state(name: str, evidence: Evidence) -> bool:
    """Outside start(…), where it would change along the orbit."""

    def reads(expr: Expr) -> bool:
        if isinstance(expr, Apply):
            return expr.op != "start" and any(map(reads, expr.args))
        return isinstance(expr, Name) and expr.name in evidence.initial

    return reads(evidence.quantities[name])


def _row(label: str, *content: Node | str | None) -> Node | None:
    return h("div.claim-row", h("span.caption", label), h("div", *content)) if any(content) else None


def _numbers(statement: Statement, scene: Scene, evidence: Evidence) -> list[Node | None]:
    paper, figure = paper_of(scene.model), []
    if statement.presets:
        fits, first = fits_figure(statement, evidence), statement.presets[0]
        label = "the values of " + " or ".join(preset.title.partition(":")[0] for preset in statement.presets[:4])
        go = opener(label, scene.model_fields | {"preset": first.name, "view": "paper"}, "button.plain.link")
        figure = [h("span.condition", h("span", label) if fits else go, _mark(fits))]
    try:
        evidence.allow()
        engine = [part for part in conditions(statement.hypothesis) if uses_engine(part)]
        hypothesis = [*figure, *_parts(statement.hypothesis, paper, evidence)][:_MOST_PARTS]
        if engine:
            hypothesis.append(h("span.condition", "a condition that is checked by computing"))
        applies = not any("data-fails" in node[1] for node in hypothesis)
        conclusion = list(_parts(statement.conclusion, paper, evidence))[:_MOST_PARTS] if applies else []
        return [
            _row("If", *hypothesis),
            _row("Where", *list(_quantities(statement, paper, evidence))[:_MOST_PARTS]),
            _row("Then", *conclusion),
        ]
    except (TooSlowError, ModelError):
        return [_row("If", *figure)]


def claim_card(scene: Scene, claim: Claim, result: Judgement, evidence: Evidence) -> Node:
    status = "pending" if result.pending else result.status
    show = None
    if claim.example:
        state = scene.state_at(claim.example) | {"view": "paper"}
        show = opener(
            "Show me", state, "button.plain.link", title="Open values that we chose, at which this statement fails"
        )
    caveat = None
    if claim.verdict != "holds" and status == "confirmed":
        caveat = h("span.badge.warning", "needs a correction" if claim.verdict == "corrected" else "fails elsewhere")
    heading = h(
        "summary",
        h(f"span.badge.{status}", STATUS_WORDS[status]),
        h("span.says", h("b", claim.place), " ", claim.printed.says),
        caveat,
    )
    # A moving slider redraws many cards a second, so those that are folded away go without numbers.
    is_open = status == "contradicted"
    return h(
        "details.claim",
        heading,
        *(_numbers(claim.printed, scene, evidence) if not scene.live or status != "not-applicable" else []),
        _row("We find", *explained(result.finding)),
        _row("Corrected", claim.corrected.says + " " if claim.corrected else None, show),
        _row("Note", claim.note),
        open=is_open,
        key=f"{claim.id} {is_open}",
        data_claim=claim.id,
        data_status=status,
    )
