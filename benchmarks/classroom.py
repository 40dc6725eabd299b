"""A class of simulated students against gunicorn on loopback, beside the release. Bounded in count and time.

python benchmarks/classroom.py [dragging] [changes] [maps] [fairness] [quota] [--ours]
"""

import itertools
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psutil
from common import CLASSROOM, chosen, cpu_seconds, family, server, versions
from quota import quota
from visitor import GUESSES, Visitor

SECONDS = 4
ROUNDS = 3  # of each kind of company, in turn, since a shared machine's speed drifts
CLASS = 30
POSITIONS = 400  # of a slider
# Each student has one of these open, and moves its slider.
SCENES = [
    ({"model": "feng", "preset": "fig3"}, "p.K"),
    ({"model": "liu", "preset": "fig3.1b"}, "p.K1"),
    ({"model": "rosenzweig-macarthur"}, "p.K"),
    ({"model": "cheng"}, "p.d1"),
    ({"model": "apima", "preset": "anti-phase-cycle"}, "p.tau"),
]
MAP = ({"model": "liu", "view": "map", "map": "stability", "map.x": "e1", "map.y": "e2"}, "p.K1")
RUNAWAY = ({"model": "apima", "preset": "fig2", "t_end": "1e6"}, "p.K")
DIAGRAM = {"model": "liu", "view": "bifurcation", "bif.x": "K1"}
LONGEST_MAP = 45


def together(function: Callable[[Visitor], Any], visitors: list[Visitor]) -> list[Any]:
    with ThreadPoolExecutor(len(visitors)) as pool:
        return list(pool.map(function, visitors))


def students(port: int, size: int, scenes: list[Any] = SCENES) -> list[Visitor]:
    """They arrive together, as they would, so that they land on all the workers."""
    with ThreadPoolExecutor(CLASS) as pool:
        return list(pool.map(lambda scene: Visitor(port, *scene), itertools.islice(itertools.cycle(scenes), size)))


def dragging(port: int, pid: int) -> None:
    """Each asks again as soon as a reply comes. Only the frame for the finger's own value counts as a redraw."""

    def drag(visitor: Visitor) -> int:
        count, visitor.frames.received = 0, 0
        while time.perf_counter() < until:
            visitor.drag(0 if shares_values else GUESSES)
            count += 1
        return count

    for name, scenes in (("feng", SCENES[:1]), ("five models", SCENES), ("one lesson's slider", SCENES[:1])):
        visitors, shares_values = students(port, CLASS, scenes), "lesson" in name
        for visitor in visitors if shares_values else ():
            visitor.next_factor = lambda: 0.8 + 0.4 * (random.randrange(POSITIONS) + 0.5) / POSITIONS
        used, began = cpu_seconds(family(pid)), time.perf_counter()
        until = began + SECONDS
        redraws, seconds = sum(together(drag, visitors)), time.perf_counter() - began
        megabits = 8e-6 * sum(visitor.frames.received for visitor in visitors) / seconds
        print(
            f"  {CLASS} dragging {name}: {redraws / CLASS / seconds:.1f} redraws/s each, {megabits:.0f} Mbit/s in all, "
            f"{1e3 * (cpu_seconds(family(pid)) - used) / redraws:.1f} ms of the server's CPU for each"
        )


def lesson(visitors: list[Visitor]) -> tuple[float, float]:
    """Two changes a second, and a job after every fourth. Gives the 95th percentile of the frames' waits and the
    median of the jobs', in ms. A wait counts from when a change was due, so falling behind cannot hide."""

    def first_job(visitor: Visitor, frame: Any) -> float:
        asked, job = time.perf_counter(), frame["sheet"]["jobs"][0]
        while "wait" in visitor.stage(job["name"], frame["link"], job["args"], 0):
            time.sleep(0.6)
            if time.perf_counter() > began + SECONDS:
                break
        return time.perf_counter() - asked

    def student(visitor: Visitor) -> list[float]:
        waits, job, phase = [], None, random.randrange(4)
        for step, due in enumerate(np.arange(began + random.uniform(0, 0.5), began + SECONDS, 0.5), phase):
            time.sleep(max(0.0, due - time.perf_counter()))
            lets_go = step % 4 == 3
            frame = visitor.change(live=False) if lets_go else visitor.drag()
            waits.append(time.perf_counter() - due)
            if lets_go and (job is None or job.done()):
                jobs.append(job := aside.submit(first_job, visitor, frame))
        return waits

    jobs: list[Any] = []
    with ThreadPoolExecutor(len(visitors)) as aside:
        began = time.perf_counter() + 0.2
        waits = np.concatenate(together(student, visitors))
    return 1e3 * float(np.percentile(waits, 95)), 1e3 * float(np.median([job.result() for job in jobs]))


def changes(port: int, pid: int) -> None:
    """Halves the interval in which the largest class lies."""
    everyone, holds, fails = students(port, 220), 20, 240
    while fails - holds > 10:
        size = (holds + fails) // 20 * 10
        wait = lesson(everyone[:size])[0]
        print(f"  {size} students making two changes a second: 95% within {wait:.0f} ms", flush=True)
        holds, fails = (size, fails) if wait < 250 else (holds, size)
    print(f"  The largest class with 95% within 250 ms: {holds}")


