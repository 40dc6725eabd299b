"""Data for the small picture of the patches, their populations and the flows between them."""

from typing import Any

import numpy as np

from ....figures.traces import colour_of, packed
from ....model.caches import model_cache
from ....model.formulas.expression import TIME, undelayed
from ....model.model import Model
from ....model.patches import flows_of
from ....numerics.compile.codegen import Function
from ....numerics.compile.jit import Floats
from ....numerics.compile.system import system_of
from ....numerics.thinning import extent
from ...state.scene import Scene

_MAX_VALUES = 40_000  # in a film, over all its moments
_MAX_MOMENTS = 1500  # about one for each redraw of the screen
_SCALE_SAMPLES = 300  # times through the run at which the largest density and flow are looked for


def played_times(scene: Scene, playing: bool) -> Floats:
    """Even times through the run while it is played, and otherwise its end."""
    end, width = scene.run.t[-1], len(scene.model.states) + len(flows_of(scene.model))
    return np.linspace(0, end, min(_MAX_MOMENTS, _MAX_VALUES // width)) if playing else np.array([end])


def states_at(scene: Scene, times: Floats) -> Floats:
    if len(times) == 1 and times[0] == scene.run.t[-1]:
        return scene.run.values[-1:]
    return np.column_stack([np.interp(times, scene.run.t, column) for column in scene.run.values.T])


@model_cache
def _flow_rates(model: Model) -> Function:
    """From rows that hold the time and then the states."""
    system = system_of(model)
    return Function([undelayed(flow.rate) for flow in flows_of(model)], [TIME, *system.states], system.params)


@model_cache
def _layout(model: Model) -> dict[str, Any]:
    """The part of the picture that no slider changes."""
    names = model.state_names
    return {
        "states": [
            {
                "name": s.name,
                "patch": s.patch,
                "colour": colour_of(model, s),
                "species": model.species.index(s.species or s.name),
            }
            for s in model.states
        ],
        "labels": [model.patch_label(patch) for patch in model.patches] if len(model.patches) == 2 else [],
        "links": [[names.index(flow.source), names.index(flow.target)] for flow in flows_of(model)],
    }


def patch_picture(scene: Scene, times: Floats, states: Floats) -> dict[str, Any]:
    model, run, stride = scene.model, scene.run, 1 + len(scene.run.t) // _SCALE_SAMPLES
    picture = _layout(model) | {"times": packed(times), "densities": packed(np.abs(states) / (scene.largest or 1))}
    if not picture["links"]:
        return picture | {"flows": []}
    count = len(times)
    rows = np.empty((count + len(run.t[::stride]), 1 + len(model.states)))  # the whole run sets the scale
    rows[:count, 0], rows[:count, 1:] = times, states
    rows[count:, 0], rows[count:, 1:] = run.t[::stride], run.values[::stride]
    flows = _flow_rates(model)(rows, list(scene.params.values()))
    shown = flows[:count] / (max(extent(flows.ravel())[1], 0) or 1)
    return picture | {"flows": packed(np.where(np.isfinite(shown), shown, 0.0))}
