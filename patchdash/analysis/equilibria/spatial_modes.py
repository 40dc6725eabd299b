"""Among identical patches, which spatial pattern grows?

At an equilibrium that is the same in every patch, the linearisation is I ⊗ A - L ⊗ D, with L the Laplacian of the
network. It splits into one small block A - λD for each eigenvalue λ of L (Jansen and Lloyd, J. Math. Biol. 41, 2000).
"""

from dataclasses import dataclass, replace

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.expression import Name, substitute, undelayed
from ...model.model import Model, Values
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.effort import Effort
from ...numerics.roots.steady_states import find_roots
from .spectrum import Linearisation, linearise

_ALIKE = 1e-7  # patches that agree this well are equal; a multiple root is known no better
_AT_REST = 1e-9  # a rate this small beside its terms is zero


@dataclass(frozen=True)
class Modes:
    """`local` and `coupling` stack the present and each delay. The strongest link of `laplacian` has weight 1."""

    local: Floats
    coupling: Floats
    delays: Floats
    laplacian: Floats

    def block(self, eigenvalue: float) -> Linearisation:
        """0 gives the in-phase mode; with two patches, 2 gives the anti-phase mode."""
        matrices = self.local - eigenvalue * self.coupling
        return Linearisation(matrices[0], matrices[1:], self.delays)


def patch_table(model: Model) -> list[list[int]] | None:
    """The states' positions, a row a patch and a column a species; None unless every patch holds every species."""
    where = {(state.patch, state.species): k for k, state in enumerate(model.states)}
    cells = [[(patch, species) for species in model.species] for patch in model.patches]
    whole = len(cells) > 1 and len(model.states) == len(where) == len(cells) * len(model.species)
    if not (whole and all(cell in where for row in cells for cell in row)):
        return None
    return [[where[cell] for cell in row] for row in cells]


def spatial_modes(model: Model, state: Floats, linear: Linearisation) -> Modes | None:
    """Read off the Jacobian, so it serves any model. None unless the split is exact."""
    if (table := patch_table(model)) is None or not np.allclose(state[table], state[table[0]], _ALIKE, 0):
        return None
    order, count, width = np.ravel(table), len(table), len(table[0])
    matrices = np.concatenate([linear.now[None], linear.past])[:, order][:, :, order]
    if not np.isfinite(matrices).all():
        return None
    blocks = matrices.reshape(-1, count, width, count, width).transpose(1, 3, 0, 2, 4)
    weights = np.abs(blocks).max(axis=(2, 3, 4)) * (1 - np.eye(count))
    if weights.any():
        coupling, weights = blocks[np.unravel_index(weights.argmax(), weights.shape)], weights / weights.max()
    else:  # with no migration, any network describes it
        coupling, weights = np.zeros_like(blocks[0, 0]), 1 - np.eye(count)
    laplacian, local = np.diag(weights.sum(axis=1)) - weights, blocks[0].sum(axis=0)
    rebuilt = np.multiply.outer(np.eye(count), local) - np.multiply.outer(laplacian, coupling)
    exact = np.abs(rebuilt - blocks).max() <= _ALIKE * np.abs(blocks).max()
    symmetric = np.allclose(weights, weights.T, _ALIKE, 0)
    return Modes(local, coupling, linear.delays, laplacian) if exact and symmetric else None


@model_cache
def _first_patch(model: Model) -> Model | None:
    """The first patch, if all its neighbours were just like it."""
    if (table := patch_table(model)) is None or not model.autonomous:
        return None
    names = model.state_names
    alike = {names[k]: Name(names[first]) for row in table for k, first in zip(row, table[0], strict=True)}
    rates = tuple(substitute(undelayed(model.equations[k]), alike) for k in table[0])
    return Model(tuple(replace(model.states[k], history=None) for k in table[0]), model.parameters, rates)


def uniform_modes(model: Model, params: Values, effort: Effort) -> list[tuple[dict[str, float], Modes]]:
    """One patch's state and the modes at each equilibrium that is the same in every patch, the fullest last."""
    if (patch := _first_patch(model)) is None:
        return []
    system, found = system_of(model), []
    p, table = system.vector(params), np.array(patch_table(model))
    alone = find_roots(system_of(patch), params, effort).points.tolist()
    for local in sorted(alone, key=lambda x: (np.count_nonzero(x), x)):
        state = np.empty(system.size)
        state[table] = local
        rests = (np.abs(system.steady_rates(state, p)) <= _AT_REST * system.steady_magnitudes(state, p)[0]).all()
        if rests and (modes := spatial_modes(model, state, linearise(system, p, state[None])[0])):
            found.append((dict(zip(patch.state_names, local, strict=True)), modes))
    return found
