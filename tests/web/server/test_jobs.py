import gzip
import itertools
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import orjson
import psutil
import pytest

from patchdash.web.server.jobs import runner as runner_module
from patchdash.web.server.jobs.order import Order, Task
from patchdash.web.server.jobs.runner import BusyError, CompilingError, JobRunner

DOWNLOAD = {"name": "download", "state": {}, "args": {"file": "equilibria.csv"}}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


def read(reply):
    return orjson.loads(gzip.decompress(reply))


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def patiently(runner, request):
    while True:
        try:
            return read(runner.run(request))
        except BusyError:
            pass


class Puppet:
    """Stands in for the process, and finishes a job when it is told to."""

    def __init__(self, folder, cores, listen):
        self.ready, self.compiling, self.paused, self.pid = True, False, False, 0
        self.listen, self.started, self.killed = listen, {}, False

    def send(self, number, request):
        self.started[request["name"]] = number

    def finish(self, name, seconds=0.0):
        until(lambda: name in self.started)
        self.listen(self, ("done", self.started[name], gzip.compress(orjson.dumps(name)), seconds))

    def pause(self, paused):
        self.paused = paused

    def kill(self):
        self.killed = True


@pytest.fixture
def staged(page, monkeypatch):
    """A runner on a puppet, and a function that asks it for a job and returns once that is in line."""
    monkeypatch.setattr(runner_module, "JobProcess", Puppet)
    runner = JobRunner(page.library)
    runner.start()
    with ThreadPoolExecutor(12) as pool:

        def ask(name, visitor, first=True):
            before = sum(task.waiters for task in runner._tasks.values())
            future = pool.submit(runner.run, {"name": name}, visitor, is_first_stage=first)
            until(lambda: future.done() or sum(task.waiters for task in list(runner._tasks.values())) != before)
            return future

        yield runner, runner._process, ask
        runner.stop()


def test_identical_jobs_are_computed_once(staged):
    runner, puppet, ask = staged
    together = [ask("map", visitor) for visitor in "abc"]
    puppet.finish("map")
    assert [read(future.result()) for future in together] == ["map"] * 3
    puppet.started.clear()
    assert read(runner.run({"name": "map"}, "d")) == "map" and not puppet.started


def test_coarse_pictures_come_first_and_then_whoever_has_used_least():
    order, numbers = Order(), itertools.count()
    for visitor, seconds in {"light": 0.1, "heavier": 0.4, "endless": 9}.items():
        order.usage.charge(visitor, seconds)
    asked = [("endless", True), ("heavier", False), ("light", False), ("heavier", True)]
    tasks = [Task(b"", {}, visitor, first, next(numbers)) for visitor, first in asked]
    assert sorted(tasks, key=order.rank) == tasks[::-1]


def test_an_endless_job_holds_up_only_its_own_visitor(staged):
    _, puppet, ask = staged
    ask("endless", "a")
    until(lambda: "endless" in puppet.started)
    ask("more", "a")
    other = ask("short", "b")
    puppet.finish("short")
    assert read(other.result()) == "short" and "more" not in puppet.started


def test_in_a_full_queue_a_refinement_gives_its_place_to_a_first_picture(staged):
    runner, puppet, ask = staged
    runner.places, puppet.ready = 1, False
    refinement = ask("fine", "a", first=False)
    with pytest.raises(BusyError):
        runner.run({"name": "finer"}, "b", is_first_stage=False)
    threading.Thread(target=puppet.finish, args=("coarse",)).start()
    threading.Timer(0.1, setattr, (puppet, "ready", True)).start()
    assert read(runner.run({"name": "coarse"}, "c")) == "coarse"
    assert isinstance(refinement.exception(), BusyError)


def test_only_the_job_past_its_time_fails(staged, caplog):
    runner, puppet, ask = staged
    endless, bystander = ask("endless", "a"), ask("short", "b")
    until(lambda: "short" in puppet.started)
    runner._seconds = 0.4
    assert "more than the 0.4 s" in read(endless.result())["failure"] and "endless" in caplog.text
    until(lambda: runner._process)
    runner._process.finish("short")
    assert puppet.killed and read(bystander.result()) == "short"


def test_compiling_is_reported_and_does_not_count_against_a_job(staged):
    runner, puppet, ask = staged
    puppet.listen(puppet, ("compiling", True))
    runner._seconds = 0.01
    assert isinstance(ask("first", "a").exception(), CompilingError)
    puppet.finish("first")
    assert read(runner.run({"name": "first"})) == "first"


@posix
def test_a_real_process_makes_way_for_frames_and_its_death_is_told_by_its_cause(page, caplog, monkeypatch):
    runner = JobRunner(page.library)
    runner.start()
    process = runner._process
    until(lambda: process.ready)
    monkeypatch.setattr(runner_module, "_NEVER_PAUSED", -1)
    with ThreadPoolExecutor(1) as pool, runner.making_way():
        asked = pool.submit(runner.run, DOWNLOAD)
        until(lambda: psutil.Process(process.pid).status() == psutil.STATUS_STOPPED)
        os.kill(process.pid, signal.SIGKILL)
        failure = read(asked.result())["failure"]
    assert "was killed (SIGKILL)" in failure and "30 s" not in failure
    assert "was killed (SIGKILL)" in caplog.text and "download" in caplog.text
    assert "E3" in patiently(runner, DOWNLOAD)["sheet"]["data"]["file"]["text"]
    runner.stop()


@posix
@pytest.mark.parametrize(("status", "words"), [(-11, "crashed (SIGSEGV)"), (-15, "by SIGTERM"), (3, "exit status 3")])
def test_each_death_has_its_own_words(staged, status, words):
    _, puppet, ask = staged
    asked = ask("map", "a")
    until(lambda: puppet.started)
    puppet.listen(puppet, ("ended", status))
    assert words in read(asked.result())["failure"]
