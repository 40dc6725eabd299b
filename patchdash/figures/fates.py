"""A long-run verdict in plain words."""

from ..analysis.long_run.verdict import LongRun
from ..model.formulas.expression import TIME, leaves
from ..model.model import Model
from .words import presence, short, symbol

_RHYTHMS = {None: "", "in phase": ", in phase", "anti-phase": ", in anti-phase", "asynchronous": ", out of phase"}
_DEEP_TROUGH = 0.01  # of a population's peak; a real one could be lost there


def clock_words(fate: LongRun) -> str:
    """What sets a forced model's period: "seasons" if the equations vary in time, and otherwise "events"."""
    equations = fate.inputs.model.equations if fate.inputs else ()
    return "seasons" if any(TIME in leaves(equation) for equation in equations) else "events"


def motion_words(fate: LongRun) -> str:
    """What a decided orbit does, such as "Cycles with period 22.78, in phase"."""
    if fate.equilibrium:
        name = fate.equilibrium.name
        return f"Settles at {name}" if name[:1].isupper() else "Settles at an equilibrium"
    if fate.period is None:
        motion = "Chaotic" if fate.kind == "chaotic" else "Quasi-periodic"
    elif fate.forcing_period is None:
        motion = f"Cycles with period {short(fate.period)}"
    elif (repeats := round(fate.period / fate.forcing_period)) == 1:
        motion = f"Follows the {clock_words(fate)} (period {short(fate.period)})"
    else:
        motion = f"Repeats every {repeats} rounds of the {clock_words(fate)} (period {short(fate.period)})"
    return motion + _RHYTHMS[fate.synchrony]


def survivor_words(model: Model, fate: LongRun) -> str:
    """Who persists, and who comes close to vanishing. Empty if the states are not all densities."""
    if any(state.signed for state in model.states):
        return ""
    words = presence(model, [high > 0 for high in fate.maxima.values()], "persist", "die out")
    shares = {name: low / fate.maxima[name] for name, low in fate.minima.items() if fate.maxima[name] > 0}
    name = min(shares, key=shares.__getitem__, default="")
    if name and shares[name] < _DEEP_TROUGH:
        words += f", but {symbol(name)} falls to {short(fate.minima[name], 2)}"
    return words


def verdict_sentence(model: Model, fate: LongRun) -> str:
    """The whole verdict, for any kind."""
    if fate.kind in ("unbounded", "undecided"):
        return f"{'Grows without bound' if fate.kind == 'unbounded' else 'Undecided'}. {fate.message}"
    survivors = survivor_words(model, fate)
    return f"{motion_words(fate)}: {survivors}." if survivors else f"{motion_words(fate)}."
