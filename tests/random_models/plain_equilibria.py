"""Plain ways to find a case's equilibria, and to count their unstable roots."""

from fractions import Fraction
from itertools import product

import numba
import numpy as np
import sympy

from . import parts as kinds
from .plain_runs import compiled_rates, rates_at

NEUTRAL = 1e-5  # differences cannot tell the sign of a smaller real part
STARTS = 150  # of Newton's method, on each face


def harvesting_at(case, x):
    return float(x[0] > case.values.level)


def is_equilibrium(case, x, tolerance=1e-7):
    """Each population's rate is small beside its size. A 0/0 counts as 0."""
    x = np.maximum(x, 1e-100)
    return bool((np.abs(rates_at(case, x, 0, harvesting_at(case, x))) <= tolerance * x + 1e-90).all())


def _faces(case):
    """Dispersal fills every patch, and a predator needs its prey, so only whole top levels can be absent."""
    levels = np.tile(np.arange(case.parts.levels), case.parts.patches)
    return [np.flatnonzero(levels < count) for count in range(1, case.parts.levels + 1)]


def _is_rational(parts):
    smooth = parts.harvest != kinds.THRESHOLD and parts.response not in (kinds.IVLEV, kinds.RATIO)
    return smooth and parts.growth not in (kinds.THETA, kinds.RICKER)


def _without_monomial_factor(polynomial):
    lowest = [min(powers) for powers in zip(*polynomial.monoms(), strict=True)]
    return polynomial.quo_term((tuple(lowest), sympy.QQ.one))


def _positive_values(polynomials, wanted, unknowns):
    """A superset of the values of one unknown, by resultants. None if they vanish identically."""
    for other in unknowns:
        having = [each for each in polynomials if other in each.free_symbols]
        if other != wanted and having:
            pivot, *rest = sorted(having, key=lambda each: each.degree(other))
            eliminated = [sympy.resultant(pivot.as_expr(), each.as_expr(), other) for each in rest]
            polynomials = [each for each in polynomials if each not in having]
            polynomials += [sympy.Poly(each, *unknowns) for each in eliminated]
    last = sympy.Poly(polynomials[0].as_expr(), wanted)
    if last.is_zero:
        return None
    return [float(high) for (low, high), _ in last.intervals(inf=0, eps=1e-16, fast=True) if high > 1e-12]


def _by_elimination(case, face):
    field, *unknowns = sympy.field([f"x{k}" for k in face], sympy.QQ)
    x = [unknowns[list(face).index(k)] if k in face else field.zero for k in range(len(case.start))]
    exact = kinds.Values(*(field(sympy.Rational(Fraction(str(value)))) for value in case.values))
    out = [None] * len(x)
    kinds.rates(case.parts, exact, 0, x, x, 0, out)
    polynomials = [sympy.Poly(_without_monomial_factor(out[k].numer).as_expr(), *field.symbols) for k in face]
    values = [_positive_values(polynomials, symbol, field.symbols) for symbol in field.symbols]
    return None if None in values else np.array(list(product(*values))).reshape(-1, len(face))


@numba.njit(error_model="numpy")
def _per_capita(parts, p, face, logs, size):
    x, out, result = np.zeros(size), np.empty(size), np.empty(len(face))
    for k in range(size):
        x[k] = 1e-100  # absent, yet safe in a ratio
    for k in range(len(face)):
        x[face[k]] = np.exp(logs[k])
    compiled_rates(parts, p, 0.0, x, x, 1.0 if x[0] > p.level else 0.0, out)
    for k in range(len(face)):
        result[k] = out[face[k]] / x[face[k]]
    return result


@numba.njit(error_model="numpy")
def _residuals_and_slopes(parts, p, face, logs, size):
    residuals, slopes = np.empty(logs.shape), np.empty((len(logs), len(face), len(face)))
    for row in range(len(logs)):
        here = _per_capita(parts, p, face, logs[row], size)
        for j in range(len(face)):
            residuals[row, j] = here[j]
            logs[row, j] += 1e-7
            there = _per_capita(parts, p, face, logs[row], size)
            logs[row, j] -= 1e-7
            for i in range(len(face)):
                slopes[row, i, j] = (there[i] - here[i]) / 1e-7
    return residuals, slopes


