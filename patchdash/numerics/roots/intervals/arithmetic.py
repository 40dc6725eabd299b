"""Interval arithmetic on a tape: values forwards, constraints backwards, and derivatives.

A tape has a row (operation, left, right, varies) for each node, operands first. An interval is a pair (low, high),
rounded outwards. NaN stands for the empty one, where a formula has no value. Exactly 0 times anything is 0, so that an
absent species or a branch that is not taken drops out.
"""

import math

import numpy as np

from ...compile.jit import Bools, Floats, Ints, inner

GIVEN, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG, MIN, SIN, ATAN, TANH = range(12)

Interval = tuple[float, float]

_ROUNDING = 4.5e-16  # two units in the last place, which covers the C library's functions too
_LOWEST_EXPONENT = -700.0  # exp is still above 0 here, so underflow cannot pass for a root
_HUGE = 1e308


@inner
def widened(low: float, high: float) -> Interval:
    low, high = (_HUGE if low > _HUGE else low), (-_HUGE if high < -_HUGE else high)
    return low - abs(low) * _ROUNDING, high + abs(high) * _ROUNDING


@inner
def _times(a: float, b: float) -> float:
    return 0.0 if a == 0 or b == 0 else a * b


@inner
def product(a: float, b: float, c: float, d: float) -> Interval:
    """[a, b] times [c, d]."""
    if (a == 0 and b == 0) or (c == 0 and d == 0):
        return 0.0, 0.0
    if not (a <= b and c <= d):
        return np.nan, np.nan
    p, q, r, s = _times(a, c), _times(a, d), _times(b, c), _times(b, d)
    return widened(min(min(p, q), min(r, s)), max(max(p, q), max(r, s)))


@inner
def reciprocal(a: float, b: float) -> Interval:
    if a == 0 and b == 0:  # approached from above, as an absent species is; 1 / (1 + x / 0) is then 0
        return _HUGE, np.inf
    if a < 0 < b:
        return -np.inf, np.inf
    return widened(-np.inf if b == 0 else 1 / b, np.inf if a == 0 else 1 / a)


@inner
def other_factor(a: float, b: float, c: float, d: float, low: float, high: float) -> Interval:
    """The x in [low, high] for which x times [c, d] meets [a, b]. There are none if the ends come out reversed."""
    if a <= 0 <= b and c <= 0 <= d:
        return low, high
    least, most = np.inf, -np.inf
    for start, end in ((c, min(d, 0.0)), (max(c, 0.0), d)):
        if start <= end and (start < 0 or end > 0):
            p, q = reciprocal(start, end)
            p, q = product(a, b, p, q)
            if p <= high and q >= low:
                least, most = min(least, max(p, low)), max(most, min(q, high))
    return least, most


@inner
def _power(a: float, b: float, exponent: float) -> Interval:
    whole = exponent == np.floor(exponent)
    if not a <= b or (b < 0 and not whole):
        return np.nan, np.nan
    size = abs(exponent)
    if whole and size % 2 == 1:
        low, high = math.copysign(abs(a) ** size, a), math.copysign(abs(b) ** size, b)
    elif whole:
        low, high = max(max(a, -b), 0.0) ** size, max(b, -a) ** size
    else:
        low, high = max(a, 0.0) ** size, b**size
    low, high = widened(low, high)
    return reciprocal(low, high) if exponent < 0 else (low, high)


@inner
def _exp(a: float, b: float) -> Interval:
    return widened(np.exp(a), np.exp(_LOWEST_EXPONENT if b < _LOWEST_EXPONENT else b))


@inner
def _log(a: float, b: float) -> Interval:
    return widened(np.log(max(a, 0.0)), np.log(b)) if b > 0 else (np.nan, np.nan)


@inner
def _sin(a: float, b: float) -> Interval:
    middle, reach = np.sin((a + b) / 2), (b - a) / 2 + _ROUNDING * max(abs(a), abs(b))
    return (max(middle - reach, -1.0), min(middle + reach, 1.0)) if reach < 2 else (-1.0, 1.0)


@inner
def forward(tape: Ints, first: int, last: int, nodes: Floats) -> None:
    """Evaluate the nodes from `first` up to `last`."""
    for k in range(first, last):
        op = tape[k, 0]
        a, b, c, d = nodes[tape[k, 1], 0], nodes[tape[k, 1], 1], nodes[tape[k, 2], 0], nodes[tape[k, 2], 1]
        if op == MULTIPLY:
            low, high = product(a, b, c, d)
        elif op == ADD:
            low, high = widened(a + c, b + d)
        elif op == SUBTRACT:
            low, high = widened(a - d, b - c)
        elif op == DIVIDE:
            c, d = reciprocal(c, d)
            low, high = product(a, b, c, d)
        elif op == GIVEN:
            continue
        elif not (a <= b and c <= d):
            low, high = np.nan, np.nan
        elif op == POWER:
            low, high = _power(a, b, c)
        elif op == EXP:
            low, high = _exp(a, b)
        elif op == LOG:
            low, high = _log(a, b)
        elif op == MIN:
            low, high = min(a, c), min(b, d)
        elif op == SIN:
            low, high = _sin(a, b)
        elif op == ATAN:
            low, high = widened(np.arctan(a), np.arctan(b))
        else:
            low, high = widened(np.tanh(a), np.tanh(b))
        nodes[k, 0], nodes[k, 1] = low, high


