"""Data for the small picture of the patches, their populations and the flows between them."""

from typing import Any

import numpy as np

from ....figures.traces import colour_of, packed
from ....model.formulas.evaluate import evaluate
from ....numerics.compile.jit import Floats
from ...state.scene import Scene

_MAX_VALUES = 40_000


def played_times(scene: Scene, playing: bool) -> Floats:
    """Even times through the run while it is played, and otherwise its end."""
    end, width = scene.run.t[-1], len(scene.model.states) + len(scene.model.flows)
    return np.linspace(0, end, min(1500, _MAX_VALUES // width)) if playing else np.array([end])


def states_at(scene: Scene, times: Floats) -> Floats:
    return np.column_stack([np.interp(times, scene.run.t, column) for column in scene.run.values.T])


def patch_picture(scene: Scene, times: Floats, states: Floats) -> dict[str, Any]:
    model, names = scene.model, scene.model.state_names
    stride = 1 + len(scene.run.t) // 300
    everything = np.concatenate([states, scene.run.values[::stride]])  # the whole run sets the scale
    values = {**scene.params, **dict(zip(names, everything.T, strict=True))}
    flows = np.array([evaluate(flow.rate, values) + 0 * everything[:, 0] for flow in model.flows]).reshape(
        -1, len(everything)
    )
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
        "densities": packed(np.abs(states) / (np.abs(everything).max() or 1)),
        "links": [[names.index(flow.source), names.index(flow.target)] for flow in model.flows],
        "flows": packed(flows[:, : len(times)].T / (flows.max(initial=0) or 1)),
    }
