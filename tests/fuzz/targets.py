"""What is fuzzed. A case depends only on its target and its number."""

import warnings
from random import Random

from tests.fuzz import bodies, histories, quotes, ranges, texts, trades, workbooks

# Each with the number of cases that the test suite runs.
TARGETS = {
    "functions": (ranges.fuzz_functions, 200),
    "spellings": (ranges.fuzz_spellings, 60),
    "texts": (texts.fuzz_texts, 300),
    "histories": (histories.fuzz_histories, 100),
    "quotes": (quotes.fuzz_quotes, 150),
    "quote_files": (quotes.fuzz_quote_files, 50),
    "trades": (trades.fuzz_trades, 150),
    "bodies": (bodies.fuzz_bodies, 60),
    "formulas": (workbooks.fuzz_formulas, 15),
    "workbooks": (workbooks.fuzz_workbooks, 15),
    "quote_workbooks": (workbooks.fuzz_quote_workbooks, 8),
}


def run_case(target, number, folder):
    """Raise if the case finds anything. The outcome is judged as a user gets it: an overflow on
    the way to a refusal is only a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.filterwarnings("ignore", module="openpyxl")
        TARGETS[target][0](Random(f"{target} {number}"), folder)
