"""Split typed or pasted mathematics into tokens, each with its column in the original text."""

import re
import unicodedata
from typing import Literal, NamedTuple

from ..errors import ParseError, quoted

MAX_NAME_LENGTH = 40

GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
        "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(),
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        strict=True,
    )
)
_SPELLED = {ord(letter): name for name, letter in GREEK.items()}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SYMBOLS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("·×⋅∙∗•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    "**": "^",
    "ˆ": "^",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "~=": "!=",
    "~": "!",
    ".*": "*",
    "./": "/",
    ".^": "^",
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
}
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\u2061\ufeff]+)"
    r"|(?P<library>(?:np|numpy|math|Math)\.(?=[a-z]))"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    r"|(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<name>[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹ˆ][^\W⁰¹²³⁴⁵⁶⁷⁸⁹ˆ]*)"
    r"|(?P<symbol>\*\*|[<>=!~]=|\.[*/^]|%%|%/%|&&|\|\||.)",
    re.DOTALL,
)
_OPERATORS = {*"+-*/^()[]{},<>√!", "<=", ">=", "==", "!=", "%%", "%/%", "and", "or"}
_HINTS = {
    "%": "Write a remainder as mod(a, b), and begin a comment with #.",
    "=": "Compare with ==, and put a comma between two statements.",
    "?": "Write a choice as if(test, a, b).",
    ".": "A name cannot hold a point; use _ in its place.",
    "$": "Write each parameter by its own name.",
    "\\": "Write plain text, as a/b, and not LaTeX.",
    "'": "A rate can stand only before the equals sign. For a second derivative, add a state: x' = v, v' = ….",
    '"': "A meaning in quotation marks goes at the end of the statement.",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "symbol", "end"]
    text: str
    column: int


def canonical_name(name: str) -> str:
    """One spelling for each name: `α₁`, `𝛼1` and `alpha1` are all `alpha1`."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name).translate(_SPELLED)


def is_name(text: str) -> bool:
    return text.isidentifier() and len(text) <= MAX_NAME_LENGTH and text not in _OPERATORS


def tokenize(text: str) -> list[Token]:
    """The tokens of `text`, closed by one of the kind "end"."""
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text):
        found, column = match.group(), match.start() + 1
        if match.lastgroup == "number":
            tokens.append(Token("number", found.replace("−", "-"), column))
        elif match.lastgroup == "raised":
            tokens += [Token("symbol", "^", column), Token("number", found.translate(_SUPERSCRIPTS), column)]
        elif match.lastgroup == "name" and found not in _OPERATORS:
            if not is_name(name := canonical_name(found)):
                raise ParseError(
                    f"{quoted(found)} is not a name of at most {MAX_NAME_LENGTH} letters and digits.", column
                )
            tokens.append(Token("name", name, column))
        elif match.lastgroup not in ("space", "library"):
            if (symbol := _SYMBOLS.get(found, found)) not in _OPERATORS:
                raise ParseError(f"{found!r} has no meaning in an expression. {_HINTS.get(found, '')}".strip(), column)
            tokens.append(Token("symbol", symbol, column))
    return [*tokens, Token("end", "", len(text.rstrip()) + 1)]
