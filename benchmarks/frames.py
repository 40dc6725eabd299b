"""The server's time for one live frame, packing included and HTTP left out, beside the release."""

import gc
import os
import subprocess
import sys
import time
from typing import Any

import numpy as np
import orjson
from classroom import SCENES
from common import ROOT, environment_of, versions

ROUNDS, FRAMES = 8, 60  # the versions take turns, since a shared machine's speed drifts


def frame_times() -> list[list[float]]:
    """In milliseconds, for each scene and value, by whichever version is in the working folder."""
    sys.path.insert(0, os.getcwd())
    if os.getcwd() == str(ROOT):
        from patchdash.web.server.live.packing import batch, small_frame
        from patchdash.web.server.replies import frame
        from patchdash.web.state.library import Library

        def encode(reply: Any) -> bytes:
            return batch({0: small_frame(reply)})
    else:
        from patchdash.web.library import Library
        from patchdash.web.replies import encode, frame

    library, scenes = Library(), []
    for state, key in SCENES:
        opened, times = frame({"state": state}, library), []
        gc.freeze()
        for k in range(FRAMES):
            moved = opened["link"] | {key: repr(float(opened["link"][key]) * (0.8 + 0.4 * k / FRAMES))}
            began = time.thread_time()
            encode(frame({"state": moved, "live": True, "have": opened["model"]}, library))
            times.append(1e3 * (time.thread_time() - began))
        scenes.append(times)
    return scenes


def main() -> None:
    trees = dict(versions())
    rounds: dict[str, list[Any]] = {name: [] for name in trees}
    for _ in range(ROUNDS):
        for name, tree in trees.items():
            environment = environment_of(tree) | {"OPENBLAS_NUM_THREADS": "1"}
            output = subprocess.check_output([sys.executable, __file__, "--measure"], cwd=tree, env=environment)
            rounds[name].append(orjson.loads(output))
    typical = {name: np.median(np.min(times, axis=0), axis=1) for name, times in rounds.items()}
    for k, (state, _) in enumerate(SCENES):
        print(state["model"], *(f"{name} {times[k]:.2f} ms" for name, times in typical.items()))


if __name__ == "__main__":
    if "--measure" in sys.argv:
        print(frame_times())
    else:
        main()
