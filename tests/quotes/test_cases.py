"""Small files that are laid out as real ones were, and other tables of each kind."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.quotes.chains import (
    CALLS,
    EXPIRIES,
    MARKET,
    OPTIONS,
    PAIRS,
    STRIKES,
    Option,
    assert_read,
    cleaned,
    fitted,
    long_table,
    records,
    refusal,
)
from tests.support import assert_error
from xlpricer import InputError, read_quotes
from xlpricer.cli.app import app
from xlpricer.files.reading import read_file

CASES = Path(__file__).parent / "cases"
USUAL = {"spot": 100, "rate": 0.03, "valuation_date": "2027-01-04"}


def case(name, market=USUAL, **options):
    return read_quotes(CASES / name, **market, **options)


def used(name, market=USUAL, **options):
    table = case(name, market, **options).table
    return table[table.used]


def notes(rows, **options):
    return "; ".join(read_quotes(rows, **MARKET, **options).notes)


def beside(rows, side):
    return [[*row, *(side[i] if i < len(side) else ())] for i, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("name", "options", "calls", "puts", "expiries"),
    [
        ("side_table_drops_block.csv", {}, 9, 0, 3),
        ("side_table_one_block.csv", {}, 6, 0, 2),
        ("last_twice_per_side.csv", {}, 5, 5, 1),
        ("last_twice_no_symbols.csv", {}, 5, 5, 1),
        ("bars_in_symbol.csv", {}, 3, 3, 1),
        ("chinese_t_layout.csv", {}, 6, 6, 2),
        ("type_1_2.csv", {"put_means": 2}, 3, 3, 1),
        ("calls_and_puts_on_two_sheets.xlsx", {"sheet": "Calls,Puts"}, 3, 3, 1),
    ],
)
def test_each_option_is_read_once_and_on_its_side(name, options, calls, puts, expiries):
    table = case(name, **options).table
    assert sorted(table.type) == ["call"] * calls + ["put"] * puts
    assert table.years.nunique() == expiries
    # The files were made from this smile, and rounded to cents.
    assert list(table.vol) == pytest.approx(list(0.25 - 0.001 * (table.strike - 100)), abs=2e-3)


@pytest.mark.parametrize(
    "side",
    [
        [[None, 0.25, 0.031], [None, 0.5, 0.032]],
        [[0.25, 0.031], [0.5, 0.032]],
        [[None, "Tenor", "Rate"], [None, "1Y", 0.09], [None, "2Y", 0.08]],
        [[None, None, None]] * 4 + [[None, 1, 0.03], [None, 2, 0.04]],
    ],
)
def test_a_table_beside_the_quotes_is_left_out_with_a_note(side):
    rows = beside(long_table(), side)
    assert_read(cleaned(rows), OPTIONS)
    assert "beside the quotes" in notes(rows)
    assert "rate" not in notes(rows)


def test_a_table_on_the_left_with_no_gap():
    side = [[0.25, 0.031], [0.5, 0.032]] + [[None, None]] * len(OPTIONS)
    assert_read(cleaned([a + b for a, b in zip(side, long_table(), strict=False)]), OPTIONS)


@pytest.mark.parametrize("header", [["Strike", "3M"], ["Strike", "Vol"]])
def test_a_table_of_rates_below_the_quotes(header):
    rows = [header, [1400, 0.2], [1500, 0.21], [], ["Tenor", "Rate"], [1, 0.03], [2, 0.04]]
    assert [row["vol"] for row in cleaned(rows, expiry="3M", quoted_in="vol")] == [0.2, 0.21]
    assert "3 rows, from row 5" in notes(rows, expiry="3M", quoted_in="vol")


def test_a_table_beside_a_grid_is_no_part_of_it():
    rows = [
        ["expiry", *STRIKES],
        *([t, *(Option(t, k, "call").vol for k in STRIKES)] for t in EXPIRIES),
    ]
    side = [[None, 0.25, 0.031], [None, 0.5, 0.032], [None, 1, 0.033]]
    assert_error(refusal(beside(rows, side)), "another table")


def test_numbers_that_are_not_read_are_noted():
    assert "rows 1 to 2" in notes([["a", 1, 0.03], ["b", 2, 0.04], *long_table()])
    assert "'theo'" in notes(beside(long_table(), [["theo"]] + [[1.5]] * len(OPTIONS)))


@pytest.mark.parametrize("name", ["fx_rr_bf_two_row_header.csv", "fx_rr_bf_long.csv"])
def test_risk_reversals_are_refused_as_such(name):
    with pytest.raises(InputError, match="risk reversal or a butterfly"):
        case(name, {"spot": 1.2, "rate": 0.04, "dividend": 0.02})


def test_risk_reversals_under_a_known_header_are_refused_too():
    rows = [["Term", "Strike", "Vol"], ["1M", "ATM", 7.4], ["1M", "RR25", -0.3]]
    assert_error(refusal(rows), "risk reversal")


@pytest.mark.parametrize("header", ["due_date", "vencimento", "date"])
def test_dates_win_over_business_days(header):
    rows = [list(row) for row in read_file(CASES / "due_date_and_business_days.csv")]
    rows[0][4] = header
    table = read_quotes(rows, **USUAL).table
    assert sorted(set(table.years)) == pytest.approx([0.27945, 0.45205], abs=1e-5)
    assert list(table.vol) == pytest.approx([0.25] * 6, abs=1e-3)  # prices are in cents
    with pytest.raises(InputError, match=r"business days.*valuation_date"):
        read_quotes(rows, spot=100, rate=0.03)


def test_a_grids_dates_are_expiries_if_they_go_with_its_terms():
    table = used("grid_date_is_expiry.csv")
    assert len(table) == 9
    assert sorted(set(table.years)) == pytest.approx([102 / 365, 165 / 365, 347 / 365])


def test_dates_whose_terms_run_down_stay_valuation_dates():
    rows = [["date", "days", "strike", "vol"], ["2026-03-02", 30, 1500, 0.2]]
    rows += [["2026-03-12", 20, 1500, 0.3]]
    assert [row["vol"] for row in cleaned(rows) if row["used"]] == [0.2]


def test_a_grids_implied_forwards():
    forwards = set(used("grid_implfwd_ignored.csv", {}).forward)
    assert sorted(forwards) == pytest.approx([251.25, 252.51, 255.05])


def test_settlements_come_before_stale_trades():
    table = used("dsettle_ignored.csv", expiry="2027-04-16")
    assert (len(table), *table.price[table.strike == 105]) == (7, 3.46)


def test_an_unknown_column_names_the_underlying():
    with pytest.raises(InputError, match="column underlying"):
        case("underlying_column_unknown.csv", underlying="AAAA3")
    words = [f"{name}={value}" for name, value in USUAL.items()]
    words += ["underlying=AAAA3", "column underlying=ativo_alvo", "--json"]
    run = CliRunner().invoke(app, ["quotes", str(CASES / "underlying_column_unknown.csv"), *words])
    prices = [row["price"] for row in records(json.loads(run.stdout)) if row["used"]]
    assert prices == pytest.approx([3.46, 1.95, 1.0])


def test_type_codes():
    with pytest.raises(InputError, match="call_means and put_means"):
        case("type_1_2.csv")

    def coded(call, put, header="cp"):
        rows = [[o.expiry, o.strike, call if o.kind == "call" else put, o.price] for o in OPTIONS]
        return [["expiry", "strike", header, "price"], *rows]

    assert_read(cleaned(coded(0, 1), call_means=0, put_means=1), OPTIONS)
    assert_read(cleaned(coded("Kauf", "Verkauf"), call_means="kauf", put_means="verkauf"), OPTIONS)
    assert_read(cleaned(coded("Call.", "ｐｕｔ", "type")), OPTIONS)
    assert_error(refusal(coded(0, 1), put_means=1), "call_means")
    assert_error(refusal(coded(1, 2), call_means=2), "put_means")


def test_two_sheets_give_the_forward_by_parity():
    found = case("calls_and_puts_on_two_sheets.xlsx", sheet="Calls,Puts")
    assert "forwards are implied by parity" in found.notes
    assert list(found.table.forward) == pytest.approx([100.84] * 6, abs=0.01)


@pytest.mark.parametrize("option", [{"quoted_in": "vol"}, {"use": "mark"}])
def test_marks_need_no_market(option):
    name, market = "marks_cannot_be_chosen.csv", {"rate": 0, "valuation_date": "2027-01-04"}
    assert list(used(name, market, **option).vol) == pytest.approx([0.6] * 5, abs=1e-4)
    fit = fitted(read_file(CASES / name), market, **option)
    assert (fit["sigma"], fit["fit_quotes"]) == (pytest.approx(0.6, abs=1e-4), 5)


def test_a_mark_is_chosen_over_a_mid():
    rows = [[o.expiry, o.strike, o.kind, o.price + 1, o.price] for o in CALLS]
    assert_read(cleaned([["expiry", "strike", "type", "mid", "mark"], *rows], use="mark"), CALLS)


def test_filters_come_before_parity():
    table = used("min_strike_not_before_parity.csv", min_strike=50)
    assert len(table) == 12
    assert sorted(set(table.forward)) == pytest.approx([100.84, 101.37], abs=0.01)
    with pytest.raises(InputError, match=r"parity implies.*min strike"):
        case("min_strike_not_before_parity.csv")


def test_a_banner_may_hold_the_strikes_header():
    rows = [["Calls", None, "Strike", "Puts", None], ["Bid", "Ask", None, "Bid", "Ask"]]
    rows += [[c.bid, c.ask, c.strike, p.bid, p.ask] for c, p in PAIRS[:5]]
    assert_read(cleaned(rows, expiry=EXPIRIES[0]), OPTIONS[:10])


def test_symbols_with_a_letter_for_the_month_and_the_side():
    def symbol(o):
        letter = chr(ord("A" if o.kind == "call" else "M") + o.expiry.month - 1)
        return f"XYZ{o.expiry:%y%d}{letter}{o.strike}"

    assert_read(cleaned([["Symbol", "Last"], *([symbol(o), o.price] for o in OPTIONS)]), OPTIONS)
