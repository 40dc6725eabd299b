"""Which checks a model gets."""

from .checks import diagram, equilibria, long_run, trajectory
from .global_checks import attractors, curves, cycles
from .parts import PULSE


def checks_of(case):
    """The costlier analyses are made of some models only. The divisors are odd, since even seeds keep their units."""
    chosen = [trajectory, long_run]
    if not case.forced:
        chosen.append(equilibria)
    if not case.forced and case.seed % 5 == 0:
        chosen.append(diagram)
    if case.seed % 15 == 1:
        chosen.append(attractors)
    if case.parts.season != PULSE and case.seed % 25 == 2:  # a diagram refuses forcing that does not repeat
        chosen.append(cycles)
    if not case.forced and case.parts.levels > 1 and case.seed % 25 == 3:
        chosen.append(curves)
    return chosen