def open_maps(visitors: list[Visitor], *, same: bool) -> str:
    def open_map(visitor: Visitor) -> list[float]:
        frame = visitor.open(shared | {visitor.key: repr(value if same else value * random.uniform(0.9, 1.1))})
        return visitor.work(frame, "map", began + LONGEST_MAP)

    shared = visitors[0].state
    value, began = float(shared[MAP[1]]) * random.uniform(0.99, 1.01), time.perf_counter()
    stages = together(open_map, visitors)
    first, last = (np.array([times[k] for times in stages]) - began for k in (0, -1))
    return f"first picture {np.median(first):.1f} s, worst {first.max():.1f} s; all done {last.max():.1f} s"


def maps(port: int, pid: int) -> None:
    visitors = students(port, CLASS, [MAP])
    together(lambda visitor: visitor.stage("map", visitor.state, {}, 0), visitors[:8])  # so every worker has met it
    print("  One student's map:", open_maps(visitors[:1], same=True), flush=True)
    print(f"  {CLASS} opening the same map:", open_maps(visitors, same=True), flush=True)
    print(f"  {CLASS} opening their own maps:", open_maps(visitors, same=False), flush=True)


def fairness(port: int, pid: int) -> None:
    def runs_frames(visitor: Visitor) -> None:
        while not over:
            visitor.change(live=False)

    def runs_jobs(visitor: Visitor) -> None:
        while not over:
            visitor.stage("finish", visitor.state | {visitor.key: repr(random.uniform(0.9, 1.1) * value)}, {}, 0)

    def draws_diagrams(visitor: Visitor) -> None:
        """These keep the interpreter busy, where long runs mostly leave it free."""
        while not over:
            frame = visitor.open(DIAGRAM | {"p.e1": repr(random.uniform(0.9, 1.1))})
            visitor.work(frame, "diagram", time.perf_counter() + 1)

    def sends_huge_models(visitor: Visitor) -> None:
        while not over:
            huge = {"model": "network", "net.patches": str(random.randint(30, 50)), "net.layout": "all-to-all"}
            visitor.frames.post("frame", {"state": huge, "visitor": visitor.name})
            time.sleep(0.05)

    visitors, other = students(port, CLASS), Visitor(port, *RUNAWAY)
    value, over = float(other.state[other.key]), False
    other.work(other.open(DIAGRAM), "diagram", time.perf_counter() + LONGEST_MAP)  # so that its solvers are loaded

    def lesson_beside(loops: list[Callable[[Visitor], None]]) -> tuple[float, float]:
        nonlocal over
        over = False
        with ThreadPoolExecutor(2) as pool:
            running = [pool.submit(loop, other) for loop in loops]
            try:
                waits = lesson(visitors)
            finally:
                over = True
            for each in running:
                each.result()
        return waits

    company = {
        "nothing": [],
        "endless runs": [runs_frames, runs_jobs],
        "endless diagrams": [draws_diagrams],
        "huge models": [sends_huge_models],
    }
    rounds = [[lesson_beside(loops) for loops in company.values()] for _ in range(ROUNDS)]
    for name, (frames, jobs) in zip(company, np.median(rounds, axis=0), strict=True):
        print(
            f"  {CLASS} students beside {name}: 95% of frames in {frames:.0f} ms, median job {jobs:.0f} ms", flush=True
        )


def memory(pid: int) -> None:
    """Resident memory counts shared libraries once for each process; the proportional size counts them once in all."""
    sizes, workers = [process.memory_full_info() for process in family(pid)], len(psutil.Process(pid).children())
    resident, proportional = (sum(getattr(size, kind, size.rss) for size in sizes) >> 20 for kind in ("rss", "pss"))
    print(f"  Memory a core: {proportional // workers} MB proportional, {resident // workers} MB resident", flush=True)


def meet_every_model(port: int) -> None:
    def visit(visitor: Visitor) -> None:
        frame = visitor.change(live=False)
        while "wait" in visitor.stage(frame["sheet"]["jobs"][0]["name"], frame["link"], {}, 0):
            time.sleep(0.2)

    together(visit, students(port, 8 * len(SCENES)))


def main() -> None:
    parts = {"dragging": dragging, "changes": changes, "maps": maps, "fairness": fairness}
    names = chosen(*parts, "quota")
    for version, tree in versions():
        print(f"{version}:", flush=True)
        if own := [name for name in names if name in parts]:
            with server(*CLASSROOM, tree=tree) as (port, process):
                meet_every_model(port)
                for name in own:
                    if name == "fairness":  # whose huge models start processes of their own
                        memory(process.pid)
                    parts[name](port, process.pid)
                memory(process.pid)
        if "quota" in names:
            print("  One worker, under a quota of one core:")
            with server(*CLASSROOM, tree=tree, PATCHDASH_CPU_QUOTA="1", WEB_CONCURRENCY="1") as (port, process):
                meet_every_model(port)
                with quota(process.pid, 1.0):
                    fairness(port, process.pid)


if __name__ == "__main__":
    main()
