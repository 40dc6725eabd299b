"""Branch and prune: shrink a box by constraint propagation and by interval Newton steps, and halve what is left.

The propagation is HC4 (Benhamou, Goualard, Granvilliers and Puget, 1999) and the Newton step that of Hansen and
Sengupta (1981). Neither ever removes a root. The variables are the tape's first nodes, and condition j belongs to
variable j; further conditions follow from those and only help to prune.
"""

import numpy as np

from ...compile.jit import Bools, Floats, Ints, inner, kernel
from ...linear import factorise, solve
from .arithmetic import backward, differentiate, forward, narrow, other_factor, product, widened

# A side is not halved once it is this narrow beside its ends, or beside its variable's natural scale. A simple root's
# box goes on shrinking to rounding by Newton steps; that of a double root stops about here.
NARROW, NEGLIGIBLE = 1e-7, 1e-13
# Beyond this many natural scales a box is pruned once and then given up: every saturating term is constant out there.
HORIZON = 1e15
_PROGRESS = 0.85  # a round is repeated if it leaves no more than this share of some side
_ROUNDS = 40
_VAST = 50.0  # a side that reaches this many natural scales is cut first, as derivatives over it say nothing
SCRATCH_ROWS = 8
_CENTRE, _LOW, _HIGH, _ROW, _ROW_SCALE, _SHARE, _FROM, _TO = range(SCRATCH_ROWS)


@inner
def _shrink(box: Floats, j: int, low: float, high: float, scale: float) -> bool:
    """Replace a side, and say whether that is worth another round."""
    a, b = box[j, 0], box[j, 1]
    box[j, 0], box[j, 1] = low, high
    if b - a <= NEGLIGIBLE**2 * scale and low <= 0 <= high:
        return False
    moved_off_zero = low > 2 * a >= 0 or high < 2 * b <= 0
    return bool(moved_off_zero or (high - low < _PROGRESS * (b - a) and b - a > 1e-14 * max(b, -a)))


@inner
def _evaluate(tape: Ints, first: int, last: int, box: Floats, nodes: Floats) -> None:
    for j in range(len(box)):
        nodes[j, 0], nodes[j, 1] = box[j, 0], box[j, 1]
    forward(tape, first, last, nodes)


@inner
def _propagate(
    tape: Ints, first: int, outputs: Ints, wanted: Floats, scales: Floats, box: Floats, nodes: Floats, narrowed: Bools
) -> int:
    """Narrow the box to where each output can lie in its `wanted` range. The rounds used, negative if it is empty."""
    rounds, progress = 0, True
    while progress and rounds < _ROUNDS:
        rounds += 1
        _evaluate(tape, first, len(tape), box, nodes)
        for k in range(len(tape)):
            narrowed[k] = False
        for i in range(len(outputs)):
            if wanted[i, 0] == 0 or wanted[i, 1] == 0:
                if not narrow(tape, nodes, narrowed, outputs[i], wanted[i, 0], wanted[i, 1]):
                    return -rounds
        if not backward(tape, first, len(tape), nodes, narrowed):
            return -rounds
        progress = False
        for j in range(len(box)):
            progress |= _shrink(box, j, nodes[j, 0], nodes[j, 1], scales[j])
    return rounds


@inner
def _linearise(tape: Ints, first: int, outputs: Ints, box: Floats, nodes: Floats, slopes: Floats, w: Floats) -> None:
    """Derivatives over the box in `slopes`; its centre, and the conditions' values there, in `w`."""
    n, last = len(box), first
    for j in range(n):
        last = max(last, outputs[j] + 1)
        slopes[j, j, 0] = slopes[j, j, 1] = 1.0 if box[j, 0] < box[j, 1] else 0.0
    _evaluate(tape, first, last, box, nodes)
    differentiate(tape, first, last, nodes, slopes)
    for j in range(n):
        # A root on a face has exact zeros, which a centre at 0 finds.
        centre = 0.0 if box[j, 0] <= 0 <= box[j, 1] else (box[j, 0] + box[j, 1]) / 2
        w[_CENTRE, j] = nodes[j, 0] = nodes[j, 1] = centre
    forward(tape, first, last, nodes)
    for j in range(n):
        w[_LOW, j], w[_HIGH, j] = nodes[outputs[j], 0], nodes[outputs[j], 1]


