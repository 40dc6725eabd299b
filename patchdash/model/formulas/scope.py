"""Helper quantities and functions, which may be used before they are defined."""

import re
from collections import ChainMap
from collections.abc import Collection, Iterator, Mapping
from functools import partial

from ..errors import HelperError, ModelError, ParseError, quoted
from .expression import Expr, Name, size, substitute
from .parser import Function, Parser, parse
from .tokens import canonical_name, is_name

# Each level costs a full descent of the parser, so this keeps the stack shallow.
MAX_HELPER_CHAIN = 20
# Each call of a helper copies its body. No model within the size limit needs as many copied terms as this.
MAX_COPIED_TERMS = 2_000_000


def read_heading(heading: str) -> tuple[str, list[str]]:
    """A helper's name and arguments."""
    name, *arguments = [canonical_name(part.strip()) for part in re.split(r"[(,]", heading.rstrip(") "))]
    if name == "t":
        raise ModelError("t is time, so it cannot be defined.")
    if not all(map(is_name, [name, *arguments])):
        raise ModelError(f"{quoted(heading)} cannot be defined. Write x' for a rate, G for a quantity or f(x, y).")
    return name, arguments


class Scope(Mapping[str, Expr]):
    """Parses text among a model's states and helpers. As a mapping, it holds the helper quantities.

    `definitions` maps a heading, `G` or `intake(x, y)`, to its text.
    """

    def __init__(self, states: Collection[str], definitions: Mapping[str, str], dialect: type[Parser] = Parser) -> None:
        self._states, self._dialect = states, dialect
        self._texts: dict[str, tuple[list[str], str]] = {}
        self._bodies: dict[str, Expr] = {}
        self._open: list[str] = []
        self._copied = 0
        for heading, text in definitions.items():
            name, arguments = read_heading(heading)
            if isinstance(text, bool) or not isinstance(text, str | int | float):
                raise ModelError(f"The definition of {name} must be an expression in quotes, not {quoted(text)}.")
            if name in states or name in self._texts:
                raise ModelError(f"{name} is defined twice.")
            self._texts[name] = arguments, str(text)
        self._functions: dict[str, Function] = {
            name: (len(arguments), partial(self._call, name))
            for name, (arguments, _) in self._texts.items()
            if arguments
        }

    def parse(self, text: str) -> Expr:
        return parse(text, self._states, self, self._functions, self._dialect)

    def body(self, name: str) -> Expr:
        """A helper's formula, with the helpers that it uses written out."""
        if name not in self._bodies:
            if name in self._open:
                raise ModelError(f"{name} is defined in terms of itself: {' → '.join([*self._open, name])}.")
            if len(self._open) >= MAX_HELPER_CHAIN:
                raise ModelError(f"Helpers may depend on each other at most {MAX_HELPER_CHAIN} deep.")
            arguments, text = self._texts[name]
            # No typed name holds a '#', so an argument cannot capture a name inside another helper.
            local: dict[str, Expr] = {argument: Name(f"{name}#{k}") for k, argument in enumerate(arguments)}
            visible = ChainMap[str, Expr](local, self)  # type: ignore[arg-type]
            self._open.append(name)
            try:
                self._bodies[name] = parse(text, self._states, visible, self._functions, self._dialect)
            except ParseError as error:
                raise HelperError(name, error) from None
            except RecursionError:
                raise ModelError("The helpers are too deeply nested.") from None
            finally:
                self._open.pop()
        return self._bodies[name]

    def _call(self, name: str, args: list[Expr]) -> Expr:
        self._copied += size(self.body(name))
        if self._copied > MAX_COPIED_TERMS:
            raise ModelError("With its helper functions written out, the model is too large.")
        return substitute(self.body(name), {f"{name}#{k}": arg for k, arg in enumerate(args)})

    def __contains__(self, name: object) -> bool:
        return name in self._texts and name not in self._functions

    def __getitem__(self, name: str) -> Expr:
        if name not in self:
            raise KeyError(name)
        return self.body(name)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._texts if name in self)

    def __len__(self) -> int:
        return len(self._texts) - len(self._functions)
