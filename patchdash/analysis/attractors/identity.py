"""Are two orbits on the same attractor?"""

import math

import numpy as np

from ...numerics.compile.jit import Floats
from ..long_run.fate import NEUTRAL, Fate

_SAME_STATE = 1e-4  # relative; equilibria are located a hundred times more closely
_SAME_PERIOD, _SAME_RANGE = 1e-4, 2e-3  # relative, and as a share of each state's largest size
_NEGLIGIBLE = 1e-7  # of a state's scale
_SAME_ORDER = 0.25  # in the correlation of one state with another a little later
_NOISE = 1e-6  # a state whose swing is a smaller share of its size has no order
# Two clouds are one if this share of the points of each has a neighbour in the other within a few of its own spacings.
_MINGLED_SHARE, _SPACINGS = 0.3, 2.0
_CLOUD_POINTS = 1000


def same_attractor(first: Fate, second: Fate, scale: Floats) -> bool:
    """For two decided fates. Neutral cycles, of which every start has its own, all count as one."""
    if first.kind != second.kind or first.low is None or second.low is None:
        return False
    assert first.high is not None and second.high is not None
    if first.kind in ("quasiperiodic", "chaotic"):
        return mingle(first, second)
    if first.message == second.message == NEUTRAL:
        return True
    if not math.isclose(first.period or 0, second.period or 0, rel_tol=_SAME_PERIOD):
        return False
    size = np.maximum(np.abs(first.low), np.abs(first.high))
    allowed = (_SAME_RANGE if first.period else _SAME_STATE) * size + _NEGLIGIBLE * scale
    if (np.maximum(np.abs(first.low - second.low), np.abs(first.high - second.high)) > allowed).any():
        return False
    if first.samples is None or second.samples is None:
        return True
    # Waves that run round a ring in opposite directions agree in all but the order in which the states peak.
    varies = first.high - first.low > _NOISE * size + _NEGLIGIBLE * scale
    difference = _order(first.samples[:, varies]) - _order(second.samples[:, varies])
    return bool(np.abs(difference).max(initial=0) < _SAME_ORDER)


def _order(cycle: Floats) -> Floats:
    """How the rank of each state goes with that of each other an eighth of a period later. Ranks tame narrow peaks."""
    ranks = cycle.argsort(axis=0).argsort(axis=0) / len(cycle) - 0.5
    variance = 1 / 12  # of evenly spread ranks
    return np.asarray(ranks.T @ np.roll(ranks, len(cycle) // 8, axis=0) / len(cycle) / variance)


def mingle(first: Fate, second: Fate) -> bool:
    """Whether the samples of two irregular orbits lie among each other."""
    from scipy.spatial import cKDTree  # slow to import, and seldom needed

    if first.samples is None or second.samples is None:
        return False
    one, other = (each[:: max(1, len(each) // _CLOUD_POINTS)] for each in (first.samples, second.samples))
    both = np.concatenate([one, other])
    units = np.ptp(both, axis=0) + _NOISE * np.abs(both).max(axis=0) + 1e-300
    one, other = one / units, other / units
    half = len(one) // 2  # neighbours in time would make the cloud seem denser than it is
    tree = cKDTree(one[:half])
    spacing = np.median(tree.query(one[half:])[0])
    return bool((tree.query(other)[0] <= _SPACINGS * spacing).mean() > _MINGLED_SHARE)
