"""Random books in random layouts and locales. Each is valued right or refused, and never wrong."""

import random
from datetime import date, timedelta

import pytest

from tests.support import black_scholes, block
from xlpricer import CellError
from xlpricer.formulas import BOOK_VALUE, CLEAN_TRADES

TODAY, SPOT = date(2027, 1, 4), 1500
MODEL = block(
    {"model": "bs", "sigma": 0.2, "spot": SPOT, "rate": 0.03, "valuation_date": str(TODAY)}
)
HEADERS = {
    "type": ["Type", "Call/Put", "P/C", "Right", "Option Type"],
    "strike": ["Strike", "Strike Price", "K", "Exercise Price", "Strike (USD)"],
    "expiry": ["Expiry", "Exp Date", "Maturity", "Expiration Date"],
    "size": ["Quantity", "Net Qty", "Position", "Contracts", "Notional", "Open Qty", "Lots Held"],
    "side": ["Side", "Buy/Sell", "Direction", "L/S", "Action", "Way", "User Field"],
    "multiplier": ["Multiplier", "Contract Size", "Lot Size", "Px Multiplier"],
    "symbol": ["Symbol", "Option Code", "Instrument", "Description"],
}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", None]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'"), None]


def random_book(rng):
    """The cells, the value, and the options that say how they were written."""
    marks, form = rng.choice(MARKS), rng.choice(DATES)
    negative = rng.choice(["-{}", "({})", "{}-", "\u2212{}"])
    sides = rng.choice([("Buy", "Sell"), ("B", "S"), ("Long", "Short"), ("BOUGHT", "SOLD")])
    kinds = rng.choice([("call", "put"), ("C", "P"), ("Call", "Put")])

    def number(value, places=0):
        if marks is None:
            return value
        digits = f"{abs(value):,.{places}f}".translate({ord("."): marks[0], ord(","): marks[1]})
        return negative.format(digits) if value < 0 else digits

    has_symbols = rng.random() < 0.3
    names = ["symbol"] * has_symbols + ["size"]
    names += ["type", "strike", "expiry"] * (not has_symbols or rng.random() < 0.5)
    names += [name for name in ("side", "multiplier") if rng.random() < 0.5]
    rng.shuffle(names)
    places, value, rows = rng.choice([1, 2]), 0.0, []
    multiplier = rng.choice([10, 1000]) if "multiplier" in names else 100 if has_symbols else 1
    for _ in range(rng.randint(1, 6)):
        is_put, is_sold, days = rng.random() < 0.5, rng.random() < 0.5, rng.randint(-30, 700)
        strike, size = rng.randrange(1800, 4000) / 2, rng.choice([1, 15, 250, 1200, 2_500_000])
        day, signed = TODAY + timedelta(days), -size if is_sold else size
        if days > 0:
            price = black_scholes(("call", "put")[is_put], strike, days / 365, SPOT, 0.03, 0, 0.2)
        else:
            price = max((strike - SPOT) * (2 * is_put - 1), 0) * (days == 0)
        value += signed * multiplier * price
        cells = {
            "type": kinds[is_put],
            "strike": number(strike, places),
            "expiry": day.strftime(form) if form else day,
            "size": number(size if "side" in names else signed),
            "side": sides[is_sold],
            "multiplier": number(multiplier),
            "symbol": f"XYZ   {day:%y%m%d}{'CP'[is_put]}{round(1000 * strike):08}",
        }
        rows.append([f"T{len(rows)}", *map(cells.get, names), number(rng.uniform(-5e4, 5e4), 2)])
    header = ["Ref", *(rng.choice(HEADERS[name]) for name in names), "Market Value"]
    if has_symbols and "multiplier" not in names:  # a notional is no count of contracts
        header = [name.replace("Notional", "Lots") for name in header]
    options = {f"column {n}".replace("size", "quantity"): j for j, n in enumerate(names, 2)}
    options["decimal"] = "comma" if marks and marks[0] == "," else "point"
    options["date_order"] = "mdy" if form == "%m/%d/%Y" else "dmy"
    return _dressed(rng, header, rows), value, options


def _dressed(rng, header, rows):
    """With any of titles, a header on two rows, gaps, a total and a footnote."""
    top = [header]
    if rng.random() < 0.2:
        halves = [name.rpartition(" ") for name in header]
        top = [[half[0] for half in halves], [half[2] for half in halves]]
    above = rng.choice([[], [["Positions of account 12345"], []], [[], ["As of", str(TODAY)]]])
    total = ["Total", *[None] * (len(header) - 2), rows[0][-1]]
    below = rng.choice([[], [total], [[], total, ["Values are for information only."]]])
    rows.insert(rng.randrange(len(rows) + 1), rng.choice([[], [""] * len(header)]))
    return [*above, *top, *rows, *below]


@pytest.mark.parametrize("seed", range(4))
def test_a_book_is_right_or_refused_and_the_options_settle_it(seed):
    rng, refused = random.Random(seed), 0
    for _ in range(150):
        book, value, options = random_book(rng)
        right = pytest.approx(value, rel=1e-6, abs=0.01)
        last = BOOK_VALUE(MODEL, book, "value")[-1]
        if isinstance(error := last[len(last) > 1], CellError):
            assert "internal error" not in error.message
            refused += 1
            last = BOOK_VALUE(MODEL, CLEAN_TRADES(MODEL, book, block(options)), "value")[-1]
        assert last[:2] == ["total", right], book
    assert 10 < refused < 90
