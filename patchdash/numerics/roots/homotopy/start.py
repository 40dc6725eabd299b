"""Solve the polynomials once, from their total degree, at random complex coefficients."""

import itertools
from dataclasses import dataclass

import numpy as np

from ....model.formulas.expression import leaves
from ...compile.jit import Bools, Complexes, Floats, Ints
from ..matching import first_of_each
from .compiled import CompiledPolynomials
from .path_tracking import PINNED, SAME_ROOT

# All coefficients are near 1 in size here, so roots are too, and these thresholds can be absolute.
_INFINITE, _ZERO, _ON_POLE, _SINGULAR = 1e6, 1e-8, 1e-6, 1e-9
_ROUGHLY = 0.05  # how well the end of a path that gave out is known
_CARE = 0.003
_REPEATS = 4
_MAX_POLE_STATES = 6


@dataclass(frozen=True)
class Start:
    """The roots at random coefficients; `whole` is false if some are singular or could not be confirmed.

    On each of `singular_faces`, a set of states that are all 0, a denominator vanishes, as in ratio dependence.
    """

    coefficients: Complexes
    roots: Complexes
    equations: Ints
    whole: bool
    singular_faces: tuple[tuple[int, ...], ...]


def random_start(code: CompiledPolynomials, zero: tuple[bool, ...], seed: int) -> Start:
    """Coefficients that are `zero` stay so, and a rate that is switched off then sends no path to infinity."""
    random, degrees = np.random.default_rng(seed), code.polynomials.degrees
    coefficients = np.exp(random.uniform(-0.3, 0.3, len(zero)) + 1j * _angles(random, len(zero)))
    coefficients[np.array(zero, bool)] = 0
    unity = [np.exp(2j * np.pi * np.arange(degree) / degree) for degree in degrees]
    starts = np.array(list(itertools.product(*unity)), complex).reshape(-1, code.n)
    in_order = np.tile(np.arange(code.n, dtype=np.int64), (len(starts), 1))
    roots, whole = starts[:0], False
    for repeat in range(_REPEATS):  # until a fresh set of paths adds nothing
        gamma = np.exp(2j * np.pi * random.random())
        ends = code.track(starts, in_order, coefficients, np.zeros_like(coefficients), gamma, _CARE)
        regular = ends.x[(ends.s == 0) & (np.abs(ends.x).max(axis=1) < _INFINITE)]
        regular = regular[_off_poles(code, regular, coefficients, _ON_POLE)]
        known, roots = len(roots), np.concatenate([roots, regular])
        roots = roots[first_of_each(roots, SAME_ROOT, _ZERO)]
        if repeat and len(roots) == known:
            bounded = (ends.s > 0) & (np.abs(ends.slopes) < _ROUGHLY * (1 + np.abs(ends.x))).all(axis=1)
            whole = not _off_poles(code, ends.x[bounded], coefficients, _ROUGHLY).any() and 0 not in degrees
            break
    roots[np.abs(roots) < _ZERO] = 0
    jacobians = code.values(code.jacobian, roots, coefficients).reshape(-1, code.n, code.n)
    jacobians *= 1 + np.abs(roots[:, None])
    jacobians /= 1e-6 + np.abs(jacobians).max(axis=2, keepdims=True)
    whole = whole and bool((np.linalg.svd(jacobians, compute_uv=False)[:, -1] > _SINGULAR).all())
    equations = np.array(list(map(_equations_for, roots, jacobians)), np.int64).reshape(-1, code.n)
    return Start(coefficients, roots, equations, whole, _singular_faces(code, coefficients, random))


def _angles(random: np.random.Generator, count: int) -> Floats:
    """Well away from the real axis, on which roots collide."""
    return np.asarray(random.uniform(0.3, 2.0, count) * random.choice([-1, 1], count))


def _off_poles(code: CompiledPolynomials, x: Complexes, coefficients: Complexes, distance: float) -> Bools:
    return np.asarray((np.abs(code.values(code.polynomials.poles, x, coefficients)) > distance).all(axis=1))


def _equations_for(root: Complexes, jacobian: Complexes) -> Ints:
    """A root's zeros stay zero, so it is followed in the smaller system on its face, whose equations pivot best."""
    chosen, matrix = np.full(len(root), PINNED, np.int64), jacobian.copy()
    for j in np.flatnonzero(root):
        row = chosen[j] = np.abs(matrix[:, j]).argmax()
        if matrix[row, j]:
            matrix -= np.outer(matrix[:, j] / matrix[row, j], matrix[row])
    return chosen


def _singular_faces(
    code: CompiledPolynomials, coefficients: Complexes, random: np.random.Generator
) -> tuple[tuple[int, ...], ...]:
    faces: list[tuple[int, ...]] = []
    for pole in code.polynomials.poles:
        if code.values([pole], np.zeros((1, code.n), complex), coefficients).any():
            continue
        inside = [k for k, state in enumerate(code.states) if state in leaves(pole)]
        counts = range(1, len(inside) + 1) if len(inside) <= _MAX_POLE_STATES else (1, len(inside))
        for face in itertools.chain.from_iterable(itertools.combinations(inside, count) for count in counts):
            point = random.uniform(1, 2, (1, code.n)).astype(complex)
            point[0, list(face)] = 0
            if (
                not any(set(known) <= set(face) for known in faces)
                and not code.values([pole], point, coefficients).any()
            ):
                faces.append(face)
    return tuple(faces)
