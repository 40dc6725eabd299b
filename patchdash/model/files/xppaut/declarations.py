"""Sort the lines of an XPPAUT file by what they declare. Anything that we cannot run is refused by name and line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import HelperError, LineError, ModelError, ParseError, quoted
from ...formulas.scope import read_heading
from ...numbers import read_number
from .arrays import Expansion, Line

LEADING_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NAME = r"([A-Za-z_]\w*)"
# XPPAUT knows a keyword by its first letters.
_READ = {"p": "par", "i": "init", "n": "number", "a": "aux", "se": "set", "on": "only", "b": "bdry", "g": "global"}
_REFUSED = {
    "m": "markov (Markov chains)",
    "w": "wiener (noise)",
    "t": "table (tabulated functions)",
    "v": "volterra (integral equations)",
    "sp": "special (network sums)",
    "so": "solve (algebraic equations)",
    "e": "export (compiled C code)",
    "op": "option (a file of options)",
}
_CONSTRUCTS = {
    r"\bint\s*[{[]": "An integral, int{…},",
    r"^\w+\(t\+1\)": "A difference equation, x(t+1),",
    r"^0\s*=": "An algebraic equation, 0 = …,",
}


def _lines(text: str) -> Iterator[Line]:
    """Up to `done`, with lines that end in a backslash joined."""
    pending, first = "", 1
    for number, raw in enumerate(re.split(r"\r\n?|\n", text), 1):
        first = first if pending else number
        if re.match(r"#include\b", raw):
            raise LineError("#include (another file) is not supported.", number)
        is_comment = raw.lstrip().startswith('"')
        line = pending if is_comment else pending + raw.partition("#")[0].rstrip()
        pending = line[:-1] if line.endswith("\\") else ""
        if re.fullmatch(r"d\w*|done\s[^=]*", line.strip(), re.IGNORECASE):
            return
        if line.strip() and not pending:
            yield first, line
    if pending:
        yield first, pending


def _pairs(text: str) -> list[tuple[str, str]]:
    items = re.sub(r" ?= ?", "=", " ".join(text.split())).replace(",", " ").replace(";", " ").split()
    pairs = [(name, value if equals else "0") for name, equals, value in (item.partition("=") for item in items)]
    for name, _ in pairs:
        if not re.fullmatch(_NAME, name):
            raise ModelError(f"Expected name=value, not {quoted(name)}. Decimals need a point.")
    return pairs


def plain_value(name: str, text: str) -> float:
    """A value where XPPAUT reads only a number, and ignores a semicolon after it."""
    text = text.strip().rstrip(";")
    if not LEADING_NUMBER.fullmatch(text):
        raise ModelError(f"{name} needs a plain number, not {quoted(text)}: XPPAUT does not evaluate formulas here.")
    return read_number(text)


Formula = tuple[str, int, int]
"""The text, its line, and the number of characters before it."""


class Declarations:
    """What a file declares, with its formulas still as text."""

    def __init__(self, text: str) -> None:
        self.note = ""
        self.spellings: dict[str, str] = {}
        self.rates: dict[str, Formula] = {}
        self.helpers: dict[str, tuple[str, Formula]] = {}
        self.aux: dict[str, Formula] = {}
        self.params: dict[str, float] = {}
        self.starts: list[tuple[str, Formula, bool]] = []  # the flag is set for x(0)=…
        self.sets: dict[str, tuple[list[tuple[str, str]], int]] = {}
        self.options: dict[str, tuple[str, int]] = {}
        self.numbers: dict[str, float] = {}
        self.globals: list[Formula] = []
        self.expansion = Expansion()
        for number, line in self.expansion.lines(_lines(text)):
            with self.at(("", number, 0)):
                self._read(line, number)

    @contextmanager
    def at(self, formula: Formula) -> Iterator[None]:
        """Give any error the place of this formula."""
        try:
            yield
        except HelperError as error:
            _, line, offset = self.helpers[error.helper][1]
            raise LineError(error.fault.cause, line, offset + error.fault.column) from None
        except ParseError as error:
            raise LineError(error.cause, formula[1], formula[2] + error.column) from None
        except ModelError as error:
            raise LineError(str(error), formula[1]) from None

    def _declare(self, name: str) -> str:
        if name.lower() in self.spellings or name.lower() in ("t", "pi"):
            raise ModelError(f"{name} is already taken; XPPAUT's names ignore case.")
        self.spellings[name.lower()] = name
        return name

    def _read(self, line: str, number: int) -> None:
        if line.lstrip().startswith("@"):
            self.options |= {name.lower(): (value, number) for name, value in _pairs(line.lstrip()[1:])}
            return
        command = re.match(r"\s*([A-Za-z]\w*)\s+(?=[^=\s(/'])", line)
        word = command[1].lower() if command else ""
        if construct := _REFUSED.get(word[:2]) or _REFUSED.get(word[:1]):
            raise ModelError(f"{construct} is not supported.")
        for pattern, construct in _CONSTRUCTS.items():
            if re.search(pattern, line.strip(), re.IGNORECASE):
                raise ModelError(f"{construct} is not supported.")
        if command:
            self._command(_READ.get(word[:2]) or _READ.get(word[:1], word), line, command.end(), number)
            return
        left, equals, right = line.partition("=")
        heading, formula = "".join(left.split()), (right, number, len(left) + 1)
        if not equals:
            raise ModelError(f"{quoted(line.strip())} is neither an equation nor a declaration.")
        if match := re.fullmatch(rf"{_NAME}'|d{_NAME}/dt", heading, re.IGNORECASE):
            self.rates[self._declare(match[1] or match[2])] = formula
        elif match := re.fullmatch(rf"{_NAME}\(0\)", heading):
            self.starts.append((match[1], formula, True))
        else:
            self.helpers[self._declare(read_heading(heading.lstrip("!"))[0])] = heading.lstrip("!"), formula

    def _command(self, kind: str, line: str, start: int, number: int) -> None:
        rest = line[start:]
        if kind == "par":
            self.params |= {self._declare(name): plain_value(name, value) for name, value in _pairs(rest)}
        elif kind == "number":
            for name, value in _pairs(rest):
                self.numbers[name] = plain_value(name, value)
                self.helpers[self._declare(name)] = name, (repr(self.numbers[name]), number, 0)
        elif kind == "global":
            self.globals.append((rest, number, 0))
        elif kind == "init":
            self.starts += [(name, (value, number, 0), False) for name, value in _pairs(rest)]
        elif kind == "aux" and "=" in rest:
            name, _, text = rest.partition("=")
            self.aux[name.strip()] = text, number, start + len(name) + 1
        elif kind == "set" and (match := re.fullmatch(r"([^{]+)\{(.*)\}", rest)):
            self.sets[match[1].strip()] = _pairs(match[2]), number
        elif kind == "bdry":
            self.note = " Its boundary conditions play no part in a run from a given start."
        elif kind != "only":
            raise ModelError(f"{quoted(line.strip())} is neither an equation nor a declaration.")

    def option(self, name: str, default: str = "") -> tuple[str, int]:
        """XPPAUT knows an option by how it begins."""
        return next((found for key, found in reversed(self.options.items()) if key.startswith(name)), (default, 1))
