"""Helper quantities and functions, which may be used before they are defined."""

import re
from collections import ChainMap
from collections.abc import Collection, Iterator, Mapping
from functools import partial

from .errors import ModelError, quoted
from .expression import Expr, Name, substitute
from .parser import Function, parse, parse_in
from .tokens import canonical_name, is_name

# Each level costs a full descent of the parser, so this keeps the stack shallow.
MAX_HELPER_CHAIN = 20


class Scope(Mapping[str, Expr]):
    """Parses text among a model's states and helpers. As a mapping, it holds the helper quantities.

    `definitions` maps a heading, `G` or `intake(x, y)`, to its text.
    """

    def __init__(self, states: Collection[str], definitions: Mapping[str, str]) -> None:
        self._states = states
        self._texts: dict[str, tuple[list[str], str]] = {}
        self._bodies: dict[str, Expr] = {}
        self._open: list[str] = []
        for heading, text in definitions.items():
            name, *arguments = [canonical_name(part.strip()) for part in re.split(r"[(,]", heading.rstrip(") "))]
            if not all(map(is_name, [name, *arguments])) or name == "t":
                raise ModelError(f"{quoted(heading)} cannot name a helper. Write it as G or f(x, y).")
            if name in states or name in self._texts:
                raise ModelError(f"{name} is defined twice.")
            self._texts[name] = arguments, text
        self._functions: dict[str, Function] = {
            name: (len(arguments), partial(self._call, name))
            for name, (arguments, _) in self._texts.items()
            if arguments
        }

    def parse(self, text: str) -> Expr:
        return parse(text, self._states, self, self._functions)

    def _body(self, name: str) -> Expr:
        if name not in self._bodies:
            if name in self._open:
                raise ModelError(f"{name} is defined in terms of itself: {' → '.join([*self._open, name])}.")
            if len(self._open) >= MAX_HELPER_CHAIN:
                raise ModelError(f"Helpers may depend on each other at most {MAX_HELPER_CHAIN} deep.")
            arguments, text = self._texts[name]
            # No typed name holds a '#', so an argument cannot capture a name inside another helper.
            local: dict[str, Expr] = {argument: Name(f"{name}#{k}") for k, argument in enumerate(arguments)}
            visible = ChainMap[str, Expr](local, self)  # type: ignore[arg-type]
            read = partial(parse, states=self._states, quantities=visible, functions=self._functions)
            self._open.append(name)
            try:
                self._bodies[name] = parse_in(f"The definition of {name}", text, read)
            except RecursionError:
                raise ModelError("The helpers are too deeply nested.") from None
            finally:
                self._open.pop()
        return self._bodies[name]

    def _call(self, name: str, args: list[Expr]) -> Expr:
        return substitute(self._body(name), {f"{name}#{k}": arg for k, arg in enumerate(args)})

    def __contains__(self, name: object) -> bool:
        return name in self._texts and name not in self._functions

    def __getitem__(self, name: str) -> Expr:
        if name not in self:
            raise KeyError(name)
        return self._body(name)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._texts if name in self)

    def __len__(self) -> int:
        return len(self._texts) - len(self._functions)
