"""The standard parts of a food chain on one or two patches.

`rates` is the one statement of every model. It runs on floats for the plain methods, on fractions of polynomials for
exact elimination, and on `Formula`s to write the text that patchdash reads.
"""

from collections import namedtuple

import numpy as np
from numba.extending import register_jitable

GROWTHS = LOGISTIC, ALLEE, THETA, BEVERTON_HOLT, RICKER, CHEMOSTAT = range(6)
RESPONSES = LINEAR, HOLLING_II, HOLLING_III, BEDDINGTON, IVLEV, RATIO = range(6)
DELAYS = NO_DELAY, CROWDING, GESTATION = range(3)
SEASONS = NO_SEASON, SINE, PULSE = range(3)
HARVESTS = NO_HARVEST, EFFORT, SATURATING, OPEN_SEASON, THRESHOLD, CULL = range(6)

Parts = namedtuple("Parts", "levels patches growth response top_response delay season harvest")

# Each parameter's dimension: the powers of the units of prey, predator, top predator and time.
DIMENSIONS = {
    "r": (0, 0, 0, -1),  # growth rate
    "K": (1, 0, 0, 0),  # carrying capacity
    "K2": (1, 0, 0, 0),  # that of the second patch
    "A": (1, 0, 0, 0),  # Allee threshold
    "theta": (0, 0, 0, 0),
    "a1": (1, -1, 0, -1),  # greatest intake of a predator
    "h1": (1, 0, 0, 0),  # prey density at which the response bends
    "w1": (0, 1, 0, 0),  # predator density at which interference tells
    "c1": (-1, 1, 0, 0),  # conversion
    "d1": (0, 0, 0, -1),  # death rate
    "a2": (0, 1, -1, -1),  # the same five for the top predator
    "h2": (0, 1, 0, 0),
    "w2": (0, 0, 1, 0),
    "c2": (0, -1, 1, 0),
    "d2": (0, 0, 0, -1),
    "m0": (0, 0, 0, -1),  # dispersal of prey
    "m1": (0, 0, 0, -1),  # and of predators
    "tau": (0, 0, 0, 1),
    "eps": (0, 0, 0, 0),  # strength of the season or the pulse
    "year": (0, 0, 0, 1),
    "width": (0, 0, 0, 1),  # of the open season or the pulse
    "centre": (0, 0, 0, 1),  # of the pulse
    "E": (0, 0, 0, -1),  # harvest effort
    "level": (1, 0, 0, 0),  # of prey, for a saturating or threshold harvest
    "kept": (0, 0, 0, 0),  # the share of prey that a cull leaves
}
Values = namedtuple("Values", DIMENSIONS)


@register_jitable
def growth(kind, p, capacity, x, crowd):
    if kind == LOGISTIC:
        return p.r * x * (1 - crowd / capacity)
    if kind == ALLEE:
        return p.r * x * (1 - crowd / capacity) * (x - p.A) / capacity
    if kind == THETA:
        return p.r * x * (1 - (crowd / capacity) ** p.theta)
    if kind == BEVERTON_HOLT:
        return p.r * x * (2 / (1 + crowd / capacity) - 1)
    if kind == RICKER:
        return p.r * (crowd * np.exp(3 * (1 - crowd / capacity)) - x) / 3
    return p.r * (capacity - x)


@register_jitable
def intake(kind, a, h, w, prey, predator):
    """Prey eaten per unit time, by all the predators together."""
    if kind == LINEAR:
        return a * prey * predator / h
    if kind == HOLLING_II:
        return a * prey * predator / (h + prey)
    if kind == HOLLING_III:
        return a * prey**2 * predator / (h**2 + prey**2)
    if kind == BEDDINGTON:
        return a * prey * predator / (h + prey + h * predator / w)
    if kind == IVLEV:
        return a * predator * -np.expm1(-prey / h)
    return a * predator * (prey / (prey + h * predator / w))


@register_jitable
def prey_rate(parts, p, capacity, t, x, crowd, harvesting):
    rate = growth(parts.growth, p, capacity, x, crowd)
    if parts.season == SINE:
        rate = rate + p.eps * p.r * x * np.sin(2 * np.pi * t / p.year)
    elif parts.season == PULSE:
        rate = rate - p.eps * x * np.exp(-(((t - p.centre) / p.width) ** 2)) / p.width
    if parts.harvest == EFFORT:
        rate = rate - p.E * x
    elif parts.harvest == SATURATING:
        rate = rate - p.E * p.level * x / (p.level + x)
    elif parts.harvest == OPEN_SEASON or parts.harvest == THRESHOLD:
        rate = rate - p.E * x * harvesting
    return rate


def rates(parts, p, t, x, past, harvesting, out):
    """States run patch by patch, prey first. `past` is `x` one delay ago; `harvesting` is 1 or 0."""
    n = parts.levels
    for patch in range(parts.patches):
        i = patch * n
        crowd = past[i] if parts.delay == CROWDING else x[i]
        out[i] = prey_rate(parts, p, p.K2 if patch else p.K, t, x[i], crowd, harvesting)
        if n > 1:
            fed = past if parts.delay == GESTATION else x
            out[i] = out[i] - intake(parts.response, p.a1, p.h1, p.w1, x[i], x[i + 1])
            out[i + 1] = p.c1 * intake(parts.response, p.a1, p.h1, p.w1, fed[i], fed[i + 1]) - p.d1 * x[i + 1]
        if n > 2:
            eaten = intake(parts.top_response, p.a2, p.h2, p.w2, x[i + 1], x[i + 2])
            out[i + 1] = out[i + 1] - eaten
            out[i + 2] = p.c2 * eaten - p.d2 * x[i + 2]
    if parts.patches == 2:
        for i in range(2 * n):
            dispersal = p.m0 if i % n == 0 else p.m1
            out[i] = out[i] + dispersal * (x[(i + n) % (2 * n)] - x[i])
