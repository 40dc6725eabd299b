"""How the page came to its state, for the one request in which that matters.

A state says what is on screen. It cannot say whether its equations came in a stranger's link or were typed a moment
ago, and the right answer to a fault differs. So the first request after such a change also holds a transition:

| Kind     | The user                       | The server                                                            |
|----------|--------------------------------|-----------------------------------------------------------------------|
| `link`   | opened an address              | reports fields that it does not know, and a link that was cut short   |
| `choice` | picked a model or a preset     | stays in the view that was open                                       |
| `edit`   | changed the model's definition | keeps the sliders' values, or after a fault the last good model       |
| `file`   | opened a model file            | takes the file's values, or after a fault keeps the last good model   |

The page (assets/js/store.js) sends it until a reply has been accepted. It never appears in a link or in a job.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...model.errors import ModelError

KINDS = ("link", "choice", "edit", "file")


@dataclass(frozen=True)
class Transition:
    """`before` holds `view`, `syntax` and `source` from the last state that the server accepted, where it had them.

    The kind is empty when only values or settings have changed.
    """

    kind: str = ""
    before: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, sent: object) -> "Transition":
        """The transition of a request, which may have none."""
        if sent is None:
            return cls()
        if isinstance(sent, dict) and sent.get("kind") in KINDS:
            before = sent.get("before", {})
            if isinstance(before, dict) and all(isinstance(text, str) for text in before.values()):
                return cls(sent["kind"], before)
        raise ModelError(f"A transition needs a kind ({', '.join(KINDS)}), and text for the fields before it.")

    @property
    def changes_model(self) -> bool:
        return self.kind in ("edit", "file")


NO_TRANSITION = Transition()
