"""A map's bifurcation curves, stage by stage. A process that lacks the earlier stages computes them again."""

import threading
from collections.abc import Iterator, Mapping
from typing import Any

from ....analysis.curves.box import Box
from ....analysis.curves.find import curve_stages
from ....analysis.curves.records import Curves
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model
from ...state.scene import Scene
from .chart import Chart

_STAGE_WORK = 450  # rough milliseconds; an ODE's curves of equilibria seldom need more
_MAX_STAGES = 200
_KEPT = 64  # searches, so that each student in a class can have one under way

_Pairs = tuple[tuple[str, Any], ...]


class _Search:
    def __init__(self, box: Box, cycles: bool) -> None:
        self._begin = box, cycles, _STAGE_WORK
        self._stages: Iterator[tuple[Curves, bool]] = curve_stages(*self._begin)
        self._done: list[tuple[Curves, bool]] = []
        self._lock = threading.Lock()

    def stage(self, number: int) -> tuple[Curves, bool]:
        with self._lock:
            try:
                while len(self._done) <= number and not (self._done and self._done[-1][1]):
                    self._done.append(next(self._stages))
            except BaseException:  # a generator cannot go on after an error
                self._stages, self._done = curve_stages(*self._begin), []
                raise
            return self._done[min(number, len(self._done) - 1)]


def _new_search(model: Model, ranges: _Pairs, params: _Pairs, initial: _Pairs, cycles: bool) -> _Search:
    return _Search(Box.checked(model, dict(ranges), dict(params), dict(initial)), cycles)


_search = model_cache(_new_search, _KEPT)


def curves_so_far(scene: Scene, chart: Chart, args: Mapping[str, Any]) -> tuple[Curves, int | None]:
    """The curves at the stage that `args` names, and the number of the next stage if there is one."""
    number = args.get("curves", 0)
    if not isinstance(number, int) or not 0 <= number <= _MAX_STAGES:
        raise ModelError("The curves' progress could not be read.")
    ranges = tuple((axis.name, (axis.low, axis.high)) for axis in (chart.x, chart.y))
    params = scene.params | {axis.name: axis.low for axis in (chart.x, chart.y)}
    search = _search(scene.model, ranges, tuple(params.items()), tuple(scene.initial.items()), chart.curves == "cycles")
    found, last = search.stage(number)
    return found, None if last else number + 1
