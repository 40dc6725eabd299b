"""How far a run of the model lies from the counts."""

from collections.abc import Mapping

import numpy as np

from ...model.errors import ModelError, quoted, unknown
from ...model.model import Model
from ...numerics.compile.jit import Floats
from .counts import Counts
from .matching import Target

SCALES = ("log", "linear")
_SMALLEST = 1e-300  # a density of 0 is as far from any count as a double can say


class Observations:
    """The matched columns of a table, and the scale on which a model is compared with them.

    On the log scale a residual is log(model / count). A count of 0 has no logarithm, so it is read as "fewer than
    `limits`", half the smallest count of its column: a model below that fits it, and one above is measured from there.
    """

    def __init__(self, model: Model, counts: Counts, targets: Mapping[str, Target], scale: str) -> None:
        if scale not in SCALES:
            raise unknown("scale", scale, SCALES)
        self.counts, self.scale, self.t = counts, scale, counts.t
        self.columns, self.targets = tuple(targets), tuple(targets.values())
        self.values = counts.values[:, [counts.columns.index(column) for column in targets]]
        self.weights = np.array([[name in target for target in self.targets] for name in model.state_names], float)
        self.present = ~np.isnan(self.values)
        self.zeros = (self.values == 0) & (scale == "log")
        self.limits = np.where(self.values > 0, self.values, np.inf).min(axis=0) / 2
        if scale == "log":
            self._check_logarithms()
        self.on_scale = self._to_scale(np.where(self.zeros, self.limits, self.values))

    def _check_logarithms(self) -> None:
        for column, values, limit in zip(self.columns, self.values.T, self.limits, strict=True):
            if (values < 0).any() or limit == np.inf:
                fault = "negative values" if (values < 0).any() else "nothing but zeros"
                raise ModelError(f"{quoted(column)} has {fault}, which have no logarithm. Use the linear scale.")

    def _to_scale(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, _SMALLEST)) if self.scale == "log" else values

    @property
    def count(self) -> int:
        return int(self.present.sum())

    def residuals(self, states: Floats) -> Floats:
        """Model minus counts, from the states at the first so many times. The last two axes are times and columns."""
        rows = states.shape[-2]
        differences = self._to_scale(states @ self.weights) - self.on_scale[:rows]
        return np.where(self.zeros[:rows], np.maximum(differences, 0), differences)

    def variation(self) -> float:
        """The sum of squares that a constant for each column would leave."""
        return float(np.nansum((self.on_scale - np.nanmean(self.on_scale, axis=0)) ** 2))

    def zeros_note(self) -> str:
        """How zeros were treated, or nothing if there was no need."""
        held = [
            f"{limit:.3g} for {column}"
            for column, limit, zeros in zip(self.columns, self.limits, self.zeros.T, strict=True)
            if zeros.any()
        ]
        if not held:
            return ""
        return (
            "A count of 0 has no logarithm, so it is read as fewer than half the smallest count "
            f"({', '.join(held[:4])}). This applies to {self.zeros.sum()} of the counts."
        )
