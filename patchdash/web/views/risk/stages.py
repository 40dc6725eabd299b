"""The Risk view's jobs. The page holds the counts so far, so that any server can go on with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....analysis.export import csv_text
from ....analysis.risk.ensemble import survival_rows, wilson_interval
from ....analysis.risk.plan import KEPT_TILES, Plan
from ....analysis.risk.runs import TILE
from ....figures.glossary import explained
from ....figures.markup import Node, h
from ....figures.risk import FEWEST_FOR_BAND, risk_traces, run_modes, spread_traces, survival_traces
from ....figures.series import curves_of
from ....figures.traces import Axis, Figure, Trace, figure, fitted
from ....figures.words import listing, short, symbol
from ....model.errors import ModelError
from ....numerics.compile.jit import Floats, Ints
from ...sheet import Sheet
from ...state.cores import core_count
from ...state.scene import Scene
from ..panels.side_column import progress
from .settings import read_axis, read_options
from .tiles import plan_of, reliable_tiles, tiles_of

Args = Mapping[str, Any]

# Work is counted in events, of which about 30 million take a second.
_STAGE_WORK = 12_000_000
_BAND_WORK = 30_000_000
_FIRST_PICTURE_WORK = 2_000_000
_SKETCHED_RUNS = 2
_SURVIVAL_STRIDE = 4  # of the recorded times; fewer keep each stage's counts small
_CURVE_VALUES = 11
_CURVE_SHARE = 4  # each value on the curve gets the runs divided by this
_NAMED_SPECIES = 3  # in the headline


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


def _sample_paths(scene: Scene, args: Args) -> tuple[Floats, Args | None]:
    """The runs to draw, and the next stage: a sketch if a tile is slow, one tile, and then enough for smooth bands."""
    plan = plan_of(scene, scene.params)
    if not args and plan.setup.expected_events * TILE > _FIRST_PICTURE_WORK:
        return plan.sketch(_SKETCHED_RUNS), {"all": False}
    tiles = tiles_of(scene, [0])
    wanted = min(KEPT_TILES, len(plan.tiles), _BAND_WORK // tiles[0].cost)
    if args.get("all"):
        tiles += tiles_of(scene, range(1, wanted))
    return np.concatenate([tile.paths for tile in tiles]), {"all": True} if len(tiles) < wanted else None


def sample_runs(scene: Scene, args: Args) -> Sheet:
    try:
        paths, next_stage = _sample_paths(scene, args)
    except ModelError:
        return Sheet()  # the headline gives the cause
    mode, log = read_display(scene)
    times = plan_of(scene, scene.params).setup.times
    traces, shown = spread_traces(times, paths, curves_of(scene.model, mode), log=log)
    layer = figure(traces, Axis("time", 0, scene.t_end), fitted("density", shown, log=log), grows=True)
    band = f". Shaded: 90% of {len(paths)} runs" if len(paths) >= FEWEST_FOR_BAND else ""
    note = h("span.key.hint", f"Bold: no chance. Thin: sample runs{band}")
    return Sheet({"risk-bands": note}, {"risk-runs": layer}, next=next_stage)


def _percent(share: float) -> str:
    """Never 0% or 100% by rounding."""
    digits = 0 if 0.1 <= share <= 0.98 or share in (0, 1) else 1 if 0.001 <= share <= 0.999 else 3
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
    return h("div", h(kind, words, data_essential=""), h("p.subline", *explained(detail)))


def _survival_so_far(scene: Scene, plan: Plan, args: Args) -> tuple[int, Ints]:
    model = scene.model
    shape = len(plan.setup.times[::_SURVIVAL_STRIDE]), len(model.states) + len(model.species)
    done = int(_counts(args, "tiles", (), len(plan.tiles)))
    return done, _counts(args, "present", shape, min(plan.runs, done * TILE))


def survival(scene: Scene, args: Args) -> Sheet:
    try:
        plan = plan_of(scene, scene.params)
        done, present = _survival_so_far(scene, plan, args)
        leaps, work = int(_counts(args, "leaps", (), 1)), 0
        while numbers := plan.tiles[done : done + core_count() if args else 1]:
            for tile in tiles_of(scene, numbers):
                present += tile.present[::_SURVIVAL_STRIDE]
                done, leaps = done + 1, max(leaps, int(tile.leaps > 0))
            work += tile.cost  # of one core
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
    plan = plan_of(scene, scene.params)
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
        places = [divmod(turn, _CURVE_VALUES) for turn in range(done, min(turns, done + core_count()))]
        done += len(places)
        places = [(number, k) for number, k in places if not failed[k]]
        asked = [({**scene.params, axis.name: float(values[k])}, number) for number, k in places]
        tiles = reliable_tiles(scene, asked)
        for (_, k), tile in zip(places, tiles, strict=True):
            if tile is None:
                failed[k] = 1
            else:
                runs[k] += len(tile.final)
                gone[k] += len(tile.final) - tile.present[-1, len(model.states) :]
        work += max((tile.cost if tile else _STAGE_WORK for tile in tiles), default=0)  # failing may take long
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
