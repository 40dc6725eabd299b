"""The rightmost roots of det(λI - A₀ - Σ Aₖ exp(-λτₖ)) = 0.

Chebyshev collocation of the generator (Breda, Maset and Vermiglio, SIAM J. Sci. Comput. 27, 2005) proposes roots, and
Newton's method on the equation itself sharpens them. A bound on the roots' frequency sets the resolution.
"""

from functools import lru_cache

import numpy as np

from ..compile.jit import Complexes, Floats, Ints, kernel
from ..effort import FULL, Effort, TooSlowError
from ..linear import factorise, solve

LISTED_ROOTS = 8
# Polynomials on N nodes follow exp(λθ) over the longest delay τ to several digits if N is this much, plus this much for
# each unit of |λ|τ; and not at all once |λ|τ is above this many times N.
_BASE_NODES, _NODES_PER_RADIAN, _HOPELESS = 7, 0.65, 1.6
_FEWEST_NODES = 6
_FIRST_NODES = 14  # at most, before any root is known: the first roots usually show that the bound was too cautious
_NODES_FOR_MORE = 30  # if fewer roots than were asked for have shown, as at a short delay
_NEWTON_STEPS, _CONVERGED = 12, 1e-11
# A proposal is a root if Newton's method settles to this, relatively, without moving further than this over τ.
_SETTLED, _STRAYED = 1e-6, 0.3
_SAME_REAL_PART = 1e-9  # so that no pair or double root is cut in two at the end of the list
_LARGEST_EXPONENT = 300.0  # keeps exp finite
# A crude bound on the frequency is sharpened only if it is above this over τ, and the model has at most so many states.
_WORTH_SHARPENING, _MAX_SHARPENED, _FREQUENCIES = 20, 20, 48


@lru_cache(maxsize=32)
def _chebyshev(count: int) -> tuple[Floats, Floats, Floats]:
    """Nodes from 0 down to -1, their barycentric weights and their differentiation matrix."""
    nodes = (np.cos(np.pi * np.arange(count + 1) / count) - 1) / 2
    weights = (-1.0) ** np.arange(count + 1)
    weights[[0, -1]] /= 2
    matrix = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(count + 1))
    return nodes, weights.astype(float), matrix - np.diag(matrix.sum(axis=1))


def _collocation(now: Floats, past: Floats, delays: Floats, count: int) -> Complexes:
    """Only states that are read with a delay need a history."""
    n, delayed = len(now), np.flatnonzero(past.any(axis=(0, 1)))
    nodes, weights, slopes = _chebyshev(count)
    terms = weights / (-delays[:, None] / delays.max() - nodes + 1e-200)
    interpolation = terms / terms.sum(axis=1, keepdims=True)
    columns = np.concatenate([delayed, n + np.arange(count * len(delayed))])
    generator = np.zeros((n + count * len(delayed),) * 2)
    generator[:n, :n] = now
    generator[:n, columns] += np.einsum("kj,kab->ajb", interpolation, past[:, :, delayed]).reshape(n, -1)
    for k in range(len(delayed)):
        generator[n + k :: len(delayed), columns[k :: len(delayed)]] = slopes[1:] / delays.max()
    return np.linalg.eigvals(generator).astype(complex)


@kernel
def _inverse_iteration(
    now: Floats, past: Floats, delays: Floats, roots: Complexes, changes: Floats, w: Complexes, pivots: Ints
) -> None:
    n = len(now)
    vector, image, factors, matrix = w[0], w[1], w[2], w[3:]
    for r in range(len(roots)):
        for i in range(n):
            vector[i] = complex(np.cos(1.0 + i * i), np.sin(2.0 * i + 0.5))  # related to no symmetry
        for iteration in range(_NEWTON_STEPS):
            for k in range(len(delays)):
                angle = -roots[r].imag * delays[k]
                factors[k] = np.exp(min(-roots[r].real * delays[k], _LARGEST_EXPONENT)) * complex(
                    np.cos(angle), np.sin(angle)
                )
            for i in range(n):
                image[i] = vector[i]
                for j in range(n):
                    matrix[i, j] = (roots[r] if i == j else 0j) - now[i, j]
                    for k in range(len(delays)):
                        matrix[i, j] -= factors[k] * past[k, i, j]
                        image[i] += delays[k] * factors[k] * past[k, i, j] * vector[j]
            if not factorise(matrix, pivots, n):
                changes[r] = 0.0
                break
            solve(matrix, pivots, image, n)
            overlap, norm = 0j, 1e-300
            for i in range(n):
                overlap += image[i].conjugate() * vector[i]
                norm += image[i].real ** 2 + image[i].imag ** 2
            for i in range(n):
                vector[i] = image[i] * (1 / np.sqrt(norm))
            if iteration:  # the first pass only finds the null vector
                roots[r] -= overlap * (1 / norm)
                changes[r] = 1 / np.sqrt(norm)
                if changes[r] <= _CONVERGED * (abs(roots[r].real) + abs(roots[r].imag)):
                    break


