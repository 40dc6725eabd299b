"""Sort the outcomes on a map into categories that a legend can put in words."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.equilibria.describe import names_at
from ..analysis.maps.outcomes import Row
from ..model.caches import model_cache
from ..model.model import Model
from ..numerics.compile.system import system_of
from .words import listing, short, symbol

KINDS = {
    "stability": "Stable equilibria",
    "long-run": "Long run",
    "synchrony": "Synchrony",
    "lowest": "Lowest density",
    "basin": "Basins of attraction",
}
UNDECIDED, OTHER = "undecided", "other outcomes"
_MOTIONS = {"periodic": "a cycle", "quasiperiodic": "quasi-periodic", "chaotic": "chaos", "unbounded": "unbounded"}
_DEPTHS = {0.1: "above 0.1", 0.01: "0.01 to 0.1", 1e-3: "0.001 to 0.01", 1e-6: "1e−6 to 0.001", 1e-12: "1e−12 to 1e−6"}
_LEVELS = [*_DEPTHS.values(), "below 1e−12", "a population dies out"]
_COLOURS = 9
MAX_CATEGORIES = _COLOURS + 2
# Two attractors are one if their extremes agree this well, relatively or beside the largest of them.
_SAME_EXTREME, _NEGLIGIBLE = 0.01, 1e-3
_PLAIN_NAMES = {"interior": "coexistence", "all zero": "extinction"}
_GLOSSED_STATES = 6  # up to this many, every set of absent states is tried against the model's names


@dataclass
class Legend:
    """Category k + 1 has `labels[k]`. In a basin map, `marks[k]` holds the extremes of its attractor."""

    model: Model
    kind: str
    labels: list[str]
    marks: list[list[float]]

    def category(self, row: Row) -> int:
        label, mark = self._label(row), list[float]()
        if self.kind == "basin" and row["kind"] in ("equilibrium", "periodic"):
            mark = [row[f"{end}_{name}"] for end in ("min", "max") for name in self.model.state_names]
        for k, (known, other) in enumerate(zip(self.labels, self.marks, strict=True)):
            if _alike(mark, other) if mark else known == label:
                return k + 1
        if len(set(self.labels) - {UNDECIDED, OTHER}) >= _COLOURS and label != UNDECIDED:
            label, mark = OTHER, []
            if OTHER in self.labels:
                return self.labels.index(OTHER) + 1
        if mark:
            first = self.model.state_names[0]
            label += f", {symbol(first)} {'up to' if row['period'] else '='} {short(row[f'max_{first}'], 3)}"
            label += "′" * sum(known.startswith(label) for known in self.labels)
        self.labels.append(label)
        self.marks.append(mark)
        return len(self.labels)

    def _label(self, row: Row) -> str:
        if self.kind == "stability":
            return _stability_words(self.model, row)
        if row["kind"] in (None, "undecided"):
            return UNDECIDED
        if row["kind"] == "unbounded":
            return "unbounded"
        if self.kind == "lowest":
            lowest = min((row[f"min_{s.name}"] for s in self.model.states if not s.signed), default=math.inf)
            deepest = _LEVELS[-2] if lowest else _LEVELS[-1]
            return next((words for floor, words in _DEPTHS.items() if lowest > floor), deepest)
        if self.kind == "synchrony":
            return "at rest" if row["kind"] == "equilibrium" else row["synchrony"] or "one patch oscillates"
        if row["kind"] == "equilibrium":
            return f"at rest: {_plain_name(self.model, row['equilibrium'])}"
        if self.kind == "basin" and row["period"]:
            return f"{_MOTIONS[row['kind']]} of period {short(row['period'], 3)}"
        return _MOTIONS[row["kind"]]

    def colours(self) -> list[str]:
        plain = [label for label in self.labels if label not in (UNDECIDED, OTHER)]
        fixed = {UNDECIDED: "@field", OTHER: "@grid"} | {label: f"@depth-{k + 1}" for k, label in enumerate(_LEVELS)}
        return [fixed.get(label) or f"@region-{plain.index(label) % _COLOURS + 1}" for label in self.labels]

    def entries(self) -> list[tuple[str, str]]:
        """Labels and colours, in reading order."""

        def rank(entry: tuple[str, str]) -> Any:
            return entry[0] in (UNDECIDED, OTHER), entry[1]

        return sorted(zip(self.labels, self.colours(), strict=True), key=rank)


def _plain_name(model: Model, name: str) -> str:
    return _PLAIN_NAMES.get(name) or _glosses(model).get(name, name)


@model_cache
def _glosses(model: Model) -> dict[str, str]:
    """A paper's code such as E2, with who is absent there, if its condition fits just one set of absent states."""
    if len(model.states) > _GLOSSED_STATES:
        return {}
    system, patterns = system_of(model), np.array(list(itertools.product((0.0, 1.0), repeat=len(model.states))))
    names = names_at(system, patterns, system.vector(model.parameter_values()))
    return {
        name: f"{name} ({_absences(model, present)})"
        for name, present in zip(names, patterns.tolist(), strict=True)
        if name and names.count(name) == 1 and not re.search("[a-z]{4}", name)
    }


def _absences(model: Model, present: list[float]) -> str:
    absent = [state for state, here in zip(model.states, present, strict=True) if not here]
    if len(absent) in (0, len(present)):
        return "extinction" if absent else "coexistence"
    left = {state.species or state.name for state in model.states if state not in absent}
    words = (symbol(state.name) if state.species in left else state.species or symbol(state.name) for state in absent)
    return "no " + " or ".join(dict.fromkeys(words))


def _stability_words(model: Model, row: Row) -> str:
    if row["doubt"] not in ("", "incomplete"):
        return "borderline" if row["doubt"] == "nonhyperbolic" else UNDECIDED
    counts = Counter(_plain_name(model, name) for name in row["stable"].split("; ") if name)
    names = listing(name if count == 1 else f"{name} (×{count})" for name, count in counts.items())
    words = f"stable: {names}" if names else "no stable equilibrium"
    return f"{words}, of those found" if row["doubt"] else words


def _alike(mark: list[float], other: list[float]) -> bool:
    floor = _NEGLIGIBLE * max(map(abs, mark))
    return len(mark) == len(other) and all(
        math.isclose(a, b, rel_tol=_SAME_EXTREME, abs_tol=floor) for a, b in zip(mark, other, strict=True)
    )
