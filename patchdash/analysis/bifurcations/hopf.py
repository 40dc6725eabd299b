"""Is a Hopf point supercritical or subcritical?"""

import numpy as np

from ...numerics.compile.jit import Complexes, Floats
from ...numerics.compile.system import System

_STEP = 3e-4  # balances truncation and rounding in a second difference of the exact Jacobian


def hopf_mode(system: System, p: Floats, x: Floats, frequency: float) -> tuple[Complexes, Complexes, bool]:
    """Right and left eigenvectors of iω, with left·right = 1, and whether that eigenvalue is simple."""
    values, vectors = np.linalg.eig(system.steady_jacobian(x, p))
    gaps = np.abs(values - 1j * frequency)
    k = int(gaps.argmin())
    return vectors[:, k], np.linalg.pinv(vectors)[k], int(np.count_nonzero(gaps < 1e-6 * frequency)) <= 1


def criticality(system: System, p: Floats, x: Floats, frequency: float) -> str:
    """By the first Lyapunov coefficient (Kuznetsov, Elements of Applied Bifurcation Theory, eq. 10.59)."""
    q, left, simple = hopf_mode(system, p, x, frequency)
    if not simple:
        return "degenerate"
    size = np.abs(q / np.where(system.signed | (x == 0), np.abs(x).max() or 1, x)).max()
    q, left = q / size, left * size
    shifts = _STEP * np.array([0 * x, q.real, -q.real, q.imag, -q.imag])
    here, east, west, north, south = system.steady_jacobian(x + shifts, p)
    along = ((east - west) + 1j * (north - south)) / (2 * _STEP)  # B(q, ·)
    cubic = (east + west + north + south - 4 * here) / _STEP**2 @ q  # C(q, q̄, q)
    mean = np.linalg.lstsq(here, along @ q.conj(), rcond=1e-12)[0]
    double = np.linalg.lstsq(2j * frequency * np.eye(len(x)) - here, along @ q, rcond=1e-12)[0]
    terms = np.array([left @ cubic, -2 * left @ along @ mean, left @ along.conj() @ double])
    coefficient = terms.sum().real
    if not abs(coefficient) > 1e-5 * np.abs(terms).sum() + 1e-7 * frequency:
        return "degenerate"
    return "supercritical" if coefficient < 0 else "subcritical"