def _by_newton(case, face):
    """From many random starts at once, in logarithms. It may miss some."""
    top = np.log(3 * max(case.values.K, case.values.K2))
    logs = np.random.default_rng(0).uniform(-5, top, (STARTS * (1 + len(face) // 2), len(face)))
    done = []
    for _ in range(30):
        residuals, slopes = _residuals_and_slopes(case.parts, case.values, face, logs, len(case.start))
        with np.errstate(all="ignore"):
            alive = (np.abs(np.linalg.det(slopes)) > 1e-30) & (np.abs(logs).max(axis=1) < 20)
        steps = np.linalg.solve(slopes[alive], residuals[alive, :, None])[:, :, 0]
        lengths = np.abs(steps).max(axis=1, keepdims=True)
        logs = logs[alive] - steps / np.maximum(1, lengths)
        done.append(np.exp(logs[lengths[:, 0] < 1e-10]))
        logs = logs[lengths[:, 0] >= 1e-10]
    found = np.concatenate(done)
    return found[np.unique(np.round(np.log(found), 6), axis=0, return_index=True)[1]]


def same_point(a, b):
    return bool(np.allclose(a, b, rtol=1e-5, atol=1e-30))


def equilibria(case, exactly=True):
    """By exact elimination on faces of up to three states of a rational model; otherwise by Newton's method."""
    candidates = [np.zeros(len(case.start))] if case.parts.response != kinds.RATIO or case.parts.levels == 1 else []
    for face in _faces(case):
        can_eliminate = exactly and _is_rational(case.parts) and len(face) <= 3
        rows = _by_elimination(case, face) if can_eliminate else None
        for row in _by_newton(case, face) if rows is None else rows:
            candidates.append(np.zeros(len(case.start)))
            candidates[-1][face] = row
    found = []
    for x in candidates:
        if is_equilibrium(case, x, 1e-9) and not any(same_point(x, other) for other in found):
            found.append(x)
    return found


def jacobians(case, x):
    """By the present state and by the delayed one, from complex steps."""
    n = len(x)
    matrices = np.empty((2, n, n))
    for delayed, j in product(range(2), range(n)):
        arguments = np.array([x, x], complex)
        arguments[delayed, j] += 1e-40j
        out = np.empty(n, complex)
        with np.errstate(all="ignore"):
            kinds.rates(case.parts, case.values, 0.0, *arguments, harvesting_at(case, x), out)
        matrices[delayed, :, j] = out.imag / 1e-40
    return matrices


def characteristic_matrices(case, x, roots):
    now, past = jacobians(case, x)
    roots = np.asarray(roots)[:, None, None]
    return roots * np.eye(len(x)) - now - past * np.exp(-roots * case.delay)


def unstable_roots(case, x):
    """How many roots lie right of the imaginary axis; None if one is too near it to tell."""
    now, past = jacobians(case, x)
    if not np.isfinite(now + past).all():
        return None
    if not case.delay:
        real_parts = np.linalg.eigvals(now + past).real
        return None if np.abs(real_parts).min() < NEUTRAL else int((real_parts > 0).sum())
    # The argument principle, up the imaginary axis until the term λⁿ rules.
    reach = 10 * len(x) * (1 + np.abs(now).sum(axis=1).max() + np.abs(past).sum(axis=1).max())
    frequencies = reach * np.linspace(0, 1, 4000) ** 3
    turns = np.diff(np.unwrap(np.angle(np.linalg.det(characteristic_matrices(case, x, 1j * frequencies)))))
    return None if np.abs(turns).max() > 1.5 else round(len(x) / 2 - turns.sum() / np.pi)


def is_critical(case, x, frequency):
    """Whether i·frequency is a root at x."""
    sizes = np.linalg.svd(characteristic_matrices(case, x, [1j * frequency])[0], compute_uv=False)
    return bool(sizes[-1] < 1e-4 * max(sizes[0], 1))
