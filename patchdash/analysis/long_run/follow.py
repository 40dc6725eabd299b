"""Follow orbits until one of the tests decides each. `long_run`, maps and sweeps all come through here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model.errors import ModelError
from ...model.model import Model, Values
from ...numerics.compile.jit import Ints
from ...numerics.compile.system import system_of
from ...numerics.integrate.batch import can_batch
from ...numerics.integrate.integrator import RTOL
from ..equilibria.totals import Held, hold_totals
from .evidence.cycles import CycleSearch
from .evidence.irregular import IrregularSearch, mean_loop
from .evidence.rest import find_rests
from .evidence.standstill import StandstillSearch
from .evidence.unsettled import unsettled
from .fate import Fate
from .forcing import forcing_acts, lasting_form
from .orbits.base import Case, Orbits
from .orbits.lanes import LaneOrbits
from .orbits.single import SingleOrbit
from .watch import Watch

_SMALL_MODEL, _LARGE_MODEL = 4, 10  # states and delayed states; between them, the number of evaluations is the same
_DESCRIBED_LOOPS, _SAMPLES = 40, 509  # of an orbit that is left looping
_LEAST_COST_OF_A_LOOP = 400  # in evaluations: however cheap it is to follow, each return is stored and tested
_BATCH_ENTRIES = 2048  # orbits times states in one batch, which bounds its memory


@dataclass(frozen=True)
class Patience:
    """How much an answer may cost. The evidence that it needs is always the same."""

    evaluations: int  # of a small model's equations
    rtol: float  # for following the orbit; cycles and exponents have tolerances of their own
    loops: int | None = None  # if given, an orbit that still has not repeated after so many is left undecided


THOROUGH = Patience(60_000_000, RTOL)
PATIENT = Patience(25_000_000, RTOL)  # what a server can spare for one answer
BRISK = Patience(5_000_000, 1e-7)  # for one of many


def case_of(model: Model, params: Values, initial: Values) -> Case:
    """From whole, checked values. Raises `ModelError` if the model has no long run."""
    lasting, forcing = lasting_form(model, params)
    held = hold_totals(model, params, initial)
    if len(held.totals) == len(model.states):  # nothing is left to move, or to be stable
        held = Held(model, params)
    if lasting is not model:  # a total that only the lasting form conserves is not the start's
        held = hold_totals(lasting, params, initial) if held.totals else Held(lasting, params)
    return Case(params, initial, lasting, forcing, held)


def allowance(model: Model, patience: Patience) -> int:
    """In evaluations of this model's equations."""
    size = max(_SMALL_MODEL, len(model.states) + len(model.lags))
    return patience.evaluations * min(size, _LARGE_MODEL) // size


def follow_one(model: Model, case: Case, patience: Patience) -> tuple[Fate, Watch]:
    """The fate of one orbit of any model, and the record on which it rests."""
    orbit = SingleOrbit(model, case, allowance(model, patience), patience.rtol)
    (fate,), watch = _follow(orbit, patience)
    if patience.rtol > RTOL and orbit.ending(0)[0] == "stalled":  # a coarse past can be too rough to read
        return follow_one(model, case, replace(patience, rtol=RTOL))
    if _is_free_of_its_clock(case, fate):
        return follow_one(model, _unforced(case), patience)
    return fate, watch


def follow_many(model: Model, cases: Sequence[Case], patience: Patience) -> list[Fate]:
    """The fate of each case, in the vector lanes where the model allows. None depends on the others."""
    fates: dict[int, Fate] = {}
    if can_batch(system_of(model)):
        groups: dict[tuple[bool, Model], list[int]] = {}
        for k, case in enumerate(cases):
            groups.setdefault((case.forcing.period is None, case.held.model), []).append(k)
        most = max(1, _BATCH_ENTRIES // len(model.states))
        for members in groups.values():
            for first in range(0, len(members), most):
                batch = members[first : first + most]
                orbits = LaneOrbits(model, [cases[k] for k in batch], allowance(model, patience), patience.rtol)
                for k, fate, failed in zip(batch, _follow(orbits, patience)[0], orbits.failed, strict=True):
                    if not failed and not _is_free_of_its_clock(cases[k], fate):
                        fates[k] = fate
    return [fates.get(k) or _alone(model, case, patience) for k, case in enumerate(cases)]


def _alone(model: Model, case: Case, patience: Patience) -> Fate:
    try:
        return follow_one(model, case, patience)[0]
    except ModelError as error:  # such as a negative delay at these values
        return Fate("undecided", 0.0, str(error))


def _follow(orbits: Orbits, patience: Patience) -> tuple[list[Fate], Watch]:
    watch = Watch(orbits)
    tests: list[Callable[[Ints], dict[int, Fate]]] = [CycleSearch(watch)]
    if not orbits.forced:
        tests = [lambda rows: find_rests(watch, rows), StandstillSearch(watch), *tests]
    if patience.loops is None:
        tests.append(IrregularSearch(watch))

    fates: dict[int, Fate] = {}
    most_loops = patience.evaluations // _LEAST_COST_OF_A_LOOP
    rows = np.flatnonzero(~orbits.stopped)
    while len(rows):
        watch.advance(rows)
        rows = rows[~orbits.stopped[rows]]
        for test in tests:
            if len(rows) and (decided := test(rows)):
                fates |= decided
                rows = rows[~np.isin(rows, list(decided))]
        if patience.loops is not None and (enough := watch.count[rows] >= patience.loops).any():
            fates |= _still_looping(watch, rows[enough])
            rows = rows[~enough]
        rows = rows[(orbits.t[rows] < watch.horizon[rows]) & (watch.loops[rows] < most_loops)]
    ends = [fates.get(row) or unsettled(watch, row) for row in range(len(orbits.cases))]
    return [replace(fate, work=orbits.work(row)) for row, fate in enumerate(ends)], watch


def _still_looping(watch: Watch, rows: Ints) -> dict[int, Fate]:
    """Undecided, but with a description of the next loops, whose mean length stands as the period."""
    orbits, fates = watch.orbits, {}
    t, points = orbits.t[rows], orbits.points(rows)
    loops = np.array([mean_loop(watch, row) for row in rows.tolist()])
    low, high, values = orbits.sample(rows, t, points, _DESCRIBED_LOOPS * loops, _SAMPLES)
    for k, row in enumerate(rows.tolist()):
        fates[row] = Fate("undecided", t[k], f"The orbit had not repeated after {watch.count[row]} loops.")
        if np.isfinite(low[k]).all():
            start = orbits.place(t[k], points[k])
            fates[row] = replace(fates[row], low=low[k], high=high[k], period=loops[k], start=start, samples=values[k])
    return fates


def _is_free_of_its_clock(case: Case, fate: Fate) -> bool:
    """Where the forcing has no effect, an ordinary cycle would pass for a torus, since it ignores the period."""
    if fate.kind != "quasiperiodic" or case.forcing.period is None or fate.start is None:
        return False
    return not forcing_acts(case.lasting, case.params, fate.start.point[0], case.forcing.period)


def _unforced(case: Case) -> Case:
    return replace(case, forcing=replace(case.forcing, period=None))
