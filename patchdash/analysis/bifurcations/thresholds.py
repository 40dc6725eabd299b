"""Where a model's equations are not smooth, which continuation takes for granted."""

from ...model.caches import model_cache
from ...model.formulas.expression import COMPARISONS, TIME, ZERO, Apply, Delayed, Expr, apply, leaves, size, walk
from ...model.model import Model

_STEPS = (*COMPARISONS, "heaviside", "sign", "floor", "ceil", "mod")
_KINKS = ("min", "max", "abs")


def _nodes(model: Model, operations: tuple[str, ...]) -> list[Apply]:
    nodes = (node for equation in model.equations for node in walk(equation))
    return list(dict.fromkeys(node for node in nodes if isinstance(node, Apply) and node.op in operations))


def has_corners(model: Model) -> bool:
    """Whether any rate or its slope can jump."""
    return bool(_nodes(model, _STEPS + _KINKS))


def _as_step(node: Apply) -> Expr:
    """A formula that is constant but for a step wherever this operation changes its form."""
    if node.op == "mod":
        return apply("floor", apply("/", *node.args))
    if node.op == "abs":
        return apply(">", node.args[0], ZERO)
    return apply(">", *node.args) if node.op in _KINKS else node


def _reads_states(node: Apply, model: Model) -> bool:
    return any(isinstance(leaf, Delayed) or leaf.name in model.state_names for leaf in leaves(node))


@model_cache
def state_thresholds(model: Model) -> tuple[Expr, ...]:
    """Formulas that step wherever a change of state makes a rate jump."""
    return tuple(_as_step(node) for node in _nodes(model, _STEPS) if _reads_states(node, model))


@model_cache
def clock_switches(model: Model) -> tuple[Expr, ...]:
    """Formulas that step wherever the clock alone makes a rate or its slope jump. Inner ones come first."""
    timed = [node for node in _nodes(model, _STEPS + _KINKS) if TIME in leaves(node)]
    return tuple(_as_step(node) for node in sorted(timed, key=size) if not _reads_states(node, model))
