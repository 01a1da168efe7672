"""Finding LibreOffice, and running it without a window."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from xlpricer.errors import InputError

_PATIENCE_SECONDS = 120


def find_program() -> Path | None:
    """The soffice program, if LibreOffice is installed."""
    usual = {
        "win32": Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "LibreOffice/program"),
        "darwin": Path("/Applications/LibreOffice.app/Contents/MacOS"),
    }
    folders = [*os.get_exec_path(), *([usual[sys.platform]] if sys.platform in usual else [])]
    found = shutil.which("soffice", path=os.pathsep.join(map(str, folders)))
    return Path(found) if found else None


def start_headless(profile: Path, *arguments: object) -> subprocess.Popen[bytes]:
    """Start LibreOffice on a profile, as the desktop would start it."""
    program = find_program()
    if program is None:
        raise InputError("LibreOffice is not installed, or its soffice program is not on the PATH")
    options = [f"-env:UserInstallation={profile.as_uri()}", "--headless", "--norestore"]
    # Its Python takes its library from the first python3 on the PATH, and fails on another's.
    environment = {name: v for name, v in os.environ.items() if not name.startswith("PYTHON")}
    if sys.platform != "win32":
        environment["PATH"] = os.pathsep.join(["/usr/bin", *os.get_exec_path()])
    return subprocess.Popen(
        [program, *options, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=environment,
        start_new_session=True,
    )


def run_headless(profile: Path, *arguments: object) -> None:
    """Run LibreOffice until it ends. Its exit status says little, so callers check the result."""
    process = start_headless(profile, *arguments)
    try:
        process.wait(_PATIENCE_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(
            f"LibreOffice did not finish in {_PATIENCE_SECONDS} s; check that it starts by hand"
        ) from None
    finally:
        end_process(process)


def end_process(process: subprocess.Popen[bytes]) -> None:
    """End what `start_headless` started, with its children: the launcher passes no signal on."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
