"""Tell whether a request's model is so large that setting it up would keep other visitors waiting."""

import time
from collections.abc import Hashable, Mapping
from typing import Any

from ...model.errors import ModelError
from ...model.formulas.expression import AllowanceError, node_allowance
from ..state.library import Library
from ..state.limits import BULKY_NODES, BULKY_TERMS, BULKY_TEXT
from ..state.scene import Scene
from ..state.transition import Transition
from .live.turns import Turns
from .shared_results import SharedResults, key_of

_REMEMBERED_BYTES = 300_000  # about a thousand answers


class Bulk:
    def __init__(self, library: Library, turns: Turns) -> None:
        self._library, self._turns = library, turns
        self._answers = SharedResults[bool](_REMEMBERED_BYTES)

    def is_bulky(self, request: Mapping[str, Any], visitor: Hashable) -> bool:
        """The model is read only as far as it takes to know, however much its text expands."""
        settings = {key: text for key, text in request["state"].items() if not key.startswith(("p.", "init."))}
        key = key_of(settings, request.get("transition"))
        answer = self._answers.get(key)
        if answer is None:
            with self._turns.turn(visitor):
                began = time.thread_time()
                answer = self._weigh(request)
                used = time.thread_time() - began
            self._answers.put(key, answer, 0)
            time.sleep(self._turns.rest(used, hit_limit=answer))
        return answer

    def _weigh(self, request: Mapping[str, Any]) -> bool:
        try:
            transition = Transition.read(request.get("transition"))
            if any(len(fields.get("source", "")) > BULKY_TEXT for fields in (request["state"], transition.before)):
                return True
            with node_allowance(BULKY_NODES):
                return Scene(request["state"], self._library, transition=transition).model.terms > BULKY_TERMS
        except AllowanceError:
            return True
        except ModelError:  # the refusal was quick
            return False
