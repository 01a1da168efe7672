"""Reading a file that a command names."""

from pathlib import Path
from typing import NamedTuple

from xlpricer.cli.display import say
lazy from xlpricer.files.reading import load_file
lazy from xlpricer.sheets.cells.grid import Grid


class FileOptions(NamedTuple):
    """The settings that say how to read a file, and so belong to no range."""

    sheet: str | None = None
    encoding: str | None = None

    def read(self, file: Path) -> Grid:
        """The file's cells. What was guessed or left out goes to standard error."""
        cells, notes = load_file(file, self.sheet, self.encoding)
        for note in notes:
            say(note, error=True)
        return cells
