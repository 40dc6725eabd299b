"""Expression trees as MathML, which browsers typeset themselves with no script to load."""

import math
from functools import lru_cache

from ..figures.markup import Node, h
from ..figures.words import split_name
from ..model.events import comparison_of
from ..model.formulas.expression import Apply, Delayed, Expr, Name, Number, apply, names
from ..model.formulas.printing import ATOM, binding
from ..model.formulas.products import summands
from ..model.formulas.terms import operands
from ..model.model import Event, Model
from ..model.numbers import number_text

SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_PRODUCT = binding(apply("*"))
_SHOWN_EQUATIONS = 12
_SHOWN_EVENTS = 6
_LETTER_GAP, _WORD_GAP = "0.17em", "0.28em"


def name_node(name: str) -> Node:
    """A name with its subscript, for use inside a formula."""
    stem, subscript = split_name(name)
    return h("msub", h("mi", stem), h("mn" if subscript.isdigit() else "mi", subscript)) if subscript else h("mi", stem)


@lru_cache(maxsize=256)
def math_name(name: str) -> Node:
    """A name as a formula of its own. The result is shared, so do not change it."""
    return h("math", name_node(name))


def _bracketed(*inside: Node, tall: bool = False) -> Node:
    return h("mrow", h("mo", "(", stretchy=str(tall).lower()), *inside, h("mo", ")", stretchy=str(tall).lower()))


def _listed(formulas: tuple[Expr, ...]) -> list[Node]:
    return [node for expr in formulas for node in (h("mo", ","), mathml(expr))][1:]


def _is_tall(expr: Expr) -> bool:
    return isinstance(expr, Apply) and (expr.op == "/" or any(map(_is_tall, expr.args)))


def _number(value: float) -> Node:
    if abs(value) == math.pi:  # the parser has put the number in place of the name
        return h("mi", "π") if value > 0 else h("mrow", h("mo", "−"), h("mi", "π"))
    return h("mn", number_text(value).replace("-", "−"))


def _edge(expr: Expr, side: int) -> Expr:
    """The factor with which a product begins (side 0) or ends (side -1), without any exponent."""
    while isinstance(expr, Apply) and expr.op in ("*", "^"):
        expr = expr.args[side if expr.op == "*" else 0]
    return expr


def _is_word(expr: Expr) -> bool:
    """Whether it is printed as several letters, which could be taken for several factors."""
    if isinstance(expr, Delayed):
        expr = Name(expr.state)
    return isinstance(expr, Name) and len(split_name(expr.name)[0]) > 1


def _times(left: Expr, right: Expr) -> Node:
    """A dot where a mere gap would be misread: before a number, and beside a name of several letters."""
    before, after = _edge(left, -1), _edge(right, 0)
    is_digits = isinstance(after, Number) and after.value != math.pi
    if is_digits or _is_word(before) or _is_word(after):
        return h("mo", "·", lspace="0.1em", rspace="0.1em")
    return h("mspace", width=_LETTER_GAP)


def mathml(expr: Expr, at_least: int = 0) -> Node:
    """The formula, in brackets if it binds less tightly than `at_least`."""
    level = binding(expr)
    if isinstance(expr, Number):
        node = _number(expr.value)
    elif isinstance(expr, Name):
        node = name_node(expr.name)
    elif isinstance(expr, Delayed):
        node = h("mrow", name_node(expr.state), _bracketed(h("mi", "t"), h("mo", "−"), mathml(expr.delay, _PRODUCT)))
    else:
        node = _operation(expr, level)
        level = _PRODUCT + 1 if expr.op == "/" else level
    return _bracketed(node, tall=_is_tall(expr)) if level < at_least else node


