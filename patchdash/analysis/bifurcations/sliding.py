"""Branches of equilibria that a switch holds on its threshold, as when harvest above a level holds the level.

There the switch is partly on (Filippov's convention). How far it is on, and how far off, become two more densities, and
the threshold one more equation. The branch is then an ordinary one, and ends where the switch is fully on or off.
"""

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.calculus import add, subtract
from ...model.formulas.expression import ONE, ZERO, Expr, Name, apply, rewrite
from ...model.model import Model, State
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import System, system_of
from ...numerics.continuation.paths import Path
from ...numerics.effort import FULL
from ...numerics.roots.steady_states import Sliding
from ...numerics.roots.switches import Switches
from ..equilibria.describe import describe_sliding
from ..records import frozen
from .branches import Branch
from .case import Case

_LISTED_ROOTS = 4
_MOST_POINTS = 80  # on one branch, each of which has its stability judged


@model_cache
def sliding_system(system: System, held: tuple[Expr, ...]) -> System:
    """The model's states, and then how far each switch at one of the `held` levels is on and is off."""
    switches, model = Switches(system.steady_equations, system.params), system.model
    prefix = "s" * (1 + max(map(len, (*model.state_names, *model.parameter_names))))  # longer than any name in use
    shares = [(Name(f"{prefix}_on{k}"), Name(f"{prefix}_off{k}")) for k in range(len(held))]
    replacements: dict[Expr, Expr] = {}
    for level, variable in zip(switches.levels, switches.variables, strict=True):
        if level in held:
            replacements[variable], replacements[apply("not", variable)] = shares[held.index(level)]
        else:
            replacements[variable] = apply(">", rewrite(level, replacements.get), ZERO)
    equations = [rewrite(equation, replacements.get) for equation in switches.equations]
    for level, (on, off) in zip(held, shares, strict=True):
        equations += [rewrite(level, replacements.get), subtract(ONE, add(on, off))]
    states = [State(state.name, signed=state.signed) for state in model.states]
    states += [State(share.name) for pair in shares for share in pair]
    return system_of(Model(tuple(states), model.parameters, tuple(equations)))


def sliding_seed(sliding: Sliding, value: float) -> Floats:
    """The state as a point of its `sliding_system`, followed by the parameter."""
    shares = [(sliding.settings[level], 1 - sliding.settings[level]) for level in sliding.held]
    return np.concatenate([sliding.point, np.ravel(shares), [value]])


def sliding_branch(case: Case, path: Path, first: Sliding) -> Branch:
    """`path` was followed from the state `first`. The switches that it does not hold stay as they are there."""
    n, found = case.system.size, []
    points = path.points[np.unique(np.linspace(0, len(path.points) - 1, _MOST_POINTS).astype(int))]
    for point, p in zip(points, case.vectors(points[:, -1]), strict=True):
        settings = {**first.settings, **dict(zip(first.held, point[n:-1:2].tolist(), strict=True))}
        found.append(describe_sliding(case.system, p, Sliding(point[:n], settings, first.held), FULL, _LISTED_ROOTS))
    stability, eigenvalues = tuple(each.stability for each in found), tuple(each.eigenvalues for each in found)
    return Branch(frozen(points[:, -1]), frozen(points[:, :n]), stability, eigenvalues)
