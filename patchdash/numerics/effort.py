"""How much a caller is prepared to wait for."""

from dataclasses import dataclass, replace


class TooSlowError(Exception):
    """The answer needs more than the `Effort` allows. Ask again with more."""


@dataclass(frozen=True)
class Effort:
    """Limits on work, in counts and never in seconds, so that every machine gives the same answer."""

    paths: int  # homotopy paths in a model's one-off solution
    search_states: int  # states of a model that is searched face by face
    matrix: int  # rows of a delay spectrum's collocation matrix
    settle: bool  # at a limit, give the best answer and say so instead of raising TooSlowError
    interval_steps: int = 0  # operations of interval arithmetic, which take some 20 ns each
    from_recent: bool = False  # start from roots found a moment ago, on which the last digits then depend


# Within the time of a frame.
QUICK = Effort(paths=200, search_states=5, matrix=140, settle=False, interval_steps=1_000_000)
# While a slider moves.
LIVE = replace(QUICK, from_recent=True)
# Each of these takes at most a few seconds.
FULL = Effort(paths=1500, search_states=1000, matrix=700, settle=True, interval_steps=30_000_000)
