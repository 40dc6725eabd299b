"""Does a paper's statement agree with the engine at these values? Agreement at one point proves nothing."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from ..model.errors import ModelError
from ..model.formulas.expression import Apply, Expr, Number
from ..model.paper import Claim, Statement, paper_of
from ..numerics.effort import TooSlowError
from .evaluator import TIE
from .evidence import Evidence

Status = Literal["contradicted", "undecided", "confirmed", "not-applicable"]
STATUSES: tuple[Status, ...] = ("contradicted", "undecided", "confirmed", "not-applicable")


@dataclass(frozen=True)
class Judgement:
    status: Status
    finding: str
    pending: bool = False  # undecided only for want of time


def conditions(hypothesis: Expr) -> list[Expr]:
    """The parts that must all hold."""
    if isinstance(hypothesis, Apply) and hypothesis.op == "and":
        return conditions(hypothesis.args[0]) + conditions(hypothesis.args[1])
    return [] if isinstance(hypothesis, Number) else [hypothesis]


def fits_figure(statement: Statement, evidence: Evidence) -> bool:
    return not statement.presets or any(
        all(math.isclose(value, evidence.params[name], rel_tol=TIE) for name, value in preset.params.items())
        for preset in statement.presets
    )


def judge(statement: Statement, evidence: Evidence) -> Judgement:
    evidence.allow()
    try:
        applies = fits_figure(statement, evidence) and evidence.value(statement.hypothesis)
        if applies == 0:
            return Judgement("not-applicable", "")
        evidence.findings = []
        truth = evidence.value(statement.conclusion) if applies == 1 else math.nan
    except TooSlowError:
        return Judgement("undecided", "", pending=True)
    except ModelError as error:
        return Judgement("undecided", str(error))
    said = " ".join(re.sub("^the ", "The ", text) for text in dict.fromkeys(evidence.findings))
    if math.isnan(truth):
        return Judgement("undecided", said or "A formula has no value here.")
    return Judgement("confirmed" if truth else "contradicted", said)


def judge_all(evidence: Evidence) -> list[tuple[Claim, Judgement]]:
    """Contradictions first, and otherwise in the paper's order."""
    judged = [(claim, judge(claim.printed, evidence)) for claim in paper_of(evidence.model).claims]
    return sorted(judged, key=lambda pair: STATUSES.index(pair[1].status))


def regions(evidence: Evidence) -> dict[str, str]:
    """For each of the paper's classifications, the case that holds."""
    evidence.allow()
    return {
        title: next((case for case, test in cases.items() if evidence.holds(test)), "none")
        for title, cases in paper_of(evidence.model).regions.items()
    }
