"""Runs with chance in them: their spread, each population's survival, and the risk against a parameter."""

import numpy as np

from ..analysis.records import Inputs
from ..analysis.risk.chance import species_members
from ..analysis.risk.ensemble import Ensemble, wilson_interval
from ..analysis.trajectory import drawable, start
from ..model.errors import unknown
from ..model.model import Model
from ..numerics.compile.jit import Floats, Ints
from .series import Curve, curves_of, series_traces
from .traces import Axis, Figure, Trace, colour_of, dash_of, figure, fitted, line, markers

BAND = (5, 95)  # percentiles
FEWEST_FOR_BAND = 20  # runs, of which one then lies beyond each edge
_SAMPLE_LINES = 8  # shared among the curves
_MOST_BANDS = 6  # more would only be mud
_FEW_PATCHES = 4  # beyond these, the patches' lines are drawn faintly and without their intervals


def probability_axis(title: str) -> Axis:
    return Axis(title, -0.03, 1.03)


def run_modes(model: Model) -> dict[str, str]:
    return {"totals": "Totals", "patches": "Each patch"} if len(model.patches) > 1 else {"patches": "Each state"}


def _ribbon(x: Floats, low: Floats, high: Floats, colour: str, name: str = "") -> Trace:
    outline = np.concatenate([x, x[::-1]]), np.concatenate([low, high[::-1]])
    return line(*outline, colour, name, width=0, fill="toself", fillcolor=colour, opacity=0.16, hoverinfo="skip")


def spread_traces(times: Floats, paths: Floats, curves: list[Curve], *, log: bool) -> tuple[list[Trace], list[Floats]]:
    """A band and a few sample runs for each curve, and the values that they show."""
    bands, samples, shown = [], [], []
    for curve in curves:
        values = paths @ curve.weights
        low, high = np.percentile(values, BAND, axis=0)
        few = values[: max(1, _SAMPLE_LINES // len(curves))]
        if log:  # a band that reaches 0 is drawn down to the least value that any run shows
            least = values[values > 0].min(initial=1.0)
            low, high = np.maximum(low, least), np.maximum(high, least)
        if len(curves) <= _MOST_BANDS and len(paths) >= FEWEST_FOR_BAND:
            bands.append(_ribbon(times, low, high, curve.colour, f"{curve.label}: 90% of runs"))
        name = f"{curve.label}: sample run"
        samples += [line(times, y, curve.colour, name, curve.dash, width=0.8, opacity=0.55) for y in few]
        shown += [low, high, few]
    return bands + samples, shown


def survival_traces(model: Model, times: Floats, present: Ints, runs: int) -> list[Trace]:
    """Each species overall as a bold line, and in each patch as a thin one."""
    ribbons, lines = [], []
    for k, (species, members) in enumerate(species_members(model).items()):
        colour = colour_of(model, model.states[members[0]])
        counts = present[:, len(model.states) + k]
        ribbons.append(_ribbon(times, *wilson_interval(counts, runs), colour))
        lines.append(line(times, counts / runs, colour, f"{species}, anywhere" if members[1:] else species, width=2.6))
        for i in members if len(members) > 1 else []:
            patch = model.states[i].patch
            if len(members) <= _FEW_PATCHES:
                ribbons.append(_ribbon(times, *wilson_interval(present[:, i], runs), colour))
            name = f"{species}, patch {patch}" if patch else model.state_names[i]
            lines.append(line(times, present[:, i] / runs, colour, name, dash_of(model, patch), width=1.0))
    return ribbons + lines


def risk_traces(model: Model, values: Floats, gone: Ints, runs: Ints) -> list[Trace]:
    """`gone` counts runs as `[value, species]`, out of `runs` for each value."""
    traces = []
    for (species, members), counts in zip(species_members(model).items(), gone.T, strict=True):
        colour = colour_of(model, model.states[members[0]])
        traces.append(_ribbon(values, *wilson_interval(counts, runs), colour))
        traces.append(line(values, counts / runs, colour, species))
        traces.append(markers(values, counts / runs, colour, size=4))
    return traces


def runs_figure(ensemble: Ensemble, inputs: Inputs, *, show: str | None = None, log: bool = False) -> Figure:
    """Sample runs and bands over the run without chance. `show` is "totals" or "patches"."""
    model, modes = inputs.model, run_modes(inputs.model)
    if show is not None and show not in modes:
        raise unknown("thing to show", show, modes)
    curves, time = curves_of(model, show or next(iter(modes))), Axis("time", 0, float(ensemble.times[-1]))
    spread, shown = spread_traces(ensemble.times, ensemble.paths, curves, log=log)
    plain, also = series_traces(drawable(start(model, inputs.params, inputs.initial), time.high), curves, time)
    return figure(spread + plain, time, fitted("density", shown + also, log=log))


def survival_figure(ensemble: Ensemble, inputs: Inputs) -> Figure:
    traces = survival_traces(inputs.model, ensemble.times, ensemble.present, len(ensemble.ends))
    notes = [f"{len(ensemble.ends)} runs. The shading is the 95% interval."]
    time = Axis("time", 0, float(ensemble.times[-1]))
    return figure(traces, time, probability_axis("chance of being present"), notes=notes)
