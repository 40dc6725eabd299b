"""Choose the steps of an ensemble from the run without chance, and check them by halving."""

from dataclasses import replace

import numpy as np

from ...model.errors import ModelError
from ...model.formulas.evaluate import evaluate
from ...model.formulas.expression import TIME, leaves
from ...model.model import Event
from ...numerics.compile.jit import Floats
from ...numerics.compile.system import system_of
from ...numerics.stochastic.individuals import transition_rates
from ...numerics.stochastic.mesh import Mesh
from ..records import Inputs
from ..trajectory import start
from .chance import Chance, species_members
from .runs import TILE, Setup, run_tile

RECORDED_TIMES = 401
_MAX_JUMPS = 20_000
_GUIDE_RTOL = 1e-7
_GUIDE_SAMPLES = 48
_ASIDE = (0.8, 1.25)
_STEP_BY_RATE = 0.5  # step times the fastest rate: well inside the Runge-Kutta method's stable range
_STEP_BY_NOISE = 0.02  # step times σ²: noise then changes a density by about 14% in a step
_SEASON_PIECES = 4  # individuals see a season as constant within a step, which is of lower order than the guide run
STEP_COST = 0.5  # of one state in one run, in events
_HALVINGS = 5
_BIAS = 0.005  # halving may move the mean logarithm of a density by this much, beyond what chance explains
_STANDARD_ERRORS = 4
_EARLY = 20  # times the fastest time scale: too short for chaos to part two runs in the same weather
_EARLY_GAP = 0.02  # by how much the logarithms of most such runs may differ then
# A run of this many events takes about 5 ms. One expected to have more leaps; one that surprises does so later.
_EXACT_EVENTS, _SURPRISE = 200_000, 5


