"""Lessons that a teacher builds on the page, and that travel as a file or in a link."""

import base64
import zlib

import pytest

from patchdash.web.state.library import Library
from patchdash.web.state.shared_lessons import MAX_PACKED, MAX_TEXT, packed_lesson

QUESTION = 'Is "K" <b>big</b>?\n\\ ∞'
STATE = {"model": "feng", "p.K": "1e+1", "source": "x' = K - x  # a & b", "syntax": "equations", "embed": "1"}
DRAFT = {"title": "Mine", "steps": [{"question": QUESTION, "sliders": ["K"], "plots": ["series"], "state": STATE}]}


def saved(page, draft):
    return page.job("save-lesson", {}, {"draft": draft})["sheet"]["data"]


def opened(page, content):
    return page.job("open-lesson", {}, {"name": "mine.toml", "content": base64.b64encode(content).decode()})


def test_a_draft_opens_from_its_link_and_from_its_file(page):
    forms = saved(page, DRAFT)
    reply = page.frame({"lesson": forms["packed"]}, opening=True)
    banner = reply["sheet"]["slots"]["lesson"]
    assert not reply["errors"] and QUESTION in page.text(banner) and banner[1]["data-sliders"] == "K"
    assert (reply["link"]["source"], reply["link"]["p.K"]) == (STATE["source"], "10") and "embed" not in reply["link"]
    from_notepad = forms["text"].replace("\n", "\r\n").encode("utf-16")
    assert opened(page, from_notepad)["sheet"]["data"]["draft"] == forms["draft"]


def test_a_model_from_the_folder_goes_with_the_lesson(page, tmp_path):
    (tmp_path / "ours.toml").write_text('format = 1\ntitle = "Ours"\n[equations]\nz = "-z"')
    teacher = type(page)(Library(tmp_path))
    forms = saved(teacher, {"title": "T", "steps": [{"question": "Q", "state": {"model": "ours", "init.z": "7"}}]})
    reply = page.frame({"lesson": forms["packed"]}, opening=True)
    assert not reply["errors"] and (reply["title"], reply["link"]["init.z"]) == ("Ours", "7")


@pytest.mark.parametrize(
    ("packed", "words"),
    [
        (packed_lesson("format = 1" * 20)[:-5], "cut short"),
        ("~é", "damaged"),
        ("~" + "A" * MAX_PACKED, "at most"),
        ("~" + base64.urlsafe_b64encode(zlib.compress(b" " * 100 * MAX_TEXT)).decode(), "at most 100 kB"),
        (packed_lesson('format = 1\ntitle = "T"\n[[steps]]\nquestion = "Q"\nmodel = "fang"'), "Did you mean 'feng'"),
        (packed_lesson('format = 1\ntitle = "T"\n[[steps]]\nquestion = "Q"\nlink = "hello"'), "names no model"),
    ],
    ids=["cut", "not base64", "long", "expands", "unknown model", "no link"],
)
def test_a_bad_lesson_in_a_link_is_named_and_the_page_still_opens(page, packed, words):
    reply = page.frame({"lesson": packed}, opening=True)
    assert words in reply["errors"]["lesson"] and reply["sheet"]["figures"]


@pytest.mark.parametrize("draft", [None, {"title": "T", "steps": [3]}, {"title": "T", "steps": []}])
def test_a_bad_draft_is_refused(page, draft):
    assert "lesson" in page.job("save-lesson", {}, {"draft": draft})["failure"]


def test_a_model_s_file_is_not_taken_for_a_lesson(page):
    assert "opens in Edit" in opened(page, b'format = 1\n[equations]\nz = "-z"')["failure"]


def test_the_built_in_steps_name_panels_that_their_views_have(page):
    for name, lesson in page.library.lessons.items():
        for number, step in enumerate(lesson.steps, 1):
            stage = str(page.frame({"lesson": name, "step": str(number)})["sheet"]["slots"]["stage"])
            assert all(f"'key': '{plot}'" in stage for plot in step.plots if plot != "returns"), (name, number)
