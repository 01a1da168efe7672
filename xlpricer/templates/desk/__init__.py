"""The desk workbook: from pasted quotes to calibrated prices and risk."""

from typing import Any

from xlpricer.templates.checks import Checks
from xlpricer.templates.desk.exotics import barrier_page, grid_page
from xlpricer.templates.desk.fit import fit_page, watch_quality
from xlpricer.templates.desk.risk import book_page, what_if_page
from xlpricer.templates.desk.smiles import smile_page
from xlpricer.templates.desk.start import DESK_SAMPLE, RIVALS, start_page
from xlpricer.templates.desk.vanillas import ladder_page
from xlpricer.templates.fitting import Inputs, quotes_page
from xlpricer.templates.page import Book, Values


def build_desk(stream: Any, values: Values | None, inputs: Inputs = DESK_SAMPLE) -> None:
    """Write the workbook. `values`, from a first calculation, fills the charts' caches."""
    checks = Checks(Book(stream, "xlpricer desk", values))
    start = start_page(checks, inputs)
    quotes_page(checks.book, inputs.quotes)
    fit_page(checks, start)
    smile_page(checks)
    ladder_page(checks)
    barriers = barrier_page(checks)
    for add_page in (grid_page, book_page, what_if_page):
        add_page(checks)
    # A weak fit comes last, so that it never hides an error.
    watch_quality(checks, start, "Model")
    for name in RIVALS:
        watch_quality(checks, barriers, name)
    checks.close()