def _operation(expr: Apply, level: int) -> Node:
    left, right = expr.args[0], expr.args[-1]
    match expr.op:
        case "/":
            return h("mfrac", mathml(left), mathml(right))
        case "^":
            return h("msup", mathml(left, ATOM), mathml(right))
        case "sqrt":
            return h("msqrt", mathml(left))
        case "neg":
            return h("mrow", h("mo", "−"), mathml(left, _PRODUCT))
        case "*":
            negative = binding(right) == binding(apply("neg"))
            return h("mrow", mathml(left, level), _times(left, right), mathml(right, ATOM if negative else level))
    if level == ATOM:
        arguments = tuple(operands(expr, expr.op)) if expr.op in ("min", "max") else expr.args
        return h("mrow", h("mi", expr.op), _bracketed(*_listed(arguments), tall=_is_tall(expr)))
    return h("mrow", mathml(left, level), h("mo", SIGNS.get(expr.op, expr.op)), mathml(right, level + 1))


def _piece(model: Model, *nodes: Node, formulas: tuple[Expr, ...] = ()) -> Node:
    """A formula of its own, so that a long line can wrap. `data-uses` lists its parameters, for the page to light."""
    used = dict.fromkeys(name for expr in formulas for name in names(expr) if name in model.parameter_names)
    return h("math", *nodes, displaystyle="true", data_uses=" ".join(used) or None)


def _terms(model: Model, expr: Expr) -> list[Node]:
    (_, first), *others = summands(expr)
    pieces = [_piece(model, mathml(first), formulas=(first,))]
    for sign, term in others:
        operator = h("mo", "+" if sign > 0 else "−", form="infix")
        pieces.append(_piece(model, operator, mathml(term, _PRODUCT), formulas=(term,)))
    return pieces


def _equation(model: Model, name: str, rate: Expr) -> Node:
    d = h("mi", "d", mathvariant="normal")
    gap = h("mspace", width=_LETTER_GAP) if _is_word(Name(name)) else None
    derivative = h("mfrac", h("mrow", d, gap, name_node(name)), h("mrow", d, h("mi", "t")))
    return h("div.equation", _piece(model, derivative, h("mo", "=", form="infix")), *_terms(model, rate))


def _word(text: str) -> Node:
    return h("mrow", h("mtext", text), h("mspace", width=_WORD_GAP))


def _trigger(event: Event) -> tuple[list[Node], tuple[Expr, ...]]:
    """The words and formulas that say when an event happens, and those formulas."""
    if event.condition is not None:
        left, right = comparison_of(event.condition, event.direction).args
        verb = {1: "rises above", -1: "falls below", 0: "crosses"}[event.direction]
        gap = h("mspace", width=_WORD_GAP)
        return [_word("when"), mathml(left), gap, _word(verb), mathml(right)], (event.condition,)
    times = [h("mi", "t"), h("mo", "="), *_listed(event.times)]
    if event.period is None:
        return [_word("at"), *times], event.times
    nodes = [_word("every"), mathml(event.period)]
    if event.times != (event.period,):
        nodes += [h("mspace", width=_WORD_GAP), _word("from"), *times]
    return nodes, (event.period, *event.times)


def _event(model: Model, event: Event) -> Node:
    nodes, formulas = _trigger(event)
    pieces = [_piece(model, *nodes, _word(":"), formulas=formulas)]
    for number, (name, value) in enumerate(event.changes, 1):
        comma = [_word(",")] if number < len(event.changes) else []
        pieces.append(_piece(model, name_node(name), h("mo", "→"), mathml(value), *comma, formulas=(value,)))
    return h("div.equation", *pieces)


def equations(model: Model) -> Node:
    """The equations and then the events, one a row, up to a number that can be read."""
    rates = list(zip(model.state_names, model.equations, strict=True))
    rows = [_equation(model, name, rate) for name, rate in rates[:_SHOWN_EQUATIONS]]
    rows += [_event(model, event) for event in model.events[:_SHOWN_EVENTS]]
    hidden = len(rates) + len(model.events) - len(rows)
    return h("div.equation-list", *rows, h("p.note", f"… and {hidden} more.") if hidden else None)
