"""Where can the system rest?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, overload

from ...model.errors import ModelError
from ...model.model import Model
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.effort import FULL, Effort
from ...numerics.roots.characteristic import LISTED_ROOTS
from ...numerics.roots.steady_states import find_roots
from ..records import Inputs, Result, frozen
from ..trajectory import Given, require_model
from .census import stable_points
from .describe import Equilibrium, describe, describe_all, describe_sliding
from .totals import Held, hold_totals

if TYPE_CHECKING:
    import pandas

__all__ = [
    "Equilibria",
    "Equilibrium",
    "describe",
    "equilibria_of",
    "equilibrium_rows",
    "find_equilibria",
    "held_equilibria",
    "require_autonomous",
    "stable_points",
]


@dataclass(frozen=True, eq=False)
class Equilibria(Result, Sequence[Equilibrium]):
    """The isolated equilibria, as a sequence with the emptiest first.

    Attributes:
        names: The states, in the model's order.
        points: The `Equilibrium` records.
        curves: For each curve of equilibria, points along it, one a row. A surface shows as several curves.
        complete: Whether it was shown that there are no others. It never is if there are curves.
        message: Why some may be missing, and which totals were held; else empty.
        held: The conserved totals at which they were found, such as "S + I + R = 1000"; else empty.

    Examples:
        >>> import patchdash
        >>> found = patchdash.find_equilibria(patchdash.define_model({"x": "x*(2 - x)"}))
        >>> len(found), found.complete, found[-1].state
        (2, True, {'x': 2.0})
    """

    names: tuple[str, ...]
    points: tuple[Equilibrium, ...]
    curves: tuple[Floats, ...]
    complete: bool
    message: str
    held: str = ""

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.points)

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self.points[index]

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each equilibrium: its name, state, stability, type and eigenvalues."""
        import pandas

        header, *rows = equilibrium_rows(self)
        return pandas.DataFrame(rows, columns=header)


def equilibrium_rows(found: Equilibria) -> list[list[object]]:
    """A header and one row for each equilibrium, with eigenvalues split into real and imaginary parts."""
    count = max((len(point.eigenvalues) for point in found), default=0)
    parts = [f"eigenvalue{k + 1}_{part}" for k in range(count) for part in ("real", "imag")]
    rows: list[list[object]] = [["name", *found.names, "stability", "type", "list_complete", *parts]]
    for point in found:
        roots: list[object] = [part for z in point.eigenvalues.tolist() for part in (z.real, z.imag)]
        roots += [None] * (len(parts) - len(roots))
        rows.append([point.name, *point.state.values(), point.stability, point.type, found.complete, *roots])
    return rows


def require_autonomous(model: Model, what: str) -> None:
    """The guard of every analysis that needs the same rules at all times. `what` names it, as a sentence's subject."""
    require_model(model)
    if model.events:
        raise ModelError(f"{what} cannot take account of events, and this model has some. Remove them to go on.")
    if not model.autonomous:
        raise ModelError(f"{what} needs an autonomous system, but these equations depend on the time t.")


def find_equilibria(model: Model, params: Given = None, initial: Given = None) -> Equilibria:
    """Every equilibrium with no negative density, with its stability. No starting guess is needed.

    Rational equations are solved by parameter homotopy (Morgan and Sommese, 1989), and others, those with thresholds
    included, by an interval search (Hansen and Sengupta, 1981). Both show that the list is complete. If neither
    finishes, Newton's method from many starts adds what it can, and `complete` is false.

    Args:
        model: Equations that do not read the time, with no events. They may have delays.
        params: Values that differ from the model's defaults, by name.
        initial: A start, which matters only if the model conserves a total such as S + I + R. The equilibria are then
            those with the start's total; `{}` stands for the model's own start. With None, they are reported as a
            curve.

    Returns:
        Equilibria: A sequence of `Equilibrium` records, with `complete` and `message`.

    Examples:
        >>> import patchdash
        >>> sis = patchdash.define_model({"S": "g*I - b*S*I", "I": "b*S*I - g*I"}, {"b": 0.5, "g": 1})
        >>> found = patchdash.find_equilibria(sis, initial={"S": 9, "I": 1})
        >>> found.held
        'S + I = 10'
        >>> [(round(point.state["I"], 9), point.stability) for point in found]
        [(0.0, 'unstable'), (8.0, 'stable')]
    """
    return equilibria_of(model, params, initial=initial)


def equilibria_of(
    model: Model, params: Given, effort: Effort = FULL, listed: int = LISTED_ROOTS, initial: Given = None
) -> Equilibria:
    """`find_equilibria` within an `effort`, with at least `listed` roots of each delay spectrum."""
    require_autonomous(model, "Finding equilibria")
    inputs = Inputs.of(model, params, initial)
    held = Held(model, inputs.params) if initial is None else hold_totals(model, inputs.params, inputs.initial)
    return held_equilibria(inputs, held, effort, listed)


def held_equilibria(inputs: Inputs, held: Held, effort: Effort, listed: int) -> Equilibria:
    """`equilibria_of`, for a caller that has checked the inputs and held the totals already."""
    system = system_of(held.model)
    p, roots = system.vector(held.params), find_roots(system, held.params, effort)
    points = list(describe_all(system, p, roots.points + 0.0, roots.multiple, effort, listed))
    points += [describe_sliding(system, p, sliding, effort, listed) for sliding in roots.sliding]
    doubt = f"The list may be incomplete: {roots.doubt}." if roots.doubt else ""
    return Equilibria(
        names=inputs.model.state_names,
        points=tuple(sorted(points, key=_emptiest_first)),
        curves=tuple(map(frozen, roots.curves)),
        complete=not doubt,
        message=f"{held.message} {doubt}".strip(),
        held=held.sums,
        inputs=inputs,
    )


def _emptiest_first(point: Equilibrium) -> tuple[int, list[bool], list[float]]:
    values = [float(f"{value:.7g}") for value in point.state.values()]  # so that noise cannot reorder the list
    absent = [value == 0 for value in values]
    return absent.count(False), absent, [-value for value in values]
