"""Trees back to text that parses to the same tree."""

from ..numbers import number_text
from .expression import COMPARISONS, Apply, Delayed, Expr, Name, Number

_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5, "neg": 6, "^": 7}
ATOM = 8


def binding(expr: Expr) -> int:
    """How tightly the top operation binds; an operand that binds less than its place demands needs brackets."""
    if isinstance(expr, Number) and expr.value < 0:
        return _BINDING["neg"]
    return _BINDING.get(expr.op, ATOM) if isinstance(expr, Apply) else ATOM


def to_text(expr: Expr, at_least: int = 0) -> str:
    """The formula as text, in brackets if it binds less tightly than `at_least`."""
    level = binding(expr)
    if isinstance(expr, Number):
        text = number_text(expr.value)
    elif isinstance(expr, Name):
        text = expr.name
    elif isinstance(expr, Delayed):
        text = f"{expr.state}(t - {to_text(expr.delay, _BINDING['*'])})"
    elif level == ATOM:
        text = f"{expr.op}({', '.join(map(to_text, expr.args))})"
    elif expr.op == "neg":
        text = "-" + to_text(expr.args[0], level + 1)
    else:
        groups_from_left = expr.op != "^" and expr.op not in COMPARISONS
        left = to_text(expr.args[0], level if groups_from_left else level + 1)
        space = " " if level < _BINDING["*"] else ""
        text = f"{left}{space}{expr.op}{space}{to_text(expr.args[1], level + 1)}"
    return f"({text})" if level < at_least else text
