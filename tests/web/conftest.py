import orjson
import pytest

from patchdash.web.server.replies import encode, frame, job
from patchdash.web.state.library import Library


class Page:
    """The page's side of the protocol, without a browser."""

    def __init__(self, library):
        self.library = library

    def frame(self, state, opening=False, **flags):
        if opening:
            flags["transition"] = {"kind": "link"}
        return orjson.loads(encode(frame({"state": state, **flags}, self.library)))

    def job(self, name, state, args):
        return orjson.loads(encode(job({"name": name, "state": state, "args": args}, self.library)))

    def finished(self, state):
        """The frame's sheet, then the last sheet of each of its jobs."""
        reply = self.frame(state)
        assert not reply["errors"] and not reply["failure"]
        sheets = [reply["sheet"]]
        for each in reply["sheet"]["jobs"]:
            sheet = {"next": each["args"]}
            while sheet["next"] is not None:
                result = self.job(each["name"], reply["link"], sheet["next"])
                assert "failure" not in result, result
                sheet = result["sheet"]
            sheets.append(sheet)
        return sheets

    def text(self, node):
        if isinstance(node, dict):
            return " ".join(map(self.text, node["slots"].values()))
        if isinstance(node, str):
            return node
        explained = any("data-term" in child[1] for child in node[2:] if not isinstance(child, str))
        return ("" if explained else " ").join(map(self.text, node[2:]))


@pytest.fixture(scope="session")
def page():
    return Page(Library())
