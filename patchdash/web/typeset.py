"""Expression trees as MathML, which browsers typeset themselves with no script to load."""

from functools import lru_cache

from ..figures.markup import Node, h
from ..figures.words import split_name
from ..model.formulas.expression import Apply, Delayed, Expr, Name, Number, apply
from ..model.formulas.printing import ATOM, binding
from ..model.model import Model
from ..model.numbers import number_text

SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_PRODUCT = binding(apply("*"))
_SHOWN_EQUATIONS = 12


def name_node(name: str) -> Node:
    stem, subscript = split_name(name)
    return h("msub", h("mi", stem), h("mn" if subscript.isdigit() else "mi", subscript)) if subscript else h("mi", stem)


@lru_cache(maxsize=256)
def math_name(name: str) -> Node:
    return h("math", name_node(name))


def _bracketed(*inside: Node, tall: bool = False) -> Node:
    return h("mrow", h("mo", "(", stretchy=str(tall).lower()), *inside, h("mo", ")", stretchy=str(tall).lower()))


def _is_tall(expr: Expr) -> bool:
    return isinstance(expr, Apply) and (expr.op == "/" or any(map(_is_tall, expr.args)))


def mathml(expr: Expr, at_least: int = 0) -> Node:
    level = binding(expr)
    if isinstance(expr, Number):
        node = h("mn", number_text(expr.value).replace("-", "−"))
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
            first = right
            while isinstance(first, Apply) and first.op == "^":
                first = first.args[0]
            gap = h("mo", "·") if isinstance(first, Number) else h("mspace", width="0.14em")
            negative = binding(right) == binding(apply("neg"))
            return h("mrow", mathml(left, level), gap, mathml(right, ATOM if negative else level))
    if level == ATOM:
        arguments = [node for arg in expr.args for node in (h("mo", ","), mathml(arg))][1:]
        return h("mrow", h("mi", expr.op), _bracketed(*arguments, tall=_is_tall(expr)))
    return h("mrow", mathml(left, level), h("mo", SIGNS.get(expr.op, expr.op)), mathml(right, level + 1))


def _terms(expr: Expr) -> list[list[Node]]:
    if isinstance(expr, Apply) and expr.op in ("+", "-"):
        sign = h("mo", SIGNS.get(expr.op, expr.op), form="infix")
        return [*_terms(expr.args[0]), [sign, mathml(expr.args[1], _PRODUCT)]]
    return [[mathml(expr)]]


def equations(model: Model) -> Node:
    """Each term is a formula of its own, so that a long equation can wrap."""
    rows = []
    for name, equation in list(zip(model.state_names, model.equations, strict=True))[:_SHOWN_EQUATIONS]:
        d = h("mi", "d", mathvariant="normal")
        left = [h("mfrac", h("mrow", d, name_node(name)), h("mrow", d, h("mi", "t"))), h("mo", "=", form="infix")]
        rows.append(h("div.equation", *(h("math", *term, displaystyle="true") for term in [left, *_terms(equation)])))
    hidden = len(model.states) - len(rows)
    return h("div.equation-list", *rows, h("p.note", f"… and {hidden} more.") if hidden else None)