def _jumps(inputs: Inputs, t_end: float) -> tuple[tuple[float, Event], ...]:
    found: list[tuple[float, Event]] = []
    for event in inputs.model.events:
        period = float(evaluate(event.period, inputs.params)) if event.period else 2 * t_end
        for first in (float(evaluate(time, inputs.params)) for time in event.times):
            if not (period > 0 and len(found) + (t_end - first) / period < _MAX_JUMPS):
                raise ModelError(f"Runs with chance can have at most {_MAX_JUMPS:,} events. Shorten the time span.")
            repeats = first + period * np.arange(max(0, (t_end - first) // period + 2))
            found += [(time, event) for time in repeats.tolist() if 0 <= time <= t_end]
    return tuple(sorted(found, key=lambda jump: jump[0]))


class _Guide:
    """The run without chance, as far as it goes. Its steps end on every switch, and resolve every pulse."""

    def __init__(self, inputs: Inputs, t_end: float, work: int) -> None:
        self._system = system_of(inputs.model)
        self._p = self._system.vector(inputs.params)
        integrator = start(inputs.model, inputs.params, inputs.initial, work // 10, _GUIDE_RTOL)
        wanted = np.linspace(0, t_end, _GUIDE_SAMPLES)
        step_ends, times, states = [np.zeros(1)], [np.zeros(1)], [np.array([list(inputs.initial.values())])]
        for chunk in integrator.chunks(t_end):
            step_ends.append(chunk.times.copy())
            times.append(wanted[(wanted > chunk.times[0]) & (wanted <= chunk.times[-1])])
            states.append(chunk.at(times[-1]))
        if integrator.ending()[0] == "budget":
            raise ModelError("Even without chance, this run needs more work than is allowed. Shorten the time span.")
        self.step_ends = np.concatenate(step_ends)
        self._samples = list(zip(np.concatenate(times).tolist(), np.concatenate(states), strict=True))

    def fastest_rate(self) -> float:
        """Along the run and a little to either side, where noise will take it and a switch may lie."""
        system, fastest = self._system, 1e-300
        for t, state in self._samples:
            jacobians = system.jacobian(system.steady_inputs(np.outer(_ASIDE, state)), self._p, t)
            jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
            delayed_too = jacobians @ system.steady_inputs(np.eye(system.size)).T
            fastest = max(fastest, float(np.abs(np.linalg.eigvals(delayed_too)).max(initial=0)))
        return fastest

    def event_rate(self) -> float:
        """The mean total rate of the transitions."""
        rates = transition_rates(self._system)
        return float(np.mean([np.nansum(np.abs(rates(state, self._p, t))) for t, state in self._samples]))


def _logarithms(setup: Setup, pieces: int) -> Floats:
    """Densities far below the threshold of extinction count as equal."""
    densities = run_tile(setup, 0, 0, pieces=pieces).densities
    for members, threshold in zip(species_members(setup.inputs.model).values(), setup.chance.thresholds, strict=True):
        with np.errstate(all="ignore"):
            densities[:, members] = np.arcsinh(densities[:, members] / threshold)
    return densities


def _survives_halving(setup: Setup, fastest_rate: float) -> bool:
    """In the same weather, runs agree one by one at first. Chaos may part them later, but not on average."""
    trial = replace(setup, chance=replace(setup.chance, size=None))
    with np.errstate(all="ignore"):
        gaps = _logarithms(trial, pieces=2) - _logarithms(replace(trial, mesh=trial.mesh.halved()), pieces=1)
    if not np.isfinite(gaps).all():
        return False
    early = gaps[setup.times <= _EARLY / fastest_rate]
    later = np.concatenate([gaps[:: len(gaps) // 10], gaps.mean(axis=0, keepdims=True)])  # at ten times, and overall
    allowed = _BIAS + _STANDARD_ERRORS * later.std(axis=2, ddof=1) / np.sqrt(TILE)
    return bool(np.median(np.abs(early), axis=2).max() <= _EARLY_GAP and (np.abs(later.mean(axis=2)) <= allowed).all())


def checked_setup(inputs: Inputs, chance: Chance, t_end: float, work: int) -> tuple[Setup, bool]:
    """The set-up, and whether its steps passed the check. `work` bounds a tile's cost, in events."""
    model, times = inputs.model, np.linspace(0, t_end, RECORDED_TIMES)
    system = system_of(model)
    if chance.size is not None and system.delays(system.vector(inputs.params)).any():
        raise ModelError("A delay does not say which individuals are waiting, so it cannot have a size. Use noise.")
    guide, jumps = _Guide(inputs, t_end, work), _jumps(inputs, t_end)
    jump_times = np.array([time for time, _ in jumps])
    seasonal = any(TIME in leaves(equation) for equation in model.equations)
    expected = 0.0 if chance.size is None else guide.event_rate() * chance.size * t_end
    exact_events = TILE * _SURPRISE * _EXACT_EVENTS if expected <= _EXACT_EVENTS else 0
    setup = Setup(inputs, chance, times, Mesh.through(times, jump_times, t_end), jumps, exact_events, work, expected)
    if chance.size is not None and not seasonal and not chance.weather.groups:
        return setup, True  # nothing changes between the events, so the steps do not matter

    fastest_rate, most_steps = guide.fastest_rate(), work / (STEP_COST * TILE * len(system.inputs))
    longest = min(_STEP_BY_RATE / fastest_rate, _STEP_BY_NOISE / (float(chance.weather.sigmas.max()) ** 2 + 1e-300))
    stops = np.concatenate([times, guide.step_ends]) if seasonal else times
    if seasonal and chance.size is not None:
        longest /= _SEASON_PIECES
        stops = np.interp(np.arange(0, len(stops), 1 / _SEASON_PIECES), np.arange(len(stops)), np.sort(stops))
    if not 3 * (t_end / longest + len(stops)) <= most_steps:  # the check takes three times the steps
        raise ModelError(
            f"These rates and this noise need steps of {longest:.2g}, too many for the time span. Shorten the span."
        )
    setup = replace(setup, mesh=Mesh.through(stops, jump_times, longest))
    for _ in range(_HALVINGS):
        if _survives_halving(setup, fastest_rate):
            return setup, True
        if 12 * setup.mesh.steps > most_steps:  # all the checks so far, and the next
            break
        setup = replace(setup, mesh=setup.mesh.halved())
    return setup, False
