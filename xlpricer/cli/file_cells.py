"""Reading a file that a command names."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from xlpricer.cli.display import say
from xlpricer.errors import InputError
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


def split_file_options(settings: Sequence[str]) -> tuple[list[list[str]], FileOptions]:
    """Each NAME=VALUE as a row, less those that say how to read the file."""
    rows, of_file = [], {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals and value):
            raise InputError(f"{setting!r} is not NAME=VALUE, such as spot=113.02")
        if name.lower() in FileOptions._fields:
            of_file[name.lower()] = value
        else:
            rows.append([name, value])
    return rows, FileOptions(**of_file)
