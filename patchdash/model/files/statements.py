"""Cut typed text into statements, each of which knows where it stood.

Old texts must keep their meaning whatever names they use, so no word is reserved. Each statement that is not
`name = …` is told by a colon, a quotation mark or two words in a row, none of which a formula can hold.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import LineError
from ..events import EXAMPLES
from ..formulas.tokens import canonical_name

_NAME = r"[^\W\d]\w*"
_HEADINGS = [
    (kind, re.compile(pattern.replace("NAME", f"({_NAME})").replace(" ", r"\s*")))
    for kind, pattern in (
        ("rate", r"NAME (?:\( t \) )?['′’´`\u0307](?: \( t \))?"),
        ("rate", r"[d∂] NAME (?:\( t \) )?[/∕⁄] [d∂] t"),
        ("rate", r"[d∂] [/∕⁄] [d∂] t NAME(?: \( t \))?"),
        ("start", r"NAME \( 0 \)"),
        ("history", r"history\s+NAME(?: \( t \))?"),
        ("aux", r"aux\s+NAME"),
    )
]
_LONGEST_HEADING = 200  # keeps the patterns above quick
_CONTINUES = tuple("+-−–*·×/")
_TITLE = re.compile(r"\s*title\s*:", re.IGNORECASE)
_WITH_COLON = re.compile(r"\s*(?:(at|every|when|transition)\b[^:]*|(period)\s*):", re.IGNORECASE)
_BEFORE_COMMENT = re.compile(r'(?:["“][^"“”]*["”]|[^#])*')
_QUOTED = re.compile(r'["“]([^"“”]*)["”]')
_SLIDER = re.compile(r"(?<=[\d.])\s*(log\s*)?\[([^][]*)\]\s*(log\s*)?$")
_ARROW = re.compile(rf"(\s*{_NAME}(?:['′’]|/dt|\([\w\s,]*\))?\s*)<-")
_NEXT_STATEMENT = re.compile(rf"{_NAME}(?:['′’]|/dt|\(0\))?\s*(?:=(?!=)|<-\s)")

# Lines from other languages, and what to write in their place.
_FOREIGN = {
    r"(par|param|parameters?|init|number)\s+\w+\s*=": (
        "Write a parameter as r = 0.7 and a start as x(0) = 1, with no word before them. "
        "To load an XPPAUT file as it is, open it as a file."
    ),
    r"(function|def)\s+[\w\[]|[\w.]+\s*(<-|=)\s*(function\s*\(.*\)\s*[{\w]|@\s*\()": (
        "Write only the equations, as x' = r*x, and any helper function as f(u) = u/(1 + u)."
    ),
    r"[\w.]+\s*(<-|=)\s*(c|list)\s*\(\s*[\w.]+\s*=(?!=)": (
        "Leave out c(…): write parameters as r = 1, K = 10 and starts as x(0) = 1."
    ),
    r"\w+\s*[(\[]\s*[1-9]\d*\s*[)\]]\s*(=|<-)": "Give each state a name, as in x1' = …, and its start as x1(0) = ….",
    r"[^\W\d]\w*\.\w+\s*(=|<-)": "A name cannot hold a point. Use _ in its place, and write a rate as x' = ….",
    r"(at|every|when|if|global)\s+\w.*=": f"Write an event with a colon, as {EXAMPLES}.",
    r'title\s+[\w"]': "Write a title with a colon, as title: Two meadows.",
}


@dataclass(frozen=True)
class Statement:
    """`kind` is rate, start, history, aux, signed, helper, event, transition, period or title."""

    kind: str
    name: str
    text: str  # after the equals sign, with its line breaks; all of an event or a transition
    line: int
    offset: int  # characters before `text` on its first line
    meaning: str = ""  # the words in quotation marks
    slider: str = ""  # what stood in the square brackets after a value
    log: bool = False

    def error(self, cause: object, column: int = 1) -> LineError:
        """`column` counts within `text`."""
        before = self.text[: column - 1]
        if "\n" in before:
            return LineError(str(cause), self.line + before.count("\n"), column - before.rfind("\n") - 1)
        return LineError(str(cause), self.line, column + self.offset)


def _without_comment(line: str) -> str:
    if _TITLE.match(line):
        return line.rstrip()
    if line.lstrip().startswith("%"):  # MATLAB's
        return ""
    code = _BEFORE_COMMENT.match(line)
    return re.sub(r";\s*%.*", "", code[0] if code else "").rstrip().rstrip(",;")


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """A line continues the one before if either has an operator at the break, or after MATLAB's three dots."""
    first, lines = 1, list[str]()
    for number, raw in enumerate(re.split(r"\r\n?|\n", text), 1):
        line = _without_comment(raw)
        open_ended = bool(lines) and not _TITLE.match(lines[0])
        if open_ended and lines[-1].endswith(("...", ":")):
            lines[-1] = lines[-1].removesuffix("...")
            lines.append(line)
            continue
        joined = open_ended and (line.lstrip().startswith(_CONTINUES) or lines[-1].endswith((*_CONTINUES, "=", "(")))
        if joined and "=" not in re.sub("[<>=!~]=", "", line):
            lines.append(line)
            continue
        if lines:
            yield first, "\n".join(lines)
        first, lines = number, [line] if line.strip() else []
    if lines:
        yield first, "\n".join(lines)


