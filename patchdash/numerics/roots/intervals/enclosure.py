"""Enclose every equilibrium in a narrow box, trying each set of absent species and each setting of the switches."""

import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Values
from ...compile.jit import Floats
from ...compile.system import System
from ..switches import Switches
from .conditions import Conditions
from .pruning import SCRATCH_ROWS, prune
from .tape import Tape, UnsupportedError

# The work grows exponentially with the states; beyond these sizes the search would only use up its budget.
MAX_VARIABLES = 9
_MAX_TERMS = 3000
_MAX_CASES = 1500
_MAX_BOXES = 200  # more than this many is a curve of equilibria
_MAX_DEPTH = 400
_LARGEST = 1e200

_ANY, _NONE = (-math.inf, math.inf), (0.0, 0.0)
_Case = tuple[tuple[float, float], tuple[float, float]]
"""The range of a variable, and the range in which its condition must then lie."""
_SWITCH_CASES: list[_Case] = [(_NONE, (-math.inf, 0.0)), ((1.0, 1.0), (0.0, math.inf)), ((0.0, 1.0), _NONE)]


@dataclass(frozen=True)
class Boxes:
    """A row for each box and a column for each state, then for each switch. If `finished`, no root lies outside."""

    low: Floats
    high: Floats
    finished: bool
    out_of_work: bool


class Enclosure:
    """The interval search of one model, at any parameters."""

    def __init__(self, system: System) -> None:
        self.switches = Switches(system.steady_equations, system.params)
        variables = [*system.states, *self.switches.variables]
        if len(variables) > MAX_VARIABLES:
            raise UnsupportedError("too many variables")
        conditions = Conditions(self.switches.equations, system.states, system.params)
        self._tape = Tape([*conditions.own, *self.switches.levels, *conditions.implied], variables)
        self._signed, self._per_head = system.signed.tolist(), conditions.per_head
        if 2 ** sum(self._per_head) * 3 ** len(self.switches.variables) > _MAX_CASES:
            raise UnsupportedError("too many cases")

    def _cases(self, absent: Collection[int]) -> Iterator[tuple[_Case, ...]]:
        choices: list[list[_Case]] = []
        for k, (signed, per_head) in enumerate(zip(self._signed, self._per_head, strict=True)):
            present = (-_LARGEST if signed else 0.0, _LARGEST), _NONE
            if k in absent:
                choices.append([(_NONE, _ANY if per_head else _NONE)])
            else:
                choices.append([(_NONE, _ANY), present] if per_head else [present])
        return itertools.product(*choices, *[_SWITCH_CASES] * len(self.switches.variables))

    def search(self, params: Values, scales: Floats, operations: int, absent: Collection[int] = ()) -> Boxes:
        """With at most about `operations` steps of interval arithmetic, and with the states in `absent` held at 0."""
        tape, n = self._tape, len(scales) + len(self.switches.variables)
        scales, given = np.append(scales, np.ones(n - len(scales))), tape.nodes(params)
        stack, found = np.empty((_MAX_DEPTH, n, 2)), np.empty((_MAX_BOXES, n, 2))
        wanted, slopes = np.zeros((len(tape.outputs), 2)), np.zeros((len(tape.rows), n, 2))
        scratch = np.empty(len(tape.rows), bool), np.empty((SCRATCH_ROWS + n, n)), np.empty(n, np.int64)
        budget, count, finished = operations // (len(tape.rows) - tape.first + n * n), 0, True
        for case in self._cases(absent):
            stack[0], wanted[:n] = zip(*case, strict=True)
            problem = tape.rows, tape.first, tape.outputs, wanted, scales
            more, budget, finished = prune(*problem, stack, found[count:], budget, given.copy(), slopes, *scratch)
            count += more
            if not finished:
                break
        return Boxes(found[:count, :, 0], found[:count, :, 1], finished, budget < 0)


@model_cache
def enclosure_for(system: System) -> Enclosure | None:
    """None if the model is too large, or uses an operation such as `floor` on a state."""
    if system.size > MAX_VARIABLES or system.model.terms > _MAX_TERMS:
        return None
    try:
        return Enclosure(system)
    except (UnsupportedError, ModelError):
        return None
