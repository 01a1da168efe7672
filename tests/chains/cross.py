"""One fit against every contract that has an engine for its model, in each function."""

import time
from typing import NamedTuple

from tests.chains.sources import chain
from tests.examples import CONTRACTS
from tests.support import block
from xlpricer import CellError
from xlpricer import formulas as f
from xlpricer.cli.fits import is_curve_row
from xlpricer.engines.table import find_engine
from xlpricer.products.fields import STYLES
from xlpricer.sheets.ranges.model_range import read_model_range

PRICED, REFUSED, INACCURATE = "priced", "refused", "short of its tolerance"
AS_IF_FLAT, NOT_SIMULATED = "refused in a flat market too", "styles with no simulation"
PERPETUAL = "perpetuals, refused with their reason"
EXPECTED = (PRICED, NOT_SIMULATED, PERPETUAL)
_LEVELS = ("strike", "barrier", "lower", "upper", "guarantee")
_TENORS = {0.5: "1M", 1: "3M", 2: "2Y", 3: "3Y"}
_WITH_DATES = ("barrier", "double_barrier", "touch", "lookback", "asian")
_SHOCKS = [["scenario", "spot*", "rate+", "days"], ["Fall", 0.95, 0.005, 3]]
_PATHS = 1000


class Outcome(NamedTuple):
    contract: str
    function: str
    verdict: str
    seconds: float
    message: str


def fit(source, name, term_structure=False):
    """The model range, or the error with which CALIBRATE refuses this model for such quotes."""
    market, quotes, options = chain(source)
    if term_structure:
        options = [*(options or []), ["term_structure", True]]
    rows = f.CALIBRATE([["model", name], *market], quotes, options)
    return rows[0][0] if isinstance(rows[0][0], CellError) else rows


def contracts_for(fitted):
    """By name, struck at the fit's spot, with tenors for times."""
    read = read_model_range(fitted)
    model, scale = read.model(), read.rows["spot"] / 100
    dated = {
        f"{style} with dates": CONTRACTS[style] | {"dates": "monthly"} for style in _WITH_DATES
    }
    for label, contract in (CONTRACTS | dated).items():
        if find_engine(contract["style"], "auto", model, dated="dates" in contract):
            levels = {name: scale * contract[name] for name in _LEVELS if name in contract}
            times = {
                name: _TENORS[contract[name]] for name in ("expiry", "start") if name in contract
            }
            yield label, contract | levels | times


def outcomes(fitted, risk_precision=None):
    """Prices are at the default tolerance. Risk, which takes dozens of them, may be at another."""
    risky = fitted if risk_precision is None else [["precision", risk_precision], *fitted]
    for label, contract in contracts_for(fitted):
        terms, book = block(contract), [list(contract), list(contract.values())]
        calls = [(f.OPTION_PRICE, fitted, terms), (f.MC_PRICE, fitted, terms, _PATHS)]
        calls.append((f.GREEKS, risky, terms))
        if STYLES[contract["style"]].is_value:
            calls += [(f.BOOK_VALUE, risky, book, "delta"), (f.SCENARIOS, risky, book, _SHOCKS)]
        for function, *arguments in calls:
            start = time.process_time()
            error = _first_error(function(*arguments))
            seconds = time.process_time() - start
            verdict = _verdict(error, contract, function, arguments)
            yield Outcome(label, function.__name__, verdict, seconds, str(error or ""))


def _first_error(rows):
    return next((cell for row in rows for cell in row if isinstance(cell, CellError)), None)


def _verdict(error, contract, function, arguments):
    if error is None:
        return PRICED
    if contract["style"] == "perpetual" and "flat for ever" in error.message:
        return PERPETUAL
    if "not priced by Monte Carlo" in error.message:
        return NOT_SIMULATED
    if error.code == "#NUM!":
        return INACCURATE
    model, *rest = arguments
    flat = [row for row in model if not is_curve_row(row[0])]
    flat = [row for row in flat if row[0] not in ("rate", "dividend")]
    is_refused = _first_error(function([*flat, ["rate", 0.03], ["dividend", 0.01]], *rest)) == error
    return AS_IF_FLAT if is_refused and "internal error" not in error.message else REFUSED


def fit_and_run(task):
    """It is here because a spawned process cannot import from a package's __main__."""
    source, name, term_structure, risk_precision = task
    fitted = fit(source, name, term_structure)
    return task, fitted if isinstance(fitted, CellError) else [*outcomes(fitted, risk_precision)]
