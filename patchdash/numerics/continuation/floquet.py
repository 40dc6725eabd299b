"""Eigenvalues of a long product of matrices, without forming a product that rounding would ruin."""

import itertools
import math

import numpy as np

from ..compile.jit import Complexes, Floats, kernel

_SWEEPS = 6  # enough to part multipliers that differ thirtyfold; closer ones share a product without harm
_DECOUPLED = 1e-9  # two groups of multipliers have parted when a sweep mixes their directions by less


@kernel
def _sweep(pieces: Floats, basis: Floats, triangles: Floats, sweeps: int) -> None:
    """Carry the orthonormal `basis` through the pieces: each piece times one basis is the next times a triangle."""
    count, n, _ = pieces.shape
    for turn in range(sweeps * count):
        piece, triangle = pieces[turn % count], triangles[turn % count]
        for i in range(n):
            for j in range(n):
                total = 0.0
                for k in range(n):
                    total += piece[i, k] * basis[k, j]
                triangle[i, j] = total
        for i in range(n):
            for j in range(n):
                basis[i, j] = 1.0 if i == j else 0.0
        for k in range(n):
            for i in range(k + 1, n):
                length = math.hypot(triangle[k, k], triangle[i, k])
                if length == 0:
                    continue
                cosine, sine = triangle[k, k] / length, triangle[i, k] / length
                for j in range(n):
                    upper, lower = triangle[k, j], triangle[i, j]
                    triangle[k, j], triangle[i, j] = cosine * upper + sine * lower, cosine * lower - sine * upper
                    left, right = basis[j, k], basis[j, i]
                    basis[j, k], basis[j, i] = cosine * left + sine * right, cosine * right - sine * left


@kernel
def _multiply(triangles: Floats, first: int, product: Floats) -> float:
    """Multiply an identity by each triangle's block from row `first`. Returns the log of a factor taken out."""
    n, log_scale = len(product), 0.0
    for triangle in triangles:
        largest = 1e-300
        for i in range(n):
            for j in range(i, n):
                total = 0.0
                for k in range(i, j + 1):
                    total += triangle[first + i, first + k] * product[k, j]
                product[i, j] = total
                largest = max(largest, abs(total))
        for i in range(n):
            for j in range(i, n):
                product[i, j] /= largest
        log_scale += math.log(largest)
    return log_scale


def log_multipliers(pieces: Floats) -> Complexes:
    """Logarithms of the eigenvalues of `pieces[-1] @ ... @ pieces[0]`, largest first.

    Orthogonal iteration through the pieces separates multipliers of very different sizes, and those of like size come
    from a small product of their own.
    """
    pieces, n = np.array(pieces, order="C"), pieces.shape[1]
    unrelated = np.cos(np.arange(1.0, n + 1) ** 2)  # to any symmetry, and so is the reflection in it
    basis, triangles = np.eye(n) - 2 * np.outer(unrelated, unrelated) / (unrelated @ unrelated), np.empty_like(pieces)
    _sweep(pieces, basis, triangles, _SWEEPS - 1)
    start = basis.copy()
    _sweep(pieces, basis, triangles, 1)
    turn = start.T @ basis  # the whole product is similar to this times the product of the triangles
    cuts = [k for k in range(1, n) if np.abs(turn[k:, :k]).max() < _DECOUPLED]
    logs = []
    for first, last in itertools.pairwise([0, *cuts, n]):
        product = np.eye(last - first)
        log_scale = _multiply(triangles, first, product)
        block = turn[first:last, first:last] @ product
        values = np.linalg.eigvals(block) if len(block) > 1 else block[0]
        logs.append(np.log(values.astype(complex) + 1e-300) + log_scale)
    found = np.concatenate(logs)
    return np.asarray(found[np.argsort(-found.real)])
