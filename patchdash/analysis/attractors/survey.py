"""Follow many starts, and sort them by where they end."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.errors import ModelError
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.integrate.batch import can_batch, kept_signs
from ...numerics.roots.scales import natural_scales
from ..equilibria.describe import Equilibrium, describe
from ..equilibria.find import equilibria_of
from ..equilibria.totals import weight_matrix
from ..long_run.fate import FRAGILE, NEUTRAL, Fate
from ..long_run.follow import BRISK, Patience, case_of, follow_many
from ..records import Inputs
from . import starts
from .continued import on_continued_cycles
from .identity import mingle, same_attractor

# Most starts have settled after this many loops. Of those that have not, one of each cloud is followed to the end.
_FIRST_LOOPS = 150
_SYMMETRIC_STARTS = 3
_STAGGERED_CYCLES = 3
_MOST_OUTCOMES = 64
_START_DIGITS = 5  # so that a start reads well, and survives being typed
_CHEAP_STATES = 8  # beyond this, orbits cost so much more that fewer are followed


@dataclass(frozen=True)
class Scope:
    """How widely to search. A model that cannot use the vector lanes gets `slow_share` of the counts."""

    spread: int
    chosen: int  # the most starts of each other kind
    slow_share: float
    continued: bool  # whether cycles are continued from Hopf points
    patience: Patience


FULL = Scope(spread=96, chosen=48, slow_share=0.25, continued=True, patience=BRISK)
FIRST_LOOK = Scope(spread=16, chosen=16, slow_share=0.25, continued=False, patience=replace(BRISK, evaluations=300_000))


@dataclass
class Outcome:
    """An attractor, the starts that reach it with the surest first, and how many of the evenly spread ones do."""

    fate: Fate
    starts: list[Floats] = field(default_factory=list)
    count: int = 0
    on_a_curve: bool = False  # of equilibria, where every start has its own

    def is_reached_by(self, fate: Fate, scale: Floats) -> bool:
        if self.on_a_curve and fate.kind == "equilibrium" and fate.low is not None and self.fate.low is not None:
            return bool(((fate.low == 0) == (self.fate.low == 0)).all())
        return same_attractor(self.fate, fate, scale)


class Survey:
    """The search itself, done on creation. `outcomes` lists the most often reached first."""

    def __init__(self, inputs: Inputs, scope: Scope) -> None:
        self.inputs, self.scope, model = inputs, scope, inputs.model
        self.case = case_of(model, inputs.params, inputs.initial)
        self.outcomes: list[Outcome] = []
        self.tried: Counter[str] = Counter()  # starts, by kind
        self.lost: Counter[str] = Counter()  # starts that reached no attractor, by their verdict
        self.doubts: list[str] = []
        self.equilibria = self._equilibria()
        fast = can_batch(system_of(model)) and len(model.states) <= _CHEAP_STATES
        self._share = 1.0 if fast else scope.slow_share
        self._given = np.array(list(inputs.initial.values()))
        self._weights = weight_matrix(self.case.held.totals, len(model.states), inputs.params)
        self.region = self._region()
        self._search()
        self.outcomes.sort(key=lambda outcome: -outcome.count)

    def _equilibria(self) -> list[Equilibrium]:
        model = self.inputs.model
        if not model.autonomous or model.events:
            return []
        try:
            found = equilibria_of(model, self.inputs.params, initial=self.inputs.initial)
        except ModelError as error:
            self.doubts.append(str(error))
            return []
        if not found.complete:
            self.doubts.append("Some equilibria may have been missed.")
        return list(found)

    def _region(self) -> starts.Region:
        """As large as the equilibria and the given start's attractor; where those are 0, as the model suggests."""
        model, system = self.inputs.model, system_of(self.inputs.model)
        (fate,) = follow_many(model, [self.case], self._first_patience())
        states = [list(point.state.values()) for point in self.equilibria]
        states += [ends.tolist() for ends in (fate.low, fate.high) if ends is not None]
        scale = np.abs(np.reshape(states, (-1, len(model.states)))).max(axis=0, initial=0)
        p = system.vector(self.inputs.params)
        scale = np.where(scale > 0, scale, np.maximum(np.abs(self._given), natural_scales(system, p)))
        keeps_sign = kept_signs(system, p[None], scale[None])[0] > 0
        never_negative = np.min([*states, self._given.tolist()], axis=0) >= 0
        return starts.Region(scale, system.signed & ~(keeps_sign & never_negative))

    def _search(self) -> None:
        model, region = self.inputs.model, self.region
        spread = starts.spread(region, self._count(self.scope.spread))
        stable = [point for point in self.equilibria if point.stability == "stable"]
        fullest_first = [point for point in reversed(self.equilibria) if point.stability == "unstable"]
        most = self._count(self.scope.chosen)
        self._follow(
            given=region.within(self._given[None]),
            stable=starts.beside_equilibria(region, stable[:_MOST_OUTCOMES]),
            unstable=starts.along_unstable_directions(region, self.case.held, fullest_first[:most])[:most],
            symmetric=starts.symmetric(region, model, spread[:_SYMMETRIC_STARTS])[:most],
            spread=spread,
        )
        cycles = [each.fate.samples for each in self.outcomes if each.fate.kind == "periodic"][:_STAGGERED_CYCLES]
        staggered = [starts.staggered(region, model, cycle) for cycle in cycles if cycle is not None]
        nothing = np.empty((0, len(model.states)))
        continued = on_continued_cycles(self.inputs, self.equilibria) if self.scope.continued else nothing
        self._follow(staggered=np.concatenate([nothing, *staggered])[:most], continued=region.within(continued)[:most])

    def _count(self, fast_count: float) -> int:
        return int(np.ceil(self._share * fast_count))

    def _first_patience(self) -> Patience:
        return replace(
            self.scope.patience, evaluations=self._count(self.scope.patience.evaluations), loops=_FIRST_LOOPS
        )

    def _presentable(self, rows: Floats) -> Floats:
        rounded = np.reshape([float(f"{value:.{_START_DIGITS}g}") for value in rows.ravel().tolist()], rows.shape)
        return starts.with_totals(self.region, rounded, self._weights, self._weights @ self._given)

    def _fates(self, rows: list[Floats], patience: Patience) -> list[Fate]:
        model = self.inputs.model
        initials = [dict(zip(model.state_names, row.tolist(), strict=True)) for row in rows]
        return follow_many(model, [case_of(model, self.inputs.params, initial) for initial in initials], patience)

    def _follow(self, **kinds: Floats) -> None:
        tagged = [(kind, start) for kind, rows in kinds.items() for start in self._presentable(rows)]
        self.tried.update(kind for kind, _ in tagged)
        fates = self._fates([start for _, start in tagged], self._first_patience())
        looping = []
        for (kind, start), fate in zip(tagged, fates, strict=True):
            if fate.kind == "undecided" and fate.samples is not None:
                looping.append((kind, start, fate))
            else:
                self._enter(kind, start, fate)
        # The first of them shows whether there is an irregular attractor that accounts for many; then the rest.
        for count in (1, 2, self._count(self._share * len(looping))):
            looping = [each for each in looping if not self._joins_a_cloud(*each)]
            chosen, looping = looping[:count], looping[count:]
            ends = self._fates([start for _, start, _ in chosen], self.scope.patience)
            for (kind, start, _), fate in zip(chosen, ends, strict=True):
                self._enter(kind, start, fate)
        self.lost["undecided"] += sum(not self._joins_a_cloud(*each) for each in looping)

    def _joins_a_cloud(self, kind: str, start: Floats, fate: Fate) -> bool:
        for outcome in self.outcomes:
            if outcome.fate.kind in ("quasiperiodic", "chaotic") and mingle(outcome.fate, fate):
                outcome.count += kind == "spread"
                outcome.starts.append(start)
                return True
        return False

    def _enter(self, kind: str, start: Floats, fate: Fate) -> None:
        if fate.low is None or fate.message == FRAGILE:
            self.lost["unbounded" if fate.kind == "unbounded" else "undecided"] += 1
            return
        outcome = next((each for each in self.outcomes if each.is_reached_by(fate, self.region.scale)), None)
        if outcome is None and len(self.outcomes) == _MOST_OUTCOMES:
            self.lost["unlisted"] += 1
            return
        if outcome is None:
            outcome = Outcome(fate, self._on_the_attractor(fate), on_a_curve=self._is_on_a_curve(fate))
            self.outcomes.append(outcome)
        outcome.count += kind == "spread"
        outcome.starts.append(start)

    def _on_the_attractor(self, fate: Fate) -> list[Floats]:
        """A start with no transient, where the present state is all that an orbit needs."""
        if fate.start is None or self.inputs.model.lags or not self.inputs.model.autonomous:
            return []
        return list(self._presentable(self.region.within(fate.cleared(fate.start.point[:1]))))

    def _is_on_a_curve(self, fate: Fate) -> bool:
        if fate.kind != "equilibrium" or fate.low is None:
            return False
        if fate.exponents is not None:
            return bool((fate.exponents == 0).any())
        system = system_of(self.case.held.model)
        return describe(system, system.vector(self.case.held.params), fate.low).stability == "nonhyperbolic"

    def share(self, outcome: Outcome) -> float:
        """Of the evenly spread starts."""
        return outcome.count / max(self.tried["spread"], 1)

    def message(self) -> str:
        """What was searched, and what became of the starts that are not accounted for."""
        places = [f"{self.tried[kind]} {words}" for kind, words in _KINDS.items() if self.tried[kind]]
        sentences = [
            f"Followed {self.tried.total()} starts: {', '.join(places)}.",
            "An attractor with a small basin may have been missed.",
            *(f"{self.lost[fate]} of the starts {words}." for fate, words in _LOSSES.items() if self.lost[fate]),
            *self.doubts,
            self.case.held.message,
        ]
        if self.inputs.model.lags:
            sentences.append("Only the present values were varied, not the shape of the history.")
        if any(outcome.on_a_curve or outcome.fate.message == NEUTRAL for outcome in self.outcomes):
            sentences.append("Where each start has a neutral cycle or equilibrium of its own, one stands for all.")
        return " ".join(filter(None, sentences))


_KINDS = {
    "given": "as given",
    "stable": "beside stable equilibria",
    "unstable": "leaving unstable ones",
    "continued": "on continued cycles",
    "symmetric": "with the patches alike or one nearly empty",
    "staggered": "with the patches staggered",
    "spread": "spread evenly",
}
_LOSSES = {
    "unbounded": "grew without bound",
    "undecided": "stayed undecided",
    "unlisted": "ended on yet other attractors",
}
