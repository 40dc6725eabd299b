"""What an orbit's returns show: a return map, or for a forced model a stroboscopic plot."""

import numpy as np

from ..analysis.long_run.verdict import LongRun
from ..model.model import Model
from ..numerics.compile.jit import Floats
from .fates import clock_words
from .projection import patch_layers
from .traces import Axis, Figure, colour_of, figure, fitted, line, markers
from .words import short, symbol

_SHAPES = {
    "periodic": "A cycle leaves a few points",
    "quasiperiodic": "Quasi-periodic motion leaves curves",
    "chaotic": "Chaos leaves a scatter",
}
_ROOM = 0.05  # around a lone point, as a share of its value


def returns_title(fate: LongRun) -> str:
    """The name of the figure that `return_map` draws."""
    return "Return map" if fate.forcing_period is None else "Stroboscopic plot"


def return_map(model: Model, fate: LongRun) -> tuple[Figure, str] | None:
    """The figure and its caption, or None if the orbit does not keep looping."""
    if len(fate.returns) < 2:
        return None
    if fate.section is None:
        return _stroboscopic(model, fate)
    watched, level = fate.section
    watched_species = model.states[model.state_names.index(watched)].species
    others = [k for k, name in enumerate(model.state_names) if name != watched and fate.returns[:, 1 + k].any()]
    if others:
        shown = max(others, key=lambda k: model.states[k].species != watched_species)
        values, name = fate.returns[:, 1 + shown], symbol(model.state_names[shown])
    else:
        shown, values, name = 0, np.diff(fate.returns[:, 0]), "time between crossings"
    passes = "passes" if model.events else "rises"  # between jumps it may only ever fall
    caption = f"Each time {symbol(watched)} {passes} through {short(level, 3)}. {_SHAPES[fate.kind]}."
    return _against_the_next(values, name, colour_of(model, model.states[shown]), fate), caption


def _axis(title: str, values: Floats) -> Axis:
    return fitted(title, [values, (1 + _ROOM) * values[-1:], (1 - _ROOM) * values[-1:]], zero=False)


def _dot_size(fate: LongRun) -> float:
    return 8 if fate.period else 3


def _against_the_next(values: Floats, name: str, colour: str, fate: LongRun) -> Figure:
    x, y = _axis(name, values), _axis(f"next {name}", values)
    dots = markers(values[:-1], values[1:], colour, "returns", size=_dot_size(fate))
    return figure([line([x.low, x.high], [x.low, x.high], "@field", width=1), dots], x, y)


def _stroboscopic(model: Model, fate: LongRun) -> tuple[Figure, str]:
    """Two states once in each period of the forcing; a lone state against its value a period later."""
    caption = f"One dot at the start of each round of the {clock_words(fate)}. {_SHAPES[fate.kind]}."
    states = fate.returns[:, 1:]
    in_first_patch = [k for layer in patch_layers(model)[:1] for k in layer.states]
    present = [k for k in dict.fromkeys([*in_first_patch, *range(len(model.states))]) if states[:, k].any()] or [0]
    names = [symbol(model.state_names[k]) for k in present]
    if len(present) == 1:
        colour = colour_of(model, model.states[present[0]])
        return _against_the_next(states[:, present[0]], names[0], colour, fate), caption
    across, up = states[:, present[0]], states[:, present[1]]
    dots = markers(across, up, "@accent", "once a period", size=_dot_size(fate))
    return figure([dots], _axis(names[0], across), _axis(names[1], up)), caption
