"""The typed functions for books. A book is a sequence of contracts, each alone or paired with its
quantity; "underlying" stands for the asset itself. A contract of arrays is a trade for each item.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import ANY_NUMBER, expect
from xlpricer.errors import XlpricerError
from xlpricer.market.market import Market
from xlpricer.market.shocks import Shock
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.products.arrays import encode
from xlpricer.products.contract import Contract
from xlpricer.products.vanilla import European
from xlpricer.risk.book import NO_STRIKE, Book, Figures, Lot
from xlpricer.risk.greeks import STANDARD_GREEKS
from xlpricer.risk.hedging import DEFAULT_GREEKS, best_hedge, greek_risks, scenario_risks
from xlpricer.risk.hedging import Hedge as Hedge
from xlpricer.risk.revaluation import profit_and_loss
from xlpricer.risk.shocks import make_shock, split_shock_name
from xlpricer.risk.solving import solve_lot

type Trades = Sequence[Contract | str | tuple[Contract | str, ArrayLike]]
# By each scenario's name, its shocks, such as {"spot*": 0.9, "vol+": 0.05, "days": 7}.
type Scenarios = Mapping[str, Mapping[str, float]]


def book_value(
    model: Model, market: Market, book: Trades, names: Sequence[str] = STANDARD_GREEKS
) -> dict[str, Floats]:
    """The "value" of each trade, and the Greeks that are named, times its quantity."""
    read, names = _book(model, market, book), [names] if isinstance(names, str) else names
    greeks = [name for name in names if name != "value"]
    found = zip(["value", *greeks], read.greeks(["price", *greeks]), strict=True)
    return {name: _checked(read, figures, name) for name, figures in found}


def scenario_pnl(
    model: Model, market: Market, book: Trades, scenarios: Scenarios, *, by_trade: bool = False
) -> dict[str, Floats]:
    """The book's profit in each scenario; with `by_trade`, an array of each trade's."""
    read = _book(model, market, book)
    today = read.values()
    found: dict[str, Any] = {}  # a total is one NumPy number
    for name, shocks in scenarios.items():
        gains = _checked(read, profit_and_loss(read, today, _shocks(shocks)), name)
        found[name] = gains if by_trade else gains.sum()
    return found


def solve_for(
    model: Model,
    market: Market,
    option: Contract,
    field: str,
    targets: ArrayLike,
    *,
    between: tuple[float | None, float | None] = (None, None),
) -> Floats:
    """The value of a field, a parameter, "spot", "rate", "dividend" or "vol" that gives each target
    price; the one that it has now is ignored. Raises `NumericalError` unless there is just one."""
    shape, lot = _lot(model, market, option, 0, target=ANY_NUMBER.check_all("targets", targets))
    terms = dict(lot.terms)
    wanted = terms.pop("target")
    low, high = (end if end is None else ANY_NUMBER.check("between", end) for end in between)
    result = solve_lot(lot._replace(terms=terms), field, wanted, low, high)
    if result.faults:
        raise result.faults[min(result.faults)]
    return result.values.reshape(shape)


def hedge(
    model: Model,
    market: Market,
    book: Trades,
    instruments: Trades,
    against: Sequence[str] | Scenarios = DEFAULT_GREEKS,
) -> Hedge:
    """The quantities of the instruments that best cancel the named Greeks, or the scenarios."""
    books = _book(model, market, book), _book(model, market, instruments)
    if isinstance(against, Mapping):
        risks = scenario_risks(*books, [(name, _shocks(each)) for name, each in against.items()])
    else:
        risks = greek_risks(*books, [against] if isinstance(against, str) else against)
    return best_hedge(*books, risks)


def _shocks(given: Mapping[str, float]) -> list[Shock]:
    return [make_shock(*split_shock_name(name), value) for name, value in given.items()]


def _checked(book: Book, figures: Figures, what: str) -> Floats:
    total = book.total(figures)
    if isinstance(total, XlpricerError):
        raise type(total)(f"{what} of {total}")
    return figures.values


def _book(model: Model, market: Market, trades: Trades) -> Book:
    if isinstance(trades, Contract | str):
        trades = [trades]
    alike: dict[tuple[str, ...], list[Lot]] = {}
    size = 0
    for trade in trades:
        contract, quantity = trade if isinstance(trade, tuple) else (trade, 1.0)
        if isinstance(contract, str) and contract == "underlying":
            contract = European("call", NO_STRIKE, 0.0)
        lot = _lot(model, market, contract, size, quantity=encode("quantity", quantity))[1]
        if lot.rows.size:
            alike.setdefault((lot.style, *sorted(lot.terms)), []).append(lot)
        size += lot.rows.size
    lots = [
        parts[0]._replace(
            terms={n: np.concatenate([lot.terms[n] for lot in parts]) for n in parts[0].terms},
            rows=np.concatenate([lot.rows for lot in parts]),
        )
        for parts in alike.values()
    ]
    return Book(size, lots, {})


def _lot(
    model: Model, market: Market, option: object, first: int, **more: Floats
) -> tuple[tuple[int, ...], Lot]:
    model, market, option = expect(model, Model), expect(market, Market), expect(option, Contract)
    shape, terms = option._terms(market.spot, **more)
    model, market = model._in_market(market)
    rows = first + np.arange(int(np.prod(shape)))
    return shape, Lot(model, market, option._style, "auto", terms, rows)
