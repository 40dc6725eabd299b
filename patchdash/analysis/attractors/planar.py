"""What divides the basins of a model with two states: the separatrices of its saddles, and its unstable cycles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.caches import model_cache
from ...model.formulas.calculus import negate
from ...model.model import Model, Values
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.integrate.integrator import Integrator
from ..equilibria.describe import Equilibrium
from ..long_run.follow import Patience, case_of, follow_many
from ..long_run.retrace import drawn_cycle
from ..trajectory import drawable
from .identity import same_attractor
from .starts import Region

_OFFSET = 1e-5  # from a saddle, where its separatrix is still straight
_WORK, _RTOL = 6000, 1e-8  # for a separatrix
_MOST_TURNS = 5  # half loops, after which a spiral only blackens the plot
_E_FOLDS = 100  # of the saddle's slower root
_OUTSIDE = 4  # times the region's scale, where a separatrix is cut
_MOST_SADDLES = 8
_ASIDE = 1e-3  # from an attractor, for a start that leaves it backwards
_BACKWARDS = Patience(600_000, 1e-8)


@dataclass(frozen=True)
class Skeleton:
    """Curves as rows of the two states. Orbits on either side of an `incoming` one or a cycle part for good."""

    incoming: tuple[Floats, ...] = ()  # stable manifolds of saddles
    outgoing: tuple[Floats, ...] = ()  # unstable manifolds
    unstable_cycles: tuple[Floats, ...] = ()


def is_planar(model: Model) -> bool:
    """Whether it is a flow in the plane that can be run backwards."""
    plain = len(model.states) == 2 and model.autonomous and not model.lags and not model.events
    return plain and system_of(model).smooth


@model_cache
def _reversed(model: Model) -> Model:
    return Model(model.states, model.parameters, tuple(map(negate, model.equations)))


def skeleton(
    model: Model, params: Values, region: Region, equilibria: Sequence[Equilibrium], attractors: Sequence[Floats]
) -> Skeleton:
    """`attractors` holds states on each. Separatrices that run along an axis are left out."""
    if not is_planar(model):
        return Skeleton()
    incoming, outgoing = [], []
    for saddle in [point for point in equilibria if point.type == "saddle"][:_MOST_SADDLES]:
        incoming += _leaving(_reversed(model), params, region, saddle)
        outgoing += _leaving(model, params, region, saddle)
    return Skeleton(tuple(incoming), tuple(outgoing), _unstable_cycles(model, params, region, attractors))


def _leaving(model: Model, params: Values, region: Region, saddle: Equilibrium) -> list[Floats]:
    system, state = system_of(model), np.array(list(saddle.state.values()))
    p, units = system.vector(params), np.where((state == 0) | region.signed, region.scale, np.abs(state))
    roots, vectors = np.linalg.eig(system.jacobian(state, p) * units / units[:, None])
    direction = vectors[:, roots.real.argmax()].real
    curves = []
    for start in (state + _OFFSET * direction * units, state - _OFFSET * direction * units):
        if (region.signed | (start > _OFFSET**2 * units)).all():
            values = drawable(Integrator(system, p, start, _WORK, _RTOL), _E_FOLDS / np.abs(roots).min()).values
            outside = np.append((np.abs(values) > _OUTSIDE * region.scale).any(axis=1), True)
            turns = np.flatnonzero(np.diff(np.diff(values[:, 0]) > 0))
            end = min([outside.argmax(), *turns[_MOST_TURNS:]])
            curves.append(np.concatenate([state[None], values[: end + 1]]))
    return curves


def _unstable_cycles(model: Model, params: Values, region: Region, attractors: Sequence[Floats]) -> tuple[Floats, ...]:
    """Backwards in time they attract, and in the plane each one that bounds a basin is next to its attractor."""
    backwards, cases = _reversed(model), []
    for states in attractors:
        widest = states[states[:, 0].argmax()]
        if (region.signed | (widest > 0)).all():
            step = _ASIDE * np.array([np.ptp(states[:, 0]) or abs(widest[0]) or region.scale[0], 0.0])
            for start in (widest + step, widest - step):
                cases.append(case_of(backwards, params, dict(zip(model.state_names, start.tolist(), strict=True))))
    fates = follow_many(backwards, cases, _BACKWARDS)
    return tuple(
        drawn_cycle(backwards, case, fate)
        for k, (case, fate) in enumerate(zip(cases, fates, strict=True))
        if fate.kind == "periodic"
        and not fate.message
        and not any(same_attractor(fate, other, region.scale) for other in fates[:k])
    )
