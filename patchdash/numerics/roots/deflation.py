"""Look for equilibria of any model, face by face, by Newton's method with deflation. Some may be missed.

A face is a set of densities that are zero and stay zero. On each, the others are sought as logarithms, and known roots
repel the iteration (Farrell, Birkisson and Funke, SIAM J. Sci. Comput. 37, 2015).
"""

import itertools

import numpy as np

from ..compile.jit import Bools, Floats, Ints, call, kernel
from ..compile.system import System
from ..linear import factorise, solve

_MAX_FACES = 64
_MAX_ROOTS = 60
_ITERATIONS = 70
_FAR = 1e4  # times the largest start; beyond it, terms that cancel by rounding alone pass for roots
_WORK = 60_000  # starts times states squared
_DECADES = 4  # either side of the natural scale, over which starts are spread
_CONVERGED = 1e-8  # a relative step; and the squared distance within which a root is a known one
_SHIFT = 25  # how sharply a known root's repulsion falls off with the squared distance
_LONGEST_STEP = 1.5  # in logarithms
_UNDEFLATED = 1e-3  # steps shorter than this are plain Newton steps, so that they converge quadratically
_SMALL_MODEL = 8  # states or densities, up to which every face is tried


@kernel
def _newton(
    rates: int,
    jacobian: int,
    p: Floats,
    signed: Bools,
    scales: Floats,
    free: Ints,
    starts: Floats,
    roots: Floats,
    w: Floats,
    pivots: Ints,
) -> int:
    """Store in `roots` the points to which the `starts` converge, and return their number."""
    n, k, found = len(signed), len(free), 0
    x, f, step, entries, matrix = w[0], w[1], w[2], w[3], w[4:]
    for attempt in range(len(starts)):
        for i in range(n):
            x[i] = starts[attempt, i]
        for _ in range(_ITERATIONS):
            call(rates, 0.0, x, p, f)
            call(jacobian, 0.0, x, p, entries)
            for a in range(k):
                i, largest = free[a], 1e-300
                for b in range(k):
                    j = free[b]
                    matrix[a, b] = entries[i * n + j] * (scales[j] + abs(x[j]) if signed[j] else x[j])
                if not signed[i]:
                    matrix[a, a] -= f[i]  # solve for the rate per head, so that 0 is no root
                for b in range(k):
                    largest = max(largest, abs(matrix[a, b]))
                for b in range(k):
                    matrix[a, b] /= largest
                matrix[a, a] -= 1e-10  # keeps the step finite on a curve of equilibria
                step[a] = -f[i] / largest
            if not factorise(matrix, pivots, k):
                break
            solve(matrix, pivots, step, k)
            size, pull = 0.0, 0.0
            for a in range(k):
                size = max(size, abs(step[a])) if step[a] == step[a] else np.inf
            for root in range(found):
                distance, along = 1e-300, 0.0
                for a in range(k):
                    i = free[a]
                    if signed[i]:
                        gap = (x[i] - roots[root, i]) / (scales[i] + abs(x[i]))
                    else:
                        gap = np.log(x[i] / roots[root, i])
                    distance, along = distance + gap * gap, along + gap * step[a]
                pull += along / (distance * (1 + _SHIFT * distance))
                if distance < _CONVERGED:
                    size = np.inf
            if not size < np.inf:
                break
            if size < _CONVERGED:
                for i in range(n):
                    roots[found, i] = x[i]
                found += 1
                break
            length = 1 / (1 + pull) if size > _UNDEFLATED else 1.0
            length /= max(1.0, abs(length) * size / _LONGEST_STEP)
            for a in range(k):
                i = free[a]
                if signed[i]:
                    x[i] += length * step[a] * (scales[i] + abs(x[i]))
                else:
                    x[i] *= np.exp(length * step[a])
        if found == len(roots):
            break
    return found


def faces(system: System, p: Floats, scale: Floats) -> list[Bools]:
    """Invariant faces, as masks of the states present: all of them, or in a large model those of whole species."""
    model, n = system.model, system.size
    groups = np.eye(n, dtype=bool)[~system.signed]
    if len(groups) > _SMALL_MODEL:
        species = np.array([state.species or state.name for state in model.states])
        groups = np.array([(species == name) & ~system.signed for name in model.species])
    counts = range(len(groups) + 1) if len(groups) <= _SMALL_MODEL else (0, 1, 2, len(groups) - 1, len(groups))
    choices = itertools.chain.from_iterable(itertools.combinations(range(len(groups)), count) for count in counts)
    present = np.array([groups[list(choice)].any(axis=0) | system.signed for choice in itertools.islice(choices, 1024)])
    probe = scale * np.random.default_rng(0).uniform(0.5, 1.5, n)
    found = list(np.unique(present, axis=0))
    if n > _SMALL_MODEL:  # close each under immigration
        for _ in range(n):
            grown = present | (np.abs(system.steady_rates(present * probe, p)) > 0)
            if (grown == present).all():
                break
            present = grown
        found = list(np.unique(present, axis=0))
    else:  # a face that is not invariant may still hold a root, but then Newton's method on it finds that too
        found.sort(key=lambda face: np.count_nonzero(system.steady_rates(face * probe, p)[~face]))
    return found[:_MAX_FACES]


def search(system: System, p: Floats, scales: Floats) -> Floats:
    """Candidate equilibria, one a row, still to be polished and checked."""
    n, model = system.size, system.model
    random = np.random.default_rng(0)
    all_faces = faces(system, p, scales)
    count = int(np.clip(_WORK / (n * n * len(all_faces)), 12, 240))
    species = np.array([model.species.index(state.species or state.name) for state in model.states])
    found = []
    for face in all_faces:
        exponents = np.log(10) * random.uniform(-_DECADES, _DECADES, (count, n))
        exponents[::2] = random.normal(0, 1.2, exponents[::2].shape)
        exponents += np.log(scales)
        exponents[::3] = exponents[::3][:, np.unique(species, return_index=True)[1][species]]  # equal patches
        starts = np.exp(exponents) * np.where(system.signed, random.choice([-1, 1], (count, n)), 1) * face
        starts[0] *= ~system.signed
        roots, scratch = np.zeros((_MAX_ROOTS, n)), np.zeros((4 + n, n * n))
        addresses = system.steady_rates.address, system.steady_jacobian.address
        total = _newton(
            *addresses, p, system.signed, scales, np.flatnonzero(face), starts, roots, scratch, np.empty(n, np.int64)
        )
        roots = roots[: total if face.any() else 1]
        found.append(roots[np.abs(roots / scales).max(axis=1) < _FAR * 10**_DECADES])
    return np.concatenate(found)
