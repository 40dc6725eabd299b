"""Eigenvalues of a long product of matrices, without forming a product that rounding would ruin."""

import itertools

import numpy as np

from ..compile.jit import Complexes, Floats

# A block may stretch one direction this much more than another; its smallest still keeps about eight digits.
_BLOCK_SPREAD = np.log(1e8)
_SWEEPS = 6  # enough to part multipliers that differ thirtyfold; closer ones share a product without harm
_DECOUPLED = 1e-9  # two groups of multipliers have parted when a sweep mixes their directions by less


def log_multipliers(pieces: Floats, *, small_too: bool = True) -> Complexes:
    """Logarithms of the eigenvalues of `pieces[-1] @ ... @ pieces[0]`, largest first.

    The product is cut into well-conditioned blocks. Orthogonal iteration through them separates multipliers of very
    different sizes, and those of like size come from a small product of their own.
    With `small_too` off, fewer blocks are made, and multipliers below about 1e-8 only come out as "tiny".
    """
    n = pieces.shape[1]
    sizes = np.log(np.linalg.svd(pieces, compute_uv=False) + 1e-300)
    stretches = sizes[:, 0] - sizes[:, -1] if small_too else np.maximum(sizes[:, 0], 0)
    spread = np.cumsum(stretches)
    blocks = []
    for group in np.split(pieces, np.flatnonzero(np.diff(spread // _BLOCK_SPREAD)) + 1):
        product = np.eye(n)
        for piece in group:
            product = piece @ product
        blocks.append(product)
    turn, triangles = _iterate(blocks) if len(blocks) > 1 else (np.eye(n), blocks)
    cuts = [k for k in range(1, n) if len(blocks) > 1 and np.abs(turn[k:, :k]).max() < _DECOUPLED]
    logs = []
    for first, last in itertools.pairwise([0, *cuts, n]):
        product, scale = np.eye(last - first), 0.0
        for triangle in triangles:
            product = triangle[first:last, first:last] @ product
            size = np.abs(product).max() + 1e-300
            product, scale = product / size, scale + np.log(size)
        logs.append(np.log(np.linalg.eigvals(turn[first:last, first:last] @ product).astype(complex) + 1e-300) + scale)
    found = np.concatenate(logs)
    return np.asarray(found[np.argsort(-found.real)])


def _iterate(blocks: list[Floats]) -> tuple[Floats, list[Floats]]:
    """Q and the triangles R for which the product of the blocks is similar to Q R[-1] ... R[0]."""
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=blocks[0].shape))[0]
    for _ in range(_SWEEPS):
        start, triangles = basis, []
        for block in blocks:
            basis, triangle = np.linalg.qr(block @ basis)
            triangles.append(triangle)
    return start.T @ basis, triangles
