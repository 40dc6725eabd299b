import time
from functools import partial

import psutil

from patchdash import load_model
from patchdash.model.model import Model
from patchdash.web.state import cores


def test_chunks_come_back_in_order_from_every_core_even_if_a_helper_dies(monkeypatch):
    monkeypatch.setattr(cores, "_cores", cores._Cores())
    cores.allow_cores(2)
    model, here = load_model("feng"), []
    chunks = [{"K": 1 + k / 10} for k in range(12)]
    expected = [model.parameter_values(chunk) for chunk in chunks]

    class Counted(partial):
        """Slow and counted in this process; a helper gets the plain function."""

        def __call__(self, *args):
            here.append(time.sleep(0.02))
            return super().__call__(*args)

        def __reduce__(self):
            return partial, (self.func,)

    deadline = time.monotonic() + 120
    while len(here) in (0, len(chunks)):  # until the helper has started
        here.clear()
        assert cores.spread(Counted(Model.parameter_values), model, chunks) == expected
        assert time.monotonic() < deadline
    (pid,) = cores._cores._helpers[0].pool._processes
    psutil.Process(pid).kill()
    assert cores.spread(Counted(Model.parameter_values), model, chunks) == expected
    cores._cores._dismiss()


def test_items_dealt_to_several_cores_come_back_in_order(monkeypatch):
    hands = []
    monkeypatch.setattr(cores._cores, "count", 4)
    monkeypatch.setattr(cores, "spread", lambda function, model, chunks: hands.extend(chunks) or chunks)
    assert cores.spread_evenly(None, None, list(range(11)), fewest=3) == list(range(11))
    assert list(map(len, hands)) == [4, 4, 3]
