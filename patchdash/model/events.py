"""Events as sentences, the same in typed text, model files and `define_model`.

    at 10, 20: N = N/2
    every 365 from 200: N = N + 5
    when N > K: N = 0.1*N, P = P + 1

No word is reserved. Only the colon marks an event, and a word is a keyword only where no name could stand.
"""

import itertools
import re

from .errors import ModelError, ParseError, quoted
from .formulas.expression import ZERO, Apply, Expr, apply
from .formulas.parser import MAX_LENGTH
from .formulas.printing import binding, to_text
from .formulas.scope import Scope
from .formulas.tokens import canonical_name, tokenize
from .parts import Event

EXAMPLES = "'at 10: N = N/2', 'every 365 from 200: N = N + 5' or 'when N > 100: N = 20'"
_DIRECTIONS = {">": 1, ">=": 1, "<": -1, "<=": -1, "==": 0}
_SIGNS = {1: ">", -1: "<", 0: "=="}
_CHANGE = re.compile(r"\s*([^\W\d]\w*)\s*(?:([-+*/]?)=(?!=)|<-)")
_SUM = binding(apply("+"))


def _only(text: str, start: int, end: int | None = None) -> str:
    """A part of `text` with blanks before it, so that an error's column still counts from the start of the whole."""
    return " " * start + text[start:end]


def _items(text: str) -> list[str]:
    """The parts between commas and semicolons that are outside all brackets."""
    items, start, depth = [], 0, 0
    for position, character in enumerate(text):
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        elif character in ",;" and depth == 0:
            items.append(_only(text, start, position))
            start = position + 1
    return [*items, _only(text, start)]


def _first_column(text: str) -> int:
    return len(text) - len(text.lstrip()) + 1


def _clauses(trigger: str) -> dict[str, str]:
    """`every 7 from 2` as {"every": "7", "at": "2"}."""
    trigger = re.sub(r"\bt\s*==?", lambda match: " " * len(match[0]), trigger)  # "at t = 5" is "at 5"
    tokens = tokenize(trigger)
    keywords = [tokens[0]]
    for before, token in itertools.pairwise(tokens[1:]):
        follows_operand = before is not keywords[-1] and (before.kind != "symbol" or before.text in ")]}")
        if follows_operand and token.kind == "name":
            keywords.append(token)
    clauses = {}
    for keyword, following in zip(keywords, [*keywords[1:], tokens[-1]], strict=True):
        word = "at" if keyword.text == "from" else keyword.text.lower()
        if word not in ("at", "every") or word in clauses:
            raise ParseError(f"{quoted(keyword.text)} is out of place. Write an event as {EXAMPLES}.", keyword.column)
        clauses[word] = _only(trigger, keyword.column - 1 + len(keyword.text), following.column - 1)
    return clauses


def _crossing(test: Expr, column: int) -> tuple[Expr, int]:
    """What passes through zero as `test` becomes true, and in which direction."""
    if isinstance(test, Apply) and test.op in _DIRECTIONS:
        left, right = test.args
        return (left if right == ZERO else apply("-", left, right)), _DIRECTIONS[test.op]
    if isinstance(test, Apply) and test.op in ("and", "or"):
        parts = [_crossing(arg, column) for arg in test.args]
        if all(direction != 0 for _, direction in parts):
            rising = [expr if direction == 1 else apply("neg", expr) for expr, direction in parts]
            return apply("min" if test.op == "and" else "max", *rising), 1
    raise ParseError("A condition is a comparison: N > 100 (rising), N < 100 (falling) or N == 100 (either).", column)


def split_sentence(text: str) -> tuple[str, list[tuple[str, str, str]]]:
    """The text before the colon, and for each change after it the state, any operator before `=`, and the value."""
    if len(text) > MAX_LENGTH:
        raise ParseError(f"A statement may have at most {MAX_LENGTH} characters.", 1)
    trigger, colon, _ = text.partition(":")
    if not colon:
        raise ParseError("A colon is missing before the changes.", len(text.rstrip()) + 1)
    changes = []
    for item in _items(_only(text.rstrip(",; \n"), len(trigger) + 1)):
        match = _CHANGE.match(item)
        if not match:
            raise ParseError("Write each change as N = N/2 or N += 1, and decimals with a point.", _first_column(item))
        changes.append((canonical_name(match[1]), match[2] or "", _only(item, match.end())))
    return trigger, changes


def parse_event(text: str, scope: Scope) -> Event:
    """The event that a sentence describes. `model.check_event` checks its names.

    >>> event_text(parse_event("every 7: N *= 0.5", Scope(["N"], {})))
    'every 7: N = N*0.5'
    """
    trigger, assignments = split_sentence(text)
    changes = []
    for name, operator, value in assignments:
        expr = scope.parse(value)
        changes.append((name, apply(operator, scope.parse(name), expr) if operator else expr))
    if keyword := re.match(r"\s*when\b", trigger, re.IGNORECASE):
        test = _only(trigger, keyword.end())
        test = re.sub(r" ?(?<![<>=!~])=(?!=)", "==", test)
        condition, direction = _crossing(scope.parse(test), _first_column(test))
        return Event(tuple(changes), condition=condition, direction=direction)
    clauses = _clauses(trigger)
    period = scope.parse(clauses["every"]) if "every" in clauses else None
    times = _items(clauses["at"]) if "at" in clauses else [clauses["every"]]
    return Event(tuple(changes), times=tuple(map(scope.parse, times)), period=period)


def parse_event_in(place: str, text: object, scope: Scope) -> Event:
    """Like `parse_event`, naming `place` in any error."""
    if not isinstance(text, str):
        raise ModelError(f"{place} must be a sentence in quotes, such as {EXAMPLES}.")
    try:
        return parse_event(text, scope)
    except ParseError as error:
        raise ModelError(f"{place}, {error}") from None


def comparison_of(condition: Expr, direction: int) -> Apply:
    """The comparison that becomes true at a crossing."""
    if isinstance(condition, Apply) and condition.op == "-":
        return apply(_SIGNS[direction], *condition.args)
    return apply(_SIGNS[direction], condition, ZERO)


def event_text(event: Event) -> str:
    """The sentence that `parse_event` reads back as this event."""
    times = ", ".join(to_text(time, _SUM) for time in event.times)
    if event.condition is not None:
        trigger = f"when {to_text(comparison_of(event.condition, event.direction))}"
    elif event.period is None:
        trigger = f"at {times}"
    elif event.times == (event.period,):
        trigger = f"every {times}"
    else:
        trigger = f"every {to_text(event.period)} from {times}"
    return f"{trigger}: " + ", ".join(f"{name} = {to_text(value)}" for name, value in event.changes)