@inner
def narrow(tape: Ints, nodes: Floats, narrowed: Bools, k: int, low: float, high: float) -> bool:
    """Intersect node `k` with [low, high]. False if nothing is left. A constant is shared by all boxes, and kept."""
    if not tape[k, 3]:
        return bool(not (low > nodes[k, 1] or high < nodes[k, 0]))
    if low > nodes[k, 0]:
        nodes[k, 0], narrowed[k] = low, True
    if high < nodes[k, 1]:
        nodes[k, 1], narrowed[k] = high, True
    return bool(nodes[k, 0] <= nodes[k, 1])


@inner
def _base(low: float, high: float, exponent: float, a: float, b: float) -> Interval:
    """The x in [a, b] whose power lies in [low, high]. Only a range on one side of 0 is narrowed."""
    if exponent == 0 or (a < 0 and exponent == np.floor(exponent)):
        return a, b
    low, high = _power(max(low, 0.0), high, 1 / exponent)
    slack = 1000 * _ROUNDING  # 1 / exponent is rounded, and a power magnifies that by the logarithm of its value
    return low * (1 - slack), high * (1 + slack)


@inner
def backward(tape: Ints, first: int, last: int, nodes: Floats, narrowed: Bools) -> bool:
    """Narrow the operands of each narrowed node to the values that can give it. False if there are none."""
    for k in range(last - 1, first - 1, -1):
        if not narrowed[k]:
            continue
        op, left, right, low, high = tape[k, 0], tape[k, 1], tape[k, 2], nodes[k, 0], nodes[k, 1]
        a, b, c, d = nodes[left, 0], nodes[left, 1], nodes[right, 0], nodes[right, 1]
        if not (a <= b and c <= d):  # 0 times something that has no value
            continue
        if op == MULTIPLY:
            a, b = other_factor(low, high, c, d, a, b)
            if a <= b:
                c, d = other_factor(low, high, a, b, c, d)
        elif op == ADD:
            (a, b), (c, d) = widened(low - d, high - c), widened(low - b, high - a)
        elif op == SUBTRACT:
            (a, b), (c, d) = widened(low + c, high + d), widened(a - high, b - low)
        elif op == DIVIDE and not (d == np.inf and low <= 0 <= high):  # anything over infinity is 0
            c, d = other_factor(a, b, low, high, c, d)
            if c <= d:
                a, b = product(low, high, c, d)
        elif op == POWER:
            a, b = _base(low, high, c, a, b)
        elif op == EXP:
            a, b = _log(low, high) if high > 0 else (np.inf, -np.inf)
        elif op == LOG:
            a, b = _exp(low, high)
        elif op == MIN:
            (a, b), (c, d) = (low, high if c > high else b), (low, high if a > high else d)
        if not (narrow(tape, nodes, narrowed, left, a, b) and narrow(tape, nodes, narrowed, right, c, d)):
            return False
    return True


@inner
def _partials(op: int, a: float, b: float, c: float, d: float, low: float, high: float) -> tuple[Interval, Interval]:
    """By the left operand [a, b] and by the right one [c, d], of an operation whose value is [low, high]."""
    none = (0.0, 0.0)
    if op == ADD:
        return (1.0, 1.0), (1.0, 1.0)
    if op == SUBTRACT:
        return (1.0, 1.0), (-1.0, -1.0)
    if op == MULTIPLY:
        return (c, d), (a, b)
    if op == DIVIDE:
        c, d = reciprocal(c, d)
        return (c, d), product(-high, -low, c, d)
    if op == POWER:
        a, b = _power(a, b, c - 1)
        return product(a, b, c, c), none
    if op == EXP:
        return (low, high), none
    if op == LOG:
        return reciprocal(a, b), none
    if op == MIN:
        may, must = (1.0 if a <= d else 0.0), (1.0 if b < c else 0.0)
        return (must, may), (1 - may, 1 - must)
    if op == SIN:
        return _sin(a + np.pi / 2, b + np.pi / 2), none
    if op == ATAN:
        a, b = _power(a, b, 2.0)
        return reciprocal(1 + a, 1 + b), none
    a, b = _power(low, high, 2.0)
    return (1 - b, 1 - a), none


@inner
def differentiate(tape: Ints, first: int, last: int, nodes: Floats, slopes: Floats) -> None:
    """After `forward`, enclose the derivative of each node k by each variable j in `slopes[k, j]`."""
    for k in range(first, last):
        left, right = tape[k, 1], tape[k, 2]
        (a, b), (c, d) = _partials(
            tape[k, 0], nodes[left, 0], nodes[left, 1], nodes[right, 0], nodes[right, 1], nodes[k, 0], nodes[k, 1]
        )
        for j in range(slopes.shape[1]):
            p, q = product(a, b, slopes[left, j, 0], slopes[left, j, 1])
            r, s = product(c, d, slopes[right, j, 0], slopes[right, j, 1])
            slopes[k, j, 0], slopes[k, j, 1] = widened(p + r, q + s)
