"""Grids either way round, and the units that their numbers may be in."""

import math
from datetime import date

import pytest
from scipy.special import ndtr

from tests.quotes.chains import (
    CALLS,
    DIVIDEND,
    EXPIRIES,
    MARKET,
    OPTIONS,
    RATE,
    SPOT,
    STRIKES,
    TODAY,
    Option,
    assert_read,
    cleaned,
    fitted,
    refusal,
)
from tests.support import assert_error

DAYS = [(expiry - TODAY).days for expiry in EXPIRIES]
FORWARDS = [SPOT * math.exp((RATE - DIVIDEND) * days / 365) for days in DAYS]
PERCENTS = [100 * strike / SPOT for strike in STRIKES]
SPELLINGS = ["2026-06-05", "20260605", "5 June 2026", "05JUN2026", "5-Jun-26", "Fri Jun 05 2026"]
SPELLINGS += ["Friday, June 5th, 2026", "Jun 5 '26", "05.06.2026", "2026/6/5", "2026年6月5日"]
SPELLINGS += ["2026-06-05T00:00:00+00:00", "5. Juni 2026", 46178, "46178", 20260605]
SPELLINGS += [1780617600, 1780617600000.0, date(2026, 6, 5)]
SMALL = {"spot": 100, "rate": 0.02}


def grid(corner=None, top=EXPIRIES, side=STRIKES, cell=lambda o: o.vol, kind="call"):
    body = [[cell(Option(expiry, strike, kind)) for expiry in EXPIRIES] for strike in STRIKES]
    return [[corner, *top], *([label, *row] for label, row in zip(side, body, strict=True))]


def turned(rows):
    return [list(line) for line in zip(*rows, strict=True)]


def in_points(option):
    return 100 * option.vol


def terminal(levels=True):
    header, *rows = turned(grid(side=[f"{p:.10f}%" for p in PERCENTS], cell=in_points))
    lines = [["Expiry", "Exp Date", "ImpFwd", *header[1:]], [None] * 3 + [*STRIKES] * levels]
    for tenor, forward, (expiry, *vols) in zip(["2M", "6M"], FORWARDS, rows, strict=True):
        lines.append([tenor, f"{expiry:%d %b %Y}", forward, *vols])
    return lines


def percentages_on_top():
    header, levels, *rows = terminal()
    return [levels[:3] + header[3:], header[:3] + levels[3:], *rows]


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize(
    "quotes",
    [
        grid(),
        grid(cell=in_points),
        grid(cell=lambda o: f"{100 * o.vol:.8f}%"),
        grid(top=[f"{days}D" for days in DAYS]),
        grid(top=[days / 365 for days in DAYS]),
        grid(top=["Apr-26", "SEP 2026"]),
        grid(top=[202604, "2026-09"]),
        grid(top=["17/04/2026", "18/09/2026"]),
        grid(side=[f"{p:.10f}%" for p in PERCENTS]),
        grid(
            side=[
                *(f"{p:.10f}%" for p in PERCENTS[:2]),
                "ATM",
                *(f"{p:.10f}%" for p in PERCENTS[3:]),
            ]
        ),
        grid(side=PERCENTS),
        grid(side=[p / 100 for p in PERCENTS]),
        grid(side=[f"{strike:,}" for strike in STRIKES]),
        grid("Moneyness", side=PERCENTS),
        grid(cell=lambda o: o.price),
        grid(cell=lambda o: o.price, kind="put"),
    ],
)
def test_grids(quotes, turn):
    assert_read(cleaned(turn(quotes)), CALLS, sides=False)


