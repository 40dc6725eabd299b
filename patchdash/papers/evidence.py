"""What the engine finds at one set of values, in answer to a paper's formulas."""

from ..model.formulas.expression import Expr
from . import diagram_questions, equilibrium_questions, orbit_questions
from .evaluator import Evaluator

_QUESTIONS = equilibrium_questions.QUESTIONS | orbit_questions.QUESTIONS | diagram_questions.QUESTIONS


class Evidence(Evaluator):
    """Evaluates formulas that may ask about equilibria, the orbit or a diagram. docs/papers.md lists the questions."""

    def answer(self, question: str, *args: Expr) -> float:
        return _QUESTIONS[question](self, *args)
