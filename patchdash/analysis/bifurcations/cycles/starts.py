"""Where a family of cycles starts: at a Hopf point, on another family, or at a cycle found in some other way."""

from dataclasses import dataclass, replace

import numpy as np

from ....numerics.compile.jit import Bools, Floats
from ....numerics.continuation.crossings import Crossing
from ....numerics.continuation.cycles.equations import Coordinates, CycleEquations, NoCycleError
from ....numerics.continuation.cycles.orbit import Orbit, node_phases, parameter_direction
from ....numerics.continuation.cycles.problem import CycleProblem
from ....numerics.continuation.paths import free_states
from ....numerics.continuation.span import Span
from ....numerics.integrate.dynamics import dynamics_of
from ....numerics.roots.scales import natural_scales
from ..branches import BifurcationPoint, PointKind
from ..case import Case
from ..hopf import NormalForm, normal_form
from .seasons import Seasons
from .trail import Cycle, chord_point

# The first cycle's distance from where it is born. A mesh has less symmetry than two equal patches, which blurs their
# branch points, so there the first step is longer.
_HOPF_STEP, _DOUBLING_STEP, _BRANCH_STEP, _USUAL_STEP = 0.004, 0.002, 0.02, 0.03
_HOPF_INTERVALS = 14
_CYCLE_FLOOR = 100  # a cycle costs more than an equilibrium, so two decades fewer are resolved beside 0
_SMALL_PART = 1e-2  # of a signed state's value: the least that is taken as its unit
_INVADER_EFFECT = 3e-3  # on the residents, in the first cycle that has the invader
_INVADES = 1e-4  # of the largest invader's size; a smaller response is that of a species that stays out


@dataclass(frozen=True, eq=False)
class Start:
    """The family leaves `orbit` along `direction`. If `on_family`, that is one of its cycles, and it goes both ways."""

    problem: CycleProblem
    orbit: Orbit
    direction: Orbit
    step: float
    origin: str  # completes the sentence "It ..."
    on_family: bool = False
    lineage: tuple[PointKind, ...] = ()  # the bifurcations that lead to it from a Hopf point or a simulation


def problem_for(case: Case, coordinates: Coordinates, seasons: Seasons | None = None, loops: int = 1) -> CycleProblem:
    equations = CycleEquations(case.system, case.vector(case.span.low), case.which, coordinates, seasons, loops)
    return CycleProblem(equations, Span(case.span.low, case.span.high, _CYCLE_FLOOR * case.span.floor))


def stay_positive(case: Case, value: float, x: Floats) -> Bools:
    """Which states are positive at `x` and cannot cross 0, and so can be held as logarithms."""
    if not case.system.signed.any():
        return x > 0
    return np.asarray((x > 0) & (dynamics_of(case.system).signs.of(case.vector(value)[None], x[None])[0] > 0))


def at_hopf(case: Case, hopf: BifurcationPoint) -> Start:
    """Raises `NoCycleError`, with the reason, if no single family of possible cycles is born there."""
    assert hopf.period is not None
    system, p, x = case.system, case.vector(hopf.value), np.array(list(hopf.state.values()))
    form = normal_form(system, p, x, 2 * np.pi / hopf.period)
    if form is None:
        raise NoCycleError("several oscillations set in at once, so no single family is born")
    rising = (form.mode != 0) & (x == 0)
    if (rising & ~system.signed).any():
        raise NoCycleError("its cycles would swing below a density of 0")
    absent = ~free_states(system, p, case.which, np.where(rising, np.abs(form.mode), x))
    units = _natural_units(form, x, 2 * np.pi / hopf.period)
    units = np.where(absent | (units == 0), natural_scales(system, p), units)
    coordinates = Coordinates(stay_positive(case, hopf.value, x), absent, units)
    problem, mesh = problem_for(case, coordinates), np.linspace(0, 1, _HOPF_INTERVALS + 1)
    wave = (np.exp(2j * np.pi * node_phases(mesh))[..., None] * form.mode / coordinates.scales(x)).real * ~absent
    rest = Orbit(mesh, np.broadcast_to(coordinates.of(x), wave.shape), np.log(hopf.period), hopf.value)
    direction = problem.normalised(rest, Orbit(mesh, wave / np.abs(wave).max(), 0.0, 0.0))
    return Start(problem, rest, direction, _HOPF_STEP, f"is born at the Hopf point at {case.place(hopf.value)}")


def _natural_units(form: NormalForm, x: Floats, frequency: float) -> Floats:
    """How far each state swings by the time the nonlinear terms matter. Unlike its value, this is never 0 by chance."""
    strength = float(np.abs(form.terms).sum())
    if strength > 0:
        reach = np.sqrt(frequency / strength)
    else:
        reach = (np.abs(x).max() or 1.0) / np.abs(form.mode).max()
    swings = 2 * reach * np.abs(form.mode) + reach**2 * form.second_order
    return np.asarray(np.maximum(swings, _SMALL_PART * np.abs(x)))


