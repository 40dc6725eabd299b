"""A class of simulated students against gunicorn on loopback. Bounded in count and time.

python benchmarks/classroom.py           latency by class size, and with hostile clients
python benchmarks/classroom.py memory    memory over 20,000 requests
"""

import http.client
import itertools
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import orjson
import psutil
from common import CLASSROOM, HUGE_MODEL, server

SECONDS = 20
# Each student has one of these open, and moves its slider.
SCENES = [
    ({"model": "feng", "preset": "fig3"}, "p.K"),
    ({"model": "liu", "preset": "fig3.1b"}, "p.K1"),
    ({"model": "rosenzweig-macarthur"}, "p.K"),
    ({"model": "cheng"}, "p.d1"),
    ({"model": "apima", "preset": "anti-phase-cycle"}, "p.tau"),
]
RUNAWAY = ({"model": "apima", "preset": "fig2", "t_end": "1e6"}, "p.K")


class Visitor:
    """Sends what the page sends."""

    def __init__(self, port: int, scene: tuple[dict[str, str], str]) -> None:
        self.connection, self.key = http.client.HTTPConnection("127.0.0.1", port, timeout=60), scene[1]
        opened = self.post("frame", {"state": scene[0], "opening": True})
        while "link" not in opened:  # still starting
            opened = self.post("frame", {"state": scene[0], "opening": True})
        self.state, self.have, self.base = opened["link"], opened["model"], float(opened["link"][self.key])

    def post(self, route: str, body: dict[str, Any]) -> dict[str, Any]:
        self.connection.request("POST", f"/api/{route}", orjson.dumps(body), {"Content-Type": "application/json"})
        return dict(orjson.loads(self.connection.getresponse().read()))

    def change(self, live: bool) -> dict[str, Any]:
        """A value that no cache has seen. Fails unless the reply is about exactly that value."""
        self.state = {**self.state, self.key: repr(self.base * random.uniform(0.8, 1.2))}
        reply = self.post("frame", {"state": self.state, "have": self.have, "live": live})
        if reply["link"] != self.state or reply["failure"] or not reply["sheet"]["figures"]:
            raise RuntimeError("a wrong reply")
        return reply

    def first_job(self, frame: dict[str, Any]) -> None:
        for job in frame["sheet"]["jobs"][:1]:
            self.post("job", {"name": job["name"], "args": job["args"], "state": frame["link"]})


def student(visitor: Visitor, aside: Visitor, pool: ThreadPoolExecutor, began: float) -> list[float]:
    """Two changes a second. Latency counts from when a change was due, so falling behind cannot hide."""
    latencies, job = [], None
    for step, due in enumerate(np.arange(began + random.uniform(0, 0.5), began + SECONDS, 0.5)):
        time.sleep(max(0.0, due - time.perf_counter()))
        if time.perf_counter() > began + 2 * SECONDS:
            break
        frame = visitor.change(live=step % 4 != 3)
        latencies.append(time.perf_counter() - due)
        if step % 4 == 3 and (job is None or job.done()):  # on release the page asks for its slow work
            job = pool.submit(aside.first_job, frame)
    return latencies


def hostile(visitor: Visitor, until: float, with_jobs: bool) -> None:
    while time.perf_counter() < until:
        frame = visitor.change(live=False)
        if with_jobs:
            visitor.first_job(frame)


def hoarder(visitor: Visitor, until: float) -> None:
    """Sends one new model after another, each nearly the largest allowed."""
    while time.perf_counter() < until:
        visitor.post("frame", {"state": {"source": f"{HUGE_MODEL}x0(0) = {random.random()}"}})


def lesson(port: int, size: int, hostiles: int = 0, hoarders: int = 0) -> float:
    scenes = list(itertools.islice(itertools.cycle(SCENES), size))
    pairs = [(Visitor(port, scene), Visitor(port, scene)) for scene in scenes]
    bullies = [Visitor(port, RUNAWAY) for _ in range(hostiles)]
    with ThreadPoolExecutor(2 * size + hostiles + hoarders) as pool:
        began = time.perf_counter()
        others = [pool.submit(hostile, bully, began + SECONDS, k == 0) for k, bully in enumerate(bullies)]
        others += [pool.submit(hoarder, Visitor(port, SCENES[0]), began + SECONDS) for _ in range(hoarders)]
        runs = [pool.submit(student, *pair, pool, began) for pair in pairs]
        latencies = 1e3 * np.concatenate([run.result() for run in runs])
        for other in others:
            other.result()
    median, p95 = np.percentile(latencies, [50, 95])
    print(
        f"{size} students, {hostiles} runaways, {hoarders} sending huge models: {len(latencies)} changes, no errors, "
        f"median {median:.0f} ms, p95 {p95:.0f} ms"
    )
    return float(p95)


def memory(port: int, master: int) -> None:
    def work(scene: tuple[dict[str, str], str]) -> None:
        visitor = Visitor(port, scene)
        for step in range(200):
            visitor.change(live=step % 4 != 3)

    for done in range(2000, 20_001, 2000):
        with ThreadPoolExecutor(10) as pool:
            list(pool.map(work, SCENES * 2))
        workers = [[p.memory_info().rss >> 20 for p in (w, *w.children())] for w in psutil.Process(master).children()]
        print(f"after {done} requests, MB of each worker and its job process: {workers}", flush=True)


def main() -> None:
    with server(*CLASSROOM) as (port, process):
        for scene in SCENES * 12:  # so that every worker has met every model
            visitor = Visitor(port, scene)
            visitor.first_job(visitor.change(live=False))
        time.sleep(5)
        if sys.argv[1:] == ["memory"]:
            return memory(port, process.pid)
        holds = lesson(port, 40) < 250
        lesson(port, 40, hostiles=3)
        for size in range(50, 201, 10) if holds else range(35, 0, -5):
            if (lesson(port, size) < 250) != holds:
                break
        lesson(port, 40, hoarders=1)
    return None


if __name__ == "__main__":
    main()
