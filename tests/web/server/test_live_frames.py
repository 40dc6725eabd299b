import struct
import threading
import time
import zlib

import numpy as np
import orjson
import pytest

from patchdash.figures.traces import Axis, figure, line, markers, unpacked
from patchdash.numerics.compile.deferred import deferring
from patchdash.numerics.screen import GAP
from patchdash.web.server.live import frames as frames_module
from patchdash.web.server.live.frames import Frames
from patchdash.web.server.live.packing import UNITS, batch, small_frame
from patchdash.web.server.live.turns import Turns
from patchdash.web.server.shared_results import SharedResults
from patchdash.web.sheet import Sheet


def read_batch(body):
    """The replies by their place, as docs/live-path.md describes the format."""
    contents_length, texts_length = struct.unpack_from("<II", body)
    contents, rest = orjson.loads(body[8 : 8 + contents_length]), body[8 + contents_length :]
    texts, curves, replies = zlib.decompress(rest[:texts_length]), zlib.decompress(rest[texts_length:]), {}
    for place, text_length, curves_length in contents:
        replies[place] = reply = orjson.loads(texts[:text_length])
        low, high = np.frombuffer(curves[:curves_length], np.uint8).reshape(2, -1).astype(int)
        folded = low + 256 * high
        positions = np.where(folded % 2, -(folded + 1) // 2, folded // 2).cumsum().cumsum().astype(np.int16)
        texts, curves = texts[text_length:], curves[curves_length:]
        for trace in (trace for drawn in reply["sheet"]["figures"].values() for trace in drawn["data"]):
            for letter, part in [(letter, trace[letter]) for letter in "xy" if "unit" in trace[letter]]:
                own = positions[part["first"] :][: part["count"]]
                along = np.where(own == GAP, np.nan, part["low"] + part["unit"] * own)
                trace[letter] = 10**along if part["log"] else along
    return replies


def round_trip(x, y, across, up, link=None, kind=markers):
    reply = {"link": link or {}, "sheet": Sheet(figures={"plot": figure([kind(x, y, "@ink")], across, up)})}
    trace = read_batch(batch({0: small_frame(reply)}))[0]["sheet"]["figures"]["plot"]["data"][0]
    return unpacked(trace["x"]), unpacked(trace["y"])


@pytest.mark.parametrize("seed", range(5))
def test_a_small_frame_moves_no_point_by_more_than_half_a_unit(seed):
    random = np.random.default_rng(seed)
    unit = 10.0 ** random.integers(-200, 200)
    x, y = unit * random.uniform(-14, 15, 300), 10 ** random.uniform(-80, 0, 300)
    x[random.integers(300, size=20)] = np.nan
    across, up = round_trip(x, y, Axis("", 0, unit), Axis("", -80, 0, log=True))
    np.testing.assert_allclose(across / unit, x / unit, atol=0.5001 / UNITS["x"], rtol=0)
    np.testing.assert_allclose(np.log10(up), np.log10(y), atol=80 * 0.5001 / UNITS["y"], rtol=0)


def test_a_line_loses_only_points_that_would_not_show():
    x = np.linspace(0, 1, 5000)
    y = 0.5 + 0.4 * np.sin(30 * x) * (x > 0.3)
    across, up = round_trip(x, y, Axis("", 0, 1), Axis("", 0, 1), kind=line)
    points, corners = x * UNITS["x"] + 1j * y * UNITS["y"], across * UNITS["x"] + 1j * up * UNITS["y"]
    starts, sides = corners[:-1, None], np.diff(corners)[:, None]
    along = np.clip(((points - starts) / sides).real, 0, 1)
    assert len(corners) < 200 and np.abs(starts + along * sides - points).min(axis=0).max() < 1.5 + 0.5 * 2**0.5


def test_a_zoomed_plot_is_rounded_to_what_it_shows_and_far_curves_keep_their_numbers():
    x, whole = np.linspace(5, 5.001, 50), Axis("", 0, 10)
    across, _ = round_trip(x, x, whole, whole, {"zoom.plot": "5~5.001~0~10"})
    np.testing.assert_allclose(across, x, atol=0.001 / UNITS["x"], rtol=0)
    np.testing.assert_array_equal(round_trip(x, x, whole, whole, {"zoom.plot": "5~5.000001~0~10"})[0], x)


@pytest.fixture
def drag(page, monkeypatch):
    monkeypatch.setattr(frames_module, "_BATCH_SECONDS", 600)

    def request(state, key, values):
        first = page.frame(state)
        return {"state": first["link"], "have": first["model"], "keys": [key], "values": values}

    return request


@pytest.mark.parametrize(
    ("model", "preset", "key"),
    [("feng", "fig3", "p.K"), ("liu", "fig3.1b", "p.K1"), ("apima", "anti-phase-cycle", "p.tau")],
)
def test_a_live_frame_is_small_and_says_what_a_whole_one_says(page, drag, model, preset, key):
    request = drag({"model": model, "preset": preset}, key, [])
    body = Frames(page.library, []).live(request, None)
    small = read_batch(body)[0]
    whole = page.frame(request["state"], live=True, moving=[key], have=request["have"])
    assert len(body) < 15_000
    assert (small["link"], small["sheet"]["slots"]) == (whole["link"], whole["sheet"]["slots"])


def test_guesses_are_dropped_under_load_unless_someone_has_paid_for_them(page, drag, monkeypatch):
    frames = Frames(page.library, [])
    replies = read_batch(frames.live(drag({}, "p.K", ["3", "3.1"]), "teacher"))
    assert [reply["link"]["p.K"] for reply in replies.values()] == ["3", "3.1"]
    monkeypatch.setattr(Turns, "waiting", 5)
    replies = read_batch(frames.live(drag({}, "p.K", ["2.8", "2.9", "3", "3.1", "3.2"]), "student"))
    assert {place: reply["link"]["p.K"] for place, reply in replies.items()} == {0: "2.8", 2: "3", 3: "3.1"}


def test_needed_frames_go_before_guesses_and_heavy_users(monkeypatch):
    monkeypatch.setattr("patchdash.web.server.live.turns._SLICE", 600)
    monkeypatch.setattr("patchdash.web.server.live.turns._GUESS_DELAY", 60)
    turns, served = Turns(), []
    turns._usage.charge("heavy", 1e6)

    def visit(name):
        with turns.turn(name, guess=name == "guess"):
            served.append(name)

    threads = [threading.Thread(target=visit, args=(name,)) for name in ("heavy", "guess", "needed")]
    with turns.turn("first"):
        for count, thread in enumerate(threads, 1):
            thread.start()
            while turns.waiting < count:
                time.sleep(0.001)
    for thread in threads:
        thread.join()
    assert served == ["needed", "guess", "heavy"]


def test_nobody_waits_for_a_slow_frame_and_its_sender_rests_only_on_a_shared_server():
    turns = Turns()
    with turns.turn("slow"):
        assert turns.rest(0.02, hit_limit=True) == 0
        with turns.turn("other"):
            pass
    assert turns.rest(0.02, hit_limit=True) > 0.2 and turns.rest(0.02, hit_limit=False) == 0


def test_shared_results_stay_within_their_bytes_and_keep_what_is_used():
    results = SharedResults(100_000)
    for k in range(200):
        results.put(bytes([k]), k, 5_000)
        assert results.get(b"\0") == 0
    assert 15 < sum(results.get(bytes([k])) is not None for k in range(200)) <= 20


@pytest.mark.parametrize("state", [{}, {"model": "liu", "scale": "log", "portrait.scale": "log"}, {"portrait": "3d"}])
def test_a_frame_is_the_same_before_the_drawing_kernels_are_compiled(page, state):
    with deferring():
        plain = Frames(page.library, []).live({"state": state}, None)
    compiled = Frames(page.library, []).live({"state": state}, None)
    np.testing.assert_equal(read_batch(plain), read_batch(compiled))


def test_long_values_count_against_the_memory_for_shared_frames(page, drag):
    frames = Frames(page.library, [])
    frames.live(drag({}, "p.K", ["3" + " " * 100_000]), None)
    assert frames._small._held > 100_000