@inner
def _newton(outputs: Ints, scales: Floats, box: Floats, slopes: Floats, w: Floats, pivots: Ints) -> int:
    """One Gauss-Seidel sweep. -1 if the box holds no root, 1 if it shrank well, else 0."""
    n, transposed = len(box), w[SCRATCH_ROWS:]
    for i in range(n):
        moves, largest = box[i, 0] < box[i, 1], 1e-300
        for j in range(n):
            entry = (slopes[outputs[i], j, 0] + slopes[outputs[i], j, 1]) * max(box[j, 1], -box[j, 0])
            transposed[j, i] = entry if moves else 1.0 * (i == j)
            largest = max(largest, abs(transposed[j, i]))
            if moves and not np.isfinite(entry + w[_LOW, i] + w[_HIGH, i]):
                return 0
        for j in range(n):
            transposed[j, i] /= largest
        w[_ROW_SCALE, i] = 1 / largest if moves else 0.0
    if not factorise(transposed, pivots, n):
        return 0
    progress = False
    for i in range(n):
        if box[i, 0] == box[i, 1]:
            continue
        # Row i of the inverse of the middle Jacobian combines the conditions into one that is mostly about variable i.
        for j in range(n):
            w[_ROW, j] = 1.0 * (i == j)
            w[_FROM, j] = w[_TO, j] = 0.0
        solve(transposed, pivots, w[_ROW], n)
        low = high = 0.0
        for k in range(n):
            weight = w[_ROW, k] * w[_ROW_SCALE, k]
            a, b = product(weight, weight, w[_LOW, k], w[_HIGH, k])
            low, high = widened(low + a, high + b)
            for j in range(n):
                a, b = product(weight, weight, slopes[outputs[k], j, 0], slopes[outputs[k], j, 1])
                w[_FROM, j], w[_TO, j] = widened(w[_FROM, j] + a, w[_TO, j] + b)
        for j in range(n):
            if j != i:
                a, b = product(w[_FROM, j], w[_TO, j], box[j, 0] - w[_CENTRE, j], box[j, 1] - w[_CENTRE, j])
                low, high = widened(low + a, high + b)
        if not np.isfinite(low + high + w[_FROM, i] + w[_TO, i]):
            continue
        centre = w[_CENTRE, i]
        a, b = widened(box[i, 0] - centre, box[i, 1] - centre)
        a, b = other_factor(-high, -low, w[_FROM, i], w[_TO, i], a, b)
        if not a <= b:
            return -1
        a, b = widened(centre + a, centre + b)
        progress |= _shrink(box, i, max(a, box[i, 0]), min(b, box[i, 1]), scales[i])
    return 1 if progress else 0


@inner
def _side_to_cut(outputs: Ints, scales: Floats, box: Floats, slopes: Floats, w: Floats) -> int:
    """The variable that adds most to the spread of the conditions, or -1 if every side that matters is narrow."""
    n = len(box)
    for j in range(n):
        w[_SHARE, j] = 0.0
    for i in range(n):
        total = 1e-300
        for j in range(n):
            slope = max(slopes[outputs[i], j, 1], -slopes[outputs[i], j, 0])
            spread = slope * (box[j, 1] - box[j, 0])
            w[_ROW, j] = spread if spread < 1e100 else 1e100
            total += w[_ROW, j]
        for j in range(n):
            if box[i, 0] < box[i, 1] and w[_ROW, j] > 0:
                w[_SHARE, j] += w[_ROW, j] / total + 1e-30
    chosen, best = -1, 0.0
    for j in range(n):
        size, width = max(box[j, 1], -box[j, 0]), box[j, 1] - box[j, 0]
        if width > NARROW * size + NEGLIGIBLE * scales[j] and w[_SHARE, j] > 0:
            # Weighing by the relative width keeps one side from being sliced finely while another stays wide.
            score = (0.1 + w[_SHARE, j]) * np.sqrt(width / (size + 1e-3 * scales[j]))
            if size > _VAST * scales[j] and width > 0.9 * size:
                score += n + np.log(size / max(scales[j], size - width))
            if score > best:
                chosen, best = j, score
    return chosen


@inner
def _cut(low: float, high: float, scale: float) -> float:
    """Between the ends by ratio, since a side may span many decades. Just off the middle, where roots like to lie."""
    if low < 0 < high:
        return 0.0
    near, far = min(abs(low), abs(high)), max(abs(low), abs(high))
    if far > 2 * HORIZON * scale:
        place = 1.01 * HORIZON * scale
    elif near < scale and far > _VAST * scale:
        place = 0.19 * _VAST * scale
    else:
        place = far * max((near / far) ** 0.49, 0.17 if near == 0 else 1e-30)
    return place if high > 0 else -place


@kernel
def prune(
    tape: Ints,
    first: int,
    outputs: Ints,
    wanted: Floats,
    scales: Floats,
    stack: Floats,
    found: Floats,
    budget: int,
    nodes: Floats,
    slopes: Floats,
    narrowed: Bools,
    w: Floats,
    pivots: Ints,
) -> tuple[int, int, bool]:
    """Search the box `stack[0]`, and put the narrow boxes that may hold a root in `found`.

    Nodes before `first` are variables and constants. Returns the number found, what is left of the `budget` of passes
    over the tape, and whether the search was finished.
    """
    n, depth, count = stack.shape[1], 1, 0
    forward(tape, n, first, nodes)
    while depth:
        if budget < 0 or depth == len(stack) or count == len(found):
            return count, budget, False
        box, outcome = stack[depth - 1], 1
        for _ in range(_ROUNDS):
            rounds = _propagate(tape, first, outputs, wanted, scales, box, nodes, narrowed)
            budget -= abs(rounds)
            if rounds < 0:
                outcome = -1
                break
            _linearise(tape, first, outputs, box, nodes, slopes, w)
            outcome = _newton(outputs, scales, box, slopes, w, pivots)
            budget -= 2
            if outcome < 1:
                break
        side, far = _side_to_cut(outputs, scales, box, slopes, w) if outcome >= 0 else -1, False
        for j in range(n):
            far |= max(box[j, 0], -box[j, 1]) >= HORIZON * scales[j]
        if outcome >= 0 and side < 0:
            for j in range(n):
                found[count, j, 0], found[count, j, 1] = box[j, 0], box[j, 1]
            count += 1
        if side < 0 or far:
            depth -= 1
            continue
        for j in range(n):
            stack[depth, j, 0], stack[depth, j, 1] = box[j, 0], box[j, 1]
        box[side, 1] = stack[depth, side, 0] = _cut(box[side, 0], box[side, 1], scales[side])
        depth += 1
    return count, max(budget, 0), True
