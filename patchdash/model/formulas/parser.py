"""A recursive-descent parser for equations. Text becomes a tree and is never run."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NoReturn

from ..errors import ModelError, ParseError, quoted
from .calculus import add, negate, subtract
from .evaluate import evaluate
from .expression import COMPARISONS, FUNCTIONS, TIME, ZERO, Apply, Delayed, Expr, Name, Number, apply, leaves, size
from .tokens import Token, tokenize

MAX_LENGTH = 10_000
MAX_NESTING = 30
MAX_EXPONENT = 100
MAX_EXPANDED_SIZE = 5_000

Function = tuple[int, Callable[[list[Expr]], Expr]]
"""The number of arguments, and what a call stands for."""

_ALIASES = {"ln": "log", "heav": "heaviside", "arctan": "atan", "arcsin": "asin", "arccos": "acos"}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse(
    text: str,
    states: Collection[str] = (),
    quantities: Mapping[str, Expr] | None = None,
    functions: Mapping[str, Function] | None = None,
    dialect: "type[Parser] | None" = None,
) -> Expr:
    """Read one expression. `states` may be delayed, as in `x(t-tau)`; helpers are written out in place."""
    if len(text) > MAX_LENGTH:
        raise ParseError(f"An expression may have at most {MAX_LENGTH} characters.", MAX_LENGTH)
    parser = (dialect or Parser)(tokenize(text), states, {} if quantities is None else quantities, functions or {})
    expr = parser.either()
    if parser.token.kind != "end":
        parser.unexpected()
    if size(expr) > MAX_EXPANDED_SIZE:
        raise ParseError(f"Written out, the expression has more than {MAX_EXPANDED_SIZE} terms and operations.", 1)
    return expr


@dataclass
class Parser:
    tokens: list[Token]
    states: Collection[str]
    quantities: Mapping[str, Expr]
    functions: Mapping[str, Function]
    position: int = 0
    nesting: int = 0

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def take(self, *symbols: str) -> Token | None:
        token = self.token
        if token.kind != "symbol" or token.text not in symbols:
            return None
        self.position += 1
        return token

    def unexpected(self) -> NoReturn:
        token, before = self.token, self.tokens[self.position - 1]
        if token.text in _CLOSING.values():
            cause = f"This '{token.text}' closes no bracket."
        elif token.text == ",":
            cause = "A comma only separates a function's arguments. Write decimals with a point."
        else:
            cause = f"An operator is missing. Did you mean {before.text}*{token.text}?"
        raise ParseError(cause, token.column)

    def chain(self, operand: Callable[[], Expr], *symbols: str) -> Expr:
        expr = operand()
        while token := self.take(*symbols):
            expr = apply(token.text, expr, operand())
        return expr

    def either(self) -> Expr:
        return self.chain(lambda: self.chain(self.comparison, "and"), "or")

    def comparison(self) -> Expr:
        """`a < b < c` means both, as in print."""
        expr = left = self.sum()
        while token := self.take(*COMPARISONS):
            right = self.sum()
            test = apply(token.text, left, right)
            expr, left = test if expr is left else apply("and", expr, test), right
        return expr

    def sum(self) -> Expr:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def descend(self) -> None:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise ParseError(f"Brackets, signs and powers may nest at most {MAX_NESTING} deep.", self.token.column)

    def signed(self) -> Expr:
        self.descend()
        if token := self.take("+", "-", "√"):
            expr = self.signed()
            expr = {"+": expr, "-": negate(expr), "√": apply("sqrt", expr)}[token.text]
        else:
            expr = self.power()
        self.nesting -= 1
        return expr

    def power(self) -> Expr:
        base = self.atom()
        if not (token := self.take("^")):
            return base
        return self.raised(base, self.signed(), token)

    def raised(self, base: Expr, exponent: Expr, token: Token) -> Expr:
        if not leaves(exponent) and not abs(evaluate(exponent, {})) <= MAX_EXPONENT:
            raise ParseError(f"A constant exponent must lie between -{MAX_EXPONENT} and {MAX_EXPONENT}.", token.column)
        return apply("^", base, exponent)

    def atom(self) -> Expr:
        token = self.token
        if self.take(*_CLOSING):
            expr = self.either()
            self.close(token)
            return expr
        if token.kind == "end":
            cause = "The expression ends too early." if self.position else "The expression is empty."
            raise ParseError(cause, token.column)
        if token.kind == "symbol":
            raise ParseError(f"A number or a name is missing before '{token.text}'.", token.column)
        self.position += 1
        if token.kind == "number":
            if not math.isfinite(value := float(token.text)):
                raise ParseError(f"{quoted(token.text)} is too large a number.", token.column)
            return Number(value)
        if opening := self.take("(", "["):
            args = [self.either()]
            while self.take(","):
                args.append(self.either())
            self.close(opening)
            return self.call(token, args)
        if token.text in FUNCTIONS and self.token.kind in ("name", "number"):
            raise ParseError(f"{token.text} is a function. Write {token.text}(…).", token.column)
        if token.text in self.quantities:
            return self.quantities[token.text]
        return Number(math.pi) if token.text == "pi" and "pi" not in self.states else Name(token.text)

    def close(self, opening: Token) -> None:
        closing = _CLOSING[opening.text]
        if self.take(closing):
            return
        if self.token.kind == "end" or self.token.text in _CLOSING.values():
            raise ParseError(f"This '{opening.text}' is never closed. Add a '{closing}'.", opening.column)
        self.unexpected()

    def call(self, token: Token, args: list[Expr]) -> Expr:
        name = token.text
        if name in self.states:
            delay = _delay_of(args[0]) if len(args) == 1 else None
            if delay is None:
                cause = f"Write a delay as {name}(t - tau). To multiply, write {name}*(…)."
                raise ParseError(cause, token.column)
            return Name(name) if delay == ZERO else Delayed(name, delay)
        builtin = _ALIASES.get(name, name)
        if name in self.functions:
            count, build = self.functions[name]
        elif builtin in FUNCTIONS:
            count, build = FUNCTIONS[builtin], lambda given: apply(builtin, *given)
        else:
            raise ParseError(f"{name} is not a function. To multiply, write {name}*(…).", token.column)
        if len(args) != count:
            raise ParseError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(args)}.", token.column)
        return build(args)


def _delay_of(time: Expr) -> Expr | None:
    """`d` if `time` is `t - d`, however its terms are ordered."""
    if time == TIME:
        return ZERO
    if isinstance(time, Apply) and time.op in ("+", "-"):
        left, right = time.args
        if (delay := _delay_of(left)) is not None:
            return add(delay, right) if time.op == "-" else subtract(delay, right)
        if time.op == "+" and (delay := _delay_of(right)) is not None:
            return subtract(delay, left)
    return None


def parse_in(place: str, text: object, read: Callable[[str], Expr] = parse) -> Expr:
    """Parse a number or text, naming `place` in any error."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise ModelError(f"{place} must be an expression in quotes, not {quoted(text)}.")
    try:
        return read(str(text))
    except ParseError as error:
        raise ModelError(f"{place}, {error}") from None
