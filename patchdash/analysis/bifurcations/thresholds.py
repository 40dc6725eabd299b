"""Where a model's equations are not smooth, which continuation takes for granted."""

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.expression import (
    COMPARISONS,
    TIME,
    ZERO,
    Apply,
    Delayed,
    Expr,
    apply,
    leaves,
    size,
    undelayed,
    walk,
)
from ...model.model import Model
from ...numerics.compile.codegen import Function
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import System
from .case import Case

_STEPS = (*COMPARISONS, "heaviside", "sign", "floor", "ceil", "mod")
_KINKS = ("min", "max", "abs")
_BESIDE = 1e-4  # in a path's units; continuation gets ten times nearer than this to a switch before it gives up


def _nodes(model: Model, operations: tuple[str, ...]) -> list[Apply]:
    nodes = (node for equation in model.equations for node in walk(equation))
    return list(dict.fromkeys(node for node in nodes if isinstance(node, Apply) and node.op in operations))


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


@model_cache
def _sides(system: System) -> Function | None:
    steps = [undelayed(_as_step(node)) for node in _nodes(system.model, _STEPS + _KINKS)]
    return Function(steps, system.states, system.params) if steps else None


def beside_a_switch(case: Case, point: Floats, units: Floats) -> bool:
    """Whether the equations take another form within a tiny change of one state, or of the parameter, which is last."""
    sides = _sides(case.system)
    if sides is None:
        return False
    shifts = _BESIDE * np.diag(units)
    around = np.concatenate([point + shifts, point - shifts])
    around[:, :-1] = np.where(case.system.signed, around[:, :-1], np.maximum(around[:, :-1], 0))
    forms = np.nan_to_num(sides(around[:, :-1], case.vectors(around[:, -1])))
    return bool((forms != forms[0]).any())
