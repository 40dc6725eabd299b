"""What the tests of the long run ask of an integrator.

Each orbit is a *row*, and each array has the rows on its first axis. A *point* is a whole state, of shape (nodes, n):
the present value, then with a delay the values at the nodes of the past.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....model.model import Model, Values
from ....numerics.compile.jit import Bools, Floats, Ints
from ....numerics.compile.system import system_of
from ....numerics.integrate.integrator import Outcome
from ...equilibria.totals import Held, weight_matrix
from ..fate import Place
from ..forcing import Forcing

FIRST_WINDOW = 160  # steps: about five loops, in which most orbits that come to rest have done so
WINDOW_GROWTH = 1.5  # wastes at most a third of the work, and needs few windows
_MANY_LOOPS, _SLOW_GROWTH = 400, 1.1


def window_growth(loops: int) -> float:
    """How much longer the next window is than one of so many loops. Long ones grow slowly, to keep tests frequent."""
    return WINDOW_GROWTH if loops < _MANY_LOOPS else _SLOW_GROWTH


@dataclass(frozen=True)
class Case:
    """One question: the whole parameters and start, with what follows from them."""

    params: Values
    initial: Values
    lasting: Model  # as it is once the forcing has begun; the model itself unless some term in t passes
    forcing: Forcing
    held: Held


@dataclass(frozen=True)
class Window:
    """A stretch of some orbits: each state's range, and for each orbit its returns.

    A return is a row of the time, the states and, with a delay, two glimpses of each state's past.
    """

    low: Floats
    high: Floats
    returns: list[Floats]


class Orbits(ABC):
    """Orbits of one model. Either all are periodically forced or none is, and all conserve the same totals.

    An orbit returns to its section when the state `watched` passes through `level`, rising if `direction` is 1.
    """

    t: Floats
    state: Floats
    signed: Bools  # states whose error is absolute. The others keep their sign, and are accurate however small
    stopped: Bools
    delay = 0.0  # the longest

    def __init__(self, model: Model, cases: Sequence[Case], rtol: float) -> None:
        self.model, self.cases, self.rtol = model, cases, rtol
        self.system = system = system_of(model)
        self.p = np.array([system.vector(case.params) for case in cases])
        self.start = np.array([[case.initial[name] for name in model.state_names] for case in cases], dtype=float)
        self.forced = cases[0].forcing.period is not None
        self.periods = np.array([case.forcing.period or np.nan for case in cases])

        held = cases[0].held
        self.lasting_system = system_of(cases[0].lasting)  # for whatever is asked of a steady state
        self.held_system, self.held_p = self.lasting_system, self.p
        self.totals = np.empty((len(cases), 0, system.size))  # the weights of each conserved total
        if held.totals:
            self.held_system = system_of(held.model)
            self.held_p = np.array([self.held_system.vector(case.held.params) for case in cases])
            self.totals = np.array([weight_matrix(held.totals, system.size, case.params) for case in cases])

        self.watched = np.zeros(len(cases), np.int64)
        self.level = np.full(len(cases), np.nan)
        self.direction = np.ones(len(cases), np.int64)
        self.mesh = np.zeros(1)  # as in `Place`

    def place(self, t: float, point: Floats) -> Place:
        """A point with all that is needed to start from it later."""
        return Place(float(t), point, self.mesh)

    @abstractmethod
    def advance(self, rows: Ints, t_end: Floats) -> Window:
        """Go on for a window of steps, longer than the last, but not beyond `t_end`."""

    @abstractmethod
    def advance_evenly(self, rows: Ints, t_end: Floats, count: int) -> Window:
        """Go on to `t_end`. The returns are at `count` evenly spaced times, of which that is the last."""

    @abstractmethod
    def scale_states(self, rows: Ints, factors: Floats) -> None:
        """Multiply the present states by the factors."""

    @abstractmethod
    def points(self, rows: Ints, returns: Floats | None = None) -> Floats:
        """The points at each orbit's latest return, which is given; or else the present points.

        Until the next call, `flow` and `sample` take the past at the same nodes.
        """

    @abstractmethod
    def flow(
        self, rows: Ints, t: Floats, points: Floats, duration: Floats, slack: Floats, rtol: float
    ) -> tuple[Floats, Floats]:
        """Where trial orbits from `points` at the times `t` arrive, and how long they take; NaN if they do not.

        They run for `duration`, or, where `slack` is positive, to a return that comes within `slack` of it.
        A row may be named many times, and its own orbit stays where it is.
        """

    @abstractmethod
    def sample(
        self, rows: Ints, t: Floats, points: Floats, duration: Floats, count: int
    ) -> tuple[Floats, Floats, Floats]:
        """The minima, the maxima and `count` evenly spaced states of trial orbits; NaN for those that end early."""

    @abstractmethod
    def work(self, row: int) -> float:
        """What an orbit and its trial orbits have cost so far, as in `Fate.work`."""

    @abstractmethod
    def ending(self, row: int) -> tuple[Outcome, str]:
        """Why an orbit stopped, as `Integrator.ending` puts it."""
