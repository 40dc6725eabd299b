"""The fit as a job. The page holds the work done so far, so that any server can go on with it, and may stop asking."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....analysis.export import csv_text
from ....analysis.fitting.fit import Fit, finished, fit_rows
from ....analysis.fitting.problem import FINE, Problem
from ....analysis.fitting.search import MOST_ATTEMPTS, Attempt, best_of
from ....analysis.fitting.stages import Fitter, Stage
from ....figures.glossary import explained
from ....figures.markup import Node, h, setter, table
from ....figures.words import short, symbol
from ....model.errors import ModelError
from ....model.numbers import number_text
from ....numerics.effort import TooSlowError
from ...sheet import Sheet
from ...state.scene import Scene
from .settings import MAX_FREE, read_settings

_STAGE_SECONDS = 0.4
_STEP_SECONDS = 10.0  # the most that one attempt or one profile may take
_DIGITS = (4, 5, 7, 10, 17)  # a long run of cycles can feel the last of them
_UNCHANGED = 1e-4  # the misfit is shown with four digits


def _problem(scene: Scene) -> Problem:
    settings = read_settings(scene)
    if settings.observed is None:
        raise ModelError(settings.fault or "There are no counts to fit.")
    if not 1 <= len(settings.free) <= MAX_FREE:
        raise ModelError(f"Tick between 1 and {MAX_FREE} values as free.")
    return Problem(scene.model, settings.observed, settings.free, scene.params, scene.initial)


def _written(stage: Stage) -> dict[str, Any]:
    """Numbers go as text, since JSON has no infinity."""
    return {
        "attempts": [list(map(repr, [each.sum_of_squares, *each.values.tolist()])) for each in stage.attempts],
        "best": [] if stage.best is None else list(map(repr, stage.best.tolist())),
        "limits": list(map(repr, stage.limits)),
        "restarts": stage.restarts,
    }


def _read(args: Mapping[str, Any], problem: Problem) -> Stage:
    size = len(problem.free)
    try:
        rows = np.array(args.get("attempts", []), float).reshape(-1, 1 + size)
        best, limits = np.array(args.get("best", []), float), np.array(args.get("limits", []), float)
        values = np.vstack([rows[:, 1:], best.reshape(-1, size)])
        allowed = np.isfinite(values) & (values >= problem.low) & (values <= problem.high)
        fits = len(rows) <= MOST_ATTEMPTS and len(limits) <= 2 * len(best) and limits.ndim == best.ndim == 1
        if fits and allowed.all() and (rows[:, 0] >= 0).all() and len(best) <= (size if len(rows) else 0):
            attempts = tuple(Attempt(row[1:], float(row[0])) for row in rows)
            return Stage(attempts, best if len(best) else None, tuple(limits.tolist()), int(args.get("restarts", 0)))
    except (TypeError, ValueError):
        pass
    raise ModelError("The fit's progress could not be read.")


def _fields(problem: Problem, values: Mapping[str, float]) -> dict[str, str]:
    """The free values as fields of the link, with the fewest digits that leave the misfit as it is."""
    trials = np.array([[float(f"{values[name]:.{digits}g}") for name in problem.free] for digits in _DIGITS])
    trials = np.clip(trials, problem.low, problem.high)
    sums = (problem.residuals(trials, len(problem.observed.t), FINE) ** 2).sum(axis=1)
    rounded = trials[np.argmax(np.isclose(sums, sums[-1], rtol=_UNCHANGED, atol=1e-12))]
    keys = [f"init.{name}" if name in problem.model.state_names else f"p.{name}" for name in problem.free]
    return dict(zip(keys, map(number_text, rounded.tolist()), strict=True))


def _interval(low: float, high: float) -> str:
    if math.isinf(low) and math.isinf(high):
        return "any value"
    if math.isinf(low) or math.isinf(high):
        return f"at least {short(low, 3)}" if math.isinf(high) else f"at most {short(high, 3)}"
    digits = next((count for count in (3, 5) if short(low, count) != short(high, count)), 7)
    return f"{short(low, digits)} to {short(high, digits)}"


def _report(problem: Problem, found: Fit) -> Node:
    values, rows = {**found.params, **found.initial}, []
    for name, ends in found.intervals.items():
        label = f"{symbol(name)} at the start" if name in found.initial else symbol(name)
        rows.append(h("tr", h("th", label, scope="row"), h("td", short(values[name])), h("td", _interval(*ends))))
    others = [setter(f"Show other fit {k}", _fields(problem, rival)) for k, rival in enumerate(found.rivals, 1)]
    best = setter("Show the best fit", _fields(problem, values), "button.show-best")
    save = h("button", "CSV", type="button", data_action="save-fit", title="The values and their intervals")
    return h(
        "div.stack",
        *(h("p.warning", *explained(doubt)) for doubt in found._doubts),
        table(["Free value", "Best fit", "95% interval"], rows),
        h("div.row", save, best, *others),
    )


def fit_job(scene: Scene, args: Mapping[str, Any]) -> Sheet:
    """One stage. `data["fields"]` holds the best values so far; the last stage adds the report."""
    problem = _problem(scene)
    fitter, stage, pause = Fitter(problem), _read(args, problem), time.thread_time() + _STAGE_SECONDS
    problem.deadline = pause + _STEP_SECONDS
    try:
        while stage.share(problem) < 1 and time.thread_time() < pause:
            stage = fitter.step(stage)
        found = finished(fitter, stage) if stage.share(problem) == 1 else None
    except TooSlowError:
        raise ModelError("This fit is too slow for the page. Free fewer values, or use patchdash fit.") from None
    problem.deadline = math.inf  # a few runs remain
    if found:
        fields = _fields(problem, {**found.params, **found.initial})
        return Sheet(data={"fields": fields, "report": _report(problem, found), "csv": csv_text(fit_rows(found))})
    data: dict[str, Any] = {"share": stage.share(problem)}
    data["doing"] = "Searching" if stage.best is None else "Finding the intervals"
    if stage.attempts and math.isfinite((leader := best_of(stage.attempts)).sum_of_squares):
        values = leader.values if stage.best is None else stage.best
        data["fields"] = _fields(problem, dict(zip(problem.free, values.tolist(), strict=True)))
    return Sheet(data=data, next=_written(stage))
