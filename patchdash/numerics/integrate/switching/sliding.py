"""Motion along a threshold towards which the equations push from both sides.

The rates are the mixture of the two sides that keeps the guard at zero (Filippov, Differential Equations with
Discontinuous Righthand Sides). Along several thresholds at once each has its own weight, which is right if their
effects add up, as those of harvests in different patches do.
"""

import numpy as np

from ...compile.jit import EPSILON, Floats, Index, call, floats_at, inline, inner, ints_at, routine, view
from ...linear import factorise, solve
from ..run_record import INPUT, OTHER, SUM, Run, Y, run_at, work_of
from .guards import present_state, read_gradients, speed
from .record import Switches, gradient_row, guard_of, switches_at

_CANCELLED = 16 * EPSILON  # a rate this far below its parts is zero, so that a state on its threshold stays there
_ADDITIVE = 1e-9  # effects that add up do so to far better than this


@inline
def _effects(run: Run, switches: Switches) -> Floats:
    effects: Floats = view(floats_at(switches.effects), (switches.most_sliding, run.n))
    return effects


@inline
def _matrix(switches: Switches) -> Floats:
    matrix: Floats = view(floats_at(switches.matrix), (switches.n_sliding + 1, switches.n_sliding))
    return matrix


@inner
def _add_effects(run: Run, switches: Switches, target: Floats, first: int, count: int) -> None:
    """Solve for the weights that the matrix's last row asks for, and add the effects to `target` from `first` on."""
    matrix, effects, m = _matrix(switches), _effects(run, switches), switches.n_sliding
    solve(matrix, view(ints_at(switches.pivots), (m,)), matrix[m], m)
    for i in range(count):
        total = target[first + i]
        size = abs(total)
        for a in range(m):
            if effects[a, i] != 0:
                total += matrix[m, a] * effects[a, i]
                size += abs(matrix[m, a] * effects[a, i])
        target[first + i] = 0.0 if abs(total) < _CANCELLED * size else total


@inner
def _set_matrix(run: Run, switches: Switches, t: float) -> None:
    """Entry (a, b) is what turning on the b-th sliding switch adds to the speed of the a-th guard."""
    matrix, effects, m = _matrix(switches), _effects(run, switches), switches.n_sliding
    for a in range(m):
        gradient = gradient_row(run, switches, ints_at(switches.sliders)[a])
        for b in range(m):
            matrix[a, b] = 0.0
        for i in range(run.n + run.lags):
            state = present_state(run, i, t)
            if gradient[i] != 0 and state >= 0:
                for b in range(m):
                    matrix[a, b] += gradient[i] * effects[b, state]


@routine
def sliding_rates(address: int, t: float, row: float) -> float:
    """Write the rates at the INPUT row to `row`, and note each sliding guard's weight."""
    run = run_at(address)
    switches, work = switches_at(run.switching), work_of(run)
    sides, sliders, rates = floats_at(switches.sides), ints_at(switches.sliders), work[int(row)]
    matrix, effects, m = _matrix(switches), _effects(run, switches), switches.n_sliding
    call(run.rates, t, work[INPUT], floats_at(run.p), rates)
    read_gradients(run, switches, t)
    for b in range(m):
        sides[sliders[b]] = 1.0
        call(run.rates, t, work[INPUT], floats_at(run.p), effects[b])
        sides[sliders[b]] = -1.0
        for i in range(run.n):
            effects[b, i] -= rates[i]
    _set_matrix(run, switches, t)
    run.cost += 3 * m
    if not factorise(matrix, view(ints_at(switches.pivots), (m,)), m):
        for a in range(m):
            guard_of(switches, sliders[a]).weight = np.nan  # no mixture holds the guards, so sliding ends
        return 0.0

    # A perturbation changes the weights too, by just so much as keeps the perturbed orbit on the thresholds.
    for k in range(1 + switches.perturbations):
        for a in range(m):
            matrix[m, a] = -speed(run, switches, k * switches.n_guards + sliders[a], t, rates)
        _add_effects(run, switches, rates, k * switches.orbit, switches.orbit if k else run.n)
        if k == 0:
            for a in range(m):
                guard_of(switches, sliders[a]).weight = matrix[m, a]
    return 0.0


@inner
def set_sliding(run: Run, switches: Switches, j: int, sliding: Index) -> None:
    guard_of(switches, j).sliding = sliding
    switches.n_sliding = 0
    for other in range(switches.n_guards):
        if guard_of(switches, other).sliding:
            ints_at(switches.sliders)[switches.n_sliding] = other
            switches.n_sliding += 1
    run.sliding_rates = switches.sliding_rates if switches.n_sliding else 0


@inner
def project_perturbations(run: Run, switches: Switches) -> None:
    """An orbit that is pushed off a threshold is back on it at once. The rates and guards must have been read at Y."""
    m, matrix = switches.n_sliding, _matrix(switches)
    for k in range(1, 1 + switches.perturbations):
        for a in range(m):
            matrix[m, a] = -floats_at(switches.values)[k * switches.n_guards + ints_at(switches.sliders)[a]]
        _add_effects(run, switches, work_of(run)[Y], k * switches.orbit, switches.orbit)


@inner
def effects_add_up(run: Run, switches: Switches, t: float) -> bool:
    """Whether turning on all the sliding switches does the sum of what each does. The rates must be those at Y."""
    work, sides, sliders = work_of(run), floats_at(switches.sides), ints_at(switches.sliders)
    for a in range(switches.n_sliding):
        sides[sliders[a]] = 1.0
    call(run.rates, t, work[INPUT], floats_at(run.p), work[SUM])
    for a in range(switches.n_sliding):
        sides[sliders[a]] = -1.0
    call(run.rates, t, work[INPUT], floats_at(run.p), work[OTHER])
    for i in range(switches.orbit):
        rest, size = work[SUM, i] - work[OTHER, i], abs(work[OTHER, i])
        for a in range(switches.n_sliding):
            effect = _effects(run, switches)[a, i]
            rest, size = rest - effect, size + abs(effect)
        if abs(rest) > _ADDITIVE * size:
            run.culprit = sliders[switches.n_sliding - 1]
            return False
    return True
