"""Do the patches rise and fall together?"""

from typing import Literal

import numpy as np

from ...model.model import Model
from ...numerics.compile.jit import Floats

Synchrony = Literal["in phase", "anti-phase", "asynchronous"]

_VARIES = 1e-7  # of a species' largest value; a smaller spread is the integrator's noise
_ALIKE = 0.7  # the least correlation at which two patches count as keeping the same rhythm
_IN_STEP = 0.9  # the least correlation or synchrony index at which irregular or many patches are in phase
_LAG = 1 / 8  # of a period, by which two periodic patches may miss being exactly in phase or in anti-phase


def _columns(model: Model, species: str) -> list[int]:
    return [k for k, state in enumerate(model.states) if state.species == species and state.patch]


def patch_signals(model: Model, values: Floats) -> Floats | None:
    """The columns of the first species that varies in at least two patches."""
    for species in model.species:
        signals = values[:, _columns(model, species)]
        signals = signals[:, signals.std(axis=0) > _VARIES * np.abs(signals).max(initial=0)]
        if signals.shape[1] > 1:
            return signals
    return None


def synchrony_index(signals: Floats) -> float:
    """The total's variance over the most it could be: 1 in step, 0 if swings cancel (Loreau & de Mazancourt, 2008)."""
    return float(signals.sum(axis=1).var() / signals.std(axis=0).sum() ** 2)


def synchronies(model: Model, values: Floats, *, one_period: bool) -> list[Synchrony | None]:
    """For each orbit in `values`, of shape (orbits, evenly spaced times, states); None unless two patches vary.

    The first species that varies in two patches decides.
    """
    rhythms: list[Synchrony | None] = [None] * len(values)
    undecided = np.ones(len(values), bool)
    for columns in (_columns(model, species) for species in model.species):
        if len(columns) < 2 or not undecided.any():
            continue
        signals = np.ascontiguousarray(values[:, :, columns].transpose(0, 2, 1))
        spreads = signals.std(axis=2)
        varies = spreads > _VARIES * np.abs(signals).max(axis=(1, 2))[:, None]
        counts = varies.sum(axis=1)
        for count in np.unique(counts[undecided & (counts > 1)]).tolist():
            which = np.flatnonzero(undecided & (counts == count))
            chosen = signals[which][varies[which]].reshape(len(which), count, -1)
            standard = (chosen - chosen.mean(axis=2, keepdims=True)) / chosen.std(axis=2, keepdims=True)
            for k, rhythm in zip(which.tolist(), _rhythms(standard, one_period=one_period), strict=True):
                rhythms[k] = rhythm
            undecided[which] = False
    return rhythms


def _rhythms(signals: Floats, *, one_period: bool) -> list[Synchrony]:
    """From standardised signals, of shape (orbits, patches, times)."""
    count, patches, times = signals.shape
    if patches > 2:
        together, opposed = signals.mean(axis=1).var(axis=1) > _IN_STEP, np.zeros(count, bool)
    elif not one_period:
        correlation = (signals[:, 0] * signals[:, 1]).mean(axis=1)
        together, opposed = correlation > _IN_STEP, correlation < -_ALIKE
    else:
        spectra = np.fft.rfft(signals)
        correlations = np.fft.irfft(spectra[:, 0] * spectra[:, 1].conj(), times) / times
        lag = np.abs((correlations.argmax(axis=1) / times + 0.5) % 1 - 0.5)
        alike = correlations.max(axis=1) >= _ALIKE
        together, opposed = alike & (lag <= _LAG), alike & (lag >= 0.5 - _LAG)
    rhythms: list[Synchrony] = np.select([together, opposed], ["in phase", "anti-phase"], "asynchronous").tolist()
    return rhythms
