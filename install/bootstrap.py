"""Set xlpricer up in .venv, from pinned versions, and run it.

    python3 install/bootstrap.py demo    calculate the desk workbook and print it; a file of quotes,
                                         with its path from the project's folder, may follow
    python3 install/bootstrap.py excel   install the Excel add-in, on Windows, and check it
    python3 install/bootstrap.py test    run the tests; further arguments go to pytest

It needs only Python 3.15 or later. On Windows, type py in place of python3.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
CONSTRAINTS = ROOT / "install" / "constraints.txt"
OLDEST_PYTHON = (3, 15)

_IN_PARALLEL = ("--numprocesses=logical", "--maxprocesses=4", "--dist=loadfile")

# Each command: the extras that it installs, and the module commands that it runs.
COMMANDS = {
    "demo": ("", [["xlpricer", "demo"]]),
    "excel": (
        "",
        [["xlpricer", "addin", "install"], ["xlpricer", "compile"], ["xlpricer", "doctor"]],
    ),
    "test": ("[test,lint]", [["xlpricer", "compile"], ["pytest", *_IN_PARALLEL]]),
}


def venv_python(venv: Path, windows: bool = os.name == "nt") -> Path:
    """The interpreter inside a virtual environment."""
    return venv / "Scripts" / "python.exe" if windows else venv / "bin" / "python"


def run(*command: object, quiet: bool = False) -> int:
    """Run a program in the project's folder, and give its exit status."""
    output = subprocess.DEVNULL if quiet else None
    try:
        return subprocess.call(list(map(str, command)), cwd=ROOT, stdout=output, stderr=output)
    except OSError:
        return 1


def make_venv() -> None:
    """Create .venv, unless it has a working pip and a Python that is new enough."""
    probe = f"import pip, sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    if run(venv_python(VENV), "-c", probe, quiet=True) == 0:
        return
    if VENV.exists() and any(VENV.iterdir()) and not (VENV / "pyvenv.cfg").exists():
        sys.exit(f"{VENV} is not a virtual environment; move it away and try again.")
    print("Creating .venv", flush=True)
    if run(sys.executable, "-m", "venv", "--clear", VENV):
        sys.exit(
            "Could not create .venv. If a file is in use, close Excel. On Debian and Ubuntu, "
            "install python3-venv first."
        )


def install(extras: str) -> None:
    """Install the project and its pinned dependencies, unless just that has been done."""
    inputs = CONSTRAINTS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    digest = hashlib.sha256(inputs + extras.encode()).hexdigest()
    record = VENV / "xlpricer-installed.txt"
    done = record.read_text().split() if record.exists() else []
    if digest in done:
        return
    print("Installing the pinned packages; this takes a minute or two", flush=True)
    # A relative path, since pip takes a space or a bracket in this one for syntax.
    pip = ["pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".{extras}"]
    if run(venv_python(VENV), "-m", *pip, "--constraint", CONSTRAINTS.relative_to(ROOT)):
        sys.exit(
            "pip could not install the packages; its message is above. If a file is in use, close "
            "Excel. Then run this again."
        )
    record.write_text(digest)


def main(arguments: list[str]) -> int:
    """Run one command."""
    if not arguments or arguments[0] not in COMMANDS:
        print(__doc__)
        return 0 if arguments[:1] in (["-h"], ["--help"]) else 2
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"xlpricer needs Python 3.15 or later, and this is {sys.version.split()[0]}.")
    if arguments[0] == "excel" and not os.environ.get("APPDATA"):
        sys.exit("The Excel add-in needs Windows. On this system, run demo instead.")
    extras, steps = COMMANDS[arguments[0]]
    make_venv()
    install(extras)
    for step in steps:
        status = run(venv_python(VENV), "-m", *step, *(arguments[1:] if step is steps[-1] else []))
        if status:
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
