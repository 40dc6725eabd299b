"""Sample runs with chance in them, each population's survival, and the risk of extinction against a parameter."""

from ....analysis.risk.chance import species_members
from ....figures.glossary import explained
from ....figures.markup import Node, h, panel, plot_panel, select, slot, table, toggle
from ....figures.risk import probability_axis, run_modes
from ....figures.series import curves_of, legend, series_traces
from ....figures.traces import Axis, colour_of, dash_of, figure, fitted, key, rule
from ....figures.words import short, symbol
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model
from ....model.transitions import transitions_of
from ...sheet import Job, Sheet, View
from ...state.scene import Scene
from ...typeset import mathml
from ..panels.side_column import progress
from .settings import Options, read_axis, read_options
from .stages import read_display, risk_curve, sample_runs, survival

_LISTED_TRANSITIONS = 60
_LISTED_SPECIES = 6
_WEATHER = (
    "Each noisy density x follows dx = f(x) dt + σ x dW, in Itô's sense: good and bad spells multiply it by a factor "
    "whose mean is 1, so it stays positive. Weather that the patches share puts them in step (the Moran effect)."
)


def _species_keys(model: Model) -> list[Node]:
    members = list(species_members(model).items())[:_LISTED_SPECIES]
    return [key(symbol(name), colour_of(model, model.states[states[0]])) for name, states in members]


def _runs_panel(scene: Scene, sheet: Sheet, options: Options) -> Node:
    model, (mode, log) = scene.model, read_display(scene)
    curves, time = curves_of(model, mode), Axis("time", 0, scene.t_end)
    traces, shown = series_traces(scene.run, curves, time)
    scene.fields.zoom("risk-runs")
    sheet.figures["risk-runs"] = figure(traces, time, fitted("density", shown, log=log), grows=True)
    sheet.jobs.append(Job("risk-runs", scene.key(scene.initial, scene.t_end, options, mode, log)))
    modes = run_modes(model)
    tools = (
        select("risk.show", "What the runs show", modes) if len(modes) > 1 else None,
        toggle("risk.log", "Log", log, hint="A logarithmic axis"),
    )
    keys = h("div.legend", *legend(model, curves), slot("risk-bands"))
    summary = "Sample runs and the band that holds 90% of the runs, over the run without chance."
    return plot_panel("risk-runs", "Sample runs", keys, tools=tools, summary=summary)


def _survival_panel(scene: Scene, sheet: Sheet, options: Options) -> Node:
    model = scene.model
    scene.fields.zoom("survival")
    sheet.figures["survival"] = figure([], Axis("time", 0, scene.t_end), probability_axis("chance of being present"))
    sheet.jobs.append(Job("risk-survival", scene.key(scene.initial, scene.t_end, options)))
    keys = _species_keys(model)
    if len(model.patches) == 2:
        keys += [key(f"patch {patch}", "@muted", dash_of(model, patch)) for patch in model.patches]
    hint = "Bold: in any patch. Shaded: 95% interval" if len(model.patches) > 1 else "Shaded: 95% interval"
    summary = "The share of runs in which each species is still present, against time."
    tools = (slot("risk-status", progress("Running", 0)),)
    below = h("div.legend", *keys, h("span.key.hint", hint))
    return plot_panel("survival", "Survival", below, tools=tools, summary=summary)


def _curve_panel(scene: Scene, sheet: Sheet, options: Options) -> Node | None:
    if (chosen := read_axis(scene)) is None:
        return None
    axis, controls = chosen
    held = {name: value for name, value in scene.params.items() if name != axis.name}
    scene.fields.zoom("risk")
    click = [{"keys": [axis.key], "signed": [axis.low < 0]}]
    risk = probability_axis(f"risk by t = {short(scene.t_end)}")
    sheet.figures["risk"] = figure([], axis.axis, risk, [rule("x", scene.params[axis.name], "@accent")], click=click)
    sheet.jobs.append(Job("risk-curve", scene.key(scene.initial, scene.t_end, options, axis, params=held)))
    keys = h("div.legend", *_species_keys(scene.model), slot("risk-curve-note"))
    summary = f"Each species' risk of dying out everywhere, against {axis.name}."
    tools = (slot("risk-curve-status", progress("Running", 0)),)
    return plot_panel("risk", "Risk of extinction", keys, h("div.settings", controls), tools=tools, summary=summary)


@model_cache
def _transition_list(model: Model) -> Node:
    try:
        transitions = transitions_of(model)
    except ModelError as error:
        return h("p.note", str(error))
    rows = []
    for transition in transitions[:_LISTED_TRANSITIONS]:
        signed = ((name, "+" if count > 0 else "−", abs(count)) for name, count in transition.changes)
        changes = ", ".join(f"{symbol(name)} {sign} {count}" for name, sign, count in signed)
        rate = h("math", mathml(transition.rate))
        rows.append(h("tr", h("td", transition.meaning), h("td", changes), h("td", rate)))
    if model.transitions:
        source = "As the model states them. On average they give its equations."
    else:
        source = "Read off the terms of the equations, which do not settle them. To state your own, use Edit."
    if len(transitions) > len(rows):
        source += f" These are the first {len(rows)} of {len(transitions)}."
    return h("div.stack", h("p.note", source), table(["What happens", "Change", "Rate"], rows))


def _chance_panel(scene: Scene, options: Options) -> Node:
    weather = h("p.note", *explained(_WEATHER)) if options.noise else None
    transitions = _transition_list(scene.model) if options.size else None
    return panel("chance", "What is left to chance", h("div.chance-list", weather, transitions, tabindex="0"))


def render(scene: Scene) -> Sheet:
    sheet, (options, settings) = Sheet(), read_options(scene)
    sheet.slots["stage"] = h(
        "div.risk-view",
        h(
            "section.summary",
            slot("risk-headline", h("p.headline.pending", "Making runs with chance in them…", data_essential="")),
        ),
        settings,
        _runs_panel(scene, sheet, options),
        _survival_panel(scene, sheet, options),
        _curve_panel(scene, sheet, options),
        _chance_panel(scene, options),
        key="risk",
    )
    return sheet


RISK = View("Risk", render, {"risk-runs": sample_runs, "risk-survival": survival, "risk-curve": risk_curve})
