import os
import subprocess
import sys

KERNEL = """
from patchdash.numerics.compile.jit import kernel
from .relay import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""
PROGRAM = """
from patchdash.numerics.compile.kernel_cache import is_cached
from sample.kernels import scaled
print(is_cached(scaled), scaled(1.0))
"""


def run(folder, **settings):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), **settings}
    command = [sys.executable, "-B", "-c", PROGRAM]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def test_the_cache_is_warm_only_for_the_same_constants_and_processor(tmp_path):
    package = tmp_path / "sample"
    package.mkdir()
    (package / "kernels.py").write_text(KERNEL)
    (package / "relay.py").write_text("from .constants import BASE\nFACTOR = 2 * BASE\n")
    (package / "constants.py").write_text("BASE = 1.0\n")
    assert run(tmp_path) == ["False", "2.0"]
    assert run(tmp_path) == ["True", "2.0"]
    assert run(tmp_path, NUMBA_CPU_NAME="generic") == ["False", "2.0"]
    (package / "constants.py").write_text("BASE = 4.0\n")
    assert run(tmp_path) == ["False", "8.0"]