def on_cycle(problem: CycleProblem, guess: Orbit, origin: str) -> Start:
    """From a guess at one of the family's cycles."""
    return Start(problem, guess, parameter_direction(guess, 1.0), _USUAL_STEP, origin, True)


def after_doubling(problem: CycleProblem, crossing: Crossing[Cycle], place: str) -> list[Start]:
    """The new cycles go round twice, a little to one side of the old one and then as far to the other."""
    orbit, along = _doubled(crossing.sample.point.orbit), _through(crossing)[1].twice()
    doubled = problem.but(loops=2 * problem.equations.loops)
    try:
        response = doubled.response(orbit, along, ~problem.equations.coordinates.absent).nodes
    except NoCycleError:
        return []
    alternating = (response - np.roll(response, len(response) // 2, axis=0)) * ~problem.equations.coordinates.absent
    direction = doubled.normalised(orbit, Orbit(orbit.mesh, alternating, 0.0, 0.0))
    origin = f"is born at the period doubling at {place}"
    return [Start(doubled, orbit, direction, _DOUBLING_STEP, origin)]


def after_branching(problem: CycleProblem, crossing: Crossing[Cycle], place: str) -> list[Start]:
    """Both halves of the family that crosses here; or, if an absent species invades, the half that has some of it."""
    coordinates, origin = problem.equations.coordinates, f"branches off another family at {place}"
    orbit, along = _through(crossing)
    try:
        inside = problem.response(crossing.sample.point.orbit, along, ~coordinates.absent)
        if coordinates.absent.any():
            outside = problem.response(crossing.sample.point.orbit, along, coordinates.absent)
            if np.abs(outside.nodes * coordinates.absent).max() > np.abs(inside.nodes).max():
                return _invasions(problem, orbit, outside.on(orbit.mesh), origin)
    except NoCycleError:
        return []
    direction = problem.normalised(orbit, replace(inside, nodes=inside.nodes * ~coordinates.absent).on(orbit.mesh))
    return [Start(problem, orbit, direction.times(side), _BRANCH_STEP, origin) for side in (1, -1)]


def _invasions(problem: CycleProblem, orbit: Orbit, response: Orbit, origin: str) -> list[Start]:
    old = problem.equations.coordinates
    amounts = np.abs(response.nodes).mean(axis=(0, 1)) * old.absent
    invaders = amounts > _INVADES * amounts.max()
    if problem.equations.system.signed[invaders].all():
        freed = problem.but(coordinates=replace(old, absent=old.absent & ~invaders))
        direction = freed.normalised(orbit, replace(response, nodes=response.nodes * (~old.absent | invaders)))
        return [Start(freed, orbit, direction.times(side), _BRANCH_STEP, origin) for side in (1, -1)]
    means = response.mean[invaders]
    if means.min() < 0 < means.max():  # it would take a negative density in some patch
        return []
    effect = np.abs(response.nodes * ~old.absent).max() + abs(response.value) / problem.unit(orbit.value)
    if effect < _INVADES * amounts.max():  # the residents do not notice it
        effect = amounts.max()
    response = response.times(np.sign(means[0]) * _INVADER_EFFECT / effect)
    logs = np.log(np.abs(response.nodes) * old.units + 1e-300)
    seeded = replace(orbit, nodes=np.where(invaders, logs, orbit.nodes))
    joined = problem.but(coordinates=Coordinates(old.logs | invaders, old.absent & ~invaders, old.units))
    more = joined.normalised(seeded, Orbit(orbit.mesh, np.ones_like(logs) * invaders, 0.0, 0.0))
    return [Start(joined, seeded, more, _USUAL_STEP, origin)]


def _through(crossing: Crossing[Cycle]) -> tuple[Orbit, Orbit]:
    """The cycle midway between the flanks, which has kept its symmetry, and the family's direction there."""
    before, after = crossing.flanks
    return chord_point(before.point.orbit, after.point.orbit, 0.5)


def _doubled(orbit: Orbit) -> Orbit:
    return replace(orbit.twice(), log_period=orbit.log_period + np.log(2))


def with_half_the_period(problem: CycleProblem, orbit: Orbit, place: str) -> Start:
    """The family that a doubled cycle shrinks into."""
    lengths = orbit.lengths
    mesh = np.append(2 * orbit.mesh[:-1][orbit.mesh[:-1] + lengths / 2 < 0.5], 1.0)
    half = Orbit(mesh, orbit.at(node_phases(mesh) / 2), orbit.log_period - np.log(2), orbit.value)
    halved = problem.but(loops=max(1, problem.equations.loops // 2))
    return on_cycle(halved, half, f"was reached from the family that doubles it at {place}")


def without(problem: CycleProblem, orbit: Orbit, gone: Bools, place: str) -> Start:
    """The family that is left when some species have died out."""
    old = problem.equations.coordinates
    smaller = problem.but(coordinates=Coordinates(old.logs & ~gone, old.absent | gone, old.units))
    return on_cycle(smaller, replace(orbit, nodes=orbit.nodes * ~gone), f"is what is left after a loss at {place}")
