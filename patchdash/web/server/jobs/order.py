"""Which job goes next, and when it may start beside those that are running."""

import threading
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..usage import Usage

_HALF_LIFE = 10.0  # seconds: about as long as a class takes over a map
_LIGHT_USE = 1.5  # seconds; beyond it a first stage no longer jumps the queue, or a loop of them would starve the rest
_CLEAR_LEAD = 0.5  # seconds of use by which a running job's visitor must exceed another's to be overtaken
_LONG_STAGE = 1.0  # seconds, after which anyone else may overtake it
_MOST_AT_ONCE = 4


@dataclass(eq=False)
class Task:
    """One stage of a job, and everyone who has asked for it."""

    key: bytes
    request: Mapping[str, Any]
    visitor: Hashable  # the first to ask, who pays
    is_first_stage: bool
    number: int  # in order of arrival
    waiters: int = 0
    running: bool = False
    seconds: float = 0.0  # that it has run, not counting time spent paused or compiling
    reply: bytes | None = None
    ended: threading.Event = field(default_factory=threading.Event)  # set with no reply if it lost its place
    ended_at: float = 0.0


class Order:
    """Coarse pictures come before refinements, and within each kind the visitor who has used least comes first.

    Stages run one at a time, which finishes each soonest. But others may overtake a heavy user's, which then makes way
    for a moment (see overtaking.py). A visitor has one stage running at most, so can take at most half.
    """

    def __init__(self) -> None:
        self.usage = Usage(_HALF_LIFE)

    def rank(self, task: Task) -> tuple[bool, float, int]:
        """The least goes first."""
        used = self.usage.of(task.visitor)
        return not (task.is_first_stage and used < _LIGHT_USE), used, task.number

    def next(self, queued: Iterable[Task], running: list[Task]) -> Task | None:
        if len(running) >= _MOST_AT_ONCE:
            return None
        able = (task for task in queued if all(self._may_overtake(task, other) for other in running))
        return min(able, key=self.rank, default=None)

    def _may_overtake(self, task: Task, running: Task) -> bool:
        if task.visitor == running.visitor:
            return False
        lead = self.usage.of(running.visitor) + running.seconds - self.usage.of(task.visitor)
        return lead > _CLEAR_LEAD or running.seconds > _LONG_STAGE
