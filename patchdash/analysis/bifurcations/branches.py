"""The equilibria of a bifurcation diagram, and the points at which they change."""

from dataclasses import dataclass
from typing import Literal

from ...numerics.compile.jit import Complexes, Floats
from ..equilibria.spectrum import Stability

PointKind = Literal["fold", "branch", "hopf", "cycle-fold", "cycle-branch", "period-doubling", "torus"]


@dataclass(frozen=True, eq=False)
class BifurcationPoint:
    """A value of the parameter at which an equilibrium or a cycle changes.

    Attributes:
        kind: "fold", "branch" or "hopf" for an equilibrium; "cycle-fold", "cycle-branch", "period-doubling" or "torus"
            for a cycle.
        value: The parameter's value.
        state: The equilibrium, or a point on the cycle. With seasons, it is the one to start from at t = 0.
        period: That of the cycle, or of the newborn cycles at a Hopf point. None at a fold or a branch point.
        criticality: At a Hopf point, "supercritical", "subcritical" or "degenerate".
    """

    kind: PointKind
    value: float
    state: dict[str, float]
    period: float | None = None
    criticality: str | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria in order along one curve, bifurcation points included.

    Attributes:
        values: The parameter's value at each.
        states: A row for each, and a column for each state.
        stability: "stable", "unstable", "nonhyperbolic" or "undecided" for each.
        eigenvalues: For each, rightmost first. With delays they are the rightmost characteristic roots.
    """

    values: Floats
    states: Floats
    stability: tuple[Stability, ...]
    eigenvalues: tuple[Complexes, ...]
