"""Set up a private environment in .venv, then run the dashboard, or with `test` the tests.

python run.py [arguments of patchdash]
python run.py test [arguments of pytest]
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
SIDE_BY_SIDE = ("--numprocesses=logical", "--maxprocesses=4", "--dist=loadgroup")


def succeeds(*command: str) -> bool:
    return subprocess.run(command, check=False).returncode == 0


def install(extras: str) -> None:
    """Does nothing if this pyproject.toml has been installed already."""
    stamp = ENVIRONMENT / (
        "installed-" + hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + extras.encode()).hexdigest()[:12]
    )
    if stamp.exists():
        return
    print(f"Installing into {ENVIRONMENT}", flush=True)
    if not succeeds(sys.executable, "-m", "venv", str(ENVIRONMENT)):
        sys.exit("Python could not create an environment. On Debian or Ubuntu, install python3-venv.")
    if not succeeds(
        PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f"{ROOT}{extras}"
    ):
        sys.exit("The installation failed; pip's message is above.")
    stamp.touch()


def install_browser() -> None:
    """An installed Chromium if there is one; else Debian's, when we may install it; else Playwright's own."""
    if any(map(shutil.which, BROWSERS)):
        return
    is_debian_root = (
        sys.platform == "linux"
        and os.geteuid() == 0
        and shutil.which("apt-get")
        and "ID=debian" in Path("/etc/os-release").read_text()
    )
    if is_debian_root and succeeds("apt-get", "update", "-qq") and succeeds("apt-get", "install", "-qqy", "chromium"):
        return
    if not succeeds(PYTHON, "-m", "playwright", "install", "chromium"):
        sys.exit("The tests need Chromium. Install it so that `chromium` is on the PATH.")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("patchdash needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[dev]")
        install_browser()
        return subprocess.call([PYTHON, "-m", "pytest", *SIDE_BY_SIDE, *arguments[1:]], cwd=ROOT)
    install("")
    try:
        return subprocess.call([PYTHON, "-m", "patchdash", *arguments])
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
