"""What a built add-in knows about the Python that it runs."""

import importlib.metadata
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from xlpricer.errors import InputError

FILE_NAME = "xlpricer.xlam"  # saved workbooks link to the add-in by this name

# -E ignores PYTHONPATH. -P keeps the working folder, which may be a workbook's, off sys.path.
ISOLATION_FLAGS = ("-E", "-P")


@dataclass(frozen=True)
class Settings:
    """Everything is fixed at build time, so nothing that Excel opens later can change it."""

    interpreter: str
    dll_folder: str
    xlwings_version: str
    calls_module: str  # where xlwings finds the actions that the VBA asks for
    templates: tuple[str, ...]

    @classmethod
    def of_this_python(cls, calls_module: str, templates: tuple[str, ...]) -> Settings:
        """The settings for the running interpreter and its xlwings."""
        xlwings = importlib.metadata.distribution("xlwings")
        dlls = [file for file in xlwings.files or () if file.match("xlwings64-*.dll")]
        folder = Path(dlls[0].locate()).resolve().parent if dlls else sys.prefix
        return cls(sys.executable, str(folder), xlwings.version, calls_module, templates)

    @property
    def dlls(self) -> list[Path]:
        """xlwings' DLLs, for 64-bit and for 32-bit Excel."""
        names = (f"xlwings{bits}-{self.xlwings_version}.dll" for bits in (64, 32))
        return [Path(self.dll_folder, name) for name in names]

    def command(self) -> str:
        """The line that the DLL gives to CreateProcessA, once it has filled in $(CLSID).

        There is no shell, so & and % mean nothing.
        """
        if "$(" in self.interpreter or not _in_code_page(self.interpreter):
            raise InputError(
                f"Excel cannot start {self.interpreter}, because the path holds '$(' or a letter "
                "outside Windows' code page; set xlpricer up in a folder such as C:\\xlpricer"
            )
        start = [self.interpreter, *ISOLATION_FLAGS, "-m", "xlpricer.hosts.excel_addin", "$(CLSID)"]
        return subprocess.list2cmdline(start)


def _in_code_page(text: str) -> bool:
    try:
        text.encode("mbcs" if sys.platform == "win32" else "utf-8")
    except UnicodeEncodeError:
        return False
    return True
