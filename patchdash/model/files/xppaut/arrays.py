"""Write out XPPAUT's arrays, `x[1..n]`, and the sums over them, as plain text."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ...errors import LineError, ModelError, quoted
from ...formulas.evaluate import evaluate
from ...formulas.expression import names, spend
from ...formulas.parser import MAX_LENGTH, parse

MAX_ADDED_CHARACTERS = 100_000  # as long as the longest text that a link may hold
_CHARACTERS_PER_NODE = 4  # about what it takes to write a term or an operation

_RANGE = re.compile(r"\[\s*(\d{1,6})\s*\.\.\s*(\d{1,6})\s*\]")
_BRACKET = re.compile(r"(\w?)\[([^][]*)\]")
_INDEX = re.compile(r"j(?:([-+*])(\d{1,6}))?")

Line = tuple[int, str]
"""Its number in the file, and its text."""


class Expansion:
    """Keeps count of the text that one file's arrays and sums have added, since a short line can ask for any amount."""

    def __init__(self) -> None:
        self._added = 0

    def _charge(self, characters: int) -> None:
        self._added += characters
        if self._added > MAX_ADDED_CHARACTERS:
            raise ModelError(f"Arrays and sums of more than {MAX_ADDED_CHARACTERS:,} characters are not supported.")
        spend(characters // _CHARACTERS_PER_NODE)

    def lines(self, source: Iterable[Line]) -> Iterator[Line]:
        """Each line with a range, and each block between `%[a..b]` and `%`, once for every index."""
        remaining = iter(source)
        for number, line in remaining:
            block = [(number, line)]
            span = _RANGE.search(line)
            if line.lstrip().startswith("%"):
                if not span:
                    raise LineError("A block begins with a range, as in %[1..5], and ends with %.", number)
                block = _block(remaining, number)
            for index in _indices(span):
                for place, text in block:
                    try:
                        if span:
                            self._charge(len(text))
                        yield place, _with_index(text, index)
                    except ModelError as error:
                        raise LineError(str(error), place) from None

    def sums(self, text: str, numbers: Mapping[str, float], orders: Sequence[Sequence[str]]) -> str:
        """Write out `sum(a,b)of(…)`, whose index is `i'`, and `shift(x,k)`, the kth name declared after x.

        `orders` lists the states, the parameters and the fixed quantities, each as they were declared.
        """
        while call := re.search(r"\bsum\s*\(([^()]*)\)\s*of\s*\(", text):
            low, _, high = call[1].partition(",")
            indices = range(_whole_number(low, numbers), _whole_number(high, numbers) + 1)
            end = _closing(text, call.end())
            body = text[call.end() : end]
            if re.search(r"\bsum\s*\(", body):
                raise ModelError("A sum within a sum is not supported.")
            self._charge(len(indices) * (len(body) + len("()+")))
            terms = ["(" + re.sub(r"\b[iI]'", f"({index})", body) + ")" for index in indices]
            text = f"{text[: call.start()]}({'+'.join(terms) or 0}){text[end + 1 :]}"
        while call := re.search(r"\bshift\s*(\()\s*(\w+)\s*,", text):
            end = _closing(text, call.end(1))
            name = _shifted(call[2], _whole_number(text[call.end() : end], numbers), orders)
            text = text[: call.start()] + name + text[end + 1 :]
        return text


def _indices(span: re.Match[str] | None) -> Sequence[int | None]:
    if not span:
        return [None]
    first, last = int(span[1]), int(span[2])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _block(remaining: Iterator[Line], opened_at: int) -> list[Line]:
    block: list[Line] = []
    for number, line in remaining:
        if line.lstrip().startswith("%"):
            if not block:
                raise LineError("This block is empty.", opened_at)
            return block
        block.append((number, line))
    raise LineError("This block is never closed. End it with a line that holds only %.", opened_at)


def _with_index(line: str, index: int | None) -> str:
    def written(bracket: re.Match[str]) -> str:
        stem, inside = bracket[1], "".join(bracket[2].split())
        form = _INDEX.fullmatch(inside)
        if re.fullmatch(r"[0-9]+", inside):
            return stem + inside
        if index is None or not (form or _RANGE.fullmatch(f"[{inside}]")):
            raise ModelError(
                f"The index {quoted(inside)} is not supported: a range is two whole numbers, as in x[1..5], "
                "and on its line an index is [j], [j+1], [j-1] or [j*2]."
            )
        value = index
        if form and form[1]:
            other = int(form[2])
            value = {"+": index + other, "-": index - other, "*": index * other}[form[1]]
        if value < 0 and stem:
            raise ModelError(f"For j = {index}, the index [{inside}] is negative.")
        return f"({value})" if value < 0 else f"{stem}{value}"

    if re.search(r"\bint\s*[{[]", line, re.IGNORECASE):  # an integral's brackets hold no index
        return line
    line = _BRACKET.sub(written, line)
    if "[" in line:
        raise ModelError("A '[' that is never closed is not supported.")
    return line


def _closing(text: str, start: int) -> int:
    """Where the bracket that is open at `start` closes."""
    depth = 1
    for bracket in re.compile(r"[()]").finditer(text, start, start + MAX_LENGTH):
        depth += 1 if bracket[0] == "(" else -1
        if depth == 0:
            return bracket.start()
    raise ModelError("A '(' is never closed. Add a ')'.")


def _whole_number(text: str, numbers: Mapping[str, float]) -> int:
    expr = parse(text)
    for name in names(expr):
        if name not in numbers:
            raise ModelError(f"An index that varies with {name} is not supported. Declare it with 'number'.")
    value = float(evaluate(expr, numbers))
    if not (value.is_integer() and abs(value) <= MAX_ADDED_CHARACTERS):
        raise ModelError(f"The index {quoted(text.strip())} must be a small whole number.")
    return int(value)


def _shifted(name: str, steps: int, orders: Sequence[Sequence[str]]) -> str:
    for order in orders:
        if name in order and 0 <= order.index(name) + steps < len(order):
            return order[order.index(name) + steps]
    raise ModelError(f"shift({name}, {steps}) leaves the names of its kind, which is not supported.")
