"""Technical terms that explain themselves on hover, focus or tap.

The page's shell holds each explanation once, and a marked word points to it. Both functions give markup.py's lists.
"""

import re
import tomllib
from functools import lru_cache
from importlib.resources import files
from typing import Any

_ENTRIES = tomllib.loads((files(__package__) / "glossary.toml").read_text(encoding="utf-8"))
EXPLANATIONS: dict[str, str] = {name: entry["means"] for name, entry in _ENTRIES.items()}
_ENTRY_OF: dict[str, str] = {word.lower(): name for name, entry in _ENTRIES.items() for word in entry["words"]}
# The longest first, so that "branch point" wins over "branch".
_WORDS = re.compile(
    rf"(?<![\w-])({'|'.join(map(re.escape, sorted(_ENTRY_OF, key=len, reverse=True)))})(?![\w-])", re.IGNORECASE
)


def term(words: str, entry: str | None = None) -> list[Any]:
    """`words`, explained by the glossary's entry for them or by the one named. Unknown words stay plain."""
    entry = entry or _ENTRY_OF.get(words.lower())
    if entry not in EXPLANATIONS:
        return ["span", {}, words]
    return ["span", {"class": "term", "data-term": entry, "tabindex": "0", "aria-describedby": f"term-{entry}"}, words]


@lru_cache(maxsize=512)
def explained(text: str) -> tuple[list[Any] | str, ...]:
    """The pieces of `text`, with the first use of each term marked.

    >>> [piece if isinstance(piece, str) else piece[1]["data-term"] for piece in explained("A saddle, then a saddle.")]
    ['A ', 'saddle', ', then a saddle.']
    """
    pieces: list[list[Any] | str] = []
    seen, end = set(), 0
    for match in _WORDS.finditer(text):
        entry = _ENTRY_OF.get(match[0].lower())
        if entry and entry not in seen:
            seen.add(entry)
            pieces += [text[end : match.start()], term(match[0], entry)]
            end = match.end()
    return tuple(piece for piece in (*pieces, text[end:]) if piece)
