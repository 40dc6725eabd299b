"""A recursive-descent parser for equations. Text becomes a tree and is never run."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

from ..errors import ModelError, ParseError, quoted
from .calculus import add, negate, subtract
from .evaluate import evaluate
from .expression import (
    COMPARISONS,
    FUNCTIONS,
    TIME,
    ZERO,
    Apply,
    Delayed,
    Expr,
    Name,
    Number,
    apply,
    leaves,
    size,
    spend,
)
from .tokens import Token, tokenize

# These keep parsing quick and inside Python's recursion limit, and are far beyond any published model.
MAX_LENGTH = 10_000
MAX_NESTING = 30
MAX_EXPONENT = 100
MAX_EXPANDED_SIZE = 5_000

Function = tuple[int, Callable[[list[Expr]], Expr]]
"""The number of arguments, and what a call stands for."""

# Other languages' names. None is reserved: each counts only in a call, and a model's own function comes first.
_ALIASES = {
    "ln": "log",
    "heav": "heaviside",
    "arctan": "atan",
    "arcsin": "asin",
    "arccos": "acos",
    "ceiling": "ceil",
    **dict.fromkeys(("ifelse", "if_else", "where"), "if"),
    **dict.fromkeys(("pmin", "minimum"), "min"),
    **dict.fromkeys(("pmax", "maximum"), "max"),
}
_DERIVED: dict[str, Function] = {
    "pow": (2, lambda args: apply("^", *args)),
    "power": (2, lambda args: apply("^", *args)),
    "log2": (1, lambda args: apply("/", apply("log", *args), apply("log", Number(2.0)))),
}
_NOT_FUNCTIONS = {
    **dict.fromkeys(("delay", "lagvalue"), "Write a delayed state as x(t - tau)."),
    **dict.fromkeys(("c", "list"), "Vectors are not read: give each state an equation of its own."),
    **dict.fromkeys(("sum", "mean"), "Write the terms out, as N1 + N2."),
    **dict.fromkeys(("rand", "randn", "runif", "rnorm"), "Equations cannot draw random numbers."),
    "rem": "Write a remainder as mod(a, b).",
    "round": "Write floor(x + 0.5).",
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse(
    text: str,
    states: Collection[str] = (),
    quantities: Mapping[str, Expr] | None = None,
    functions: Mapping[str, Function] | None = None,
    dialect: "type[Parser] | None" = None,
) -> Expr:
    """Read one expression. `states` may be delayed, as in `x(t-tau)`; helpers are written out in place.

    >>> parse("2*x")
    Apply(op='*', args=(Number(value=2.0), Name(name='x')))
    """
    if len(text) > MAX_LENGTH:
        raise ParseError(f"An expression may have at most {MAX_LENGTH} characters.", MAX_LENGTH)
    spend(1)  # a lone number makes no node, but takes time
    parser = (dialect or Parser)(tokenize(text), states, {} if quantities is None else quantities, functions or {})
    expr = parser.either()
    if parser.token.kind != "end":
        parser.unexpected()
    if size(expr) > MAX_EXPANDED_SIZE:
        raise ParseError(f"Written out, the expression has more than {MAX_EXPANDED_SIZE} terms and operations.", 1)
    return expr


@dataclass
class Parser:
    """One method for each level of binding, from `either`, the loosest, down to `atom`."""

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
        elif token.text in ("if", "then", "else"):
            cause = "Write a choice as if(test, a, b)."
        else:
            cause = f"An operator is missing. Did you mean {before.text}*{token.text}?"
        raise ParseError(cause, token.column)

    def chain(self, operand: Callable[[], Expr], *symbols: str) -> Expr:
        expr = operand()
        while token := self.take(*symbols):
            expr = apply(token.text, expr, operand())
        return expr

    def either(self) -> Expr:
        return self.chain(lambda: self.chain(self.negation, "and"), "or")

    def negation(self) -> Expr:
        """As in R, `!` covers a whole comparison."""
        if self.take("!"):
            return apply("not", self.comparison())
        return self.comparison()

    def comparison(self) -> Expr:
        """`a < b < c` means both, as in print."""
        expr = left = self.sum()
        while token := self.take(*COMPARISONS):
            right = self.sum()
            test = apply(token.text, left, right)
            expr = test if expr is left else apply("and", expr, test)
            left = right
        return expr

    def sum(self) -> Expr:
        return self.chain(lambda: self.chain(self.remainder, "*", "/"), "+", "-")

    def remainder(self) -> Expr:
        """R's `%%` and `%/%`, which there bind tighter than a product."""
        expr = self.signed()
        while token := self.take("%%", "%/%"):
            if token.text == "%%":
                expr = apply("mod", expr, self.signed())
            else:
                expr = apply("floor", apply("/", expr, self.signed()))
        return expr

    def descend(self) -> None:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise ParseError(f"Brackets, signs and powers may nest at most {MAX_NESTING} deep.", self.token.column)

    def signed(self) -> Expr:
        self.descend()
        if token := self.take("+", "-", "√"):
            expr = self.signed()
            if token.text == "-":
                expr = negate(expr)
            elif token.text == "√":
                expr = apply("sqrt", expr)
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
        elif builtin in ("min", "max"):
            count, build = max(len(args), 2), partial(_extreme, builtin)
        elif builtin in FUNCTIONS:
            count, build = FUNCTIONS[builtin], lambda given: apply(builtin, *given)
        elif name in _DERIVED:
            count, build = _DERIVED[name]
        else:
            raise ParseError(_not_a_function(name, args), token.column)
        if len(args) != count:
            raise ParseError(_wrong_count(name, count, len(args)), token.column)
        return build(args)


def _extreme(op: str, args: list[Expr]) -> Expr:
    """The least or greatest of any number, taken in pairs so that the tree stays shallow."""
    if len(args) == 1:
        return args[0]
    half = (len(args) + 1) // 2
    return apply(op, _extreme(op, args[:half]), _extreme(op, args[half:]))


def _not_a_function(name: str, args: list[Expr]) -> str:
    cause = f"{name} is not a function."
    if len(args) == 1 and isinstance(args[0], Number) and args[0].value.is_integer():
        return f"{cause} Give each state or parameter a name, such as {name}{args[0].value:.0f}, or write {name}*(…)."
    if name in _NOT_FUNCTIONS and (name != "c" or len(args) > 1):
        return f"{cause} {_NOT_FUNCTIONS[name]}"
    if name.lower() in FUNCTIONS:
        return f"{cause} Did you mean {name.lower()}(…)?"
    return f"{cause} To multiply, write {name}*(…)."


def _wrong_count(name: str, wanted: int, given: int) -> str:
    cause = f"{name} takes {wanted} {'argument' if wanted == 1 else 'arguments'}, not {given}."
    if name == "if":
        return f"{cause} Write a choice as if(test, a, b)."
    if name == "log" and given == 2:
        return f"{cause} For another base, write log(x)/log(base)."
    return cause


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
