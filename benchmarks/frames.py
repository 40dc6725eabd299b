"""The server's time for one live frame, packing included and HTTP left out, beside the release."""

import gc
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
from classroom import SCENES
from common import ROOT, environment_of, versions

ROUNDS = 15  # the versions take short turns, since a shared machine's speed drifts
FRAMES = 40  # in a turn, at values that no cache has seen


def time_frames() -> None:
    """For each scene's number read, print the mean milliseconds, by the version that is in the working folder."""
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

    library, random = Library(), np.random.default_rng(0)
    opened = [frame({"state": state}, library) for state, _ in SCENES]
    gc.freeze()
    for line in sys.stdin:
        first, key, times = opened[int(line)], SCENES[int(line)][1], []
        for factor in random.uniform(0.8, 1.2, FRAMES).tolist():
            moved = first["link"] | {key: repr(float(first["link"][key]) * factor)}
            request = {"state": moved, "live": True, "moving": [key], "have": first["model"]}
            began = time.thread_time()
            encode(frame(request, library))
            times.append(1e3 * (time.thread_time() - began))
        print(np.mean(times), flush=True)


def main() -> None:
    def time_of(process: "subprocess.Popen[str]", scene: int) -> float:
        print(scene, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    with ExitStack() as stack:
        processes = {}
        for name, tree in versions():
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            environment = environment_of(tree) | {"OPENBLAS_NUM_THREADS": "1"}
            process = subprocess.Popen([sys.executable, __file__, "--measure"], cwd=tree, env=environment, **pipes)
            processes[name] = stack.enter_context(process)
        for scene, (state, _) in enumerate(SCENES):
            rounds = np.array([[time_of(process, scene) for process in processes.values()] for _ in range(ROUNDS)])
            typical = (f"{name} {ms:.2f} ms" for name, ms in zip(processes, np.median(rounds, axis=0), strict=True))
            print(state["model"], *typical, f"ratio {np.median(rounds[:, -1] / rounds[:, 0]):.2f}")


if __name__ == "__main__":
    if "--measure" in sys.argv:
        time_frames()
    else:
        main()
