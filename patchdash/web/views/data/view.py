"""Counts over the model's run while the sliders move, with the misfit between them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....analysis.fitting.misfit import Observations
from ....analysis.fitting.times import DAYS_IN
from ....analysis.trajectory import Trajectory, drawable, samples, start
from ....figures.fit import counts_figure, counts_legend, counts_portrait, residual_figure
from ....figures.glossary import explained
from ....figures.markup import Node, error_place, h, labelled, panel, plot_panel, select, setter, toggle
from ....figures.traces import key
from ....figures.words import counted, short, symbol
from ....model.errors import ModelError
from ....numerics.compile.jit import Floats
from ...picked_file import picked_file
from ...sheet import Sheet, View
from ...state.scene import Scene
from .fitting import fit_job
from .settings import MAX_TABLE, PELTS, PELTS_CREDIT, Settings, checked_length, choices, read_settings, table_text

_EXAMPLE = "year, prey, predator\n2001, 30, 4\n2002, 47, 6\n2003, 70,"
_HELP = (
    "Put the time first: numbers, years or dates. Then a column for each thing counted, or a column of names and one "
    f"of counts. Cells may be empty. The table travels in the link, up to {MAX_TABLE:,} characters."
)


def render(scene: Scene) -> Sheet:
    settings, sheet = read_settings(scene), Sheet()
    if not scene.live:
        sheet.data["table"] = table_text(settings.text)
    if settings.observed is None:
        words = _words(
            "Does the model fit your counts?", "Give it a table, and see the counts over the model's curves."
        )
        parts = [words, _table_panel(scene, settings)]
    else:
        parts = [*_comparison(scene, sheet, settings.observed, settings), _table_panel(scene, settings)]
    sheet.slots["stage"] = h("div.data-view" if settings.observed else "div.data-view.bare", *parts, key="data")
    return sheet


def _words(headline: str, subline: str, kind: str = "p.headline") -> Node:
    return h("section.misfit", h(kind, headline), h("p.subline", *explained(subline)))


def _misfit_words(observed: Observations, residuals: Floats, run: Trajectory, unfinished: bool) -> Node:
    if unfinished:
        return _words("Computing the run…", "", "p.headline.pending")
    if run.outcome != "complete":
        return _words(run.message, "The run ends before the counts do, so it has no misfit.", "p.headline.warning")
    total = float(np.nansum(residuals**2))
    typical = math.sqrt(total / observed.count)
    if observed.scale == "linear":
        miss, measure = short(typical, 3), "differences"
    elif typical < math.log(2):
        miss, measure = f"{short(100 * math.expm1(typical), 2)}%", "log ratios"
    else:
        miss, measure = f"a factor of {short(math.exp(min(typical, 700)), 2)}", "log ratios"
    return _words(
        f"Misfit {short(total)}: the model typically misses a count by {miss}.",
        f"The misfit adds up the squared {measure} of {counted(observed.count, 'count', 'counts')}. Smaller is better.",
    )


def _comparison(scene: Scene, sheet: Sheet, observed: Observations, settings: Settings) -> list[Node]:
    model, fields = scene.model, scene.fields
    run = drawable(start(model, scene.params, scene.initial, scene.work), float(observed.t[-1]))
    unfinished = run.outcome == "budget" and not scene.patient
    if unfinished:
        scene.unfinished = scene.exhausted = True
    residuals = np.full(observed.values.shape, np.nan)
    reached = samples(start(model, scene.params, scene.initial, scene.work), observed.t).values
    residuals[: len(reached)] = observed.residuals(reached)
    log = fields.flag("counts.log") and bool((observed.limits < np.inf).all()) and not (observed.values < 0).any()
    for plot in ("counts", "loop", "residuals"):
        fields.zoom(plot)

    keys = [*counts_legend(model, observed), h("span.key.hint", "Dots: counted. Lines: the model")]
    if log and (observed.values == 0).any():
        keys.append(h("span.key", "▽ a count of 0, drawn at half the smallest count"))
    if settings.text == PELTS:
        keys.append(h("span.key", PELTS_CREDIT))
    sheet.figures["counts"] = counts_figure(model, observed, run, log)
    sheet.figures["residuals"] = residual_figure(model, observed, residuals)
    tools = (toggle("counts.log", "Log", log, hint="Logarithmic counts"),)
    summary = f"Counts of {', '.join(observed.columns)} as dots over the model's curves."
    panels = [
        _misfit_words(observed, residuals, run, unfinished),
        plot_panel("counts", "Counts and model", h("div.legend", *keys), tools=tools, summary=summary),
        _fit_panel(scene, settings, observed),
        plot_panel(
            "residuals",
            "Residuals",
            h("div.legend", *counts_legend(model, observed)[:4], h("span.key.hint", "Above 0, the model is too high")),
            summary="How far the model lies above or below each count.",
        ),
    ]
    if portrait := counts_portrait(model, observed, run, log):
        sheet.figures["loop"] = portrait
        legend = h("div.legend", key("model", "@orbit"), key("counts, joined in order of time", "@field"))
        panels.append(plot_panel("loop", "Phase portrait", legend, summary="Two of the counts against each other."))
    return panels


def _fit_panel(scene: Scene, settings: Settings, observed: Observations) -> Node:
    def ticks(title: str, names: Mapping[str, float]) -> Node:
        boxes = (
            h(
                "button.tick",
                symbol(name),
                type="button",
                role="checkbox",
                aria_checked=str(name in settings.free).lower(),
                data_action="tick-free",
                data_name=name,
            )
            for name in names
        )
        return h("div.ticks", h("span.note", title), *boxes, role="group", aria_label=title)

    notes = [observed.zeros_note()]
    if settings.by_order:
        pairs = (
            f"{name} as {' + '.join(map(symbol, t))}"
            for name, t in zip(observed.columns, observed.targets, strict=True)
        )
        notes.append(f"The columns were taken in order: {', '.join(pairs)}. Change that under Table.")
    body = h(
        "div.scroll",
        ticks("Free parameters", scene.params) if scene.params else None,
        ticks("Free starts", scene.initial),
        *(h("p.note", note) for note in notes if note),
        h("div.fit-result", data_own=True),
    )
    return panel("fit", "Fit", body, tools=(h("div.tools.fit-buttons", data_own=True),))


def _table_panel(scene: Scene, settings: Settings) -> Node:
    box = h(
        "textarea",
        id="counts-text",
        data_own=True,
        spellcheck="false",
        aria_label="Table of counts",
        placeholder=_EXAMPLE,
    )
    tools = (
        h("label.file", "Open a file", h("input.offscreen", type="file", data_counts_file=True)),
        setter("Remove", {"data": None})
        if settings.text
        else h("button", "Hare and lynx example", type="button", data_action="use-table", data_table=PELTS),
    )
    entry = h(
        "div.entry",
        box,
        h("div.row", h("button", "Use this table", type="button", data_action="use-table")),
    )
    fault = h("div.error", settings.fault, role="alert")
    about = h("div.stack", error_place("data"), fault, *_reading(scene, settings))
    return panel("table", "Table", h("div.table-parts", entry, about), tools=tools)


def _reading(scene: Scene, settings: Settings) -> list[Node]:
    """How the table was read, with the controls that change it."""
    counts = settings.counts
    if counts is None:
        return [h("p.note", _HELP)]
    labels = {value: label for value, (label, _) in choices(scene.model).items()}
    menus = []
    for number, column in enumerate(counts.columns, 1):
        field = f"data.column{number}"
        chosen = scene.fields.link[field]
        options = labels | {chosen: labels.get(chosen, chosen)}  # a heading may name a sum of its own
        menus.append(labelled(f"{column} is", select(field, f"What {column} measures", options)))
    scales = {"log": "ratios (log scale)", "linear": "differences"}
    units = select("data.unit", "The model's unit of time", {unit: unit for unit in DAYS_IN})
    first, last = (short(counts.origin + time, 8) for time in (0, counts.t[-1]))
    span = f"{len(counts.t)} rows, with {counts.time_name} from {first} to {last}. The run starts at the first."
    return [
        h("p.note", " ".join([span, *counts.notes])),
        h("div.row", *menus),
        h(
            "div.row",
            labelled("Compare", select("data.scale", "How the model is compared with the counts", scales)),
            labelled("The model's time is in", units) if counts.dated else None,
        ),
    ]


def _open_job(_: Scene, args: Mapping[str, Any]) -> Sheet:
    with picked_file(args) as (text, note):
        if not text.strip():
            raise ModelError("The file is empty.")
        return Sheet(data={"text": checked_length(text), "note": note})


DATA = View("Data", render, {"fit": fit_job, "open-counts": _open_job})
