"""Is an orbit being drawn into a cycle of saddles, at each of which an absent population invades?

The saddle where the orbit last lingered is solved for. Its invader is let in alone, which must lead to another saddle,
and so on until the loop closes. The loop must contract more than it expands, and the orbit must have followed it.
"""

import numpy as np

from ....numerics.compile.jit import Bools, Floats
from ....numerics.integrate.integrator import Integrator
from ..orbits.single import SingleOrbit
from ..watch import TINY, Watch
from .rest import nearby_equilibrium

_WORK, _CONNECTION_WORK = 600_000, 60_000  # evaluations; such an orbit usually underflows within a tenth of the first
_DEEP = 1e-20  # of its peak: some trough must be lower, or the orbit is not near any such loop
_ABSENT = 1e-4  # of its peak: a population below this is taken to be 0 at the saddle
_BALANCED = 1e-3  # in a pause, each other rate is below this share of its own terms
_SAME_SADDLE = 0.01  # of the peaks
_INVASION = 1e-6  # of its peak
_CONNECTION_E_FOLDS = 1e5  # of the invader: ample time to arrive, and to leave again if the end is only a pause
_LONGEST_CYCLE = 12  # saddles
_ATTRACTS = 1 + 1e-6  # the product of contraction over expansion; at 1 the loop is neutral
_NAMED_SADDLES, _NAMED_STATES = 4, 4


def heteroclinic_message(orbit: SingleOrbit, watch: Watch) -> str:
    """Empty unless the saddles and their connections are found."""
    peak = watch.peak[0]

    def is_deep(state: Floats) -> bool:
        return bool((~orbit.signed[0] & (np.abs(state) < _DEEP * peak)).any())

    if not is_deep(watch.low[0]):
        return ""
    paused = _pauses(
        orbit, next(end[0] for end in watch.ends[::-1] if not is_deep(end[0]) or end is watch.ends[0]), peak
    )
    loop = _loop(orbit, paused[-1], peak) if len(paused) > 1 else []
    followed = len(loop) > 1 and _same(paused[-2], loop[-1], peak)
    return _message(orbit, loop) if followed and _attracts(orbit, loop, peak) else ""


def _same(state: Floats, saddle: Floats, peak: Floats) -> bool:
    return bool((np.abs(state - saddle) <= _SAME_SADDLE * peak).all())


def _pauses(orbit: SingleOrbit, start: Floats, peak: Floats) -> Floats:
    """A state from the middle of each pause after `start`, with absent populations at 0."""
    system, p = orbit.system, orbit.p[0]
    run = Integrator(system, p, start, min(_WORK, orbit.integrator.budget), orbit.rtol)
    states = np.concatenate([start[None], *(chunk.at(chunk.times[1:]) for chunk in run.chunks(orbit.t[0]))])
    absent = np.abs(states) < _ABSENT * peak + TINY
    balanced = np.abs(system.steady_rates(states, p)) <= _BALANCED * system.steady_magnitudes(states, p)[:, 0]
    paused = (absent | balanced).all(axis=1)
    begins, ends = np.flatnonzero(np.diff(paused.astype(int), prepend=0, append=0)).reshape(-1, 2).T
    return np.asarray(np.where(absent, 0.0, states)[(begins + ends - 1) // 2])


def _loop(orbit: SingleOrbit, state: Floats, peak: Floats) -> list[Floats]:
    """The saddles in order, from the one next to `state`; none if the connections do not lead back to it."""
    saddles: list[Floats] = []
    saddle = nearby_equilibrium(orbit, 0, state, peak)
    while saddle is not None and len(saddles) <= _LONGEST_CYCLE:
        if saddles and _same(saddle, saddles[0], peak):
            return saddles
        saddles.append(saddle)
        growth, invaders = _leading_mode(orbit, saddle, (saddle == 0) & (peak > 0), peak)
        if not growth > 0:
            return []
        start = saddle + _INVASION * invaders * peak
        run = Integrator(orbit.system, orbit.p[0], start, _CONNECTION_WORK, orbit.rtol)
        for _ in run.chunks(_CONNECTION_E_FOLDS / growth):
            pass
        end = np.where(np.abs(run.state) < _DEEP * peak, 0.0, run.state)
        saddle = None if run.stopped else nearby_equilibrium(orbit, 0, end, peak)
    return []


def _leading_mode(orbit: SingleOrbit, saddle: Floats, among: Bools, peak: Floats) -> tuple[float, Floats]:
    """Of some absent populations, the fastest growth, and how much each takes part in it."""
    matrix = orbit.system.steady_jacobian(saddle, orbit.p[0])[np.ix_(among, among)] * peak[among] / peak[among, None]
    shares = np.zeros(len(saddle))
    if not among.any() or not np.isfinite(matrix).all():
        return np.nan, shares
    roots, vectors = np.linalg.eig(matrix)
    shares[among] = np.abs(vectors[:, roots.real.argmax()])
    return float(roots.real.max()), np.where(shares > _INVASION, shares, 0.0)


def _attracts(orbit: SingleOrbit, loop: list[Floats], peak: Floats) -> bool:
    """Whether, once round, those who have just lost decline by more than the invaders gain."""
    product = 1.0
    for before, saddle in zip([loop[-1], *loop], loop, strict=False):
        absent = (saddle == 0) & (peak > 0)
        losers = absent & (before != 0)
        if losers.any():
            product *= -_leading_mode(orbit, saddle, losers, peak)[0] / _leading_mode(orbit, saddle, absent, peak)[0]
    return product > _ATTRACTS


def _message(orbit: SingleOrbit, saddles: list[Floats]) -> str:
    def place(saddle: Floats) -> str:
        named = zip(orbit.model.state_names, saddle.tolist(), strict=True)
        return ", ".join(f"{name} = {value:.3g}" for name, value in named if value) or "all zero"

    places = ""
    if len(saddles) <= _NAMED_SADDLES and all(np.count_nonzero(saddle) <= _NAMED_STATES for saddle in saddles):
        places = f" ({' → '.join(map(place, saddles))})"
    return (
        f"The orbit is drawn into a heteroclinic cycle: it visits {len(saddles)} saddles in turn{places} and stays "
        "longer each time, so it never settles. The troughs deepen without end, and a real population would be lost."
    )
