"""Compute a map's colours in stages. The page holds the work done so far, so that any server can go on with it."""

import base64
import zlib
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy

from ....analysis.equilibria.census import stability_classes
from ....analysis.equilibria.totals import hold_totals
from ....analysis.maps.outcomes import Row, outcomes_and_work
from ....analysis.maps.refinement import FULL_STRIDE, SIDE, Cells, survey
from ....figures.map_legend import MAX_CATEGORIES, UNDECIDED, Legend
from ....model.errors import ModelError
from ....model.model import Model, Values
from ....numerics.compile.jit import Floats, Ints
from ....numerics.compile.system import system_of
from ....numerics.integrate.batch import can_batch
from ...state.cores import spread, spread_evenly
from ...state.scene import Scene
from .chart import Chart

# The curves show any region that is thinner than this many points, and it is then filled in along them.
_STRIDE_UNDER_CURVES = 8
# Work is counted, never timed, so that every server gives the same stages. One unit is a point of a stability map that
# a batch settles, some 60 µs; the others are in such units, for an ODE of four states.
_FIRST_WORK, _STAGE_WORK = 80, 4500
_DELAY_WORK, _UNBATCHED_WORK = 3, 40
_UNIT_MICROSECONDS = 60
_FEWEST_POINTS, _FIRST_POINTS = 9, 81
_POINTS_TOGETHER = 256
# Runs differ a hundredfold in cost, so they are taken in slices, sized by the mean work of those before.
_FEWEST_IN_LANES, _MOST_IN_LANES, _ALONE = 32, 1024, 8
_LANES_WORK = 16_000  # of a refining stage: each slice ends in a few slow runs, which leave most lanes empty
_USUAL_PACE = 6.0
_GOLDEN_RATIO = 0.6180339887


