"""Data for the small picture of the patches, their populations and the flows between them."""

from typing import Any

import numpy as np

from ....figures.traces import colour_of, packed
from ....model.formulas.evaluate import evaluate
from ....model.formulas.expression import undelayed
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
    return np.column_stack([np.interp(times, scene.run.t, column) for column in scene.run.values.T])


def patch_picture(scene: Scene, times: Floats, states: Floats) -> dict[str, Any]:
    model, names = scene.model, scene.model.state_names
    stride = 1 + len(scene.run.t) // _SCALE_SAMPLES
    everything = np.concatenate([states, scene.run.values[::stride]])  # the whole run sets the scale
    values = {**scene.params, **dict(zip(names, everything.T, strict=True))}
    values["t"] = np.concatenate([times, scene.run.t[::stride]])
    links = flows_of(model)
    flows = np.zeros((len(links), len(everything)))
    for row, flow in zip(flows, links, strict=True):
        row[:] = evaluate(undelayed(flow.rate), values)
    flows = np.nan_to_num(flows, posinf=0, neginf=0)
    return {
        "times": packed(times),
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
        "densities": packed(np.abs(states) / (np.abs(everything).max() or 1)),
        "links": [[names.index(flow.source), names.index(flow.target)] for flow in links],
        "flows": packed(flows[:, : len(times)].T / (flows.max(initial=0) or 1)),
    }
