"""Eigenvalues of a long product of matrices, without forming a product that rounding would ruin."""

import numpy as np

from .jit import Complexes, Floats

# A block may stretch one direction this much more than another; its smallest still keeps about eight digits.
_BLOCK_SPREAD = np.log(1e8)
_MAX_ROWS = 400


def log_multipliers(pieces: Floats, *, small_too: bool = True) -> Complexes:
    """Logarithms of the eigenvalues of `pieces[-1] @ ... @ pieces[0]`, largest first.

    The product is cut into m well-conditioned blocks, whose cyclic matrix has the m-th roots as its eigenvalues.
    With `small_too` off, fewer blocks are made, and multipliers below about 1e-8 only come out as "tiny".
    """
    n = pieces.shape[1]
    sizes = np.log(np.linalg.svd(pieces, compute_uv=False) + 1e-300)
    spread = np.cumsum(sizes[:, 0] - sizes[:, -1] if small_too else np.maximum(sizes[:, 0], 0))
    owner = (spread / max(_BLOCK_SPREAD, spread[-1] * n / _MAX_ROWS)).astype(int)
    blocks, scale = [], 0.0
    for group in np.split(pieces, np.flatnonzero(np.diff(owner)) + 1):
        product = np.eye(n)
        for piece in group:
            product = piece @ product
        size = np.abs(product).max() + 1e-300
        blocks.append(product / size)
        scale += np.log(size)
    m = len(blocks)
    cyclic = np.zeros((m, n, m, n))
    cyclic[(np.arange(m) + 1) % m, :, np.arange(m)] = blocks
    logs = m * np.log(np.linalg.eigvals(cyclic.reshape(m * n, m * n)).astype(complex) + 1e-300) + scale
    logs = logs[np.argsort(np.abs(logs.imag - 1e-3))[:n]]  # one root of each; the offset breaks the tie at -1
    return np.asarray(logs[np.argsort(-logs.real)])
