"""Every attractor that a varied set of starts can reach."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, overload

import numpy as np

from ...model.frozen import FrozenDict
from ...model.model import Model
from ...numerics.compile.jit import Floats
from ..long_run.follow import THOROUGH, Patience, case_of, follow_one
from ..long_run.retrace import attractor_states
from ..long_run.verdict import LongRun, described
from ..records import Inputs, Result, frozen
from ..trajectory import Given, require_model
from .planar import Skeleton, skeleton
from .survey import FULL, Outcome, Survey

if TYPE_CHECKING:
    import pandas

_TRIES = 3  # starts of one outcome that are put to the full test before it is given up


@dataclass(frozen=True, eq=False)
class Attractor(LongRun):
    """A result of `long_run` that other starts reach too.

    Attributes:
        initial: A start that reaches it.
        share: Of the evenly spread starts, those that reached it. It is 0 if only a start chosen for the purpose did.
        samples: States on it, one a row: the equilibrium, one period, or many loops.
    """

    initial: dict[str, float] = field(default_factory=FrozenDict)
    share: float = 0.0
    samples: Floats = field(default_factory=lambda: frozen(np.empty((0, 0))), repr=False)


@dataclass(frozen=True, eq=False)
class Attractors(Result, Sequence[Attractor]):
    """A sequence of attractors, the most often reached first. `message` says what was searched; more may exist."""

    found: tuple[Attractor, ...]
    message: str
    skeleton: Skeleton = field(default=Skeleton(), repr=False)  # for the figure of a model with two states

    def __len__(self) -> int:
        return len(self.found)

    def __iter__(self) -> Iterator[Attractor]:
        return iter(self.found)

    @overload
    def __getitem__(self, index: int) -> Attractor: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Attractor]: ...
    def __getitem__(self, index: int | slice) -> Attractor | Sequence[Attractor]:
        return self.found[index]

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each attractor: its kind, period, synchrony and share, its ranges, and its start."""
        import pandas

        header, *rows = attractor_rows(self)
        return pandas.DataFrame(rows, columns=header)


def attractor_rows(found: Attractors) -> list[list[object]]:
    """A header and one row for each attractor."""
    names = found.inputs.model.state_names if found.inputs else ()
    per_state = [f"{part}_{name}" for part in ("min", "max", "start") for name in names]
    rows: list[list[object]] = [["kind", "equilibrium", "period", "synchrony", "share", *per_state, "message"]]
    for each in found:
        name = each.equilibrium.name if each.equilibrium else None
        numbers = [*each.minima.values(), *each.maxima.values(), *each.initial.values()]
        rows.append([each.kind, name, each.period, each.synchrony, each.share, *numbers, each.message])
    return rows


def find_attractors(model: Model, params: Given = None, initial: Given = None) -> Attractors:
    """The equilibria, cycles, tori and chaotic sets that orbits end on, with no starting guess.

    Starts are placed beside the stable equilibria, along the unstable directions of the others, on stable cycles that
    are continued from Hopf points, with the patches alike, staggered or nearly empty, and evenly over the region that
    equilibria and orbits span. With a delay each start is a constant history, unless the model gives its own.

    Args:
        model: Any that `long_run` takes.
        params: Values by name. The others are the model's defaults.
        initial: One of the starts that are tried. It also fixes any conserved totals.

    Returns:
        Attractors: Each is what `long_run` gives from its `initial`. An attractor with a small basin can be missed, so
            the list never claims to be complete: `message` says what was searched, and how many starts reached no
            attractor.

    Examples:
        >>> import patchdash
        >>> allee = patchdash.define_model({"x": "x*(1 - x)*(x - 0.3)"})
        >>> sorted(round(each.maxima["x"], 6) for each in patchdash.find_attractors(allee))
        [0.0, 1.0]
    """
    require_model(model)
    survey = Survey(Inputs.of(model, params, initial), FULL)
    return listed(survey, [attractor for attractor, _ in confirmed(survey, THOROUGH)])


def confirmed(survey: Survey, patience: Patience) -> list[tuple[Attractor, Outcome]]:
    """The outcomes of a survey that pass the full test again, from a start that can be given out."""
    tested = [(_confirmed(survey, outcome, patience), outcome) for outcome in survey.outcomes]
    return [(attractor, outcome) for attractor, outcome in tested if attractor]


def listed(survey: Survey, found: Sequence[Attractor]) -> Attractors:
    """The confirmed attractors of a survey as a result."""
    inputs, message = survey.inputs, survey.message()
    if unconfirmed := len(survey.outcomes) - len(found):
        message += f" A closer look did not confirm {unconfirmed} more."
    curves = skeleton(inputs.model, inputs.params, survey.region, survey.equilibria, [each.samples for each in found])
    return Attractors(tuple(found), message, curves, inputs=inputs)


def _confirmed(survey: Survey, outcome: Outcome, patience: Patience) -> Attractor | None:
    model, params = survey.inputs.model, survey.inputs.params
    for start in outcome.starts[:_TRIES]:
        initial = FrozenDict(zip(model.state_names, start.tolist(), strict=True))
        fate, watch = follow_one(model, case_of(model, params, initial), patience)
        if outcome.is_reached_by(fate, survey.region.scale):
            verdict = described(fate, watch, Inputs(model, params, initial))
            samples = attractor_states(model, watch.orbits.cases[0], fate)
            parts = {part.name: getattr(verdict, part.name) for part in fields(LongRun)}
            return Attractor(**parts, initial=initial, share=survey.share(outcome), samples=frozen(samples))
    return None
