"""What the commands print. Text from a workbook is never read as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.table import Table

lazy from xlpricer.hosts.headless import Recalculation


def say(text: str = "", *, error: bool = False) -> None:
    """Print one line, unwrapped, with control characters made harmless."""
    harmless = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    _console(error).print(harmless, soft_wrap=True)


def _console(error: bool = False) -> Console:
    console = Console(stderr=error, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120  # a pipe has no width, and a narrow table would cut numbers short
    return console


def show_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table: its first column to the left, and the others to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(header):
        table.add_column(name, justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    say(title)
    _console().print(table)


def show_errors(result: Recalculation) -> None:
    """List the error cells of a workbook."""
    for error in result.errors:
        say(f"{error.sheet}!{error.cell}  {error.code}  {error.message}")


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on standard error, and the function that moves it on by one."""
    columns = (TextColumn(title), BarColumn(), MofNCompleteColumn())
    clocks = (TimeElapsedColumn(), TimeRemainingColumn())
    with Progress(*columns, *clocks, console=_console(error=True)) as progress:
        yield partial(progress.advance, progress.add_task("", total=total))
