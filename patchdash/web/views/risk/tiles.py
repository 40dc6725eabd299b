"""Tiles of runs for the Risk view's jobs, computed on every core that a job may use."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ....analysis.risk.plan import KEPT_TILES, Plan, Tile, plan_ensemble
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model, Values
from ...state.cores import spread
from ...state.scene import Scene
from .settings import Options, read_options

_TILE_WORK = 120_000_000  # events: a few seconds


class _Request(NamedTuple):
    """An ensemble's inputs, in a form that can be a cache's key and go to another process."""

    params: tuple[tuple[str, float], ...]
    initial: tuple[tuple[str, float], ...]
    t_end: float
    options: Options


def _request(scene: Scene, params: Values) -> _Request:
    return _Request(tuple(params.items()), tuple(scene.initial.items()), scene.t_end, read_options(scene)[0])


@model_cache
def _plan(model: Model, request: _Request) -> Plan:
    options: dict[str, Any] = vars(request.options) | {"noise": dict(request.options.noise)}
    return plan_ensemble(model, dict(request.params), dict(request.initial), request.t_end, work=_TILE_WORK, **options)


def _computed_tile(model: Model, order: tuple[_Request, int]) -> Tile:
    request, number = order
    return _plan(model, request).tile(number)


_remembered_tile = model_cache(_computed_tile, KEPT_TILES)  # the sample runs and the survival begin with the same


def _tile(model: Model, order: tuple[_Request, int]) -> Tile:
    return _remembered_tile(model, order)


def _reliable_tile(model: Model, order: tuple[_Request, int]) -> Tile | None:
    try:
        return _computed_tile(model, order) if _plan(model, order[0]).step_is_checked else None
    except ModelError:
        return None


def plan_of(scene: Scene, params: Values) -> Plan:
    return _plan(scene.model, _request(scene, params))


def tiles_of(scene: Scene, numbers: Iterable[int]) -> list[Tile]:
    """These tiles at the scene's own values."""
    request = _request(scene, scene.params)
    return spread(_tile, scene.model, [(request, number) for number in numbers])


def reliable_tiles(scene: Scene, asked: Sequence[tuple[Values, int]]) -> list[Tile | None]:
    """A tile for each pair of parameters and number; None where the runs fail, or their step fails its check."""
    return spread(_reliable_tile, scene.model, [(_request(scene, params), number) for params, number in asked])
