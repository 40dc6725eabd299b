import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from patchdash.model.caches import MAX_CACHED_TERMS, model_cache


def sized(count=32):
    return model_cache(lambda name, terms: SimpleNamespace(terms=terms), count)


def test_huge_models_displace_each_other_and_no_small_one():
    model = sized()
    small = [model(k, 100) for k in range(20)]
    huge = [model(f"huge {k}", MAX_CACHED_TERMS // 2) for k in range(10)]
    assert all(model(k, 100) is small[k] for k in range(20))
    assert model("huge 9", MAX_CACHED_TERMS // 2) is huge[9] and model("huge 0", MAX_CACHED_TERMS // 2) is not huge[0]


def test_the_least_recently_used_goes_first():
    model = sized(count=2)
    a, b = model("a", 1), model("b", 1)
    model("a", 1), model("c", 1)
    assert model("a", 1) is a and model("b", 1) is not b


def test_threads_that_ask_together_share_one_result_and_a_failure_is_not_kept():
    calls, together = [], threading.Barrier(8)

    @model_cache
    def slow():
        calls.append(None)
        if len(calls) == 1:
            raise ValueError
        time.sleep(0.02)
        return object()

    def ask(_):
        together.wait()
        return slow()

    with pytest.raises(ValueError):
        slow()
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(ask, range(8)))) == 1 and len(calls) == 2
