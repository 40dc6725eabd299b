"""Noise on per-capita growth, dx = σ x dW in Itô's sense. Its exact solution is a random factor of mean 1."""

from dataclasses import dataclass

import numpy as np

from ..compile.jit import Floats

# -ζ(1/2)/√(2π). Looking only at the ends of steps misses crossings, as if the threshold lay this many σ√h lower
# (Broadie, Glasserman and Kou, Mathematical Finance 7, 1997).
_MISSED_DEPTH = 0.5826


@dataclass(frozen=True, eq=False)
class Weather:
    """`sigmas` has an entry for each state. The noises of any two states in one of `groups` have this `correlation`."""

    sigmas: Floats
    groups: tuple[tuple[int, ...], ...]
    correlation: float

    def factors(self, random: np.random.Generator, lengths: Floats, runs: int, pieces: int = 1) -> Floats:
        """What the noise multiplies each density by, as `[step, half of the step, state, run]`.

        With `pieces=2` the weather is the same as that which the same generator gives for steps half as long.
        """
        noisy = [state for group in self.groups for state in group]
        shocks = random.standard_normal((len(lengths), 2, pieces, len(noisy), runs))
        shocks = shocks[:, :, 0] if pieces == 1 else shocks.sum(axis=2) / np.sqrt(pieces)
        first = 0
        for group in self.groups:
            self._correlate(shocks[:, :, first : first + len(group)])
            first += len(group)
        spread = np.sqrt(lengths / 2)[:, None, None, None] * self.sigmas[noisy, None]
        factors = np.ones((len(lengths), 2, len(self.sigmas), runs))
        shocks -= spread / 2
        shocks *= spread
        factors[:, :, noisy] = np.exp(shocks)
        return factors

    def _correlate(self, shocks: Floats) -> None:
        """Multiply by the symmetric square root of the matrix of correlations, which may be negative."""
        count = shocks.shape[2]
        if self.correlation and count > 1:
            apart = np.sqrt(1 - self.correlation)
            together = np.sqrt(max(0.0, 1 + (count - 1) * self.correlation))
            shocks[:] = apart * shocks + (together - apart) * shocks.mean(axis=2, keepdims=True)

    def lowest_totals(self, members: list[int], densities: Floats, lengths: Floats) -> Floats:
        """The members' total at the end of each step, less the dip that passes unseen within a step of its length."""
        chosen = densities[:, members]
        totals = chosen.sum(axis=1)
        if not self.sigmas[members].any():
            return np.asarray(totals)
        sigmas = self.sigmas[members, None] * chosen / (totals[:, None] + 1e-300)
        variance = (1 - self.correlation) * (sigmas**2).sum(axis=1) + self.correlation * sigmas.sum(axis=1) ** 2
        return np.asarray(totals * np.exp(-_MISSED_DEPTH * np.sqrt(np.abs(variance) * lengths[:, None])))
