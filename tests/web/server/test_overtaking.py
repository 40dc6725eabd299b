import subprocess
import sys

# It needs a main thread of its own.
PROGRAM = """
import os, threading, time
from patchdash.web.server.jobs import overtaking

overtaking._HEAD_START = 60
line, steps, started = overtaking.Overtaking(), [0], threading.Event()

def endless():
    started.set()
    while True:
        steps[0] += 1

def short():
    while not line._is_waiting:
        time.sleep(0.001)
    before = steps[0]
    time.sleep(0.05)
    stood_still = steps[0] == before

    def report():
        while steps[0] == before:
            time.sleep(0.001)
        print(stood_still, "and went on", flush=True)
        os._exit(0)

    return report

line.start(endless)
threading.Thread(target=lambda: (started.wait(), line.start(short))).start()
line.serve()
"""


def test_a_long_job_stands_still_while_a_short_one_passes():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=120, check=True)
    assert done.stdout.strip() == "True and went on"
