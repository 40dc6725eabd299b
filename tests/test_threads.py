"""Threads may share a model, and its compiled code outlives any cache."""

import gc
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import patchdash
from patchdash.analysis.trajectory import samples, start
from patchdash.model.caches import cached_property, computed_once
from patchdash.numerics.compile.system import system_of

THREADS = 4


@pytest.fixture(autouse=True)
def frequent_thread_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def all_at_once(work):
    together = threading.Barrier(THREADS)

    def wait_then_work(_):
        together.wait()
        return work()

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(wait_then_work, range(THREADS)))


def never_compiled(name):
    return replace(patchdash.load_model(name))


def test_a_value_is_computed_once_however_many_threads_ask():
    class Slow:
        @computed_once
        def value(self):
            return [sum(range(200_000))]

    slow = Slow()
    assert all(value is slow.value for value in all_at_once(lambda: slow.value))


@pytest.mark.parametrize("name", ["feng", "cheng", "ring", "apima", "jansen", "yafia"])
def test_threads_that_share_a_fresh_model_get_the_same_run(name):
    model = never_compiled(name)
    runs = all_at_once(lambda: patchdash.simulate(model, t_end=500))
    alone = patchdash.simulate(model, t_end=500)
    assert alone.outcome == "complete"
    assert all(np.array_equal(run.values, alone.values) for run in runs)


def test_threads_that_share_a_fresh_model_agree_on_every_analysis():
    model = never_compiled("rosenzweig-macarthur")

    def analyses():
        equilibria = [point.state for point in patchdash.find_equilibria(model)]
        diagram = patchdash.bifurcation_diagram(model, "K", (0.2, 8), cycles=False)
        return equilibria, [point.value for point in diagram.points], patchdash.long_run(model).kind

    assert all_at_once(analyses) == [analyses()] * THREADS


def test_a_run_outlives_the_eviction_of_its_code():
    model, times = never_compiled("apima"), np.linspace(0, 50, 11)
    expected = patchdash.simulate(model, times=times).values
    integrator = start(model, None, None)
    for name in ("rates", "jacobian", "history"):
        vars(system_of(model)).pop(name, None)
    system_of.cache_clear()
    gc.collect()
    patchdash.simulate(never_compiled("liu"), t_end=1)  # would take over any memory that had been freed
    assert np.array_equal(samples(integrator, times).values, expected)


def test_a_slow_cached_property_holds_up_no_other_instance():
    both_inside = threading.Barrier(2, timeout=30)

    class Scene:
        @cached_property
        def run(self):
            return both_inside.wait()

    scenes = [Scene(), Scene()]
    with ThreadPoolExecutor(2) as pool:
        first = list(pool.map(lambda scene: scene.run, scenes))
    assert sorted(first) == [0, 1] and [scene.run for scene in scenes] == first
