"""The figures of one run, for `Trajectory.plot`."""

from collections.abc import Sequence

import numpy as np

from ..analysis.equilibria.find import Equilibria, find_equilibria
from ..analysis.records import Inputs
from ..analysis.trajectory import DEFAULT_POINTS, Trajectory, drawable, start, with_aux
from ..model.errors import ModelError, unknown
from ..model.formulas.tokens import canonical_name
from ..model.model import Model
from ..model.paper import paper_of
from ..papers.evidence import Evidence
from .network import space_time
from .overlays import aux_drawing, overlay_drawing
from .portrait import FAR, background, equilibrium_traces, orbit_traces, phase_line
from .projection import Flat, Layer, Solid, patch_layers
from .series import curves_of, series_modes, series_traces
from .traces import Axis, Figure, colour_of, figure, fitted


def state_index(model: Model, name: str) -> int:
    if (state := canonical_name(str(name))) not in model.state_names:
        raise unknown("state", name, model.state_names)
    return model.state_names.index(state)


def _at_every_step(run: Trajectory, inputs: Inputs) -> Trajectory:
    """The same solution at the solver's own steps, as on the page, since evenly spaced times can miss peaks and jumps.

    Times that the caller chose are drawn as they are.
    """
    if not np.array_equal(run.t, np.linspace(0, run.t[-1], DEFAULT_POINTS)):
        return run
    finer = drawable(start(inputs.model, inputs.params, inputs.initial), float(run.t[-1]))
    return with_aux(inputs.model, inputs.params, inputs.initial, finer) if finer.outcome == "complete" else run


def series_figure(run: Trajectory, inputs: Inputs, *, show: str = "patches", log: bool = False) -> Figure:
    """`show` is "patches", "totals", "difference", "aux", or "paper.NAME" for one of a paper's overlays."""
    model, run = inputs.model, _at_every_step(run, inputs)
    overlays = {f"paper.{name}": overlay for name, overlay in paper_of(model).overlays.items()}
    time = Axis("time", float(run.t[0]), float(run.t[-1]) if run.t[-1] > run.t[0] else float(run.t[0]) + 1)
    if show in series_modes(model):
        traces, shown = series_traces(run, curves_of(model, show), time)
        quantity = "value" if any(state.signed for state in model.states) else "density"
        return figure(traces, time, fitted(quantity, shown, log=log))
    if show == "aux" and run.aux:
        drawing = aux_drawing(run, time)
    elif show in overlays:
        evidence = Evidence(model, inputs.params, inputs.initial, time.high)
        evidence.run = run
        if not evidence.holds(overlays[show].needs):
            raise ModelError(f"{show} is not defined at these values: the paper's conditions fail.")
        drawing = overlay_drawing(overlays[show], evidence, time)
    else:
        choices = [*series_modes(model), *(["aux"] if run.aux else []), *overlays]
        raise unknown("thing to show", show, choices)
    return figure(drawing.traces, drawing.x, fitted("value", drawing.shown, log=log))


def portrait_layers(model: Model, states: Sequence[str] | None) -> list[Layer]:
    """The named states, or else the first two species in each patch, or else the first two states."""
    if states is None:
        layers = patch_layers(model)
        return layers if len(layers) > 1 else [Layer((0, 1))]
    if isinstance(states, str) or len(states) not in (2, 3):
        raise ModelError("A portrait needs a list of two or three states.")
    return [Layer(tuple(state_index(model, name) for name in states))]


def portrait_figure(
    run: Trajectory,
    inputs: Inputs,
    *,
    states: Sequence[str] | None = None,
    log: bool = False,
    turn: float = 30,
    tilt: float = 20,
) -> Figure:
    """The orbit with the equilibria and nullclines. Three `states` are seen from the angles `turn` and `tilt`."""
    model, run = inputs.model, _at_every_step(run, inputs)
    found = _equilibria(inputs)
    if len(model.states) == 1:
        return phase_line(model, inputs.params, run, found)
    layers = portrait_layers(model, states)
    rests = np.array([list(point.state.values()) for point in found or ()]).reshape(-1, len(model.states))
    held = [run.values, rests[np.abs(rests).max(axis=1) <= FAR * np.abs(run.values).max()]]
    view: Flat
    if len(layers[0].states) == 3:
        view = Solid(model, layers, held, log, turn, tilt)
        traces = view.frame()
    else:
        view = Flat(model, layers, held, log)
        traces = background(model, inputs.params, layers, view.x, view.y)
    traces += orbit_traces(run, view, view.x, view.y)[0]
    if found is not None:
        traces += equilibrium_traces(found, None, view)
    return figure(traces, view.x, view.y, notes=[found.message] if found is not None and found.message else [])


def _equilibria(inputs: Inputs) -> Equilibria | None:
    """None for a model that has none to find, such as a seasonal one. Its orbit can still be drawn."""
    try:
        return find_equilibria(inputs.model, inputs.params, initial=inputs.initial)
    except ModelError:
        return None


def space_figure(run: Trajectory, inputs: Inputs, *, species: str | None = None) -> Figure:
    """One species in every patch against time."""
    model, run = inputs.model, _at_every_step(run, inputs)
    placed = list(dict.fromkeys(state.species for state in model.states if state.patch and state.species))
    if not placed:
        raise ModelError("This model has no patches. Name its states N1, P1, N2, P2, … to give it some.")
    if species is not None and species not in placed:
        raise unknown("species", species, placed)
    chosen = species or placed[0]
    where = {state.patch: k for k, state in enumerate(model.states) if state.species == chosen and state.patch}
    patches = sorted(where)
    columns = [where[patch] for patch in patches]
    colour = colour_of(model, model.states[columns[0]])
    return space_time(run, columns, patches, float(run.t[-1]) or 1, colour, chosen)[0]
