"""What all results share: they cannot be changed, they remember their inputs, and they can draw themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import NDArray

from ..model.frozen import FrozenDict
from ..model.model import Model, Values

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    array.setflags(write=False)
    return array


@dataclass(frozen=True)
class Inputs:
    """The model and the whole set of values from which a result was computed."""

    model: Model
    params: Values
    initial: Values

    @classmethod
    def of(
        cls, model: Model, params: Mapping[str, float] | None, initial: Mapping[str, float] | None = None
    ) -> "Inputs":
        return cls(model, FrozenDict(model.parameter_values(params)), FrozenDict(model.initial_values(initial)))


@dataclass(frozen=True, eq=False)
class Result:
    """The base of every public result. Each public function fills in `inputs`, which labels the figure."""

    inputs: Inputs | None = field(default=None, kw_only=True, repr=False)

    def plot(self, kind: str | None = None, **options: Any) -> "Figure":
        """The figure that the dashboard shows for this result, as a `plotly.graph_objects.Figure`.

        Some results have several, which `kind` chooses among, and `options` stand for the page's settings, such as
        `log=True`. docs/figures.md lists them, as does the error for an unknown one.

        >>> import patchdash
        >>> run = patchdash.simulate(patchdash.load_model("feng"))
        >>> [trace.name for trace in run.plot(show="totals").data]
        ['prey, total', 'predator, total']
        """
        from ..figures.results import plot_result  # here, so that importing patchdash does not load Plotly

        return plot_result(self, kind, **options)

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        from ..figures.notebook import result_html

        return result_html(self)
