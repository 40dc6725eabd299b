"""Which values make the model follow these counts, and how well do the counts fix them?"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...model.errors import ModelError, quoted
from ...model.frozen import FrozenDict
from ...model.model import Model, Values
from ...numerics.compile.jit import Floats
from ..records import Inputs, Result, frozen
from ..trajectory import Given, require_model
from .counts import Counts, load_counts
from .doubts import doubts
from .matching import Target, match_columns
from .misfit import Observations
from .problem import Problem
from .stages import Fitter, Stage

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Fit(Result):
    """The best fit that was found, and how far it can be trusted.

    Attributes:
        params, initial: Every parameter and every start, fitted or not, ready for `simulate`.
        intervals: For each free name, the low and the high end of its 95% interval. Where the data set no limit, that
            end is the value's bound, which may be infinite.
        sum_of_squares: Of the residuals, on the scale of the fit.
        rivals: The free values of each other fit that is about as good.
        message: Every reservation, and how zeros, dates and unknown columns were treated. Empty if there is none.
    """

    params: Values
    initial: Values
    intervals: Mapping[str, tuple[float, float]]
    sum_of_squares: float
    rivals: tuple[Values, ...]
    message: str
    _doubts: tuple[str, ...] = field(repr=False)
    _observed: Observations = field(repr=False)
    _residuals: Floats = field(repr=False)

    @property
    def residuals(self) -> "pandas.DataFrame":
        """Model minus counts on the scale of the fit. The columns are t, from 0, and those of the data."""
        import pandas

        observed = self._observed
        return pandas.DataFrame(np.column_stack([observed.t, self._residuals]), columns=["t", *observed.columns])

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each free value, with its interval."""
        import pandas

        header, *rows = fit_rows(self)
        return pandas.DataFrame(rows, columns=header)


def fit_rows(found: Fit) -> list[list[object]]:
    values = {**found.params, **found.initial}
    return [["name", "value", "low", "high"], *([name, values[name], *ends] for name, ends in found.intervals.items())]


def fit(
    model: Model,
    data: "pandas.DataFrame | str | os.PathLike[str]",
    free: Iterable[str],
    params: Given = None,
    initial: Given = None,
    *,
    scale: str = "log",
) -> Fit:
    """Fit parameters and starts to counts by least squares. No good first guess is needed.

    The search starts from sizes that balance the equations' terms at the size of the counts, and makes many attempts
    on growing windows of time. Intervals come from the profile of the sum of squares, and assume independent errors of
    one size on the chosen scale. docs/methods/fitting.md has the method and its limits.

    Args:
        model: Any model, with or without delays, seasons or events.
        data: A DataFrame or a file, with the time first. The run starts at the earliest time, and dates count in
            days. Other columns are matched by their headings: a state (`N1`), a species in a patch (`prey 1`), a
            species' total (`prey`) or a sum (`N1+N2`). Cells and states may be missing.
        free: The parameters, and the states whose start, may change. Each keeps within its bounds.
        params, initial: The values that are not free, and a guess at those that are.
        scale: "log" to compare ratios, or "linear" to compare differences. On the log scale a count of 0 is read
            as fewer than half the smallest count of its column.

    Returns:
        The values with their intervals and residuals. Read its `message` before using them.

    Raises:
        ModelError: If the table cannot be read, no column matches, or no run lasts as long as the table.

    >>> import pandas, patchdash
    >>> model = patchdash.define_model({"N": "r*N"}, {"r": 1})
    >>> counts = pandas.DataFrame({"year": [2000, 2001, 2002, 2003], "N": [100, 210, 390, 800]})
    >>> found = patchdash.fit(model, counts, ["r", "N"])
    >>> round(found.params["r"], 2), [round(end, 2) for end in found.intervals["r"]]
    (0.69, [0.62, 0.76])
    """
    require_model(model)
    counts = load_counts(data)
    return fit_counts(model, counts, match_columns(model, counts.columns), free, params, initial, scale)


def fit_counts(
    model: Model,
    counts: Counts,
    targets: Mapping[str, Target],
    free: Iterable[str],
    params: Given,
    initial: Given,
    scale: str,
) -> Fit:
    """As `fit`, for a table that has been read and matched."""
    if not targets:
        raise ModelError(
            f"No column ({', '.join(map(quoted, counts.columns[:6]))}) is named after a state or a species of the "
            f"model. Its states are {', '.join(model.state_names[:12])}."
        )
    observed = Observations(model, counts, targets, scale)
    problem = Problem(model, observed, free, model.parameter_values(params), model.initial_values(initial))
    fitter, stage = Fitter(problem), Stage()
    while stage.share(problem) < 1:
        stage = fitter.step(stage)
    return finished(fitter, stage)


def finished(fitter: Fitter, stage: Stage) -> Fit:
    """The result of a fit's last stage."""
    assert stage.best is not None
    problem, optimum = fitter.problem, fitter.optimum(stage.best)
    model, observed = problem.model, problem.observed
    states = problem.states(stage.best[None], len(observed.t), optimum.descent.precision)[0]
    if not np.isfinite(states).all():
        raise ModelError("The best values that were found give a run that ends early when it is computed precisely.")
    residuals, rivals = observed.residuals(states), fitter.rivals(stage, optimum)
    values = problem.values | dict(zip(problem.free, stage.best.tolist(), strict=True))
    inputs = Inputs.of(
        model, {name: values[name] for name in model.parameter_names}, {n: values[n] for n in model.state_names}
    )
    reservations = tuple(doubts(problem, stage, optimum, rivals, residuals))
    notes = [*reservations, observed.zeros_note(), *observed.counts.notes]
    if unmatched := [quoted(column) for column in observed.counts.columns if column not in observed.columns]:
        notes.append(f"Columns that match no state were left out: {', '.join(unmatched[:6])}.")
    ends = zip(stage.limits[::2], stage.limits[1::2], strict=True)
    return Fit(
        inputs.params,
        inputs.initial,
        FrozenDict(zip(problem.free, ends, strict=True)),
        float(np.nansum(residuals**2)),
        tuple(FrozenDict(zip(problem.free, rival.tolist(), strict=True)) for rival in rivals),
        " ".join(filter(None, notes)),
        reservations,
        observed,
        frozen(residuals),
        inputs=inputs,
    )
