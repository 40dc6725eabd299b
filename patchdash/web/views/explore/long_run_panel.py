"""The long-run verdict: the page's headline, a table of ranges and a return map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ....analysis.long_run.fate import FRAGILE, Fate
from ....analysis.long_run.follow import PATIENT, case_of, follow_one
from ....analysis.long_run.orbits.base import Case
from ....analysis.long_run.retrace import attractor_states
from ....analysis.long_run.settling import has_settled, settled_start, settling_time
from ....analysis.long_run.verdict import LongRun, described
from ....analysis.records import Inputs
from ....figures.fates import verdict_sentence
from ....figures.glossary import explained, term
from ....figures.markup import Node, h, panel, plot_panel, setter, table
from ....figures.returns import return_map, returns_title
from ....figures.traces import fitted
from ....figures.words import listing, short, state_meaning
from ....model.caches import model_cache
from ....model.model import Model
from ....model.numbers import number_text
from ....numerics.compile.jit import Floats
from ...sheet import Sheet
from ...state.limits import MAX_T_END
from ...state.scene import Scene
from ...typeset import math_name

# The same tests each time: most orbits are decided within the first allowance, which keeps the queue short.
_FIRST = replace(PATIENT, evaluations=600_000)
_ROWS = 12  # beyond this, only the states that fall lowest are listed
_EXPONENTS = 8
_START_DIGITS = 7  # enough for the jump to the attractor to leave no visible transient
_REMEMBERED = 8  # verdicts, since a change of the time span or of the portrait asks for the same one again
_KINDS = {"periodic": "cycle", "quasiperiodic": "quasi-periodic"}


@dataclass(frozen=True)
class Judged:
    """A verdict, with what is needed to compare it with the plot and with other outcomes."""

    verdict: LongRun
    case: Case
    fate: Fate
    states: Floats | None  # on the attractor


def judged(scene: Scene, *, patiently: bool) -> Judged:
    """The long run of the scene's own start. It is judged patiently only if a short look does not decide it."""
    values = tuple(scene.params.items()), tuple(scene.initial.items())
    first = _judged(scene.model, *values, False)
    return _judged(scene.model, *values, True) if patiently and first.fate.kind == "undecided" else first


def _judge(
    model: Model, params: tuple[tuple[str, float], ...], initial: tuple[tuple[str, float], ...], patiently: bool
) -> Judged:
    inputs = Inputs.of(model, dict(params), dict(initial))
    fate, watch = follow_one(model, case_of(model, inputs.params, inputs.initial), PATIENT if patiently else _FIRST)
    case = watch.orbits.cases[0]
    states = None if fate.low is None else attractor_states(model, case, fate)
    return Judged(described(fate, watch, inputs), case, fate, states)


_judged = model_cache(_judge, _REMEMBERED)


def page_verdict(scene: Scene) -> LongRun:
    """The verdict that the page shows in the end."""
    return judged(scene, patiently=True).verdict


def long_run_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    """A short look first, and a second stage if that decides nothing."""
    model, found = scene.model, judged(scene, patiently=bool(args.get("longer")))
    verdict, sheet = found.verdict, Sheet()
    if verdict.kind == "undecided" and not args.get("longer"):
        return Sheet(slots={"long-run": waiting("Following the run further…")}, next={"longer": True})
    title = returns_title(verdict)
    if drawn := return_map(model, verdict):
        sheet.figures["returns"], caption = drawn
        returns = plot_panel("returns", title, h("div.legend", caption), summary=caption)
    else:
        returns = panel(
            "returns", title, h("p.empty", "This is drawn only when the populations keep rising and falling.")
        )
    sheet.slots = {"headline": _headline(scene, found), "long-run": h("div.pair", _details(model, verdict), returns)}
    return sheet


def waiting(words: str) -> Node:
    """Stands in the place of the verdict."""
    return h("div.pair", panel("long-run", "Long run", h("p.empty", words)))


def _headline(scene: Scene, found: Judged) -> Node:
    """The verdict is labelled as the long run's, and says so when the plot ends before it."""
    verdict, remarks = found.verdict, []
    if verdict.message == FRAGILE:
        remarks.append(h("span.aside.warning", "Only from this exact start.", title=FRAGILE))
    if found.states is not None and not has_settled(scene.run, found.fate, found.states):
        remarks.append(h("span.aside", "The plot ends before this. ", _skip_ahead(scene, found, found.states)))
    label = h("span.when", "In the ", term("long run"))
    words = explained(verdict_sentence(scene.model, verdict))
    spaced = (part for remark in remarks for part in (" ", remark))
    return h("p.headline" if found.states is not None else "p.headline.lengthy", label, " ", *words, *spaced)


def _skip_ahead(scene: Scene, found: Judged, states: Floats) -> Node | None:
    """Start on the attractor; or, where a start cannot hold the whole state, run longer and show only the end."""
    changes: dict[str, str | None]
    if start := settled_start(scene.model, found.case, found.fate):
        hint = "Move the start to where the run ends up"
        changes = start_fields(start, _START_DIGITS) | {"zoom.series": None}
    else:
        hint = "Run for longer, and show the last stretch"
        settled = float(f"{settling_time(found.fate, found.verdict.lyapunov, scene.t_end):.2g}")
        end = settled + max(scene.t_end, 2 * (found.verdict.period or 0))
        if end > MAX_T_END:
            return None
        height = fitted("", [states], log=scene.fields.raw.get("scale") == "log")
        window = "~".join(number_text(float(f"{edge:.6g}")) for edge in (settled, end, height.low, height.high))
        changes = {"t_end": number_text(float(f"{end:.6g}")), "zoom.series": window, "series": "patches"}
    return setter("Skip ahead", changes, "button.link", title=hint)


def start_fields(start: Mapping[str, float], digits: int = 17) -> dict[str, str | None]:
    """The link's fields for these initial values."""
    return {f"init.{name}": number_text(float(f"{value:.{digits}g}")) for name, value in start.items()}


def _details(model: Model, verdict: LongRun) -> Node:
    states = list(model.states) if verdict.minima else []
    if len(states) > _ROWS:
        states = sorted(states, key=lambda state: verdict.minima[state.name])[:_ROWS]
    rows = [
        h(
            "tr",
            h("th", math_name(state.name), scope="row"),
            h("td", state_meaning(state, model)),
            h("td", short(verdict.minima[state.name])),
            h("td", short(verdict.maxima[state.name])),
        )
        for state in states
    ]
    note = verdict.message  # the other kinds' messages give the time themselves
    if verdict.kind in ("equilibrium", "periodic", "quasiperiodic"):
        note = f"This was clear by t = {short(verdict.time, 3)}. {note}"
    badge = h("span.badge", _KINDS.get(verdict.kind, verdict.kind))
    return panel(
        "long-run",
        "Long run",
        table(["State", "", "Lowest", "Highest"], rows) if rows else None,
        h("p", *explained(_exponent_sentence(model, verdict))) if verdict.lyapunov else None,
        h("p.note", *explained(note)),
        tools=(badge, h("button", "CSV", type="button", data_download="long-run.csv")),
    )


def _exponent_sentence(model: Model, verdict: LongRun) -> str:
    shown = verdict.lyapunov[:_EXPONENTS]
    title = "Lyapunov exponent" if len(shown) == 1 else "Lyapunov exponents"
    if len(shown) < len(model.states) or model.lags:
        title = f"Largest {title}"
    return f"{title}: {listing(short(value, 3) for value in shown)}."