@pytest.mark.parametrize(
    ("quotes", "market"),
    [
        (grid("strike \\ days", top=DAYS), MARKET),
        (terminal(), {"rate": RATE, "valuation_date": TODAY}),
        (percentages_on_top(), {"rate": RATE, "valuation_date": TODAY}),
        (terminal(levels=False), {"spot": SPOT, "rate": RATE, "valuation_date": TODAY}),
        (
            [
                ["XYZ vols"],
                ["Spot", SPOT],
                ["Date", TODAY],
                ["Rate", RATE],
                *grid(),
                ["Source: us"],
            ],
            {},
        ),
        ([["As of", TODAY], *grid("Strike")], SMALL | {"spot": SPOT}),
        ([[i or None, *row] for i, row in enumerate(grid("Strike"))], MARKET),
        ([[*row[1:], row[0]] for row in grid("Strike")], MARKET),
        ([["Sticky delta, by moneyness"], *grid(), ["Average", 0.25, 0.26]], MARKET),
        ([["Calls, at a vol near 25%"], *grid(cell=lambda o: o.price)], MARKET),
        ([["expiry", *EXPIRIES], ["strike"], *grid()[1:]], MARKET),
    ],
)
def test_what_stands_around_a_grid(quotes, market):
    assert_read(cleaned(quotes, market), CALLS, sides=False)


@pytest.mark.parametrize(
    "quotes",
    [terminal(), [*grid(), ["Forward", *FORWARDS]], [["Forward", *FORWARDS], *grid("Strike")]],
)
def test_forwards_beside_a_grid_are_used(quotes):
    result = fitted(quotes, {"spot": SPOT, "rate": 0, "valuation_date": TODAY})
    assert [result[f"forward {expiry}"] for expiry in EXPIRIES] == FORWARDS
    assert "forward is not used" in fitted(quotes)["fit_notes"]


def test_a_grid_of_calls_over_a_grid_of_puts():
    calls, puts = (grid("K", cell=lambda o: o.price, kind=kind) for kind in ("call", "put"))
    assert_read(cleaned([["Calls"], *calls, [], ["Puts"], *puts]), OPTIONS)
    assert_error(refusal([*calls, [], *puts]), "second grid", "row 8")


@pytest.mark.parametrize("turn", [list, turned])
@pytest.mark.parametrize(
    ("corner", "labels", "options"),
    [
        (None, ["10DP", "25DP", "50D", "25DC", "10DC"], {}),
        (None, ["10D Put", "25Δ Put", "50 delta", "25 Call", "C10"], {}),
        (None, ["90D", "75D", "50D", "25D", "10D"], {}),
        ("Delta", [90, 75, 50, 25, 10], {}),
        ("Put delta", [0.1, 0.25, 0.5, 0.75, 0.9], {}),
        ("Delta", [-10, -25, 50, 25, 10], {}),
        (None, [10, 25, 50, 75, 90], {"strike_unit": "put_delta"}),
    ],
)
def test_deltas(corner, labels, options, turn):
    vols = [14, 12, 11, 11.5, 13]
    quotes = [[corner, "6M"], *([label, vol] for label, vol in zip(labels, vols, strict=True))]
    rows = cleaned(turn(quotes), **options)
    deviations = [row["vol"] * math.sqrt(row["years"]) for row in rows]
    upper = [
        math.log(r["forward"] / r["strike"]) / s + s / 2
        for r, s in zip(rows, deviations, strict=True)
    ]
    assert ndtr(upper) == pytest.approx([0.9, 0.75, 0.5, 0.25, 0.1])
    assert [row["vol"] for row in rows] == pytest.approx([vol / 100 for vol in vols])


def test_spot_deltas():
    (row,) = cleaned([["Tenor", "25DC"], ["2Y", 0.1]], delta_type="spot")
    deviation = 0.1 * math.sqrt(row["years"])
    upper = math.log(row["forward"] / row["strike"]) / deviation + deviation / 2
    assert math.exp(-DIVIDEND * row["years"]) * ndtr(upper) == pytest.approx(0.25)


def test_risk_reversals_are_not_passed_over():
    quotes = [["Tenor", "ATM", "25D RR", "25D BF"], ["1M", 8.1, -0.5, 0.2]]
    assert_error(refusal(quotes), "25D RR", "25DP")


