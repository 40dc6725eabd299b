"""Dense LU factorisation for the small real or complex systems inside kernels, where LAPACK's overhead dominates."""

from typing import Any

from .compile.jit import inner


@inner
def factorise(a: Any, pivots: Any, n: int) -> bool:
    """Overwrite `a` with its LU factors, holding the reciprocals of U's diagonal. False if singular."""
    for k in range(n):
        best, largest = k, 0.0
        for i in range(k, n):
            size = abs(a[i, k].real) + abs(a[i, k].imag)
            if size > largest:
                best, largest = i, size
        if not largest > 1e-300:
            return False
        pivots[k] = best
        if best != k:
            for j in range(n):
                a[k, j], a[best, j] = a[best, j], a[k, j]
        unit = a[k, k] * (1 / largest)
        reciprocal = unit.conjugate() * (1 / (largest * (unit.real * unit.real + unit.imag * unit.imag)))
        a[k, k] = reciprocal
        for i in range(k + 1, n):
            if a[i, k] != 0:
                factor = a[i, k] = a[i, k] * reciprocal
                for j in range(k + 1, n):
                    a[i, j] -= factor * a[k, j]
    return True


@inner
def solve(a: Any, pivots: Any, b: Any, n: int) -> None:
    """Overwrite `b` with the solution, given the result of `factorise`."""
    for i in range(n):
        total = b[pivots[i]]
        b[pivots[i]] = b[i]
        for j in range(i):
            total -= a[i, j] * b[j]
        b[i] = total
    for i in range(n - 1, -1, -1):
        total = b[i]
        for j in range(i + 1, n):
            total -= a[i, j] * b[j]
        b[i] = total * a[i, i]