def sharpen(now: Floats, past: Floats, delays: Floats, roots: Complexes) -> tuple[Complexes, Floats]:
    """Newton's method as inverse iteration, which stays quadratic at the double roots of identical patches.

    Returns the roots and the size of their last correction.
    """
    n, roots, changes = len(now), np.array(roots, complex), np.empty(len(roots))
    scratch = np.empty((3 + n, max(n, len(delays))), complex)
    now, past = np.array(now, order="C"), np.array(past, order="C")  # another layout would be compiled apart
    _inverse_iteration(now, past, np.array(delays), roots, changes, scratch, np.empty(n, np.int64))
    return roots, changes


def _frequency_bound(now: Floats, past: Floats, delays: Floats, edge: float) -> float:
    """How far from the real axis a root with real part at least `edge` can lie."""
    memory = np.exp(np.minimum(-edge * delays, _LARGEST_EXPONENT))
    reach = (memory[:, None, None] * np.abs(past)).sum(axis=0)
    bound = float(np.abs(np.linalg.eigvals(np.abs(now - np.diag(np.diag(now))) + reach)).max())
    if bound * delays.max() < _WORTH_SHARPENING or len(now) > _MAX_SHARPENED:
        return bound
    # Sharper: at a root, (λ - A₀)⁻¹ Σ Aₖ exp(-λτₖ) has the eigenvalue 1. It peaks on the edge or near A₀'s spectrum.
    own = np.linalg.eigvals(now)
    frequencies = np.concatenate(
        [np.geomspace(1 / delays.max(), bound, _FREQUENCIES), np.abs(own.imag) + 1e-6 / delays.max()]
    )
    resolvents = np.linalg.inv((edge + 1j * frequencies)[:, None, None] * np.eye(len(now)) - now)
    gains = np.einsum("k,wkab->wab", memory, np.abs(resolvents[:, None] @ past))
    possible = np.concatenate(
        [frequencies[np.abs(np.linalg.eigvals(gains)).max(axis=1) >= 1], own.imag[own.real >= edge]]
    )
    spacing = (bound * delays.max()) ** (1 / (_FREQUENCIES - 1))  # the true limit may lie up to the next one tried
    return min(bound, 1.1 * spacing * float(possible.max(initial=0)))


def characteristic_roots(
    now: Floats, past: Floats, delays: Floats, listed: int = LISTED_ROOTS, effort: Effort = FULL
) -> tuple[Complexes, bool]:
    """At least `listed` roots and all unstable ones, rightmost first; and whether none to their right can be missing.

    `past[k]` is the matrix of the delay `delays[k]`, which is positive.
    """
    longest, histories = delays.max(), int(np.count_nonzero(past.any(axis=(0, 1))))
    most = max(_FEWEST_NODES, (effort.matrix - len(now)) // histories)
    guess = _nodes_for(_frequency_bound(now, past, delays, -1 / longest), -1 / longest, longest)
    count = min(most, max(_FEWEST_NODES + listed, min(guess, _FIRST_NODES)))
    while True:
        proposed = _collocation(now, past, delays, count)
        # A large real part on the right does no harm: the past hardly counts there.
        size = np.where(proposed.real > 0, np.abs(proposed.imag), np.abs(proposed)) * longest
        proposed = proposed[(size <= _HOPELESS * count) & (proposed.imag >= 0)]
        proposed = proposed[np.argsort(-proposed.real)][: listed + np.count_nonzero(proposed.real > 0)]
        roots, change = sharpen(now, past, delays, proposed)
        scale = np.abs(roots) + 1 / longest
        genuine = (change <= _SETTLED * scale) & (np.abs(roots - proposed) * longest <= _STRAYED)
        pairs = genuine & (proposed.imag > 0)
        roots = np.concatenate([roots[genuine & ~pairs].real, roots[pairs], roots[pairs].conj()])
        roots = rightmost_first(roots)
        wanted = max(listed, np.count_nonzero(roots.real >= 0) + 1)
        edge = roots[:wanted].real.min(initial=0)
        roots = roots[roots.real >= edge - _SAME_REAL_PART * abs(edge)]
        needed = _nodes_for(_frequency_bound(now, past, delays, edge), edge, longest)
        if len(roots) < listed and count < _NODES_FOR_MORE and listed > len(now):
            needed = max(needed, _NODES_FOR_MORE)
        if needed <= count or count == most:
            break
        count = min(most, needed, 3 * count)
    if needed <= count:
        return roots, True
    if not effort.settle:
        raise TooSlowError
    edge = min(0.0, roots[0].real) if len(roots) else 0.0
    return roots, _nodes_for(_frequency_bound(now, past, delays, edge), edge, longest) <= count


def _nodes_for(frequency: float, edge: float, longest: float) -> int:
    return int(min(1e6, _BASE_NODES + _NODES_PER_RADIAN * np.hypot(frequency, edge) * longest))


def rightmost_first(roots: Complexes) -> Complexes:
    return roots[np.lexsort((-roots.imag, -roots.real))]
