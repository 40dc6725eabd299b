"""Print one interpreter for each supported version of Python that is installed, oldest first."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

OLDEST_MINOR = 11
# Debian splits off ensurepip, without which a Python cannot make an environment.
REPORT_VERSION = "import ensurepip, sys; assert sys.version_info.releaselevel == 'final'; print(sys.version_info.minor)"


def candidates() -> list[str]:
    on_path = [shutil.which(f"python3.{minor}") for minor in range(OLDEST_MINOR, 30)]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    in_pyenv = sorted(str(path) for path in pyenv.glob("versions/3.*/bin/python3"))
    return [sys.executable, *in_pyenv, *(path for path in on_path if path)]


def main() -> None:
    by_minor: dict[int, str] = {}
    for python in candidates():
        answer = subprocess.run([python, "-c", REPORT_VERSION], capture_output=True, text=True, check=False)
        if answer.returncode == 0 and int(answer.stdout) >= OLDEST_MINOR:
            by_minor.setdefault(int(answer.stdout), python)
    if not by_minor:
        sys.exit(f"patchdash needs Python 3.{OLDEST_MINOR} or later.")
    for minor in sorted(by_minor):
        print(by_minor[minor])


if __name__ == "__main__":
    main()
