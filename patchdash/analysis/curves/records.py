"""What `bifurcation_curves` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...numerics.compile.jit import Floats
from ..records import Result

if TYPE_CHECKING:
    import pandas

CurveKind = Literal["fold", "branch", "hopf", "cycle-fold", "period-doubling"]
SpecialKind = Literal["cusp", "bogdanov-takens", "bautin", "zero-hopf", "double-hopf"]


@dataclass(frozen=True, eq=False)
class Curve:
    """One curve of bifurcations, with an entry or row for each point along it.

    Attributes:
        kind: "fold", "branch", "hopf", "cycle-fold" or "period-doubling", as for the points of a diagram.
        values: Rows of the two parameters. Straight lines between them stay within about 1/2000 of the box of the true
            curve.
        states: The equilibrium, or a point on the cycle.
        periods: Of the cycle, or of those that are born at a Hopf point. None for the other kinds.
        stable: Whether nothing else is unstable there, so that crossing the curve changes what a run can settle on.
        phase: For a Hopf curve in a model with patches: "in-phase", "anti-phase" or "out-of-phase" if that holds along
            it.
    """

    kind: CurveKind
    values: Floats
    states: Floats
    periods: Floats | None
    stable: tuple[bool, ...]
    phase: str = ""


@dataclass(frozen=True, eq=False)
class SpecialPoint:
    """A point of codimension two, where curves meet or change their nature.

    Attributes:
        kind: "cusp", "bogdanov-takens", "bautin", "zero-hopf" or "double-hopf".
        values: The two parameters.
        state: The equilibrium, by the names of the states.
        stable: Whether no other root is unstable there.
    """

    kind: SpecialKind
    values: tuple[float, float]
    state: dict[str, float]
    stable: bool


@dataclass(frozen=True, eq=False)
class Curves(Result):
    """The bifurcations in a plane of two parameters.

    Attributes:
        names: The states, in the order of the columns of each curve's `states`.
        parameters, ranges: The two parameters, and the ends of each.
        curves, points: The `Curve` and `SpecialPoint` records. A curve and its mirror image in equal patches are listed
            once.
        complete: Whether every curve of equilibria was followed to its end, and every change of stability on a grid
            over the box lies on one. It says nothing of the curves of cycles, some of which may be missing.
        message: Why it is not complete, where a curve of cycles was lost, and which totals were held.

    Examples:
        >>> import patchdash
        >>> model = patchdash.define_model({"x": "r*x*(1 - x) - h"}, {"r": 1, "h": 0.1})
        >>> (fold,) = patchdash.bifurcation_curves(model, {"r": (1, 2), "h": (0.1, 1)}).curves
        >>> fold.kind, round(float(fold.values[0, 0] / fold.values[0, 1]), 9)
        ('fold', 4.0)
    """

    names: tuple[str, ...]
    parameters: tuple[str, str]
    ranges: tuple[tuple[float, float], tuple[float, float]]
    curves: tuple[Curve, ...]
    points: tuple[SpecialPoint, ...]
    complete: bool
    message: str

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each special point, then for each point of each curve; `curve` numbers the curves from 1."""
        import pandas

        header, *rows = curve_rows(self)
        return pandas.DataFrame(rows, columns=header)


def curve_rows(found: Curves) -> list[list[object]]:
    """A header, and the rows of `Curves.to_frame`."""
    rows: list[list[object]] = [["curve", "kind", "phase", *found.parameters, *found.names, "period", "stable"]]
    for point in found.points:
        rows.append([None, point.kind, "", *point.values, *point.state.values(), None, point.stable])
    for number, curve in enumerate(found.curves, 1):
        periods = [None] * len(curve.values) if curve.periods is None else curve.periods.tolist()
        for values, state, *rest in zip(
            curve.values.tolist(), curve.states.tolist(), periods, curve.stable, strict=True
        ):
            rows.append([number, curve.kind, curve.phase, *values, *state, *rest])
    return rows


def curves_json(found: Curves) -> dict[str, object]:
    """The whole result in plain lists and dicts."""
    curves = [
        {
            "kind": curve.kind,
            "phase": curve.phase,
            "values": curve.values.tolist(),
            "states": curve.states.tolist(),
            "periods": None if curve.periods is None else curve.periods.tolist(),
            "stable": curve.stable,
        }
        for curve in found.curves
    ]
    plain = {name: getattr(found, name) for name in ("names", "parameters", "ranges", "complete", "message")}
    return plain | {"points": [vars(point) for point in found.points], "curves": curves}
