"""XPPAUT's formulas, whose operators bind in a way of their own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import ParseError
from ...formulas.calculus import negate
from ...formulas.expression import COMPARISONS, ONE, ZERO, Delayed, Expr, Name, Number, apply
from ...formulas.parser import Function, Parser
from ...formulas.tokens import Token

UNSUPPORTED = {
    **dict.fromkeys(("ran", "normal", "poisson"), "random numbers"),
    **dict.fromkeys(("sum", "of"), "a sum not of the form sum(0,9)of(…)"),
    **dict.fromkeys(("shift", "ishift", "del_shft"), "shifted variables, in this form"),
    **dict.fromkeys(("besselj", "bessely", "besseli", "besselis", "lgamma"), "special functions"),
    **dict.fromkeys(("mouse_x", "mouse_y", "mouse_vx", "mouse_vy"), "the mouse's position"),
}


def remainder(args: list[Expr]) -> Expr:
    """XPPAUT adds the divisor to a negative remainder, which is the usual mod only for a positive divisor."""
    a, b = args
    if isinstance(b, Number) and b.value > 0:
        return apply("mod", a, b)
    rest = apply("*", apply("sign", a), apply("mod", apply("abs", a), apply("abs", b)))
    return apply("if", apply("<", rest, ZERO), apply("+", rest, b), rest)


_BUILT_IN: dict[str, Function] = {
    "flr": (1, lambda args: apply("floor", *args)),
    "erfc": (1, lambda args: apply("-", ONE, apply("erf", *args))),
    "mod": (2, remainder),
}


@dataclass
class XppParser(Parser):
    """`^` and the comparisons bind tightest and from the left; `&` binds like `*`, and `|` like `+`."""

    def __post_init__(self) -> None:
        declared = self.states, self.functions, self.quantities
        for token in self.tokens:
            if token.text in UNSUPPORTED and not any(token.text in names for names in declared):
                raise ParseError(f"'{token.text}' ({UNSUPPORTED[token.text]}) is not supported.", token.column)

    def either(self) -> Expr:
        return self.chain(lambda: self.chain(self.signed, "*", "/", "and"), "+", "-", "or")

    def signed(self) -> Expr:
        self.descend()
        if token := self.take("+", "-"):
            expr = negate(self.signed()) if token.text == "-" else self.signed()
        elif self.token.text == "not":
            self.position += 1
            expr = apply("not", self.signed())
        else:
            expr = self.atom()
            while token := self.take("^", *COMPARISONS):
                right = negate(self.atom()) if self.take("-") else self.atom()
                expr = self.raised(expr, right, token) if token.text == "^" else apply(token.text, expr, right)
        self.nesting -= 1
        return expr

    def call(self, token: Token, args: list[Expr]) -> Expr:
        name = token.text
        if name == "if" and len(args) == 1:
            return apply("if", args[0], self._branch("then"), self._branch("else"))
        if name == "delay":
            if len(args) != 2 or not isinstance(args[0], Name) or args[0].name not in self.states:
                raise ParseError("delay takes a state and a delay, as in delay(x, tau).", token.column)
            return Delayed(args[0].name, args[1])
        if name in self.states:
            raise ParseError(f"Write a delay as delay({name}, tau). To multiply, write {name}*(…).", token.column)
        if name in _BUILT_IN and name not in self.functions and len(args) == _BUILT_IN[name][0]:
            return _BUILT_IN[name][1](args)
        return super().call(token, args)

    def _branch(self, word: str) -> Expr:
        if self.token.text != word or self.tokens[self.position + 1].text != "(":
            raise ParseError("Write a choice as if(…)then(…)else(…).", self.token.column)
        self.position += 1
        return self.atom()


def respelled(text: str, spellings: Mapping[str, str]) -> str:
    """Names ignore case, so each takes the spelling of its declaration; built-in ones take lower case."""
    return re.sub(r"(?<![\w.])[A-Za-z_]\w*", lambda m: spellings.get(m[0].lower(), m[0].lower()), text)
