"""A return map: where an orbit crosses a section, against where it crosses next."""

import numpy as np

from ..analysis.long_run.verdict import LongRun
from ..model.model import Model
from .traces import Figure, colour_of, figure, fitted, line, markers
from .words import short, symbol

_SHAPES = {"periodic": "A cycle leaves a few points", "quasiperiodic": "A torus leaves curves"}


def return_map(model: Model, fate: LongRun) -> tuple[Figure, str] | None:
    """The figure and its caption, or None if the orbit does not keep looping."""
    if fate.section is None or len(fate.returns) < 2:
        return None
    watched, level = fate.section
    watched_species = model.states[model.state_names.index(watched)].species
    others = [k for k, name in enumerate(model.state_names) if name != watched]
    if others:
        shown = max(others, key=lambda k: model.states[k].species != watched_species)
        values, name = fate.returns[:, 1 + shown], symbol(model.state_names[shown])
    else:
        shown, values, name = 0, np.diff(fate.returns[:, 0]), "time between crossings"
    spread = [values, 1.05 * values[-1:], 0.95 * values[-1:]]  # a single point still gets a range
    x, y = fitted(name, spread, zero=False), fitted(f"next {name}", spread, zero=False)
    colour = colour_of(model, model.states[shown])
    dots = markers(values[:-1], values[1:], colour, "returns", size=8 if fate.period else 3)
    diagonal = line([x.low, x.high], [x.low, x.high], "@field", width=1)
    shape = _SHAPES.get(fate.kind, "Chaos leaves a scatter")
    return figure([diagonal, dots], x, y), f"Each time {symbol(watched)} rises through {short(level, 3)}. {shape}."
