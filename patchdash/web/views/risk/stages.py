"""The Risk view's jobs. The page holds the counts so far, so that any server can go on with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....analysis.export import csv_text
from ....analysis.risk.ensemble import survival_rows, wilson_interval
from ....analysis.risk.plan import KEPT_TILES, Plan, plan_ensemble
from ....analysis.risk.runs import TILE
from ....figures.glossary import explained
from ....figures.markup import Node, h
from ....figures.risk import risk_traces, run_modes, spread_traces, survival_traces
from ....figures.series import curves_of
from ....figures.traces import Axis, Figure, Trace, figure, fitted
from ....figures.words import listing, short, symbol
from ....model.caches import model_cache
from ....model.errors import ModelError
from ....model.model import Model, Values
from ....numerics.compile.jit import Ints
from ...sheet import Sheet
from ...state.scene import Scene
from ..panels.side_column import progress
from .settings import Options, read_axis, read_options

Args = Mapping[str, Any]
_Items = tuple[tuple[str, float], ...]

# Work is counted in events, of which about 30 million take a second.
_TILE_WORK = 120_000_000
_STAGE_WORK = 12_000_000
_BAND_WORK = 60_000_000
_SURVIVAL_STRIDE = 4  # of the recorded times; fewer keep each stage's counts small
_CURVE_VALUES = 11
_CURVE_SHARE = 4  # each value on the curve gets the runs divided by this
_NAMED_SPECIES = 3  # in the headline


@model_cache
def _cached_plan(model: Model, params: _Items, initial: _Items, t_end: float, options: Options) -> Plan:
    arguments: dict[str, Any] = vars(options) | {"noise": dict(options.noise)}
    return plan_ensemble(model, dict(params), dict(initial), t_end, work=_TILE_WORK, **arguments)


def _plan(scene: Scene, params: Values) -> Plan:
    options, _ = read_options(scene)
    return _cached_plan(scene.model, tuple(params.items()), tuple(scene.initial.items()), scene.t_end, options)


def _counts(args: Args, key: str, shape: tuple[int, ...], most: int) -> Ints:
    """Counts that an earlier stage gave to the page; zeros at first."""
    try:
        counts = np.array(args[key], np.int64).reshape(shape) if key in args else np.zeros(shape, np.int64)
    except (ValueError, TypeError, OverflowError):
        raise ModelError("The runs so far could not be read.") from None
    if counts.min() < 0 or counts.max() > most:
        raise ModelError("The runs so far do not match the settings.")
    return counts


def _layer(traces: list[Trace]) -> Figure:
    return {"data": traces, "layout": {}}


def read_display(scene: Scene) -> tuple[str, bool]:
    """Which curves the sample runs show, and whether on a logarithmic axis."""
    return scene.fields.choice("risk.show", run_modes(scene.model)), scene.fields.flag("risk.log")


def sample_runs(scene: Scene, args: Args) -> Sheet:
    """One tile for a first picture, and then as many as make the bands smooth."""
    try:
        plan = _plan(scene, scene.params)
        tiles = [plan.tile(0)]
        wanted = min(KEPT_TILES, len(plan.tiles), _BAND_WORK // tiles[0].cost)
        tiles += [plan.tile(number) for number in range(1, wanted if args else 1)]
    except ModelError:
        return Sheet()  # the headline gives the cause
    mode, log = read_display(scene)
    paths = np.concatenate([tile.paths for tile in tiles])
    traces, shown = spread_traces(plan.setup.times, paths, curves_of(scene.model, mode), log=log)
    layer = figure(traces, Axis("time", 0, scene.t_end), fitted("density", shown, log=log), grows=True)
    note = h("span.key.hint", f"Bold: no chance. Thin: sample runs. Shaded: 90% of {len(paths)} runs")
    return Sheet({"risk-bands": note}, {"risk-runs": layer}, next={"all": True} if len(tiles) < wanted else None)


def _percent(share: float) -> str:
    """Never 0% or 100% by rounding."""
    digits = 0 if 0.02 <= share <= 0.98 or share in (0, 1) else 1 if 0.001 <= share <= 0.999 else 3
    return f"{100 * share:.{digits}f}%"


def _headline(scene: Scene, plan: Plan, present: Ints, runs: int, leaps: int) -> Node:
    model = scene.model
    gone = runs - present[-1, len(model.states) :]
    low, high = wilson_interval(gone, runs)
    parts = [
        f"{symbol(model.species[k])} {_percent(gone[k] / runs)} ({_percent(low[k])} to {_percent(high[k])})"
        for k in sorted(np.argsort(-gone, kind="stable")[:_NAMED_SPECIES])
    ]
    words = f"Risk of extinction by t = {short(scene.t_end)}: {listing(parts)}."
    detail = f"From {runs:,} runs, with 95% intervals. {plan.message(leaps)}"
    kind = "p.headline" if plan.step_is_checked else "p.headline.warning"
    return h("div", h(kind, words), h("p.subline", *explained(detail)))


def _survival_so_far(scene: Scene, plan: Plan, args: Args) -> tuple[int, Ints]:
    model = scene.model
    shape = len(plan.setup.times[::_SURVIVAL_STRIDE]), len(model.states) + len(model.species)
    done = int(_counts(args, "tiles", (), len(plan.tiles)))
    return done, _counts(args, "present", shape, min(plan.runs, done * TILE))


def survival(scene: Scene, args: Args) -> Sheet:
    try:
        plan = _plan(scene, scene.params)
        done, present = _survival_so_far(scene, plan, args)
        leaps, work = int(_counts(args, "leaps", (), 1)), 0
        for number in plan.tiles[done : None if args else 1]:
            tile = plan.tile(number)
            present += tile.present[::_SURVIVAL_STRIDE]
            done, leaps, work = done + 1, max(leaps, int(tile.leaps > 0)), work + tile.cost
            if work + tile.cost > _STAGE_WORK:
                break
    except ModelError as error:
        return Sheet({"risk-headline": h("p.headline.warning", str(error)), "risk-status": h("div")})
    runs, is_finished = min(plan.runs, done * TILE), done == len(plan.tiles)
    so_far = {"tiles": done, "present": present.tolist(), "leaps": leaps}
    save = h("button", "CSV", type="button", data_download="survival.csv", data_job="risk-survival")
    slots = {
        "risk-headline": _headline(scene, plan, present, runs, leaps),
        "risk-status": h("div.tools", None if is_finished else progress("Running", runs / plan.runs), save),
    }
    traces = survival_traces(scene.model, plan.setup.times[::_SURVIVAL_STRIDE], present, runs)
    return Sheet(slots, {"survival": _layer(traces)}, next=None if is_finished else so_far, data={"download": so_far})


def survival_csv(scene: Scene, args: Args) -> tuple[str, str]:
    plan = _plan(scene, scene.params)
    done, present = _survival_so_far(scene, plan, args)
    if not done:
        raise ModelError("There are no runs yet.")
    runs = min(plan.runs, done * TILE)
    rows = survival_rows(scene.model, plan.setup.times[::_SURVIVAL_STRIDE], present, runs)
    return csv_text(rows), f"Only {runs} of the runs were finished." if runs < plan.runs else ""


def risk_curve(scene: Scene, args: Args) -> Sheet:
    """Every value gets a tile before any gets its next. All use the same seed, which keeps the curve smooth."""
    if (chosen := read_axis(scene)) is None:
        raise ModelError("This model has no parameter.")
    axis, model, wanted = chosen[0], scene.model, read_options(scene)[0].runs
    values, turns = axis.nodes(_CURVE_VALUES), _CURVE_VALUES * -(-wanted // (_CURVE_SHARE * TILE))
    done, work = int(_counts(args, "turns", (), turns)), 0
    runs = _counts(args, "runs", (_CURVE_VALUES,), turns * TILE)
    gone = _counts(args, "gone", (_CURVE_VALUES, len(model.species)), int(runs.max()))
    failed = _counts(args, "failed", (_CURVE_VALUES,), 1)
    while done < turns and work < (_STAGE_WORK if args else _STAGE_WORK // 4):
        number, k = divmod(done, _CURVE_VALUES)
        done += 1
        if failed[k]:
            continue
        try:
            plan = _plan(scene, {**scene.params, axis.name: float(values[k])})
            tile = plan.tile(number)
        except ModelError:
            failed[k], work = 1, _STAGE_WORK  # it may have taken long to fail
            continue
        failed[k] = not plan.step_is_checked
        runs[k] += len(tile.final)
        gone[k] += len(tile.final) - tile.present[-1, len(model.states) :]
        work += tile.cost
    known = (runs > 0) & (failed == 0) & (gone.max(axis=1) <= runs)
    note = f"Shaded: 95% interval from {runs[known].min():,} runs a value. Click to go there" if known.any() else ""
    if failed.any():
        note = f"{failed.sum()} of the {_CURVE_VALUES} values could not be run. {note}"
    slots = {
        "risk-curve-status": h("div.tools", progress("Running", done / turns) if done < turns else None),
        "risk-curve-note": h("span.key.hint", note),
    }
    traces = risk_traces(model, values[known], gone[known], runs[known])
    so_far = {"turns": done, "runs": runs.tolist(), "gone": gone.tolist(), "failed": failed.tolist()}
    return Sheet(slots, {"risk": _layer(traces)}, next=so_far if done < turns else None)
