"""What a view or a job sends to the page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..figures.markup import Node
from ..figures.traces import Figure
from .state.scene import Scene


@dataclass(frozen=True)
class Job:
    """Slow work that the page asks for once it is at rest. The result stays on screen while `key` does not change."""

    name: str
    key: str
    args: Mapping[str, Any] = field(default_factory=dict)


@dataclass
class Sheet:
    """Content for named slots, and figures for named plots. The page lays a job's figures under the frame's."""

    slots: dict[str, Node] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list)
    next: Mapping[str, Any] | None = None  # from a job: the arguments of its next stage
    data: dict[str, Any] = field(default_factory=dict)  # for a script of the page


JobFunction = Callable[[Scene, Mapping[str, Any]], Sheet]


@dataclass(frozen=True)
class View:
    """One tab. If it `stays`, it is still open after the user has chosen another model."""

    label: str
    render: Callable[[Scene], Sheet]
    jobs: Mapping[str, JobFunction] = field(default_factory=dict)
    stays: bool = True
