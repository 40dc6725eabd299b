"""Do the patches rise and fall together?"""

from typing import Literal

import numpy as np

from ...model.model import Model
from ...numerics.compile.jit import Floats

Synchrony = Literal["in phase", "anti-phase", "asynchronous"]
_ALIKE = 0.7  # the least correlation at which two patches count as keeping the same rhythm


def patch_signals(model: Model, values: Floats) -> Floats | None:
    """The columns of the first species that varies in at least two patches."""
    for species in model.species:
        signals = values[:, [k for k, state in enumerate(model.states) if state.species == species and state.patch]]
        signals = signals[:, signals.std(axis=0) > 1e-7 * np.abs(signals).max(initial=0)]
        if signals.shape[1] > 1:
            return signals
    return None


def synchrony_index(signals: Floats) -> float:
    """The total's variance over the most it could be: 1 in step, 0 if swings cancel (Loreau & de Mazancourt, 2008)."""
    return float(signals.sum(axis=1).var() / signals.std(axis=0).sum() ** 2)


def synchrony(model: Model, values: Floats, *, one_period: bool) -> Synchrony | None:
    """From evenly spaced samples. Two periodic patches are judged by their lag, to within an eighth of a period."""
    if (signals := patch_signals(model, values)) is None:
        return None
    signals = (signals - signals.mean(axis=0)) / signals.std(axis=0)
    if signals.shape[1] > 2:
        return "in phase" if synchrony_index(signals) > 0.9 else "asynchronous"
    if not one_period:
        correlation = (signals[:, 0] * signals[:, 1]).mean()
        return "in phase" if correlation > 0.9 else "anti-phase" if correlation < -_ALIKE else "asynchronous"
    first, second = np.fft.rfft(signals.T)
    correlations = np.fft.irfft(first * second.conj(), len(signals)) / len(signals)
    lag = abs((correlations.argmax() / len(signals) + 0.5) % 1 - 0.5)
    if correlations.max() < _ALIKE or 1 / 8 < lag < 3 / 8:
        return "asynchronous"
    return "in phase" if lag <= 1 / 8 else "anti-phase"
