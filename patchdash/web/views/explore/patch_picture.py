"""Data for the small picture of the patches, their populations and the flows between them."""

from typing import Any

import numpy as np

from ....figures.traces import colour_of, packed
from ....model.caches import model_cache
from ....model.formulas.evaluate import evaluate_all
from ....model.formulas.expression import Expr, undelayed
from ....model.model import Model
from ....model.patches import flows_of
from ....numerics.compile.jit import Floats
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
def _flow_rates(model: Model) -> list[Expr]:
    return [undelayed(flow.rate) for flow in flows_of(model)]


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
    if not (rates := _flow_rates(model)):
        return picture | {"flows": []}
    everything = np.concatenate([states.T, run.values[::stride].T], axis=1)  # the whole run sets the scale
    values = {**scene.params, **dict(zip(model.state_names, everything, strict=True))}
    values["t"] = np.concatenate([times, run.t[::stride]])
    flows = np.empty((len(rates), everything.shape[1]))
    for k, flow in enumerate(evaluate_all(rates, values)):
        flows[k] = flow
    flows[~np.isfinite(flows)] = 0.0
    return picture | {"flows": packed(flows[:, : len(times)].T / (flows.max(initial=0) or 1))}