class Colouring:
    """`cells` holds each computed point's category in `legend`, and `picture` a guess for the others too."""

    def __init__(self, scene: Scene, chart: Chart, saved: Mapping[str, Any]) -> None:
        self._model, self._chart, self._values = scene.model, chart, scene.params | scene.initial
        self._held = hold_totals(scene.model, scene.params, scene.initial, varying=(chart.x.name, chart.y.name))
        self.across, self.up = chart.x.nodes(SIDE), chart.y.nodes(SIDE)
        self.stride = _STRIDE_UNDER_CURVES if chart.kind == "stability" and chart.curves != "none" else FULL_STRIDE
        self.cells, labels, marks = _read(saved)
        self.legend = Legend(scene.model, chart.kind, labels, marks)
        self.missing, self.picture, self.share = self._survey()
        self._slowness = max(1.0, len(scene.model.states) / 4) ** 2 * (_DELAY_WORK if scene.model.lags else 1)
        self._spent, self._allowed = 0.0, _STAGE_WORK
        self._pace = _read_pace(saved)  # the work of one run, lately

    def _survey(self) -> tuple[Ints, Cells, float]:
        labels = self.legend.labels
        return survey(self.cells, self.stride, labels.index(UNDECIDED) + 1 if UNDECIDED in labels else 0)

    def saved(self) -> dict[str, Any]:
        packed = base64.b64encode(zlib.compress(self.cells.tobytes(), 3)).decode()
        return {"cells": packed, "labels": self.legend.labels, "marks": self.legend.marks, "pace": self._pace}

    def advance(self) -> None:
        """One stage: the coarse picture if there is none yet."""
        first = not self.cells.any()
        if first and self._chart.kind == "stability":
            self._allowed = _FIRST_WORK
        elif not first and self._chart.kind != "stability" and can_batch(system_of(self._model)):
            self._allowed = _LANES_WORK
        while len(self.missing) and self._spent < self._allowed:
            self._compute(self.missing)
            self.missing, self.picture, self.share = self._survey()
            if first and np.count_nonzero(self.cells) >= _FIRST_POINTS:
                break

    def fill_along(self, curves: Iterable[Floats]) -> None:
        """Compute the points beside these curves, and spread from any whose guess turns out wrong."""
        wanted = np.zeros((SIDE, SIDE), bool)
        for values in curves:
            steps = np.linspace(0, len(values) - 1, 20 * len(values))
            for_axis = ((self._chart.y.axis, values[:, 1]), (self._chart.x.axis, values[:, 0]))
            shares = [np.interp(steps, np.arange(len(values)), axis.fraction(column)) for axis, column in for_axis]
            wanted[tuple(np.rint(np.clip(shares, 0, 1) * (SIDE - 1)).astype(int))] = True
        guess = self.picture
        while self._spent < 3 * _STAGE_WORK:
            wanted |= (self.cells != 0) & (self.cells != guess)
            places = np.argwhere(scipy.ndimage.binary_dilation(wanted) & (self.cells == 0))
            if not len(places):
                break
            self._compute(places)
        self.picture = np.where(self.cells != 0, self.cells, guess)

    def _compute(self, places: Ints) -> None:
        """As many of the (row, column) pairs as the stage has work for."""
        if self._chart.kind != "stability":
            self._by_runs(places)
            return
        places = self._by_classes(places[: int(_STAGE_WORK / self._slowness) + _FIRST_POINTS])
        work = self._slowness * _UNBATCHED_WORK
        count = max(_FEWEST_POINTS, int(_STAGE_WORK / work))
        self._one_by_one(places[:count])
        self._spent += work * len(places[:count])

    def _by_runs(self, places: Ints) -> None:
        count = _ALONE
        if can_batch(system_of(self._model)):
            count = int(np.clip(self._allowed / self._pace, _FEWEST_IN_LANES, _MOST_IN_LANES))
        places = places[np.argsort(np.arange(len(places)) * _GOLDEN_RATIO % 1)]  # so a slice costs as the last one did
        work = self._one_by_one(places[:count]) / _UNIT_MICROSECONDS
        self._pace = round(max(work / len(places[:count]), 1.0), 1)
        self._spent += max(work, 1.0)

    def _by_classes(self, places: Ints) -> Ints:
        """Points with the same stable equilibria share the words of one of them. Returns those that are not settled."""
        system = system_of(self._held.model)
        p = np.tile(system.vector(self._held.params), (len(places), 1))
        for axis, values in ((self._chart.x, self.across[places[:, 1]]), (self._chart.y, self.up[places[:, 0]])):
            p[:, system.model.parameter_names.index(axis.name)] = values
        classes = stability_classes(system, p)
        settled = places[classes >= 0]
        _, firsts, owners = np.unique(classes[classes >= 0], return_index=True, return_inverse=True)
        self._one_by_one(settled[firsts])
        self.cells[tuple(settled.T)] = self.cells[tuple(settled[firsts].T)][owners]
        self._spent += self._slowness * len(settled)
        return places[classes < 0]

    def _one_by_one(self, places: Ints) -> float:
        """Returns the work of any runs, in microseconds."""
        x, y = self._chart.x.name, self._chart.y.name
        changes = [{x: float(self.across[j]), y: float(self.up[i])} for i, j in places.tolist()]
        compute = partial(_rows, self._chart.outcome, self._values)
        if self._chart.kind == "stability":
            chunks = [changes[first : first + _POINTS_TOGETHER] for first in range(0, len(changes), _POINTS_TOGETHER)]
            found = [pair for chunk in spread(compute, self._model, chunks) for pair in chunk]
        else:  # one batch for each core, since large batches are the cheapest
            found = spread_evenly(compute, self._model, changes, fewest=1)
        self.cells[tuple(places.T)] = [self.legend.category(row) for row, _ in found]
        return round(sum(work for _, work in found))


def _rows(outcome: str, values: Values, model: Model, changes: list[dict[str, float]]) -> list[tuple[Row, float]]:
    """Each point's row, with an equal share of the work."""
    rows, work = outcomes_and_work(model, outcome, values, changes)
    return [(row, work / len(rows)) for row in rows]


def _read_pace(saved: Mapping[str, Any]) -> float:
    pace = saved.get("pace")
    return float(pace) if isinstance(pace, int | float) and 1 <= pace <= 1e9 else _USUAL_PACE


def _read(saved: Mapping[str, Any]) -> tuple[Cells, list[str], list[list[float]]]:
    try:
        raw = bytes(SIDE**2)
        if "cells" in saved:
            raw = zlib.decompressobj().decompress(base64.b64decode(saved["cells"]), SIDE**2)
        cells = np.frombuffer(raw, np.uint8).reshape(SIDE, SIDE).copy()
        labels = [str(label) for label in saved.get("labels", [])]
        marks = [list(map(float, mark)) for mark in saved.get("marks", [])]
    except (ValueError, TypeError, zlib.error):
        raise ModelError("The map's progress could not be read.") from None
    if not cells.max() <= len(labels) == len(marks) <= MAX_CATEGORIES:
        raise ModelError("The map's progress does not match its legend.")
    return cells, labels, marks