def test_volatilities_in_points_are_never_fitted_as_prices():
    smile = [[90, 28], [100, 24], [110, 20], [120, 17]]
    assert_error(refusal([[None, "1Y"], *smile], SMALL), "both prices and", "quoted_in")
    for quotes, options in [
        ([[None, "1Y"], *smile], {"quoted_in": "vol"}),
        ([["Implied vols"], [None, "1Y"], *smile], {}),
        ([[None, "1M", "1Y"], *([k, vol, vol - 1] for k, vol in smile)], {}),
    ]:
        rows = cleaned(quotes, SMALL, **options)
        assert [row["vol"] for row in rows[:4]] == [0.28, 0.24, 0.2, 0.17]


@pytest.mark.parametrize(
    ("top", "unit", "per_year"), [([1, 7, 14, 30], "days", 365), ([3, 6, 12, 24], "months", 12)]
)
def test_bare_expiries_are_asked_about(top, unit, per_year):
    for quotes in (
        [["strike", *top], [100, 0.2, 0.2, 0.2, 0.2]],
        [["expiry", "strike", "vol"], *([t, 100, 0.2] for t in top)],
    ):
        assert_error(refusal(quotes, SMALL), "days or years", "expiry_unit")
        years = [row["years"] for row in cleaned(quotes, SMALL, expiry_unit=unit)]
        assert years == [t / per_year for t in top]


@pytest.mark.parametrize(
    ("quotes", "market", "words"),
    [
        ([[None, "1Y"], [80, 0.3], [100, 0.2], [120, 0.25]], {"spot": 150}, ["strike_unit"]),
        ([[None, "1Y"], ["-10%", 0.3], ["0%", 0.2], ["10%", 0.25]], {}, ["negative"]),
        ([[None, "1Y"], [10, 0.3], [50, 0.2], [90, 0.25]], {}, ["strike_unit", "delta"]),
        ([["Strike", "Near", "Far"], [95, 2, 3], [105, 18, 19]], {}, ["no column for price"]),
        ([["K", "IV", "T"], [100, 3.5, 1]], {}, ["3.5%", "350%", "vol_unit"]),
        ([[None, "1M", "6 mnth", "1Y"], [100, 0.2, 0.2, 0.2]], {}, ["6 mnth"]),
        ([[None, "Jan 15", "Mar 19"], [100, 0.2, 0.2]], {"valuation_date": TODAY}, ["full dates"]),
        ([[None, "05/06/2026"], [100, 0.2]], {"valuation_date": TODAY}, ["date_order"]),
        ([[None, 90, 110], [80, 0.2, 0.2], [120, 0.2, 0.2]], {}, ["either side", "corner"]),
    ],
)
def test_doubts_name_their_remedy(quotes, market, words):
    assert_error(refusal(quotes, SMALL | market, quoted_in="vol"), *words)


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        *((cell, {}) for cell in SPELLINGS),
        ("05/06/2026", {"date_order": "dmy"}),
        ("6/5/26 12:00:00 AM", {"date_order": "mdy"}),
    ],
)
def test_date_spellings(cell, options):
    (row,) = cleaned([["expiry", "strike", "vol"], [cell, SPOT, 0.2]], **options)
    assert (row["expiry"], row["years"]) == ("2026-06-05", 95 / 365)


def test_one_date_settles_the_order_of_the_others():
    def read(*dates):
        return [["expiry", "strike", "vol"], *([day, SPOT, 0.2] for day in dates)]

    assert cleaned(read("05/06/2026", "18/09/2026"))[0]["expiry"] == "2026-06-05"
    assert cleaned(read("05/06/2026", "09/18/2026"))[0]["expiry"] == "2026-05-06"
    assert_error(refusal(read("18/09/2026", "09/18/2026")), "date_order")


def test_one_number_settles_the_decimal_mark_of_the_others():
    def read(*prices):
        return [["expiry", "strike", "type", "price"], *([1, "1500", "C", p] for p in prices)]

    assert cleaned(read("1,234", "12.50"))[0]["price"] == 1234
    assert cleaned(read("1,234", "12,50"))[0]["price"] == 1.234
    assert cleaned(read("1.234", "12,50"))[0]["price"] == 1234
    assert_error(refusal(read("1,234")), "1.234 or 1234", "decimal")
    assert cleaned(read("1,234"), decimal="comma")[0]["price"] == 1.234
