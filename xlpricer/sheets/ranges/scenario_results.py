"""A book's profit in each scenario, and the two tables that show it."""

from collections.abc import Sequence
from typing import NamedTuple

from xlpricer.errors import XlpricerError
from xlpricer.market.shocks import Shock
from xlpricer.risk.book import Book, Figures
from xlpricer.risk.revaluation import profit_and_loss
from xlpricer.risk.shocks import shocked
from xlpricer.sheets.cells.grid import Cell, Rows
from xlpricer.sheets.cells.names import Vocabulary
from xlpricer.sheets.ranges.book_range import BookRange
from xlpricer.sheets.ranges.shock_range import ScenarioRow

LAYOUTS = Vocabulary.of({"scenario": ("scenarios", "total"), "trade": ("trades",)})
OK = "ok"


class Outcome(NamedTuple):
    """The book's profit in one scenario, and each trade's if that was asked for."""

    total: float | XlpricerError
    trades: Figures | None = None


def run_scenario(
    book: Book, today: Figures, by_trade: bool, shocks: Sequence[Shock] | XlpricerError
) -> Outcome:
    """One scenario. It depends on no other, so that they can be shared out in any way."""
    if isinstance(shocks, XlpricerError):
        return Outcome(shocks)
    try:
        if len({(lot.model, id(lot.market)) for lot in book.lots}) == 1:  # then blame no trade
            shocked(book.lots[0].model, book.lots[0].market, shocks)
    except XlpricerError as error:
        return Outcome(error)
    gains = profit_and_loss(book, today, shocks)
    return Outcome(book.total(gains), gains if by_trade else None)


def as_cell(value: float | XlpricerError) -> Cell:
    """A number, or the error that stands for it."""
    return value.as_cell() if isinstance(value, XlpricerError) else value


def trade_cells(read: BookRange, figures: Figures) -> list[Cell]:
    """A cell for each row of the book."""
    values = figures.values.tolist()
    return [
        None if name is None else as_cell(figures.faults.get(row, values[row]))
        for row, name in enumerate(read.names)
    ]


def scenario_table(
    today: Figures, scenarios: Sequence[ScenarioRow], outcomes: Sequence[Outcome | None]
) -> Rows:
    """A header, and a row for each row of the scenarios."""
    rows: Rows = [["scenario", "pnl", "value", "status"]]
    value = float(today.values.sum())
    for (name, _), outcome in zip(scenarios, outcomes, strict=True):
        if outcome is None:
            rows.append([None] * 4)
        elif isinstance(outcome.total, XlpricerError):
            rows.append([name, *[outcome.total.as_cell()] * 2, str(outcome.total)])
        else:
            rows.append([name, outcome.total, value + outcome.total, OK])
    return rows


def trade_table(
    read: BookRange, scenarios: Sequence[ScenarioRow], outcomes: Sequence[Outcome | None]
) -> Rows:
    """A header, a row for each row of the book and the total; a column for each scenario."""
    columns: Rows = [["trade", *read.names, "total"]]
    for (name, _), outcome in zip(scenarios, outcomes, strict=True):
        total = None if outcome is None else as_cell(outcome.total)
        if outcome is None or outcome.trades is None:
            cells = [None if trade is None else total for trade in read.names]
        else:
            cells = trade_cells(read, outcome.trades)
        columns.append([name, *cells, total])
    return [list(row) for row in zip(*columns, strict=True)]
