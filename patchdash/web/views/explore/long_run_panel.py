"""The long-run verdict: the page's headline, its figures and a return map."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....analysis.long_run.verdict import PATIENT, LongRun, verdict
from ....figures.markup import Node, h, panel, plot_panel, table
from ....figures.traces import Figure, colour_of, figure, fitted, line, markers
from ....figures.words import listing, presence, short, state_meaning, symbol
from ....model.model import Model
from ...sheet import Sheet
from ...state.scene import Scene
from ...typeset import math_name

# The same criteria each time: most orbits are decided within the first allowance, which keeps the queue short.
_FIRST = replace(PATIENT, evaluations=600_000)
_ROWS = 12


def headline(model: Model, fate: LongRun) -> str:
    if fate.kind in ("unbounded", "undecided"):
        return f"The long run is {fate.kind}. {fate.message}"
    if fate.equilibrium:
        name = fate.equilibrium.name
        motion = f"Settles at {name}" if name[:1].isupper() else "Settles at an equilibrium"
    else:
        motion = {"chaotic": "Chaotic", "quasiperiodic": "Quasi-periodic"}.get(
            fate.kind
        ) or f"Cycles with period {short(fate.period or 0)}"
        motion += {None: "", "anti-phase": ", in anti-phase"}.get(fate.synchrony, f", {fate.synchrony}")
    if any(state.signed for state in model.states):
        return motion + "."
    words = presence(model, [high > 0 for high in fate.maxima.values()], "persist", "die out")
    lowest, name = min(((low, name) for name, low in fate.minima.items() if fate.maxima[name] > 0), default=(0, ""))
    trough = (
        ""
        if fate.equilibrium or not name
        else f", but {symbol(name)} falls to {short(lowest, 2)}" * (lowest < 0.01 * fate.maxima[name])
    )
    return f"{motion}: {words}{trough}."


def _details(model: Model, fate: LongRun) -> Node:
    rows = [
        h(
            "tr",
            h("th", math_name(s.name), scope="row"),
            h("td", state_meaning(s)),
            h("td", short(fate.minima[s.name])),
            h("td", short(fate.maxima[s.name])),
        )
        for s in sorted(model.states, key=lambda s: len(model.states) > _ROWS and fate.minima.get(s.name, 0))[:_ROWS]
        if fate.minima
    ]
    exponents = listing(short(value, 3) for value in fate.lyapunov[:8])
    title = (
        "Largest Lyapunov exponent" + "s" * (len(fate.lyapunov) > 1)
        if len(fate.lyapunov[:8]) != len(model.states) or model.lags
        else "Lyapunov exponents"
    )
    return panel(
        "long-run",
        "Long run",
        table(["State", "", "Lowest", "Highest"], rows) if rows else None,
        h("p", f"{title}: {exponents}.") if exponents else None,
        h("p.note", f"Followed to t = {short(fate.time, 3)}. {fate.message}"),
        tools=(h("span.badge", fate.kind), h("button", "CSV", type="button", data_download="long-run.csv")),
    )


def _return_map(model: Model, fate: LongRun) -> tuple[Figure, str] | None:
    if fate.section is None or len(fate.returns) < 2:
        return None
    watched, level = fate.section
    others = [k for k, name in enumerate(model.state_names) if name != watched]
    k = max(
        others,
        key=lambda k: model.states[k].species != model.states[model.state_names.index(watched)].species,
        default=None,
    )
    values, name = (
        (np.diff(fate.returns[:, 0]), "time between crossings")
        if k is None
        else (fate.returns[:, 1 + k], symbol(model.state_names[k]))
    )
    spread = [values, 1.05 * values[-1:], 0.95 * values[-1:]]
    x, y = fitted(name, spread, zero=False), fitted(f"next {name}", spread, zero=False)
    dots = markers(
        values[:-1], values[1:], colour_of(model, model.states[k or 0]), "returns", size=8 if fate.period else 3
    )
    shape = {"periodic": "A cycle leaves a few points", "quasiperiodic": "A torus leaves curves"}.get(
        fate.kind, "Chaos leaves a scatter"
    )
    caption = f"Each time {symbol(watched)} rises through {short(level, 3)}. {shape}."
    return figure([line([x.low, x.high], [x.low, x.high], "@field", width=1), dots], x, y), caption


def page_verdict(scene: Scene) -> LongRun:
    return verdict(scene.model, scene.params, scene.initial, PATIENT)


def long_run_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    model, sheet = scene.model, Sheet()
    fate = page_verdict(scene) if args.get("longer") else verdict(model, scene.params, scene.initial, _FIRST)
    if not args.get("longer") and not (fate.kind in ("equilibrium", "periodic") and fate.lyapunov):
        return Sheet(slots={"long-run": waiting("Following the orbit further…")}, next={"longer": True})
    if drawn := _return_map(model, fate):
        sheet.figures["returns"] = drawn[0]
        second = plot_panel("returns", "Return map", h("div.legend", drawn[1]))
    else:
        second = panel("returns", "Return map", h("p.empty", "Only an orbit that keeps looping has a return map."))
    fragile = fate.message and fate.kind in ("equilibrium", "periodic")
    caution = h("span.warning", " Only from this exact start.", title=fate.message) if fragile else None
    sheet.slots = {
        "headline": h("p.headline", headline(model, fate), caution),
        "long-run": h("div.pair", _details(model, fate), second),
    }
    return sheet


def waiting(words: str) -> Node:
    return h("div.pair", panel("long-run", "Long run", h("p.empty", words)))