def _cuts(line: str) -> Iterator[int]:
    """Where further statements begin, as in `a = 1, b = 2; c = 3 d = 4`."""
    depth, previous = 0, ""
    plain = _QUOTED.sub(lambda match: '"' * len(match[0]), line)
    sign = re.search("=|<-", plain)
    first_sign = sign.start() if sign else len(plain)
    for position, character in enumerate(plain):
        if character.isspace():
            continue
        after_value = previous.isdigit() and plain[position - 1].isspace() and position > first_sign
        if depth == 0 and (previous == ";" or previous == "," or after_value):
            if previous == ";" or _NEXT_STATEMENT.match(plain, position):
                yield position
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        previous = character


def _take_meaning(text: str) -> tuple[str, str]:
    """The text without its closing words in quotation marks, and those words."""
    match = _QUOTED.search(text)
    if match and not text[match.end() :].strip():
        return text[: match.start()], " ".join(match[1].split())
    return text, ""


def _assignment(text: str, line: int, offset: int) -> Statement:
    for pattern, hint in _FOREIGN.items():
        if re.match(pattern, text.lstrip()[:_LONGEST_HEADING]):
            raise LineError(hint, line, offset + 1)
    if arrow := _ARROW.match(text):  # R's
        text = f"{arrow[1]}= {text[arrow.end() :]}"
    text, meaning = _take_meaning(text)
    left, equals, right = text.partition("=")
    if not equals or len(left) > _LONGEST_HEADING:
        cause = "Expected an equation such as x' = r*x, or a definition such as f(x) = x/(1 + x)."
        raise LineError(cause, line, offset + 1)
    heading = unicodedata.normalize("NFD", left.strip())
    heading = re.sub(r"\u0307(\w+)", "\\1\u0307", heading)  # the dot of ẋ1 belongs to the whole name
    offset += len(left) + 1
    for kind, form in _HEADINGS:
        if match := form.fullmatch(heading):
            return Statement(kind, canonical_name(match[1]), right, line, offset, meaning)
    name = canonical_name(left.strip())
    slider = _SLIDER.search(right) if len(right) <= _LONGEST_HEADING else None
    if slider and re.fullmatch(r"[-+−\d.,eE\s]+", right[: slider.start()]) and not right.strip()[0].isalpha():
        log = bool(slider[1] or slider[3])
        return Statement("helper", name, right[: slider.start()], line, offset, meaning, slider[2] or " ", log)
    return Statement("helper", name, right, line, offset, meaning)


def statements(text: str) -> Iterator[Statement]:
    """Every statement, in order. Formulas are not parsed yet."""
    for number, line in _logical_lines(text):
        if title := _TITLE.match(line):
            yield Statement("title", "", " ".join(line[title.end() :].split()).strip('"“”'), number, title.end())
        elif sentence := _WITH_COLON.match(_take_meaning(line)[0]):
            words, meaning = _take_meaning(line)
            if sentence[2]:
                yield Statement("period", "", words[sentence.end() :], number, sentence.end())
            else:
                kind = "transition" if sentence[1].lower() == "transition" else "event"
                yield Statement(kind, "", words, number, 0, meaning)
        elif "=" not in line and "<-" not in line and line.split()[0] == "signed":
            for name in line.replace(",", " ").split()[1:]:
                yield Statement("signed", canonical_name(name), "", number, 0)
        else:
            starts = [0, *_cuts(line)]
            for start, end in zip(starts, [*starts[1:], len(line)], strict=True):
                if part := line[start:end].rstrip().rstrip(",;"):
                    before = line[:start]
                    yield _assignment(part, number + before.count("\n"), len(before.rpartition("\n")[2]))
